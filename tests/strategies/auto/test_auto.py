import asyncio
import functools
import math
import statistics

import numpy as np
import pytest

from crawler import Node, UsageError
from crawler.engine import session
from crawler.lab.oracle import GraphOracle
from crawler.lab.trials import run_to_stop, score, true_degrees
from crawler.strategies import votes
from crawler.strategies.auto import census, witnesses
from crawler.strategies.auto.survey import Survey
from crawler.strategies.auto.witnesses import Witnesses
from tests import traps
from tests.support import Spy, search, session_over

PRICES = ("classic", "social")


@functools.cache
def hubs(prices="social", **options):
    return GraphOracle("pareto:20000,gamma=1.6,c=4", prices, **options)


def recall(result, oracle, k=10):
    return score(result, true_degrees(oracle.graph, k)).recall


@pytest.mark.parametrize("prices", PRICES)
def test_by_default_it_stops_at_a_bound_of_90_percent(prices):
    result = search(hubs(prices))
    assert (result.stop_reason, result.confidence.basis, result.warnings) == ("recall", "bound", ())
    assert 0.9 <= result.confidence.recall < 0.97
    floor = math.log(10) * 20_000 / true_degrees(hubs().graph, 10)[-1]
    assert result.requests < {"classic": 3.5, "social": 1.6}[prices] * floor


def test_more_certainty_costs_more():
    goals = [{"recall": 0.5}, {"recall": 0.9}, {"exact": 0.9}, {"exact": 0.9999}]
    costs = [statistics.fmean(search(hubs(), seed=seed, **goal).requests for seed in range(4)) for goal in goals]
    assert costs == sorted(set(costs))


def test_whichever_of_budget_and_recall_comes_first_ends_the_run():
    ample = search(hubs(), recall=0.9, budget=10_000)
    assert (ample.stop_reason, ample.requests) == ("recall", pytest.approx(search(hubs()).requests, rel=0.2))
    short = search(hubs(), recall=0.9, budget=30)
    assert (short.stop_reason, short.requests, len(short.top)) == ("budget", 30, 10)


@pytest.mark.parametrize("hidden", [False, True])
@pytest.mark.parametrize("prices", PRICES)
@pytest.mark.parametrize(
    "graph",
    [
        traps.build(400, [traps.ring(0, 400)]),
        traps.build(400, []),
        traps.no_hubs(900, 4),
        traps.build(3000, [traps.ring(0, 3000)], directed=True),
    ],
    ids=["ring", "no edges", "sparse", "directed ring"],
)
def test_a_small_graph_never_costs_much_more_than_a_census(graph, prices, hidden):
    n, oracle = graph.size, GraphOracle(graph, prices, hide_count=hidden)
    batch, ids = (1, 1000) if prices == "classic" else (25, 100)
    census = n / batch + n * (math.log(n) + (7 if hidden else 2)) / ids
    for seed in range(3):
        stop = run_to_stop(oracle, 10, seed, {})
        assert stop.requests <= 1.5 * census + 5
        assert stop.exact or stop.requests < census


@pytest.mark.parametrize("hidden", [False, True])
@pytest.mark.parametrize("strategy", ["auto", "two-stage", "greedy", "uniform"])
@pytest.mark.parametrize("nodes", [0, 1, 5])
def test_k_above_the_node_count_gives_every_node(nodes, strategy, hidden):
    graph = traps.build(nodes, [traps.star(0, np.arange(1, nodes - 1))] if nodes > 1 else [])
    result = search(GraphOracle(graph, hide_count=hidden), strategy=strategy, budget=500)
    assert [node.degree for node in result.top] == sorted(graph.degrees.tolist(), reverse=True)
    assert result.stop_reason == "exhausted"
    assert f"only {nodes}" in " ".join(result.warnings)


def test_a_budget_that_covers_a_census_gives_certainty():
    result = search(GraphOracle(traps.no_hubs(900, 4), "classic"), budget=1000)
    assert (result.stop_reason, result.confidence.exact, result.confidence.basis) == ("exhausted", 1, "bound")


@pytest.mark.parametrize("prices", PRICES)
def test_no_degree_is_bought_twice(prices):
    spy = Spy(hubs(prices))
    search(spy, budget=600)
    bought = spy.looked_up() + (spy.read() if prices == "classic" else [])
    assert len(bought) > 400
    assert len(bought) - len(set(bought)) <= (15 if prices == "classic" else 0)  # a known node drawn as a witness


def test_witnesses_with_empty_lists_are_not_read():
    graph = traps.build(20_000, [traps.star(hub, np.arange(100, 2000)[hub::7]) for hub in range(12)], directed=True)
    result = search(GraphOracle(graph))
    assert result.confidence.basis == "bound"
    assert result.requests < 0.6 * math.log(10) * 20_000 / 270


class FreeDegrees(Spy):
    async def neighbors(self, node, direction, cursor):
        page = await super().neighbors(node, direction, cursor)
        return page._replace(known=await self.oracle.degrees(page.neighbors))


