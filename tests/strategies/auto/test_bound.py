"""The arithmetic of the bound, and the exposure that the table hands to it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from crawler import Node
from crawler.engine.session import News
from crawler.strategies import votes
from crawler.strategies.auto.proof.bound import Bound, covered_share, miss_chance
from crawler.strategies.auto.table import NodeTable

seeded = settings(derandomize=True, deadline=None, max_examples=60)
KAPPAS = st.sampled_from([0.5, 1.5])


def g(x, kappa):
    return float(miss_chance(np.array(x, dtype=float), kappa))


@seeded
@given(st.floats(1.01, 40), KAPPAS)
def test_the_miss_chance_is_the_root_and_never_below_it(multiple, kappa):
    x = multiple / kappa
    root = np.exp(-brentq(lambda y: y - x * -np.expm1(-kappa * y), 1e-9, x + 1, xtol=1e-14))
    assert root * (1 - 1e-9) <= g(x, kappa) <= root * 1.001
    assert g(1 / kappa, kappa) == g(0, kappa) == 1


@pytest.mark.parametrize("kappa", [0.5, 1.5])
def test_an_adversary_who_stops_at_the_best_moment_misses_no_more_often(kappa):
    share, runs = 0.01, 20_000
    draws_before_vote = np.cumsum(np.random.default_rng(0).geometric(share, (runs, 200)), axis=1) - 1
    exposure = (draws_before_vote / (1 + kappa * np.arange(200))).max(axis=1)
    for x in (2.4, 3.4, 5):
        missed, allowed = np.mean(exposure >= x / share), g(x, kappa)
        assert 0.4 * allowed < missed <= allowed + 3 * np.sqrt(allowed / runs)


def test_each_rank_is_bounded_by_its_own_degree_and_a_tie_is_no_miss():
    bound = Bound((500, 100, 100), 3, 10_000, 1.5)
    assert bound.misses(200) == pytest.approx(g(10, 1.5) + 2 * g(2.02, 1.5))
    assert bound.misses(200, exact=True) == pytest.approx(g(10, 1.5) + 2 * g(2, 1.5))


@seeded
@given(st.lists(st.integers(0, 900), min_size=1, max_size=12), st.integers(0, 3), st.floats(1, 500), KAPPAS)
def test_a_row_is_as_sure_as_the_formula_says(found, empty, exposure, kappa):
    degrees = [*sorted(found, reverse=True), *[0] * empty]
    k = len(degrees)
    expected = [
        min(1, sum(g(exposure * max(other, own + 1) / 1000, kappa) for other in degrees) / (k - at))
        for at, own in enumerate(degrees)
    ]
    assert Bound(degrees[: len(found)], k, 1000, kappa).row_risks(exposure) == pytest.approx(expected)


@seeded
@given(st.lists(st.integers(0, 2000), min_size=1, max_size=10), st.sampled_from([1, 300]), KAPPAS, st.booleans())
def test_the_exposure_asked_for_is_enough_and_hardly_more(degrees, copies, kappa, exact):
    degrees = sorted(degrees * copies, reverse=True)
    bound, allowed = Bound(degrees, len(degrees), 1000, kappa), 0.1 * (1 if exact else len(degrees))
    needed = bound.exposure_for(allowed, exact=exact)
    assert bound.misses(needed, exact=exact) <= allowed < bound.misses(needed / 1.1, exact=exact)


def test_one_percent_is_covered_after_530_witnesses():
    assert covered_share(530, 10, 1.5) == pytest.approx(0.01, rel=1e-3)
    assert covered_share(5, 10, 1.5) is None


@pytest.mark.parametrize("capacity", [10**6, 40])
@pytest.mark.parametrize("seed", range(6))
def test_the_table_never_overstates_an_exposure_and_is_exact_while_it_has_room(seed, capacity, monkeypatch):
    monkeypatch.setattr(votes, "CAPACITY", capacity)
    random, kappa, table = np.random.default_rng(seed), 1.5, NodeTable(1, 1.5)
    counts, peaks, verified = np.zeros(200), np.zeros(200), np.zeros(200, bool)
    for draw in range(1, 150):
        listed, hidden = np.flatnonzero(random.random(200) < 0.3 / np.arange(1, 201) ** 0.7), random.random() < 0.02
        table.count(f"witness {draw}", table.rows([str(node) for node in listed]), hidden=hidden, strict=True)
        counts[listed] += 1
        counts += hidden
        peaks = np.maximum(peaks, draw / (1 + kappa * counts))
        looked_up = np.flatnonzero((random.random(200) < 0.1) & (counts > 1 + table.hidden))
        verified[looked_up] = True
        table.learn(News([Node(str(node), 1) for node in looked_up], [], []))
        table.trim()
        assert len(table) <= capacity
        assert table.exposure(strict=True) <= peaks[~verified].min() * (1 + 1e-9)
        if capacity > 200 and not table.hidden:
            assert table.exposure(strict=True) == pytest.approx(peaks[~verified].min(), rel=1e-5)
        for node in np.flatnonzero(~verified).tolist():
            if str(node) in table and table.votes[table.row(str(node))]:
                assert table.votes[table.row(str(node))] >= counts[node] - table.hidden
