import json
from bisect import bisect_right

import pytest

from crawler import CredentialsError, Node, UsageError
from crawler.state.ledger import Ledger
from tests.sources.cases import CASE, TOKEN
from tests.sources.support import FOLLOWERS, draw_counts, in_turn, json_reply, whole_list

SECONDARY = {"message": "You have exceeded a secondary rate limit."}


def account(number, kind="User"):
    return {"id": number, "node_id": f"U_{number}", "login": f"u{number}", "type": kind}


def user(name):
    return {"id": name, "login": name, "followers": {"totalCount": 3}}


def listing(numbers):
    def answer(request):
        at = bisect_right(numbers, int(request.url.params["since"]))
        return json_reply([account(it, "User" if it % 10 else "Organization") for it in numbers[at : at + 100]])

    return answer


@pytest.fixture
def graphql(scripted, monkeypatch):
    monkeypatch.setenv("GITHUB_TOKEN", TOKEN)
    return lambda *bodies: scripted("github", in_turn(*map(json_reply, bodies)))


def test_users_after_a_gap_are_not_favoured_and_organizations_are_never_drawn(scripted):
    counts = draw_counts(scripted("github", listing([*range(1, 201), *range(801, 951)])), 600)
    assert not any(name.endswith("0") for name in counts)
    early = sum(count for name, count in counts.items() if int(name) <= 200)
    assert early / counts.total() == pytest.approx(200 / 350, abs=0.08)


def test_set_up_at_the_real_size_costs_four_of_the_sixty_requests(scripted):
    site = scripted("github", listing(range(1, 290_000_000)))
    assert site.ask("describe").random_size
    assert len(site.requests) == 4


def test_an_organization_is_neither_ranked_nor_a_start_node(scripted):
    site = scripted("github", lambda _: json_reply(account(7, "Organization") | {"followers": 900}))
    assert site.ask("degrees", ["7"]) == []
    with pytest.raises(UsageError, match="not of an organization"):
        site.ask("resolve", "https://github.com/u7/repo?tab=x")
    assert site.requests[-1].url.path == "/users/u7"


@pytest.mark.parametrize(
    ("refusal", "seconds"),
    [
        (json_reply(SECONDARY, 403), 60),
        (json_reply({}, 429), 60),
        (json_reply(SECONDARY, 403, retry_after="7"), 7),
        (json_reply({"message": "?"}, 403, x_ratelimit_remaining="0", x_ratelimit_reset="900"), 900),
    ],
)
def test_throttling_is_waited_out_for_as_long_as_github_asks(scripted, pauses, refusal, seconds):
    site = scripted("github", in_turn(refusal, json_reply(account(7) | {"followers": 2, "following": 0})))
    assert site.ask("degrees", ["7"]) == [Node("7", 2, 0, "u7")]
    assert pauses == [pytest.approx(seconds, rel=0.02)]


def test_a_403_about_permission_stops_at_once(scripted):
    site = scripted("github", in_turn(json_reply({"message": "Resource not accessible"}, 403)))
    with pytest.raises(CredentialsError, match="GITHUB_TOKEN"):
        site.ask("degrees", ["7"])


@pytest.mark.parametrize("kind", ["RATE_LIMITED", "RATE_LIMIT"])
def test_graphql_throttling_under_status_200_is_waited_out(graphql, pauses, kind):
    site = graphql({"errors": [{"type": kind}]}, {"data": {"nodes": [user("A")]}})
    assert site.ask("degrees", ["A"]) == [Node("A", 3, None, "A")]
    assert pauses == [60]


def test_missing_users_and_organizations_leave_the_rest_of_a_batch(graphql):
    site = graphql({"data": {"nodes": [None, {}, user("C")]}, "errors": [{"type": "NOT_FOUND"}]})
    assert [node.id for node in site.ask("degrees", ["A", "B", "C"])] == ["C"]


@pytest.mark.parametrize("slot", [None, user("B") | {"followers": None}])
def test_a_slot_that_failed_is_not_taken_for_a_deleted_user(graphql, slot):
    errors = [{"type": "NOT_FOUND", "path": ["nodes", 0]}, {"message": "timed out", "path": ["nodes", 1]}]
    site = graphql({"data": {"nodes": [None, slot]}, "errors": errors}, {"data": {"nodes": [None, user("B")]}})
    assert site.ask("degrees", ["A", "B"]) == [Node("B", 3, None, "B")]


def test_a_list_that_failed_is_not_taken_for_a_deleted_user(graphql):
    following = {"nodes": [user("B"), None], "pageInfo": {"hasNextPage": False, "endCursor": "x"}}
    failed = {"data": {"node": None}, "errors": [{"message": "timed out"}]}
    page = graphql(failed, {"data": {"node": {"following": following}}}).ask("neighbors", "A", "out", None)
    assert (page.neighbors, page.next, page.withheld) == (["B"], None, False)


@pytest.mark.parametrize(("name", "uniform"), [("github-graphql", True), ("github-graphql-opaque-ids", False)])
def test_draws_are_called_uniform_only_where_ids_can_be_built(mocked, name, uniform):
    assert mocked(CASE[name]).ask("describe").uniform is uniform


@pytest.mark.parametrize("quirk", ["slow-queries", "heavy-queries"])
def test_a_heavy_page_is_halved_and_the_size_is_remembered(mocked, quirk):
    async def read_followers(oracle):
        oracle.attach(ledger)
        oracle.attempts.retry = False  # as in a search
        hub = await oracle.resolve("@17")
        site.requests.clear()
        assert len(set(await whole_list(oracle, hub, "in", most_pages=11))) == FOLLOWERS["17"]
        return [json.loads(request.content)["variables"]["first"] for request in site.requests]

    site, ledger = mocked(CASE["github-graphql"], quirks=(quirk,), deleted=0, private=0), Ledger()
    assert site.run(read_followers) == [100, 50, 25] * 2 + [25] * 9
    assert site.run(read_followers) == [25] * 11


@pytest.mark.parametrize("quirk", ["slow-queries", "heavy-queries"])
def test_a_program_that_calls_the_oracle_gets_a_heavy_batch_whole(mocked, quirk):
    async def look_up_followers(oracle):
        names = (await whole_list(oracle, await oracle.resolve("@17"), "in", most_pages=11))[:100]
        await oracle.describe()
        return names, await oracle.degrees(names), await oracle.random_ids(100, 1)

    site = mocked(CASE["github-graphql"], quirks=(quirk,), deleted=0, private=0)
    names, nodes, drawn = site.run(look_up_followers)
    assert len(names) == 100
    assert [node.id for node in nodes] == names
    assert drawn


@pytest.mark.parametrize("quirk", ["slow-queries", "heavy-queries"])
def test_heavy_queries_cost_no_row(mocked, quirk):
    result = mocked(CASE["github-graphql"], quirks=(quirk,), deleted=0, private=0).find(budget=100)
    assert [node.degree for node in result.top] == list(FOLLOWERS.values())


@pytest.mark.parametrize("path", ["/api/v3", "/api/v3/", "/api/graphql"])
@pytest.mark.parametrize("variable", ["GH_TOKEN", "GH_ENTERPRISE_TOKEN"])
def test_an_enterprise_server_and_the_tokens_of_gh_work(mocked, monkeypatch, path, variable):
    monkeypatch.setenv(variable, TOKEN)
    site = mocked(CASE["github-rest"], quirks=("enterprise",), token=TOKEN)
    assert site.ask("describe", base_url=site.URL + path).id_range
    assert {request.url.path for request in site.requests} == {"/api/v3/users", "/api/graphql"}
