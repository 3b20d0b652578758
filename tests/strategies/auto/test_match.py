"""A search for one field of interest in a large network."""

import re

import pytest

from crawler.graphs.oracle import NetworkOracle
from crawler.planning.forecast import search_requests
from crawler.planning.pilot import Pilot
from mock_server.graphs.field import WORD, Field
from tests.benchmarks.match import Described
from tests.benchmarks.real_size import BLUESKY
from tests.support import Spy, search

K = 10
FIELD = Field(2_000_000, 1200)
NAMERS = sorted(FIELD.described_with(WORD), key=FIELD.degree, reverse=True)
TRUTH = [*map(FIELD.degree, NAMERS[:K])]


def source(*, provable=False):
    oracle = NetworkOracle(FIELD, BLUESKY, hide_count=not provable)
    return Described(oracle, lambda name: FIELD.description(int(name)), WORD, TRUTH, uniform=provable)


@pytest.mark.parametrize("provable", [False, True])
def test_it_ends_once_the_list_has_settled_and_says_what_that_can_miss(provable):
    result = search(source(provable=provable), K, match=WORD)
    assert (result.stop_reason, result.confidence.basis) == ("settled", "estimate")
    assert result.requests < 600 and result.confidence.likely > 0.9
    assert sum(node.degree >= TRUTH[-1] for node in result.top) >= K - 1
    [warning] = result.warnings
    assert "no other matching accounts follow" in warning and "--recall 0.9" in warning
    more = int(re.search(r"about ([\d,]+) more", warning)[1].replace(",", ""))
    assert 0.4 < more / (2.3 * FIELD.size / TRUTH[-1]) < 5


def test_matches_that_do_not_link_to_one_another_cost_little_more_than_their_witnesses():
    truth = sorted(map(FIELD.degree, range(777, FIELD.size, 1000)), reverse=True)[:3]
    result = search(Spy(NetworkOracle(FIELD, BLUESKY, hide_count=True), uniform=False), 3, match="777$", seed=2)
    assert [node.degree for node in result.top] == truth
    assert result.requests < 4 * 2.3 * FIELD.size / truth[-1]


def test_a_goal_that_was_asked_for_is_not_given_up():
    result = search(source(), K, match=WORD, recall=0.9, budget=600)
    assert result.stop_reason == "budget"
    assert result.confidence.recall < 0.5 < result.confidence.likely


def test_many_start_nodes_are_verified_in_batches_and_lead_to_the_other_matches():
    found_by_search = [str(node) for node in NAMERS[1::2]] + [str(node) for node in range(100)]
    described = source()
    result = search(described, K, match=WORD, start=found_by_search, budget=60)
    assert sum(node.degree >= TRUTH[-1] for node in result.top) >= K - 2


def test_a_pilot_forecasts_the_early_end_or_says_nothing():
    pilot, short = Pilot(), Pilot()
    search(source(), K, match=WORD, strategy=pilot, budget=300)
    forecast = search_requests(pilot.shape, 0.9)
    assert forecast.low <= search(source(), K, match=WORD).requests <= forecast.high
    search(source(), K, match="no such field", strategy=short, budget=50)
    assert search_requests(short.shape, 0.9) is None
