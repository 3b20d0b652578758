"""The faults that need a dialect's help, in each dialect, as seen by a client that knows only its wire format."""

import asyncio
from base64 import b64encode

import httpx
import pytest

from mock_server.errors import MockError
from mock_server.settings import MERGING_DIALECTS
from tests.mock_server.helpers import HUB, Api, reference
from tests.net import virtual

NAMES = [HUB, "10", "11", "12"]
DEGREES = [reference().in_degree(name) for name in NAMES]
LIST = f"/v1/neighbors?id={HUB}"
GRAPHQL = "query($ids: [ID!]!) { nodes(ids: $ids) { ... on User { databaseId followers { totalCount } } } }"


def ask(api, dialect, ids):
    match dialect:
        case "native":
            return api.get("/v1/degrees", id=ids)
        case "bluesky":
            return api.get("/xrpc/app.bsky.actor.getProfiles", actors=ids)
        case "mastodon":
            return api.get("/api/v1/accounts", **{"id[]": ids})
        case "openalex":
            return api.get("/works", filter="openalex:" + "|".join(ids))
        case "semanticscholar":
            body = {"ids": [f"CorpusId:{one}" for one in ids]}
            return api.request("POST", "/graph/v1/paper/batch?fields=corpusId,citationCount", json=body)
    body = {"query": GRAPHQL, "variables": {"ids": [b64encode(f"04:User{one}".encode()).decode() for one in ids]}}
    return api.request("POST", "/graphql", json=body, headers={"authorization": "Bearer x"})


READERS = {
    "native": lambda body: body["degrees"],
    "bluesky": lambda body: {one["did"]: one["followersCount"] for one in body["profiles"]},
    "mastodon": lambda body: {one["id"]: one["followers_count"] for one in body},
    "openalex": lambda body: {one["id"]: one["cited_by_count"] for one in body["results"]},
    "semanticscholar": lambda body: {str(one["corpusId"]): one["citationCount"] for one in body if one},
    "github": lambda body: {
        str(one["databaseId"]): one["followers"]["totalCount"] for one in body["data"]["nodes"] if one
    },
}
every_dialect = pytest.mark.parametrize("dialect", READERS)


def serve(dialect, **settings):
    api = Api(dialect=dialect, rates=("none",), deleted=0, private=0, **settings)
    return api, [*map(api.served_id, NAMES)]


def degrees(dialect, **settings):
    """What a look-up of NAMES says of each."""
    api, ids = serve(dialect, **settings)
    found = READERS[dialect](ask(api, dialect, ids).json())
    return [found.get(one, "left out") for one in ids]


@every_dialect
def test_a_look_up_may_leave_out_half_of_its_accounts(dialect):
    assert degrees(dialect) == DEGREES
    assert degrees(dialect, spells=("partial-batch:0",)).count("left out") == 2


@every_dialect
def test_a_counter_may_be_wrong_or_null(dialect):
    assert degrees(dialect, miscounted_accounts=(HUB,)) == [2, *DEGREES[1:]]
    assert degrees(dialect, spells=("null-count:0",)) == [None] * 4


@every_dialect
def test_a_named_account_is_deleted(dialect):
    assert degrees(dialect, deleted_accounts=("10",)) == [DEGREES[0], "left out", *DEGREES[2:]]


@every_dialect
@pytest.mark.parametrize("status", [414, 504])
def test_a_batch_fails_if_it_is_too_large(dialect, status):
    api, ids = serve(dialect, largest_batch=3, batch_kind=str(status))
    assert [ask(api, dialect, some).status_code for some in (ids, ids[:3])] == [status, 200]


@every_dialect
def test_a_bad_account_fails_its_batch(dialect):
    _, ids = serve(dialect)
    api, _ = serve(dialect, bad_accounts=(ids[0],), bad_kind="403")
    assert [ask(api, dialect, some).status_code for some in (ids, ids[1:])] == [403, 200]


@pytest.mark.parametrize("dialect", MERGING_DIALECTS)
def test_lists_name_a_merged_account_by_an_old_id_that_leads_to_its_record(dialect):
    def listed(api):
        follower = api.served_id("100")
        if dialect == "native":
            return set(api.json("/v1/neighbors", id=follower)["neighbors"])
        if dialect == "openalex":
            return set(api.json(f"/works/{follower}")["referenced_works"])
        paper = api.json(f"/graph/v1/paper/CorpusId:{follower}", fields="references.corpusId")
        return {one["corpusId"] for one in paper["references"]}

    api, ids = serve(dialect, merged_accounts=(HUB,))
    (old,) = listed(api) - listed(serve(dialect)[0])
    assert ids[0] not in listed(api)
    assert READERS[dialect](ask(api, dialect, [old]).json()) == {ids[0]: DEGREES[0]}


def test_one_list_always_asks_for_a_pause():
    api = Api(bad_list_owners=(HUB,), bad_kind="pause-429")
    replies = [api.get(url) for url in (LIST, LIST, "/v1/neighbors?id=10", f"/v1/degrees?id={HUB}")]
    assert [reply.status_code for reply in replies] == [429, 429, 200, 200]
    assert replies[0].headers["retry-after"] == "60"


def test_a_slow_account_answers_correctly_after_24_seconds():
    async def main():
        transport = httpx.ASGITransport(Api(bad_accounts=(HUB,), bad_kind="slow").app)
        async with httpx.AsyncClient(transport=transport, base_url=virtual.URL) as client:
            reply = await client.get(f"/v1/degrees?id={HUB}")
        return reply.json()["degrees"], asyncio.get_running_loop().time()

    assert virtual.run(main()) == ({HUB: DEGREES[0]}, 24)


def test_a_shared_pool_refuses_its_share_however_slow_the_client():
    api, refused = Api(shared_pool=0.6), 0
    for _ in range(150):
        api.now += 3600
        refused += api.get("/v1/info").status_code == 429
    assert 70 < refused < 110


def test_a_moved_server_redirects_and_links_to_its_new_address():
    api, ids = serve("mastodon", moved_to="/moved")
    old = api.get(f"/api/v1/accounts/{ids[0]}/followers?limit=5")
    new = api.get(old.headers["location"])
    assert (old.status_code, len(new.json())) == (301, 5)
    assert new.links["next"]["url"].startswith("http://mock.test/moved/api/v1/")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"deleted_accounts": ("nobody",)}, "no node 'nobody'"),
        ({"bad_list_owners": ("nobody",)}, "no node 'nobody'"),
        ({"merged_accounts": (HUB,), "dialect": "bluesky"}, "never merges"),
        ({"moved_to": "http://elsewhere"}, "write a path"),
        ({"batch_kind": "415"}, "unknown fault"),
    ],
)
def test_a_fault_that_cannot_be_had_is_refused_at_the_start(settings, cause):
    with pytest.raises(MockError, match=cause):
        Api(**settings)
