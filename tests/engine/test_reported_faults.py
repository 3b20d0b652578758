"""Faults that people who crawl have reported, each with its right result. Those over HTTP run on the virtual clock."""

import json
import sqlite3
from contextlib import closing
from functools import cache

import httpx
import networkx
import pytest

from crawler import HubseekError, SourceError, StateError, find_top, find_top_sync
from crawler.lab.oracle import GraphOracle
from crawler.state.journal import Journal
from mock_server.process import running
from tests.engine.stage import Stage, graph
from tests.net import virtual
from tests.support import Spy

GRAPH = graph("pareto:600,gamma=1.5,c=3")
TOP = GRAPH.top(3)
HUB = GRAPH.name(TOP[0])
DEGREES = [GRAPH.degree(node) for node in TOP]


def serve(source="native", **settings):
    return Stage(source, GRAPH, **settings)


def degrees(result):
    return [node.degree for node in result.top]


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def hub_id(stage):
    return stage.app.state.dialect.served_id(stage.network.top(1)[0]).removeprefix("https://openalex.org/")


def broken_replies(stage):
    async def ask():
        async with httpx.AsyncClient(transport=httpx.ASGITransport(stage.app), base_url=virtual.URL) as client:
            return (await client.get("/v1/stats")).json()["broken"]

    return virtual.run(ask())


def lists_read(stage):
    return list(dict.fromkeys(url.params["id"] for url in stage.asked if url.path.endswith("neighbors")))


@cache
def clean_with_lists():
    """A network that is too large to look everyone up, so that lists are read."""
    stage = Stage()
    return stage, stage.crawl()


@cache
def clean(source="native"):
    stage = serve(source)
    return stage, stage.crawl()


@pytest.mark.parametrize("deleted", [3, 1000], ids=["the first three", "all but the top"])
def test_a_crawl_finishes_although_the_accounts_that_it_read_are_deleted_between_runs(deleted, tmp_path):
    stage, state = Stage(bad_lists=0.1, bad_kind="api-404"), tmp_path / "state"
    expected = clean_with_lists()[1].top
    stage.crawl(budget=40, state=state)
    with closing(Journal(state, None)) as journal:
        stored = {key[0] for key in journal.page_keys() if journal.page(key).reply.neighbors}
    victims = [name for name in lists_read(stage) if name in stored - {node.id for node in expected}][:deleted]
    assert len(victims) >= 3
    for name in victims:
        stage.app.state.dialect.accounts.delete(graph().index(name))

    assert stage.crawl(state=state).top == expected
    assert stage.clock < 60


@pytest.mark.parametrize("source", ["openalex", "native"])
def test_accounts_that_one_look_up_left_out_are_asked_for_again(source):
    def leave_out_the_hub_once(request, number):
        name, query = hub_id(stage), httpx.QueryParams(request.url.query).multi_items()
        values = [part for _, value in query for part in value.removeprefix("openalex:").split("|")]
        if not left_out and name in values and len(values) > 5:
            left_out.append(number)
            kept = [(key, value.replace(f"{name}|", "").replace(f"|{name}", "")) for key, value in query]
            request.url = request.url.copy_with(params=[pair for pair in kept if pair[1] != name])

    left_out = []
    stage = Stage(source, graph(), meddle=leave_out_the_hub_once)
    result = stage.crawl()
    assert left_out and result.top[0].degree == graph().degree(graph().top(1)[0])


@pytest.mark.parametrize("source", ["openalex", "native"])
def test_look_ups_that_often_leave_out_half_lose_no_row(source):
    stage = serve(source, faults=0.5, fault_kinds=("partial-batch",))
    assert degrees(stage.crawl()) == DEGREES


@pytest.mark.parametrize("source", ["native", "openalex", "semanticscholar"])
def test_a_merged_account_is_ranked_once_under_its_new_id(source, tmp_path):
    stage = serve(source, merged_accounts=(HUB,))
    for _ in range(2):
        result = stage.crawl(state=tmp_path / "state")
        assert degrees(result) == DEGREES and result.top[0].id == hub_id(stage)


@pytest.mark.parametrize("source", ["native", "openalex"])
def test_an_account_whose_counter_contradicts_the_lists_is_named_in_every_run(source, tmp_path):
    network = graph() if source == "native" else GRAPH  # Of a small one, no list would be read.
    stage = Stage(source, network, miscounted_accounts=(network.name(network.top(1)[0]),))
    for _ in range(2):
        result = stage.crawl(state=tmp_path / "state")
        assert warned(result, f"{hub_id(stage)} may belong") and result.confidence.basis != "bound"


@pytest.mark.parametrize("first_budget", [None, 60], ids=["in one run", "in a later run"])
def test_an_account_that_takes_24_seconds_gets_a_full_try(first_budget, tmp_path):
    stage = serve(bad_accounts=(HUB,), bad_kind="slow")
    if first_budget:
        stage.crawl(budget=first_budget, state=tmp_path / "state")
    assert degrees(stage.crawl(state=tmp_path / "state")) == DEGREES


