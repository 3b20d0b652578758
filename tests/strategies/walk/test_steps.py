"""The walk's law, whatever the source's paging. The runs are seeded, so a test that passes always does."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy.stats import chisquare

from crawler import Walk
from crawler.lab.oracle import GraphOracle
from crawler.strategies.walk.stepper import Stepper
from tests.strategies.walk.support import DIRECTED, UNDIRECTED, Network, counts, drive, search, stationary, transitions

ALPHA = 1.5
OFFSET, CURSOR = {"page_size": 3, "seekable": True}, {"page_size": 3}
SOURCES = {
    "whole lists": {},
    "whole lists, single look-ups": {"batch_size": 1},
    "whole lists, high counts": {"fault": "high counts"},
    "cursor, single look-ups": CURSOR | {"batch_size": 1},
    "cursor, no out-degrees": CURSOR | {"tells_out_degree": False},
    "cursor, no out-degrees, cursor loop": CURSOR | {"tells_out_degree": False, "fault": "cursor loop"},
    "cursor, free degrees": CURSOR | {"free_degrees": True},
    "cursor, repeated entries": CURSOR | {"fault": "repeated entries"},
    "cursor, cursor loop": CURSOR | {"fault": "cursor loop"},
    "offset, huge counts": OFFSET | {"fault": "huge counts"},
} | {
    f"{name}, {fault or 'sound'}": paging | {"fault": fault}
    for name, paging in {"offset": OFFSET, "cursor": CURSOR}.items()
    for fault in ("", "high counts", "short pages", "gaps", "repeated cursor")
}
every_source = pytest.mark.parametrize("source", SOURCES.values(), ids=SOURCES)
both_kinds = pytest.mark.parametrize("graph", [UNDIRECTED, DIRECTED], ids=["undirected", "directed"])


def next_stops(oracle, names, walkers, alpha=ALPHA, max_pages=10):
    """Where `walkers` walkers get to in one step from each node."""

    async def script(session):
        stepper = Stepper(session, max_pages)
        return [await stepper.step(await stepper.visit([name] * walkers), alpha) for name in names]

    return drive(oracle, script)


def rounds(oracle, steps, **settings):
    async def script(session):
        walk = Walk(alpha=ALPHA, **settings)
        return [each async for each in walk.samples(session, Stepper(session, walk.max_pages), steps)]

    return drive(oracle, script)[0]


def hits(sampled):
    return [node.id for nodes, kept in sampled for node, is_hit in zip(nodes, kept, strict=True) if is_hit]


def most_times_bought(oracle):
    looked_up = [name for kind, *names in oracle.calls if kind == "degrees" for name in names]
    return max(Counter([*oracle.calls, *looked_up]).values())


def fits(observed, chances):
    expected = chances * observed.sum(axis=-1, keepdims=True)
    return chisquare(observed.ravel(), expected.ravel(), ddof=len(np.atleast_2d(observed)) - 1).pvalue > 1e-4


@both_kinds
@every_source
def test_transitions_follow_equation_1(graph, source):
    stops, result = next_stops(Network(graph, **source), map(str, range(len(graph))), 1500)
    observed = np.array([counts(names, len(graph)) for names in stops])
    assert fits(observed, transitions(graph, ALPHA))
    assert not fits(observed, transitions(graph, ALPHA * 1.25))
    assert not any("approximate" in warning for warning in result.warnings)


@both_kinds
@every_source
def test_visit_frequencies_follow_equation_2_and_nothing_is_bought_twice(graph, source):
    oracle = Network(graph, **source)
    sampled = rounds(oracle, 20_000)
    visits = counts((node.id for nodes, _ in sampled for node in nodes), len(graph))
    assert visits / 20_000 == pytest.approx(stationary(graph, ALPHA), abs=0.012)
    # Pages past a list's end are empty, and a run of empty pages has one of them asked again.
    assert most_times_bought(oracle) <= (3 if source.get("seekable") and "counts" in source["fault"] else 1)


@pytest.mark.parametrize("prices", ["classic", "social"])
def test_every_entry_of_a_hub_is_as_likely_at_the_mocks_prices(prices):
    (names,), _ = next_stops(GraphOracle(nx.star_graph(250), prices), ["0"], 20_000, alpha=0)
    assert fits(counts(names, 251)[1:], np.full(250, 1 / 250))


def test_bernoulli_sampling_keeps_a_share_q_after_the_burn_in():
    sampled = rounds(Network(UNDIRECTED), 60_000, q=0.1, burn_in=8)
    assert not hits(sampled[:8])
    assert len(hits(sampled)) == pytest.approx(0.1 * (60_000 - 8 * 1024), rel=0.04)
    assert fits(counts(hits(sampled), 11), stationary(UNDIRECTED, ALPHA))


def test_a_walker_that_joins_late_has_its_own_burn_in():
    ages = []
    for nodes, kept in rounds(Network(UNDIRECTED), 6000, q=1, burn_in=4):
        ages = [age + 1 for age in ages] + [0] * (len(nodes) - len(ages))
        assert kept == [age >= 4 for age in ages[: len(nodes)]]
    assert len(set(ages)) > 2


@pytest.mark.parametrize("length", [0, 1, None])
def test_a_run_gives_one_hit_which_is_its_last_step_from_a_uniform_node(length):
    sampled = hits(rounds(Network(UNDIRECTED), 60_000, sampling="runs", burn_in=length))
    steps = 10 if length is None else length
    law = np.full(11, 1 / 11) @ np.linalg.matrix_power(transitions(UNDIRECTED, ALPHA), steps)
    assert len(sampled) == pytest.approx(60_000 / (steps + 1), abs=1024)
    assert fits(counts(sampled, 11), law)
    assert fits(counts(sampled, 11), stationary(UNDIRECTED, ALPHA)) == (length is None)


def test_a_step_from_a_hub_reads_one_page_where_the_source_can_seek():
    oracle = Network(nx.star_graph(3000), page_size=10, seekable=True)
    next_stops(oracle, ["0"], 1, alpha=0)
    assert [call[0] for call in oracle.calls] == ["degrees", "neighbors"]


def test_the_page_cap_is_kept_and_reported_and_the_choice_is_uniform_within_it():
    oracle = Network(nx.star_graph(100), page_size=4)
    (names,), result = next_stops(oracle, ["0"], 3000, alpha=0, max_pages=2)
    assert fits(counts(names, 9)[1:], np.full(8, 1 / 8))
    assert sum(call[0] == "neighbors" for call in oracle.calls) == 2
    assert any("approximate" in warning and "first 2 pages" in warning for warning in result.warnings)


def test_the_page_cap_is_reported_when_it_cuts_the_count_of_out_links():
    oracle = Network(nx.DiGraph([(0, leaf) for leaf in range(1, 50)]), page_size=4, tells_out_degree=False)
    assert any("first 2 pages" in warning for warning in search(oracle, stop="steps:200", max_pages=2).warnings)


@pytest.mark.parametrize("paging", [OFFSET, CURSOR])
def test_a_private_list_makes_the_walker_jump(paging):
    (names,), _ = next_stops(Network(UNDIRECTED, private={"0"}, **paging), ["0"], 2000)
    assert fits(counts(names, 11), np.full(11, 1 / 11))


@both_kinds
@pytest.mark.parametrize("source", [{}, {"batch_size": 1}, CURSOR | {"tells_out_degree": False}], ids=str)
def test_the_sample_that_sets_alpha_is_not_bought_again(graph, source):
    oracle = Network(graph, **source)
    search(oracle, stop="steps:1000")
    assert most_times_bought(oracle) == 1


def test_degrees_that_come_free_are_never_bought():
    oracle = Network(UNDIRECTED, page_size=3, free_degrees=True)
    search(oracle, stop="steps:1000")
    assert "degrees" not in {call[0] for call in oracle.calls}
