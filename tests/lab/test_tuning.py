"""The tuner, against a pool whose trials cost what a formula says."""

import math

import pytest

from crawler.lab.curves import Finds
from crawler.lab.tuning import Tuner, suited_strategies
from crawler.strategies import STRATEGIES


class FormulaPool:
    def __init__(self, cost):
        self.cost, self.requests = cost, 0

    def map(self, task, trial, jobs, **conditions):
        outcomes = []
        for k, seed, strategy, cap, budget, _ in jobs:
            needed = round(self.cost(strategy, budget) * (3 if seed == 0 else 1 + seed / 100))
            self.requests += min(needed, cap, budget)
            outcomes.append([needed] * k * (needed <= min(cap, budget)))
        return outcomes


def best_of(strategy, prices, cost, cap):
    pool = FormulaPool(cost)
    field = Tuner(pool, 10, prices, False, range(21), (0.9,), (Finds.median,)).run(strategy, cap)
    return min(field, key=lambda finds: finds.median(0.9)), pool.requests


def test_it_finds_a_best_setting_that_is_far_from_the_default_and_cuts_the_rest_short():
    def cost(climber, _):
        wrong = (climber.noise != 3) + (climber.random_share != 0.7) + (climber.max_pages != 10)
        return 10**6 if climber.noise == 0 else 100 * 1.5**wrong

    best, spent = best_of("climber", "rich", cost, cap=10**5)
    assert (best.setting, best.median(0.9)) == ("noise=3, random_share=0.7, max_pages=10", 111)
    assert best.interval(0.9)[1] < best.requests.max() == 300  # the slow trial, cut in its heat, was run again
    assert spent < 40_000


def test_it_finds_the_shortest_stage_one_that_is_enough():
    def cost(two_stage, budget):
        first = two_stage.witness_share * budget
        return first + 20 if first >= 200 else 10**6

    assert 220 <= best_of("two-stage", "classic", cost, cap=5000)[0].median(0.9) <= (200 * 1.3 + 20) * 1.11


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_strategy_that_never_gets_there_still_has_all_its_trials(strategy):
    best, _ = best_of(strategy, "social", lambda *_: 10**6, cap=50)
    assert (best.median(0.9), len(best.requests)) == (math.inf, 21)


def test_the_rivals_that_want_every_degree_sit_out_where_each_costs_a_request():
    assert set(STRATEGIES) - set(suited_strategies("classic", directed=False)) == {"climber", "biased-walk"}
    assert suited_strategies("social", directed=False) == suited_strategies("classic", directed=True) == [*STRATEGIES]
