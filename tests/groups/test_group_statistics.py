"""The arithmetic, against scipy and against simulated samples of groups whose true counts are known."""

import numpy as np
import pytest
from scipy import stats

from crawler.groups.estimate import Contenders, estimate
from crawler.groups.goal import requests_to_goal
from crawler.groups.shrinkage import binomial_tail
from crawler.groups.strata import STRATA, Strata, sampling_rate, stratum_of, wilson

NOBODY = [0] * STRATA


def sample_of(follows, strata, level, rng):
    """The design of `Sample`, on a matrix of members by accounts."""
    places = rng.permutation(len(follows)) + 1
    taken = [(places <= level * sampling_rate(h)) & (strata >= h) for h in range(STRATA)]
    offered = [len(follows), *((taken[h - 1] & (strata >= h)).sum() for h in range(1, STRATA))]
    read = [taken[h] & (strata == h) for h in range(STRATA)]
    design = Strata.from_phases(offered, [one.sum() for one in taken], [one.sum() for one in read], NOBODY)
    return design, np.array([follows[one].sum(axis=0) for one in read], dtype=float).T


def rank(design, counts, k, rng):
    order = np.argsort(-design.shares(counts), kind="stable")
    order = order[counts[order].any(axis=1)]
    found = estimate(design, Contenders(list(order), counts[order], 0.0), k, rng)
    return order[found.rows], found


def test_the_formulas_agree_with_scipy():
    low, high = wilson(np.array([7 / 40]), np.array([40.0]))
    assert [*low, *high] == pytest.approx(stats.binomtest(7, 40).proportion_ci(method="wilson"), abs=1e-4)
    trials, chances = np.array([30.0, 500, 90_000]), np.array([0.9, 0.05, 0.0003])
    assert binomial_tail(25, trials, chances) == pytest.approx(stats.binom.sf(24, trials, chances))


def test_twice_the_length_is_the_next_stratum():
    assert [stratum_of(pages) for pages in (0, 10, 11, 20, 21, 1000, 10**9)] == [0, 0, 1, 1, 2, 7, STRATA - 1]


def test_shares_are_unbiased_and_covered_though_long_lists_are_rarely_read():
    rng = np.random.default_rng(1)
    strata = rng.choice([0, 2, 5], 3000, p=[0.7, 0.2, 0.1])
    chances = np.array([[0.3, 0.0, 0.02], [0.3, 0.0, 0.3], [0.3, 0.9, 1.0]])[np.searchsorted([0, 2, 5], strata)]
    follows = rng.random(chances.shape) < chances
    truth, shares, covered = follows.mean(axis=0), [], []
    for _ in range(300):
        design, counts = sample_of(follows, strata, 400, rng)
        low, high = design.intervals(counts)
        shares.append(design.shares(counts))
        covered.append((low <= truth) & (truth <= high))
        assert np.all(high - low < 0.2)
    assert np.mean(shares, axis=0) == pytest.approx(truth, abs=0.005)
    assert np.all(np.mean(covered, axis=0) >= 0.93)


def test_an_interval_allows_for_members_of_whom_none_was_read():
    # Of 11 long lists one was taken, and it is hidden.
    design = Strata.from_phases([101, 11, *NOBODY[2:]], [101, 1, *NOBODY[2:]], [90, *NOBODY[1:]], [0, 1, *NOBODY[2:]])
    assert not design.is_complete
    counts = np.zeros((1, STRATA))
    counts[0, 0] = 45
    assert np.concatenate(design.intervals(counts)) == pytest.approx([0.45, 0.55])
    assert design.shares(counts) == pytest.approx([0.5])


@pytest.mark.parametrize(
    ("chances", "level"),
    [
        pytest.param(0.08 * np.arange(1, 401) ** -0.6, 600, id="shares near 1%"),
        pytest.param(np.full(400, 0.02), 300, id="leaders by luck alone"),
        pytest.param(np.r_[np.full(20, 0.3), np.full(380, 0.02)], 100, id="a clear gap"),
    ],
)
def test_the_likely_recall_is_what_samples_deliver(chances, level):
    rng = np.random.default_rng(2)
    follows = rng.random((4000, len(chances))) < chances
    truth = follows.mean(axis=0)
    likely, delivered, covered = [], [], []
    for _ in range(12):
        top, found = rank(*sample_of(follows, np.zeros(4000, int), level, rng), 20, rng)
        assert found.confidence.recall <= found.confidence.likely < 1
        likely.append(found.confidence.likely)
        delivered.append(np.mean(truth[top] >= np.sort(truth)[-20]))
        covered.append(np.mean((found.lows <= truth[top]) & (truth[top] <= found.highs)))
    assert np.mean(likely) == pytest.approx(np.mean(delivered), abs=0.1)
    assert np.mean(covered) >= 0.88


def test_the_forecast_quadruples_a_sample_to_halve_its_misses_and_never_passes_a_full_count():
    assert requests_to_goal(100, 10**9, 0.98, 0.99) == pytest.approx(300, rel=0.05)
    assert requests_to_goal(100, 50, 0.1, 0.99) == pytest.approx(50, rel=0.01)
    assert requests_to_goal(100, 50, 0.95, 0.9) == 0


def test_nothing_is_sure_while_an_account_could_hide_among_the_long_lists():
    rng = np.random.default_rng(3)
    strata = rng.choice([0, 5], 10_000, p=[0.9, 0.1])
    follows = rng.random((10_000, 2)) < np.array([[0.05, 0.0], [0.0, 0.6]])[strata // 5]
    verdicts = [rank(*sample_of(follows, strata, 200, rng), 1, rng) for _ in range(40)]
    wrong = [found.confidence for top, found in verdicts if top[0] != 1]
    assert wrong and all(sure.recall < 0.8 and sure.likely < 0.9 for sure in wrong)
