"""Is `likely` calibrated, and what does a stop cost where the basis is `estimate`? --fit fits its weights."""

import argparse
import statistics
from unittest.mock import patch

import numpy as np

from crawler.graphs.oracle import GraphOracle
from crawler.lab.trials import true_degrees
from crawler.strategies.auto.estimate import Estimate, Signs
from mock_server.graphs.load import load_graph
from tests import traps
from tests.benchmarks.graphs import graph_files, print_table
from tests.support import search

BUDGET_SHARES = np.linspace(0.1, 1, 10)
LONGEST_FIT = 4000


def unprovable(graph):
    """Sources that allow no proof. The last two do not vouch for their random IDs."""

    def last_third(random, count):
        return graph.size - 1 - random.integers(graph.size // 3, size=count)

    return {
        "no count": GraphOracle(graph, hide_count=True),
        "even IDs": traps.NoCount(graph, uniform=False),
        "a third of the IDs": traps.NoCount(graph, uniform=False, draw=last_third),
    }


def right_rows(result, least):
    return [node.degree >= least for node in result.top]


def calibration(graph, k, prices, trials):
    """For each run under a budget: its error. For each of its rows: the estimate, and whether it is right."""
    oracle, least = GraphOracle(graph, prices), true_degrees(graph, k)[-1]
    cost, errors, rows = search(oracle, k).requests, [], []
    for seed, share in enumerate(np.tile(BUDGET_SHARES, trials), 1):
        result = search(oracle, k, budget=max(2, round(share * cost)), seed=seed)
        errors.append(result.confidence.likely - sum(right_rows(result, least)) / k)
        rows += zip(result.confidence.likely_rows, right_rows(result, least), strict=True)
    return errors, rows


def calibration_row(name, errors, rows):
    errors, (chances, right) = np.array(errors), np.array(rows).T
    figures = (np.abs(errors).mean(), errors.mean(), ((chances - right) ** 2).mean(), right.var())
    return [name, len(errors), *(f"{figure:.3f}" for figure in figures), f"{(errors > 0.2).mean():.1%}"]


def show_calibration(graphs, options):
    for k in options.k:
        runs = {name: calibration(graph, k, options.prices, options.trials) for name, graph in graphs.items()}
        runs["**all**"] = [[one for part in parts for one in part] for parts in zip(*runs.values(), strict=True)]
        print(f"k = {k}, {options.prices} prices, budgets from 10% to 100% of the goal's cost\n")
        headings = ["graph", "runs", "off by", "bias", "rows' Brier score", "a constant's", "too high by 0.2"]
        print_table(headings, [calibration_row(name, *run) for name, run in runs.items()])


def show_stops(graphs, options):
    for k in options.k:
        rows = []
        for name, graph in graphs.items():
            least, sources = true_degrees(graph, k)[-1], unprovable(graph)
            rows.append([name])
            for source in sources.values():
                results = [search(source, k, seed=seed) for seed in range(options.trials)]
                requests = statistics.fmean(result.requests for result in results)
                recall = statistics.fmean(sum(right_rows(result, least)) / k for result in results)
                rows[-1].append(f"{requests:,.0f}, {recall:.2f}")
        print(f"k = {k}: the mean requests to the stop, and the mean recall\n")
        print_table(["graph", *sources], rows)


def trajectory(source, k, least, seed):
    """After each round of one search: the signs, the true recall, and the round's share of the search."""
    points = []

    def note(survey):
        estimate, top = Estimate(survey), survey.session.top
        if top.full:
            points.append((survey.session.asked, sum(degree >= least for degree in top.degrees()) / k, *estimate.signs))
        return estimate

    with patch("crawler.strategies.auto.standing.Estimate", note):
        search(source, k, seed=seed, recall=0.9, budget=LONGEST_FIT)
    table = np.array(points).reshape(-1, 2 + len(Signs._fields))
    return table[:, 2:], table[:, 1], np.diff(table[:, 0], prepend=0) / table[:, 0].max(initial=1)


def show_fit(graphs, options):
    """A logistic regression, by Newton's method, in which every search counts the same."""
    runs = []
    for graph in graphs.values():
        hidden = [GraphOracle(graph, prices, hide_count=True) for prices in ("classic", "rich")]
        sources = [*hidden, *unprovable(graph).values(), GraphOracle(graph)]
        for k in options.k:
            least = true_degrees(graph, k)[-1]
            runs += [trajectory(source, k, least, len(runs) + at) for at, source in enumerate(sources * options.trials)]
    signs, recalls, shares = map(np.concatenate, zip(*runs, strict=True))
    weights = np.zeros(signs.shape[1])
    for _ in range(20):
        fitted = 1 / (1 + np.exp(-signs @ weights))
        curvature = (signs.T * shares * fitted * (1 - fitted)) @ signs
        weights += np.linalg.solve(curvature, signs.T @ (shares * (recalls - fitted)))
    print(Signs(*weights.round(2).tolist()), f"off by {np.average(abs(fitted - recalls), weights=shares):.3f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="+", help="folders of *.txt.gz edge lists, or single graphs")
    parser.add_argument("-k", type=int, nargs="+", default=[10, 100])
    parser.add_argument("--trials", type=int, default=3, help="for each graph, and each budget or source")
    parser.add_argument("--prices", default="social", help="for the calibration")
    parser.add_argument("--stops", action="store_true", help="measure the stops instead")
    parser.add_argument("--fit", action="store_true", help="fit the weights instead")
    options = parser.parse_args()
    graphs = {name: load_graph(path) for name, path in graph_files(options.graphs).items()}
    (show_fit if options.fit else show_stops if options.stops else show_calibration)(graphs, options)


if __name__ == "__main__":
    main()
