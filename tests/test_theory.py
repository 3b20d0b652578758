"""The theory against the paper's numbers, exact linear algebra and simulation."""

import doctest
import itertools
import math
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from crawler import UsageError, theory
from tests.strategies.walk.support import UNDIRECTED, link_matrix, transitions

PA = {"nodes": 100_000, "mean_degree": 2, "alpha": 2}
UK = {"nodes": 18_520_486, "mean_degree": 28.6, "alpha": 28.6}
DBLP = {"nodes": 986_324, "mean_degree": 6.8, "alpha": 6.8}
PA_TAIL = {"nodes": 100_000, "gamma": 2.5, "c": 3.7}
UK_TAIL = {"nodes": 18_520_486, "gamma": 1.7, "c": 90}
SHARES = [0.05, 0.03, 0.02, 0.01]


def test_the_docs_page_names_every_function_and_its_example_holds():
    page = Path(__file__).parents[1] / "docs" / "internals" / "paper.md"
    text = page.read_text(encoding="utf-8")
    assert [name for name in theory.__all__ if f"`{name}`" not in text] == []
    assert not doctest.testfile(str(page), module_relative=False, encoding="utf-8").failed


def test_the_docstrings_examples_hold():
    outcome = doctest.testmod(theory)
    assert outcome.attempted
    assert not outcome.failed


@pytest.mark.parametrize(("degree", "graph", "printed"), [(138, PA, 2857), (194_955, UK, 5432), (979, DBLP, 13_607)])
def test_return_times_are_the_papers(degree, graph, printed):
    assert theory.return_time(degree, **graph) == pytest.approx(printed, abs=1.5)
    assert theory.hitting_time(degree, **graph) == pytest.approx(printed, rel=0.02)


def test_the_printed_form_gives_the_papers_largest_degrees_and_a_negative_third():
    assert round(theory.largest_degrees(1, **PA_TAIL, form="printed")[0]) == 127
    first, _, third = theory.largest_degrees(3, **UK_TAIL, form="printed")
    assert (first, third) == pytest.approx((82_805, -70_179), abs=1)
    assert round(theory.largest_degrees(1, **UK_TAIL)[0]) == 329_819


def test_the_derived_degrees_match_simulated_pareto_tails():
    draws = (3.7 / np.random.default_rng(0).random((8000, 300))) ** (1 / 2.5)
    top = -np.sort(-draws)[:, :10]
    tail = PA_TAIL | {"nodes": 300}
    median, mode, mean = (theory.largest_degrees(2, **tail, first=first) for first in ("median", "mode", "mean"))
    assert median[0] == pytest.approx(np.median(top[:, 0]), rel=0.02)
    assert mean[0] == pytest.approx(top[:, 0].mean(), rel=0.03)
    assert theory.largest_degrees(10, **tail)[4:] == pytest.approx(top.mean(axis=0)[4:], rel=0.03)
    grid = np.linspace(10, 30, 2000)
    assert mode[0] == pytest.approx(grid[np.diff((1 - 3.7 * grid**-2.5) ** 300).argmax()], rel=0.01)
    assert mode[0] < mode[1]


def test_the_suggested_steps_are_near_the_papers_range_for_pa():
    assert theory.suggested_steps([127, 70], **PA) == pytest.approx((6000, 18_000), rel=0.1)


def test_the_hits_that_a_list_needs():
    assert theory.hits_needed(10, 0.1, doubled=False) == pytest.approx(4.5, abs=0.06)
    assert theory.hits_needed(10, 0.1) == pytest.approx(5.28, abs=0.01)
    assert theory.x0(10, 0.3) == 5


@pytest.mark.parametrize("k", [1, 10, 1000])
@pytest.mark.parametrize("error", [1e-30, 0.01, 0.3, 0.99])
def test_hits_needed_inverts_the_bound_and_x0_is_the_least_whole_number(k, error):
    assert theory.error_bound([theory.hits_needed(k, error)] * k) == pytest.approx(error, rel=1e-9, abs=0)
    least = theory.x0(k, error)
    assert theory.error_bound([least] * k) <= error < theory.error_bound([least - 1] * k)


@pytest.mark.parametrize("alpha", [0.1, 2, 50])
def test_the_chain_has_the_stated_law_by_linear_algebra(alpha):
    links, size = link_matrix(UNDIRECTED), len(UNDIRECTED)
    degrees = links.sum(axis=1)
    chain = np.array(
        [
            [theory.transition_probability(degree, linked=bool(link), nodes=size, alpha=alpha) for link in row]
            for degree, row in zip(degrees, links, strict=True)
        ]
    )
    graph = {"nodes": size, "mean_degree": degrees.mean(), "alpha": alpha}
    shares = np.linalg.matrix_power(chain, 4096)[0]
    assert chain == pytest.approx(transitions(UNDIRECTED, alpha))
    assert theory.stationary_distribution(degrees, alpha) == pytest.approx(shares)
    assert [theory.stationary_share(degree, **graph) for degree in degrees] == pytest.approx(shares)
    assert theory.plain_distribution(shares, degrees, alpha) == pytest.approx(degrees / degrees.sum())
    jumps = shares @ (alpha / (degrees + alpha))
    assert theory.jump_probability(mean_degree=degrees.mean(), alpha=alpha) == pytest.approx(jumps)
    assert theory.return_time(degrees[0], **graph) == pytest.approx(1 + chain[0, 1:] @ steps_to_node_0(chain))


