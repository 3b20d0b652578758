"""A state file outlives the run that wrote it, and a confidence never outlives its list."""

import asyncio
import json
import sqlite3
from contextlib import closing

import pytest

from crawler import Node, Page, SourceError, find_top
from crawler.engine.adapt import PlainOracle
from crawler.engine.task import Strategy
from crawler.lab.oracle import GraphOracle
from crawler.state import records
from crawler.state.journal import Journal
from crawler.strategies.auto import hunt
from tests import traps
from tests.net import virtual
from tests.support import Crashing, Spy, search

GRAPH = GraphOracle("pareto:8000,gamma=1.6,c=4").graph
STARS = traps.hidden_stars(4000, degree=100, decoys=20)


@pytest.fixture
def state(tmp_path):
    return tmp_path / "state"


class Named(Spy):
    identity = "source"


class Countless(Named):
    """Degrees must be read off whole lists."""

    async def neighbors(self, *question):
        return (await super().neighbors(*question))._replace(degree=None)


class Down(Named):
    async def neighbors(self, *question):
        raise SourceError("down")

    degrees = random_ids = neighbors


class Failing(Crashing):
    identity = Named.identity


class Script(Strategy):
    name = "script"

    def __init__(self, run):
        self.run = run


def degrees(result):
    return [node.degree for node in result.top]