@pytest.mark.parametrize("refusals", [{"shared_pool": 0.6}, {"faults": 0.6, "fault_kinds": ("throttle",)}], ids=str)
def test_a_shared_pool_costs_seconds_for_each_request_and_not_minutes(refusals):
    stage = serve(**refusals)
    result = stage.crawl()
    assert degrees(result) == DEGREES and not warned(result, "skipped")
    assert stage.clock < 4 * len(clean()[0].asked)


@pytest.mark.parametrize("concurrency", [1, 8])
def test_a_list_that_always_asks_for_a_pause_is_refused_five_times_at_most(concurrency):
    sound, expected = clean_with_lists()
    owner = lists_read(sound)[10]
    stage = Stage(bad_list_owners=(owner,), bad_kind="pause-429")
    result = stage.crawl(concurrency=concurrency)
    assert result.top == expected.top and warned(result, owner)
    assert 1 <= broken_replies(stage) <= 5 and stage.clock < 6 * 60


@pytest.mark.parametrize("lists", [1, 3])
def test_lists_that_always_ask_for_a_pause_teach_later_runs_no_rate(lists, tmp_path):
    stage = Stage(bad_list_owners=tuple(lists_read(clean_with_lists()[0])[3 : 3 + lists]), bad_kind="pause-429")
    for k in (3, 8):
        stage.crawl(k, state=tmp_path / "state")
    assert sum(wait.seconds for wait in stage.waits if "learnt" in wait.reason) < 130


@pytest.mark.parametrize(
    ("source", "largest", "kind"),
    [("native", 7, "504"), ("semanticscholar", 200, "414"), ("semanticscholar", 200, "504")],
)
def test_any_batch_that_is_too_large_is_halved_and_the_size_is_remembered(source, largest, kind):
    stage = serve(source, largest_batch=largest, batch_kind=kind)
    result = stage.crawl(concurrency=1)
    assert degrees(result) == DEGREES and not warned(result, "skipped")
    assert result.confidence.basis == clean(source)[1].confidence.basis
    assert 1 <= broken_replies(stage) <= 20


@pytest.mark.parametrize("source", ["native", "semanticscholar"])
def test_a_move_of_the_whole_server_is_remembered_and_told(source, caplog):
    stage = serve(source, moved_to="/moved")
    assert degrees(stage.crawl()) == DEGREES
    assert len(stage.asked) <= len(clean(source)[0].asked) + 2
    assert f"has moved to {virtual.URL}/moved" in caplog.text


@pytest.mark.parametrize(("source", "kind"), [("bluesky", "absent-count"), ("openalex", "null-count")])
def test_records_that_never_have_a_degree_end_the_crawl_early_with_an_error_that_says_so(source, kind):
    stage = Stage(source, graph(), spells=(f"{kind}:0",))
    with pytest.raises(HubseekError, match="degree"):
        stage.crawl()
    assert len(stage.asked) < 100 and stage.clock < 60


def test_another_token_is_another_source(tmp_path):
    with running("pa:300") as server:
        find_top_sync(f"{server.url}?token=gold", budget=5, state=tmp_path / "state")
        with pytest.raises(StateError, match="another source"):
            find_top_sync(f"{server.url}?token=iron", budget=5, state=tmp_path / "state")


class SocialNetworkError(Exception):
    pass


class ConnectionsHidden(Exception):
    pass


@pytest.mark.parametrize("error", [networkx.NetworkXError, SocialNetworkError, ConnectionsHidden])
def test_an_error_that_only_sounds_like_the_networks_ends_the_search_at_once(error):
    class Own(Spy):
        async def degrees(self, nodes):
            if len(self.calls) > 10:
                raise error("no such node")
            return await super().degrees(nodes)

    async def main():
        with pytest.raises(SourceError, match=error.__name__):
            await find_top(Own(GraphOracle(GRAPH)), 3, seed=0)
        return virtual.now()

    assert virtual.run(main()) < 1


@pytest.mark.parametrize("between", [("--budget", 5), ("--budget", 5, "--match", "1")], ids=str)
def test_a_run_that_sent_nothing_does_not_make_a_finished_crawl_unfinished(between, hubseek):
    def find(*flags):
        status, out, err = hubseek("find", server.url, "--state", "state", "--format", "json", *flags)
        assert status == 0, err
        return json.loads(out)

    with running("pa:300") as server:
        find()
        assert find(*between)["requests"] == 0
        with closing(sqlite3.connect("state")) as db, db:
            db.execute("UPDATE sends SET time = time - 30 * 86400")
        later = find("--max-age", "1d")
    assert later["requests"] == later["total_requests"] > 0