def steps_to_node_0(chain):
    """Equation 4."""
    return np.linalg.solve(np.eye(len(chain) - 1) - chain[1:, 1:], np.ones(len(chain) - 1))


def test_theorem_1_nears_the_exact_hitting_time_as_the_hubs_neighbours_grow():
    errors = []
    for degree in (4, 16, 64):
        graph = nx.random_regular_graph(degree, 400, seed=1)
        graph.add_edges_from((0, other) for other in range(1, 100))
        exact = steps_to_node_0(transitions(graph, 2)).mean()
        mean_degree = graph.number_of_edges() / 200
        errors.append(
            abs(theory.hitting_time(graph.degree(0), nodes=400, mean_degree=mean_degree, alpha=2) / exact - 1)
        )
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < 0.04


@pytest.mark.parametrize("samples", [10, 100, 500])
def test_the_poisson_bound_holds_over_the_exact_multinomial(samples):
    subsets = (subset for size in range(1, 5) for subset in itertools.combinations(SHARES, size))
    exact = -sum((-1) ** len(subset) * (1 - sum(subset)) ** samples for subset in subsets)
    assert exact <= theory.wrong_list_bound(SHARES, samples)
    assert theory.wrong_list_bound(SHARES, samples, doubled=False) == pytest.approx(exact, rel=0.03)


def test_right_entries_match_simulated_samples():
    met = np.random.default_rng(0).multinomial(40, [*SHARES, 1 - sum(SHARES)], 50_000)[:, :4] > 0
    assert theory.right_entries(SHARES, 40) == pytest.approx(met.sum(axis=1).mean(), abs=0.015)
    poisson = sum(1 - math.exp(-40 * share) for share in SHARES)
    assert theory.right_entries(SHARES, 40, poisson=True) == pytest.approx(poisson)


def test_the_inverses_give_the_fewest_samples():
    samples = theory.samples_for_error(SHARES, 0.05)
    assert theory.wrong_list_bound(SHARES, samples) <= 0.05 < theory.wrong_list_bound(SHARES, samples - 1)
    samples = theory.samples_for_right(SHARES, 3.5)
    assert theory.right_entries(SHARES, samples) >= 3.5 > theory.right_entries(SHARES, samples - 1)


def test_an_isolated_node_is_never_reached_without_jumps():
    assert theory.return_time(0, **PA | {"alpha": 0}) == theory.hitting_time(0, **PA | {"alpha": 0}) == math.inf


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: theory.return_time(-1, **PA), "degree"),
        (lambda: theory.return_time(10**6, **PA), "more than all"),
        (lambda: theory.return_time(5, **PA | {"nodes": 0}), "number of nodes"),
        (lambda: theory.hitting_time(5, **PA | {"alpha": math.nan}), "alpha"),
        (lambda: theory.hitting_time(5, **PA | {"mean_degree": "2"}), "mean degree"),
        (lambda: theory.jump_probability(mean_degree=0, alpha=0), "never moves"),
        (lambda: theory.transition_probability(0, linked=False, nodes=5, alpha=0), "cannot leave"),
        (lambda: theory.stationary_distribution([], 1), "never moves"),
        (lambda: theory.plain_distribution([1], [1, 1], 1), "1 shares for 2"),
        (lambda: theory.largest_degrees(0, **PA_TAIL), "k must"),
        (lambda: theory.largest_degrees(3, **PA_TAIL | {"gamma": 1}), "gamma must be a number above 1"),
        (lambda: theory.largest_degrees(3, **PA_TAIL | {"c": 0}), "c must"),
        (lambda: theory.largest_degrees(3, **PA_TAIL | {"nodes": 2}), "at least 3"),
        (lambda: theory.largest_degrees(3, **PA_TAIL, first="max"), "median, mode or mean"),
        (lambda: theory.largest_degrees(3, **PA_TAIL, form="paper"), "derived or printed"),
        (lambda: theory.suggested_steps([], **PA), "number of degrees"),
        (lambda: theory.right_entries([0.7, 0.7], 5), "add up"),
        (lambda: theory.right_entries(SHARES, -5), "samples"),
        (lambda: theory.samples_for_right(SHARES, 4), "below k = 4"),
        (lambda: theory.samples_for_error([0.1, 0], 0.1), "a share is 0"),
        (lambda: theory.error_bound([1, -1]), "hits"),
        (lambda: theory.x0(10, 1), "admissible error"),
    ],
)
def test_a_parameter_out_of_range_is_named(call, cause):
    with pytest.raises(UsageError, match=cause):
        call()
