from bisect import bisect_right

import pytest
from lexrpc.base import Base

from crawler import HubseekError, Node, Page, UsageError
from tests.sources.cases import CASE
from tests.sources.support import draw_counts, in_turn, json_reply, write_config

DID = "did:plc:wren"


def profiles(**fields):
    return json_reply({"profiles": [{"did": DID, "handle": "wren.example.com"} | fields]})


def relay(rows):
    def answer(request):
        limit, at = int(request.url.params["limit"]), bisect_right(rows, int(request.url.params["cursor"]))
        page = rows[at : at + limit]
        cursor = {"cursor": str(page[-1])} if len(page) == limit else {}
        return json_reply({"repos": [{"did": f"did:plc:{row}"} for row in page]} | cursor)

    return answer


def test_accounts_among_gaps_and_the_oldest_are_drawn_no_more_or_less_than_the_rest(scripted):
    rows = [*range(1, 1001), *range(1004, 5001, 4)]
    counts = draw_counts(scripted("bluesky", relay(rows)), 900)

    def mean(some):
        return sum(counts[f"did:plc:{row}"] for row in some) / len(some)

    # Uncorrected, the sparse accounts would come up four times as often, and the oldest half as often.
    assert mean(rows[1200:1800]) == pytest.approx(mean(rows[200:800]), rel=0.2)
    assert mean(rows[:200]) == pytest.approx(mean(rows[200:800]), rel=0.25)


def test_a_relay_of_the_real_size_is_measured_in_six_requests(scripted):
    site = scripted("bluesky", relay(range(1, 45_000_000)))
    assert site.ask("describe").random_size
    assert len(site.requests) <= 6


@pytest.mark.parametrize(
    ("quirk", "words"), [("opaque-cursors", "no longer uses numbers"), ("no-relay", "does not list accounts")]
)
def test_an_unusable_relay_is_explained_and_the_advice_works(mocked, tmp_path, quirk, words):
    site = mocked(CASE["bluesky"], quirks=(quirk,))
    with pytest.raises(HubseekError, match=f"{words}.*random = false and give --start"):
        site.find()
    site.source = write_config(tmp_path, '[source]\nadapter = "bluesky"\nrandom = false')
    assert site.find(strategy="greedy", budget=20, start=["@17.bsky.test"]).top[0].degree == 260


def test_an_account_that_asks_to_be_hidden_is_ranked_without_name_or_link(scripted):
    reply = profiles(followersCount=7, followsCount=2, labels=[{"val": "!no-unauthenticated"}])
    (node,) = scripted("bluesky", in_turn(reply)).ask("degrees", [DID])
    assert (node, node.extras) == (Node(DID, 7, 2), {"hidden": True})


def test_loose_values_are_read_and_an_error_is_no_empty_list(scripted):
    site = scripted("bluesky", in_turn(profiles(followersCount="127", followsCount=3.0, labels=None, displayName=5)))
    assert site.ask("degrees", [DID])[0][1:3] == (127, 3)
    site = scripted("bluesky", in_turn(json_reply({"follows": None, "error": "Busy"}), json_reply({"follows": None})))
    assert (site.ask("neighbors", DID, "out", None).neighbors, len(site.requests)) == ([], 2)


def test_the_proxys_400_passes(mocked):
    plain, slow = (
        mocked(CASE["bluesky"], quirks=it).find(strategy="two-stage", budget=70) for it in ((), ("slow-relay",))
    )
    assert slow.top[:3] == plain.top[:3]


@pytest.mark.parametrize(
    "typed",
    [
        "https://bsky.app/search?q=wren",
        "bsky.app/hashtag/birds",
        "https://go.bsky.app/Ab3",
        "https://bsky.app/",
        "https://another-service.example/profile/wren",
    ],
)
def test_a_link_to_no_account_is_not_taken_for_the_apps_own(scripted, typed):
    with pytest.raises(UsageError, match="cannot find the start node"):
        scripted("bluesky", lambda _: profiles()).ask("resolve", typed)


def test_an_invalid_handle_is_no_name_and_an_absent_count_is_not_zero(scripted):
    nodes = scripted("bluesky", in_turn(profiles(handle="handle.invalid"))).ask("degrees", [DID])
    assert nodes == [Node(DID, url=f"https://bsky.app/profile/{DID}")]


def test_an_empty_page_with_a_cursor_is_not_the_end(scripted):
    site = scripted("bluesky", in_turn(json_reply({"follows": [], "cursor": "3lq"})))
    assert site.ask("neighbors", DID, "out", None) == Page([], "3lq", known=[])


def test_only_a_missing_actor_makes_a_400_a_withheld_list(scripted):
    def refusing(message):
        return scripted("bluesky", lambda _: json_reply({"error": "InvalidRequest", "message": message}, 400))

    assert refusing(f"Actor not found: {DID}").ask("neighbors", DID, "out", None).withheld
    with pytest.raises(UsageError, match="Invalid getFollows params"):
        refusing("Invalid getFollows params: limit").ask("neighbors", DID, "out", None)


@pytest.mark.parametrize(
    ("typed", "actor"),
    [
        ("@Wren.Example.com", "wren.example.com"),
        ("\u202a@wren.example.com\u202c", "wren.example.com"),
        ("https://bsky.app/starter-pack/wren.example.com/3k", "wren.example.com"),
        ("https://wren.example.com/", "wren.example.com"),
        ("@bsky.app", "bsky.app"),
        ("Wren", "wren.bsky.social"),
        ("https://other-app.example/profile/wren.example.com", "wren.example.com"),
        ("https://bsky.app/profile/wren.example.com/post/3k?ref=x", "wren.example.com"),
        (f"bsky.app/profile/{DID}/", DID),
        (f"at://{DID}/app.bsky.feed.post/3k", DID),
    ],
)
def test_start_takes_handles_as_people_type_them(scripted, typed, actor):
    site = scripted("bluesky", in_turn(profiles()))
    assert site.ask("resolve", typed) == DID
    assert site.requests[0].url.params["actors"] == actor


def test_every_request_fits_the_official_schemas(mocked):
    site, lexicons = mocked(CASE["bluesky"]), Base()
    site.find(strategy="walk", budget=80, start=["@17.bsky.test"])
    methods = set()
    for request in site.requests:
        methods.add(method := request.url.path.removeprefix("/xrpc/"))
        params = lexicons.decode_params(method, request.url.params.multi_items())
        assert params.keys() <= lexicons.defs[method]["parameters"]["properties"].keys()
        lexicons.validate(method, "parameters", params)
    assert len(methods) == 4
