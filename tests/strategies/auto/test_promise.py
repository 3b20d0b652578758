"""The promise on sources built to fool it. tests/benchmarks/promise.py does the same at scale."""

import functools
import math
import statistics

import pytest

from crawler import Page
from crawler.findings import Doubt
from crawler.lab.oracle import GraphOracle
from crawler.lab.trials import run_to_stop
from tests import traps
from tests.support import Spy, search

TRIALS = 12
TRAPS = {
    "hidden stars": lambda: traps.hidden_stars(6000, degree=200, decoys=30),
    "directed hidden stars": lambda: traps.hidden_stars(6000, degree=200, decoys=30, directed=True),
    "communities": lambda: traps.communities(6000, parts=20),
    "no hubs": lambda: traps.no_hubs(1500, 20),
}


@functools.cache
def oracle(trap, prices="social", hidden=False):
    return GraphOracle(TRAPS[trap](), prices, hide_count=hidden)


def runs(source, k=10, trials=TRIALS, **options):
    """The results, the mean recall printed, and the mean recall delivered."""
    results = [search(source, k, seed=seed, **options) for seed in range(trials)]
    delivered = statistics.fmean(sum(node.degree >= source.truth[k - 1] for node in one.top) / k for one in results)
    return results, statistics.fmean(one.confidence.recall or 0 for one in results), delivered


def doubts(result):
    return {reason.doubt for reason in result.confidence.reasons}


@pytest.mark.parametrize(
    ("trap", "hidden", "k", "goal", "level", "prices"),
    [
        *((trap, hidden, 10, "recall", 0.9, "social") for trap in TRAPS for hidden in (False, True)),
        ("hidden stars", False, 5, "recall", 0.6, "classic"),
        ("communities", True, 5, "recall", 0.6, "classic"),
        ("directed hidden stars", False, 3, "exact", 0.8, "social"),
    ],
)
def test_the_promise_is_kept(trap, hidden, k, goal, level, prices):
    stops = [run_to_stop(oracle(trap, prices, hidden), k, seed, {goal: level}) for seed in range(TRIALS)]
    delivered = statistics.fmean(getattr(stop, goal) for stop in stops)
    noise = math.sqrt(level * (1 - level) / (TRIALS * (k if goal == "recall" else 1)))
    assert delivered >= level - 2 * noise
    assert {stop.basis for stop in stops} == {"estimate" if hidden else "bound"}
    assert min(stop.claimed for stop in stops) >= level


def test_the_hidden_stars_are_a_real_trap():
    stops = [run_to_stop(oracle("hidden stars"), 10, seed, {"recall": 0.3}) for seed in range(TRIALS)]
    assert 0.3 <= statistics.fmean(stop.recall for stop in stops) < 0.85


@pytest.mark.parametrize("budget", [40, 100])
def test_a_budget_alone_claims_no_more_than_it_delivers(budget):
    stops = [run_to_stop(oracle("hidden stars"), 10, seed, {"budget": budget}) for seed in range(TRIALS)]
    assert {stop.requests for stop in stops} == {budget}
    assert statistics.fmean(stop.recall - stop.claimed for stop in stops) >= -0.05


@pytest.mark.parametrize("hidden", [False, True])
def test_a_budget_that_would_have_covered_a_proof_reports_one(hidden):
    source = GraphOracle("pareto:20000,gamma=1.6,c=4", hide_count=hidden)
    cost = statistics.fmean(search(source, seed=seed).requests for seed in range(3))
    assert min(search(source, budget=round(1.6 * cost), seed=seed).confidence.recall for seed in range(3)) >= 0.88


def test_shared_fans_whose_votes_dip_together_do_not_lure_it_into_stopping():
    results, _, delivered = runs(traps.SharedFans(2000, 400, hubs=1, decoys=100), 1, 16)
    assert delivered >= 0.8 and {one.confidence.basis for one in results} == {"bound"}