@pytest.mark.parametrize(
    ("prices", "change"),
    [("classic", {"seed": 9}), ("social", {"seed": 9}), ("rich", {"k": 12}), ("social", {"constant": 0.1})],
    ids=str,
)
def test_a_run_on_another_path_wastes_little_of_what_is_stored(state, prices, change, monkeypatch):
    oracle, change = Named(GraphOracle(GRAPH, prices)), dict(change)
    unbroken = search(oracle, k=change.get("k", 10), recall=0.95).requests
    oracle.calls.clear()
    with pytest.raises(SourceError):
        search(Failing(oracle, after=unbroken * 2 // 3), recall=0.95, state=state)
    monkeypatch.setattr(hunt, "ROUND", change.pop("constant", hunt.ROUND))
    resumed = search(oracle, recall=0.95, state=state, **change)
    assert (resumed.stop_reason, resumed.confidence.basis) == ("recall", "bound")
    assert resumed.total_requests < 1.2 * unbroken
    assert len(set(oracle.calls)) == len(oracle.calls)
    again = search(oracle, recall=0.95, state=state, **change)
    assert (again.top, again.confidence, again.requests) == (resumed.top, resumed.confidence, 0)


@pytest.mark.parametrize("strategy", ["auto", "greedy", "two-stage"])
def test_the_lists_that_a_walk_bought_vote_for_the_next_strategy(state, strategy):
    graph = traps.build(3000, [traps.star(0, range(1, 1000))], directed=True)
    oracle = Named(GraphOracle(graph))

    async def read_some_fans(session):
        await session.pages([(graph.name(fan), "out", None) for fan in range(1, 40)])
        return "exhausted"

    search(oracle, strategy=Script(read_some_fans), state=state)
    oracle.random_ids = lambda count, seed: [graph.name(2000 + (seed + at) % 1000) for at in range(count)]
    assert degrees(search(oracle, k=1, strategy=strategy, budget=60, state=state)) == [999]


@pytest.mark.parametrize("strategy", ["auto", "walk", "uniform"])
@pytest.mark.parametrize("way_out", ["error", "set-up", "budget"])
def test_the_best_list_so_far_holds_all_that_is_stored(state, strategy, way_out):
    oracle = GraphOracle(STARS, "classic")
    first, broken = search(Countless(oracle), state=state), Down(oracle)
    options = {"strategy": strategy, "seed": 5, "state": state, "budget": 10**6, "patience": 0}
    if way_out == "set-up":
        broken.describe = broken.neighbors
    if way_out == "budget":
        later = search(broken, **options | {"budget": first.requests})
    else:
        with pytest.raises(SourceError) as caught:
            search(broken, **options)
        later = caught.value.partial
    assert degrees(later) == degrees(first)


def test_a_format_1_file_gives_up_the_degrees_in_its_whole_lists_and_not_its_bound(state):
    oracle = GraphOracle(STARS, "classic")
    first = search(Countless(oracle), state=state)
    with closing(sqlite3.connect(state)) as db, db:
        db.executescript("""
            DELETE FROM nodes; ALTER TABLE nodes DROP COLUMN profile; PRAGMA user_version = 1;
            DELETE FROM notes WHERE key NOT IN ('source', 'seed');
            INSERT INTO notes VALUES ('bound:10', '[0.999, 0.999, "bound"]');
        """)
    later = search(Down(oracle), strategy="uniform", budget=first.requests, state=state)
    assert degrees(later) == degrees(first) and later.confidence.recall is None


def test_a_second_run_with_another_seed_keeps_the_list_that_earned_the_bound(state):
    oracle = Countless(GraphOracle(STARS, "classic"))
    first = search(oracle, state=state)
    second = search(oracle, seed=1, budget=first.requests + 20, state=state)
    assert second.confidence.recall >= first.confidence.recall >= 0.9
    assert all(new >= old for new, old in zip(degrees(second), degrees(first), strict=True))


@pytest.mark.parametrize(
    "options", [{"budget": 5}, {"budget": 5, "seed": 3}, {"budget": 5, "strategy": "greedy"}], ids=str
)
def test_a_smaller_budget_does_not_lose_a_bound(state, options):
    first = search(GraphOracle(GRAPH), state=state)
    later = search(GraphOracle(GRAPH), state=state, **options)
    assert (later.requests, later.confidence.basis, degrees(later)) == (0, "bound", degrees(first))
    assert later.confidence.recall >= first.confidence.recall and len(later.confidence.rows) == 10


def test_a_bound_goes_with_the_list_that_earned_it(state):
    first = search(GraphOracle(GRAPH), state=state)
    with closing(sqlite3.connect(state)) as db, db:
        db.execute("DELETE FROM nodes WHERE id = ?", [json.dumps(first.top[0].id)])
    later = search(GraphOracle(GRAPH), strategy="uniform", budget=1, state=state)
    assert later.top[0].degree < first.top[0].degree and later.confidence.basis == "none"


@pytest.mark.parametrize("options", [{"recall": 0.999, "budget": 330}, {"strategy": "walk", "budget": 600}], ids=str)
def test_an_earlier_bound_does_not_hide_later_doubts(state, options):
    class Private(Named):
        async def neighbors(self, node, direction, cursor):
            page = await super().neighbors(node, direction, cursor)
            return page if int(node[1:]) % 2 else Page(withheld=True)

    oracle = GraphOracle(STARS)
    assert search(Named(oracle), state=state).confidence.basis == "bound"
    # Lists that were open and are withheld can pass for an outage, which is waited out.
    later = virtual.run(find_top(Private(oracle), seed=0, concurrency=1, state=state, **options))
    assert later.confidence.basis == "estimate"
    assert search(Private(oracle), strategy="uniform", budget=1, state=state).confidence.basis != "bound"


def test_a_replay_sees_the_budget_run_down_as_the_first_run_did(state):
    seen = []

    async def watch(session):
        for node in range(5):
            await session.pages([(GRAPH.name(node), "out", None)])
            seen.append(session.remaining)
        return "exhausted"

    for _ in range(2):
        search(Named(GraphOracle(GRAPH)), strategy=Script(watch), budget=10, state=state)
    assert seen == [9, 8, 7, 6, 5] * 2


def test_the_first_degree_stands_and_a_later_reply_may_add_the_text(state):
    with closing(Journal(state, "source")) as journal:
        journal.store_page(("a", "out", None), Page(["b"], known=[Node("b", 5)]), 1)
        journal.store_page(("c", "out", None), Page(["b"], known=[Node("b", 6)]), 2)
        assert journal.node("b").reply.degree == 5 and journal.node("b", profile=True) is None
        journal.store_entries([Node("b", 7, label="bee", name="Bee")], 3)
        stored = journal.node("b", profile=True)
        assert (stored.reply, stored.reply.name, stored.position) == (Node("b", 5, label="bee"), "Bee", 1)
        assert [one.reply.degree for one in journal.nodes()] == [5]


def test_a_round_is_cut_beforehand_by_what_all_runs_have_sent(state):
    class Slow(Named):
        async def neighbors(self, *question):
            await asyncio.sleep(0)
            return await super().neighbors(*question)

    def ask(nodes):
        async def run(session):
            await session.pages([(GRAPH.name(node), "out", None) for node in nodes])

        return Script(run)

    class Reversing(PlainOracle):
        """Later questions get to the ledger first, as when a lane of the earlier ones has to wait."""

        async def neighbors(self, node, direction, cursor):
            for _ in range(30 - GRAPH.index(node)):
                await asyncio.sleep(0)
            return await super().neighbors(node, direction, cursor)

    oracle = Slow(GraphOracle(GRAPH))
    search(oracle, strategy=ask(range(6)), budget=6, state=state)
    asyncio.run(find_top(Reversing(oracle), strategy=ask(range(10, 20)), budget=9, concurrency=10, state=state))
    assert {GRAPH.index(node) for node in oracle.read()[6:]} == {10, 11, 12}


def test_all_runs_on_a_file_share_one_stream_of_draws(state):
    oracle = Named(GraphOracle(GRAPH))
    for seed, budget in ((1, 30), (2, 60)):
        search(oracle, strategy="uniform", seed=seed, budget=budget, state=state)
    seeds = [call[2] for call in oracle.calls if call[0] == "random"]
    with closing(Journal(state, None)) as journal:
        first = journal.get(records.FIRST_DRAW)
    assert seeds == list(range(first, first + len(seeds)))


@pytest.mark.parametrize("strategy", ["auto", "greedy", "walk"])
def test_a_list_that_came_inside_a_record_is_never_bought(state, strategy):
    graph = traps.follows(4000, 4)

    class Records(Named):
        async def degrees(self, nodes):
            return [await self.record(node.id) for node in await super().degrees(nodes)]

        async def random_ids(self, count, seed):
            return [await self.record(name) for name in await super().random_ids(count, seed)]

        async def record(self, name):
            (node,) = await self.oracle.degrees([name])
            told.setdefault(name, len(self.calls))
            return node._replace(neighbors=[graph.name(other) for other in graph.neighbors(graph.index(name))])

    told, oracle = {}, Records(GraphOracle(graph))
    first, replay = (search(oracle, strategy=strategy, budget=40, state=state) for _ in range(2))
    lists = [(at, call[1]) for at, call in enumerate(oracle.calls) if call[0] == "neighbors" and call[2] == "out"]
    assert not [name for at, name in lists if told.get(name, at + 1) <= at]
    assert (replay.top, replay.requests) == (first.top, 0)
    assert strategy != "auto" or first.confidence.recall > 0.9


def test_an_entry_with_a_count_replaces_a_stored_not_found(state):
    with closing(Journal(state, "source")) as journal:
        journal.store_look_up({"b": Node("b")}, 1)
        journal.store_page(("a", "out", None), Page(["b"], known=[Node("b", 5, label="bee")]), 2)
        assert [stored.reply for stored in journal.nodes()] == [Node("b", 5, label="bee")]
