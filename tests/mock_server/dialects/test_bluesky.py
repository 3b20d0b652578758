from functools import cache

import pytest
from lexrpc.base import Base

from mock_server.server import open_network
from tests.mock_server.helpers import HUB, ODD_NAME, SIZE, START, Api, reference

PROFILE, PROFILES = "app.bsky.actor.getProfile", "app.bsky.actor.getProfiles"
FOLLOWS, FOLLOWERS = "app.bsky.graph.getFollows", "app.bsky.graph.getFollowers"
LIST, PACK, SEARCH = "app.bsky.graph.getList", "app.bsky.graph.getStarterPack", "app.bsky.actor.searchActors"
REPOS = "com.atproto.sync.listRepos"
lexicons = cache(Base)


def call(api, method, **params):
    """Every good reply in this file is checked against Bluesky's own schemas."""
    body = api.json(f"/xrpc/{method}", **params)
    lexicons().validate(method, "output", body)
    return body


def pages(api, method, **params):
    found = [call(api, method, **params)]
    while "cursor" in found[-1]:
        found.append(call(api, method, **params, cursor=found[-1]["cursor"]))
    return found


@pytest.mark.parametrize("name", [HUB, ODD_NAME])
def test_a_profile_has_the_graphs_degrees_by_did_or_handle(name):
    api = Api(dialect="bluesky")
    profile = call(api, PROFILE, actor=api.served_id(name))
    assert profile["displayName"] == {HUB: "Jade Avocet"}.get(name, name)
    assert profile["followersCount"] == reference().in_degree[name]
    assert profile["followsCount"] == reference().out_degree[name]
    assert call(api, PROFILE, actor=profile["handle"].upper()) == profile


@pytest.mark.parametrize(("method", "key"), [(FOLLOWS, "follows"), (FOLLOWERS, "followers")])
def test_pages_add_up_to_the_list_and_carry_no_counts(method, key):
    found = pages(Api(dialect="bluesky", deleted=0), method, actor=f"{HUB}.bsky.test", limit=100)
    entries = [entry for page in found for entry in page[key]]
    expected = reference().pred[HUB] if key == "followers" else reference()[HUB]
    assert sorted(entry["did"] for entry in entries) == sorted(map(Api(dialect="bluesky").served_id, expected))
    assert "followersCount" not in entries[0] | found[0]["subject"]


def test_gone_accounts_leave_empty_pages_with_a_cursor_and_three_errors():
    api = Api(dialect="bluesky", deleted=0.4)
    gone = api.names("deleted")
    found = pages(api, FOLLOWS, actor=api.served_id(HUB), limit=2)
    assert any(not page["follows"] and "cursor" in page for page in found)
    assert sum(len(page["follows"]) for page in found) == len(set(reference()[HUB]) - set(gone))
    dids = [api.served_id(name) for name in gone[:20]]
    errors = {api.get(f"/xrpc/{PROFILE}", actor=did).json()["error"] for did in dids}
    assert errors == {"InvalidRequest", "AccountTakedown", "AccountDeactivated"}
    assert api.get(f"/xrpc/{FOLLOWS}", actor=dids[0]).json()["message"] == f"Actor not found: {dids[0]}"
    batch = call(api, PROFILES, actors=[*dids, api.served_id(HUB), api.served_id(HUB)])
    assert [profile["handle"] for profile in batch["profiles"]] == [f"{HUB}.bsky.test"] * 2


@pytest.mark.parametrize(
    ("method", "params"),
    [
        (PROFILE, {"actor": "@7.bsky.test"}),
        (PROFILES, {"actors": ["7.bsky.test"] * 26}),
        (PROFILES, {"actors": "7.bsky.test,8.bsky.test"}),
        (FOLLOWS, {"actor": "7.bsky.test", "limit": 101}),
        (FOLLOWS, {}),
    ],
)
def test_a_bad_parameter_fails_the_whole_call(method, params):
    response = Api(dialect="bluesky").get(f"/xrpc/{method}", **params)
    assert response.status_code == 400
    assert response.json()["message"].startswith(f"Invalid {method} params")


def test_a_private_account_asks_to_be_hidden():
    profile = call(Api(dialect="bluesky", private=1), PROFILE, actor="7.bsky.test")
    assert [label["val"] for label in profile["labels"]] == ["!no-unauthenticated"]


@pytest.mark.parametrize("quirks", [(), ("opaque-cursors",)])
def test_the_relay_lists_every_account_once_and_some_with_no_profile(quirks):
    api = Api(dialect="bluesky", deleted=0, quirks=quirks)
    found = pages(api, REPOS)
    dids = [repo["did"] for page in found for repo in page["repos"]]
    (extra, *_) = extras = set(dids) - set(map(api.served_id, reference()))
    assert len(dids) == SIZE + len(extras)
    assert api.get(f"/xrpc/{PROFILE}", actor=extra).json()["message"] == "Profile not found"
    assert found[0]["cursor"].isdigit() != bool(quirks)


def test_relay_cursors_are_row_numbers_with_gaps():
    api = Api(dialect="bluesky")
    assert int(call(api, REPOS, limit=1000)["cursor"]) > 1300
    assert "cursor" not in call(api, REPOS, limit=1)
    assert call(api, REPOS, cursor=10**9) == {"repos": []}
    assert api.get(f"/xrpc/{REPOS}", cursor=-1).json()["error"] == "BadRequest"


def test_the_relay_has_a_quota_of_its_own_and_does_not_announce_it():
    api = Api(dialect="bluesky")
    assert "ratelimit-limit" not in api.get(f"/xrpc/{REPOS}").headers
    headers = api.get(f"/xrpc/{PROFILE}").headers
    told = [headers[f"ratelimit-{name}"] for name in ("policy", "remaining", "reset")]
    assert told == ["3000;w=300", "2999", str(int(START) + 300)]


def test_a_starter_pack_leads_to_a_list_of_150_at_most():
    api = Api(dialect="bluesky", deleted=0)
    maker = api.served_id(HUB)
    pack = call(api, PACK, starterPack=f"at://{HUB}.bsky.test/app.bsky.graph.starterpack/followers")["starterPack"]
    for uri, size in ((pack["list"]["uri"], 150), (f"at://{maker}/app.bsky.graph.list/followers", 400)):
        found = pages(api, LIST, list=uri, limit=100)
        members = {item["subject"]["did"] for page in found for item in page["items"]}
        assert members <= set(map(api.served_id, reference().pred[HUB]))
        assert len(members) == found[0]["list"]["listItemCount"] >= size
    assert api.get(f"/xrpc/{LIST}", list=pack["uri"]).json()["message"] == "List not found"
    assert api.get(f"/xrpc/{LIST}", list="cats").json()["message"].startswith(f"Invalid {LIST} params")


def test_a_search_finds_whole_words_in_descriptions():
    api = Api(dialect="bluesky", deleted=0)
    actors = [actor for page in pages(api, SEARCH, q="JAZZ", limit=25) for actor in page["actors"]]
    assert all("jazz" in actor["description"] for actor in actors)
    assert len({actor["did"] for actor in actors}) == pytest.approx(0.04 * SIZE, rel=0.3)
    assert call(api, SEARCH, q="jaz") == call(api, SEARCH, q="") == {"actors": []}


def test_a_network_with_its_own_text_is_searched_through_its_index():
    field = open_network("procedural:1000000,model=follows,field=300", None, print)
    found = pages(Api(field, dialect="bluesky", deleted=0), SEARCH, q="epidemiology", limit=100)
    assert sum(len(page["actors"]) for page in found) == len(set(field.described_with("epidemiology"))) > 50