def test_free_degrees_are_used_and_do_not_inflate_the_estimate():
    oracle = GraphOracle(traps.hidden_stars(6000, decoys=30), hide_count=True)
    results = [search(FreeDegrees(oracle), seed=seed) for seed in range(15)]
    assert statistics.fmean(recall(result, oracle) for result in results) >= 0.87
    spy = FreeDegrees(hubs())
    leader = search(spy).top[0]
    assert leader.id not in spy.looked_up()


def assert_estimate(result, reason):
    assert result.confidence.basis == "estimate"
    assert reason in " ".join(result.warnings)


def test_biased_random_ids_give_an_estimate():
    assert_estimate(search(Spy(hubs(), uniform=False)), "not uniform")


def test_a_list_cut_at_the_page_cap_counts_as_hidden(monkeypatch):
    monkeypatch.setattr(witnesses, "PAGES_FOR_AN_ESTIMATE", 1)
    spy = Spy(GraphOracle(traps.build(5000, [traps.ring(0, 5000, 60)])), nodes=None)
    survey = Survey(session_over(spy))
    asyncio.run(Witnesses(survey).hear(30))
    assert (survey.table.draws, survey.table.hidden) == (30, 30)
    assert not [call for call in spy.calls if call[0] == "neighbors" and call[3]]


class HalfPrivate(Spy):
    async def neighbors(self, node, direction, cursor):
        page = await super().neighbors(node, direction, cursor)
        return page if int(node[1:]) % 2 else type(page)(withheld=True)


def test_hidden_lists_are_made_up_for_with_more_witnesses():
    oracle = GraphOracle(traps.hidden_stars(6000, decoys=30))
    results = [search(HalfPrivate(oracle), seed=seed) for seed in range(15)]
    assert_estimate(next(one for one in results if one.stop_reason != "exhausted"), "of their lists")
    assert results[0].skipped > 0
    assert statistics.fmean(recall(result, oracle) for result in results) >= 0.87


def test_a_hub_with_no_count_is_reported_and_never_ranked_as_zero():
    leader = hubs().graph.name(hubs().graph.top(1)[0])

    class Uncounted(Spy):
        async def degrees(self, nodes):
            return [Node(node.id) if node.id == leader else node for node in await super().degrees(nodes)]

    result = search(Uncounted(hubs()))
    assert leader not in [node.id for node in result.top]
    assert_estimate(result, "no degree")


def test_a_full_vote_table_stays_bounded_and_the_promise_holds(monkeypatch):
    monkeypatch.setattr(votes, "CAPACITY", 600)
    monkeypatch.setattr(census, "REMEMBERED", 0)
    sizes, trim = [], Survey.trim
    monkeypatch.setattr(Survey, "trim", lambda survey: (trim(survey), sizes.append(len(survey.table))))
    results = [search(hubs(), seed=seed) for seed in range(8)]
    assert max(sizes) <= 600
    assert {result.confidence.basis for result in results} == {"bound"}
    assert statistics.fmean(recall(result, hubs()) for result in results) >= 0.9


class CountlessLists(Spy):
    async def neighbors(self, node, direction, cursor):
        return (await super().neighbors(node, direction, cursor))._replace(degree=None)


@pytest.mark.parametrize("source", [Spy, CountlessLists])
def test_the_hunt_keeps_only_the_head_of_a_huge_list_but_its_whole_degree(source, monkeypatch, tmp_path):
    monkeypatch.setattr(session, "SKIMMED_ENTRIES", 50)
    sizes, trim = [], Survey.trim
    monkeypatch.setattr(Survey, "trim", lambda survey: (sizes.append(len(survey.table)), trim(survey)))
    spy = source(GraphOracle(traps.build(20_000, [traps.star(0, np.arange(1, 15_001))]), "classic"))
    first, replay = (search(spy, k=1, budget=40, state=tmp_path / "state") for _ in range(2))
    assert first.top[0].degree == 15_000
    assert (replay.top, replay.requests) == (first.top, 0)
    assert 50 < max(sizes) < 200


def test_without_random_ids_it_crawls_from_the_start_nodes_and_says_what_it_cannot_promise():
    oracle = Spy(hubs(), random_size=0)
    with pytest.raises(UsageError, match="--start"):
        search(oracle)
    result = search(oracle, start=[hubs().graph.name(hubs().graph.top(500)[-1])])
    assert (result.stop_reason, recall(result, hubs())) == ("settled", 1)
    assert_estimate(result, "can be missed entirely")


@pytest.mark.parametrize("prices", PRICES)
def test_a_start_node_that_follows_nobody_is_left_by_its_followers(prices):
    graph = traps.build(60, [traps.star(0, np.arange(2, 9)), traps.star(1, np.arange(2, 60))], directed=True)
    result = search(Spy(GraphOracle(graph, prices), random_size=0), k=1, start=[graph.name(0)])
    assert [node.degree for node in result.top] == [58]
    assert result.confidence.basis == "estimate"


def test_a_start_node_that_does_not_exist_is_a_mistake():
    with pytest.raises(UsageError, match="nobody"):
        search(Spy(hubs(), random_size=0), start=["nobody"])