def test_a_level_at_the_end_of_a_budget_is_reached_by_a_wrong_list_no_more_often_than_it_allows():
    source = traps.SharedFans(2000, 400, hubs=1, decoys=100)
    results, *_ = runs(source, 1, 24, budget=40)
    wrong = [one.confidence.recall or 0 for one in results if one.top[0].degree < source.truth[0]]
    assert len(wrong) > 12
    for level in (0.5, 0.7, 0.9):
        assert sum(printed >= level for printed in wrong) / 24 <= 1 - level + 2 * math.sqrt(level * (1 - level) / 24)


def test_counts_that_include_deleted_followers_give_an_estimate_at_the_measured_rate():
    results, _, delivered = runs(traps.deleted_followers(9000, degree=100), trials=8)
    assert delivered >= 0.85
    assert sum(Doubt.TOO_FEW_MENTIONS in doubts(one) and one.confidence.basis == "estimate" for one in results) >= 7


def test_a_few_hidden_lists_cost_requests_and_leave_a_bound():
    results, _, delivered = runs(traps.hidden_fans())
    assert delivered >= 0.88 and any(one.skipped for one in results)
    assert sum(one.confidence.basis == "bound" for one in results) >= TRIALS - 2
    assert any(one.skipped and one.confidence.basis == "bound" for one in results)


@pytest.mark.parametrize("size", [100, 1])
def test_an_id_range_gives_a_bound_with_no_node_count(size):
    source = traps.id_range(TRAPS["directed hidden stars"](), size=size)
    results, _, delivered = runs(source, trials=8)
    assert delivered >= 0.85 and {one.confidence.basis for one in results} == {"bound"}
    assert statistics.fmean(one.requests for one in results) < {100: 110, 1: 420}[size]


def test_a_sampler_that_is_stuck_proves_nothing():
    class Stuck(Spy):
        async def random_ids(self, count, seed):
            return await super().random_ids(count, 0)

    result = search(Stuck(oracle("hidden stars")), recall=0.999)
    assert result.confidence.basis != "bound"


@pytest.mark.parametrize("bias", [{"clustered": True, "reply": 20}, {"frame": 0.3}, {"sigma": 1}], ids=str)
def test_an_estimate_behind_a_biased_sampler_is_calibrated(bias):
    results, printed, delivered = runs(traps.biased(nodes=12_000, **bias), trials=6)
    assert delivered >= max(0.75, printed - 0.1)
    assert {one.confidence.basis for one in results} == {"estimate"}
    assert not any(word in " ".join(one.warnings) for one in results for word in ("witness", "vote"))


def test_rows_are_as_sure_as_they_say_and_nothing_that_is_covered_is_missing():
    source = traps.Distorted(traps.communities(6000, parts=30, degree=160))
    results, *_ = runs(source, recall=0.6)
    rows = [
        (sure, node.degree >= source.truth[9])
        for one in results
        for node, sure in zip(one.top, one.confidence.rows, strict=True)
    ]
    assert all(one.confidence.rows[0] > one.confidence.rows[-1] for one in results)
    for level in (0.3, 0.5):
        assert statistics.fmean(right for sure, right in rows if sure >= level) >= level
    assert not all(right for _, right in rows)
    assert all(one.confidence.covers > source.truth[9] / 6000 for one in results)
    assert all(one.confidence.covers < source.truth[9] / 6000 for one in runs(source, trials=2, exact=0.99)[0])


def test_a_run_that_can_promise_nothing_says_so():
    result = search(oracle("hidden stars"), budget=8)
    assert result.warnings[0].startswith("nothing can be promised") and not result.confidence.recall


def test_lists_that_name_nobody_promise_nothing_about_nodes_that_have_followers():
    class NoLists(traps.Distorted):
        async def neighbors(self, node, direction, cursor):
            return Page(degree=self._count(node))

    graph = traps.hidden_stars(60_000, stars=3, degree=2000, decoys=0, directed=True)
    result = search(NoLists(graph, "classic"), k=1, start=[graph.name(0)], seed=0)
    assert (result.confidence.basis, result.stop_reason) == ("none", "exhausted")
    assert result.requests < 10_000
