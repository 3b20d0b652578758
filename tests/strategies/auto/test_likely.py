"""The best estimate: it is there on every way out, and it is near the truth."""

import asyncio
import statistics

import numpy as np
import pytest
from scipy.stats import betabinom

from crawler import SourceError, find_top
from crawler.engine.likely import CONCENTRATION, row_chances
from crawler.graphs.oracle import GraphOracle
from crawler.lab.trials import score
from tests import traps
from tests.benchmarks.real_size import real_size_oracle
from tests.net import virtual
from tests.support import Spy, search

ORACLE = GraphOracle("pareto:20000,gamma=1.6,c=4")


def recall(result, oracle=ORACLE):
    return score(result, oracle.true_degrees(result.provenance.k)).recall


def assert_has_estimate(result, least=0.0):
    confidence = result.confidence
    assert max(least, confidence.recall or 0) <= confidence.likely <= 1
    assert len(confidence.likely_rows) == len(result.top) > 0
    assert list(confidence.likely_rows) == sorted(confidence.likely_rows, reverse=True)
    assert all(likely >= cautious for likely, cautious in zip(confidence.likely_rows, confidence.rows, strict=False))
    assert result.history[-1].likely == confidence.likely


def test_a_row_is_right_if_at_least_that_many_are():
    expected = betabinom(10, 0.7 * CONCENTRATION, 0.3 * CONCENTRATION).sf(np.arange(10))
    assert row_chances(range(10, 0, -1), 7) == pytest.approx(expected)
    tied = row_chances([9, 5, 5, 1], 2.5)
    assert tied[0] > tied[1] == tied[2] > tied[3] and tied.sum() == pytest.approx(2.5)


@pytest.mark.parametrize("options", [{}, {"exact": 0.9}, {"budget": 60}, {"strategy": "walk"}], ids=str)
def test_a_search_that_ends_by_itself_has_an_estimate_and_a_rerun_has_the_same(options, tmp_path):
    first, again = (search(ORACLE, state=tmp_path / "state", **options) for _ in range(2))
    assert_has_estimate(first, 0.3)
    assert (again.requests, again.confidence.likely_rows) == (0, first.confidence.likely_rows)


def test_a_census_is_sure_of_every_row():
    assert search(GraphOracle("pa:100")).confidence.likely_rows == (1.0,) * 10


class Failing(Spy):
    async def neighbors(self, *question):
        if len(self.calls) > 60:
            await self.fail()
        return await super().neighbors(*question)


def test_an_error_leaves_an_estimate():
    class Broken(Failing):
        async def fail(self):
            raise SourceError("down")

    with pytest.raises(SourceError) as error:
        search(Broken(ORACLE))
    assert_has_estimate(error.value.partial, 0.1)


def test_a_time_limit_leaves_an_estimate():
    class Slow(Failing):
        async def fail(self):
            await asyncio.sleep(3600)

    result = virtual.run(find_top(Slow(ORACLE), seed=0, concurrency=1, time_limit=60))
    assert result.stop_reason == "time"
    assert_has_estimate(result, 0.1)


def test_a_stored_bound_brings_its_estimate_to_a_strategy_that_has_none(tmp_path):
    first = search(ORACLE, state=tmp_path / "state")
    later = search(ORACLE, strategy="greedy", budget=1, state=tmp_path / "state")
    assert_has_estimate(later, first.confidence.likely - 0.01)
    assert search(ORACLE, strategy="greedy", budget=50).confidence.likely is None


def test_replies_that_were_handed_over_do_not_inflate_the_estimate(tmp_path):
    oracle, state = real_size_oracle(), tmp_path / "state"
    first = search(oracle, 100, budget=150, state=state)
    handed_over = search(oracle, 101, budget=150, state=state)
    assert handed_over.confidence.likely == pytest.approx(first.confidence.likely, abs=0.15)


@pytest.mark.parametrize("strategy", ["auto", "two-stage", "uniform"])
def test_under_a_budget_the_estimate_is_near_the_truth(strategy):
    results = [search(ORACLE, 50, strategy=strategy, budget=budget, seed=budget) for budget in range(20, 420, 50)]
    assert statistics.fmean(abs(one.confidence.likely - recall(one)) for one in results) < 0.12


def test_a_budget_too_small_for_a_proof_goes_to_the_hunt():
    oracle = real_size_oracle(hide_count=False)
    results = [search(oracle, 100, recall=0.9, budget=400, seed=seed) for seed in range(3)]
    assert statistics.fmean(recall(one, oracle) for one in results) > 0.8
    assert all(one.confidence.likely > 0.6 and "nothing can be promised" not in one.warnings[0] for one in results)


def test_where_no_proof_is_possible_none_is_paid_for():
    result = search(Spy(real_size_oracle(), uniform=False), 100)
    assert (result.stop_reason, result.confidence.basis) == ("recall", "estimate")
    assert result.requests < 1200 and recall(result, real_size_oracle()) >= 0.9


def test_hubs_that_lie_apart_keep_a_search_without_a_proof_going():
    source = traps.NoCount(traps.hidden_stars(6000, decoys=30, directed=True), uniform=False)
    results = [search(source, seed=seed) for seed in range(8)]
    assert statistics.fmean(node.degree > 200 for one in results for node in one.top) >= 0.87


def test_the_forecast_waits_for_a_basis_and_is_then_near_the_cost(monkeypatch):
    monkeypatch.setattr("crawler.engine.progress._INTERVAL", 0)
    shown = []
    result = search(Spy(real_size_oracle(), uniform=False), 100, on_progress=shown.append)
    assert all(one.requests_left is None for one in shown if one.requests < 50)
    totals = [one.requests + one.requests_left for one in shown if one.requests > result.requests / 2]
    assert 0.6 < min(totals) / result.requests <= max(totals) / result.requests < 1.7
