"""The default search against its rivals and against the floor, on all benchmark graphs."""

import argparse
import statistics

from crawler.lab.comparison import compare
from crawler.lab.pool import open_pool
from crawler.lab.trials import run_to_stop
from tests.benchmarks.graphs import benchmark_graphs, geometric_mean, print_table

RIVALS = ("two-stage", "greedy")
HEADINGS = (
    *("graph", "auto", "two-stage", "greedy", "walk", "auto / better rival", "same, by mean recall", "auto / walk"),
    *("recall with that budget", "stop", "stop / floor", "recall at stop"),
)


def measure(graph, k, prices, trials):
    strategies = ("auto", *RIVALS) if graph.directed else ("auto", *RIVALS, "walk")
    result = compare(graph, k, prices=prices, trials=trials, strategies=strategies, levels=(0.9,), all_rules=False)
    costs, stop = {cost.strategy: cost for cost in result.costs}, result.promises[0]
    # A rival that never got there is credited with its cap.
    median = {name: cost.requests or cost.cap for name, cost in costs.items()}
    mean = {name: cost.requests_for_mean or cost.cap for name, cost in costs.items()}
    # The costs above come from runs that were cut off unawares. Check them with a real --budget and new seeds.
    with open_pool(graph) as pool:
        jobs = [(k, trials + seed, {"budget": mean["auto"]}) for seed in range(trials)]
        budgeted = statistics.fmean(run.recall for run in pool.map("", run_to_stop, jobs, prices=prices))
    return {
        "needs": [
            "" if name not in costs else f"{median[name]:,}" if costs[name].requests else f"over {median[name]:,}"
            for name in ("auto", *RIVALS, "walk")
        ],
        "rival": median["auto"] / min(median[name] for name in RIVALS),
        "rival by mean": mean["auto"] / min(mean[name] for name in RIVALS),
        "walk": median["auto"] / median["walk"] if "walk" in median else None,
        "budgeted": budgeted,
        "stop": stop.requests,
        "floor": stop.requests / result.floor,
        "recall": stop.delivered,
    }


def cells(row):
    walk = f"{row['walk']:.3f}" if row["walk"] else ""
    stop = f"{row['stop']:,.0f}" if row["stop"] else ""
    ratios = (f"{row[key]:.2f}" for key in ("rival", "rival by mean"))
    return [*row["needs"], *ratios, walk, f"{row['budgeted']:.2f}", stop, f"{row['floor']:.2f}", f"{row['recall']:.3f}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", help="a folder of *.txt.gz edge lists")
    parser.add_argument("--trials", type=int, default=50)
    parser.add_argument("-k", type=int, nargs="+", default=[10, 100])
    parser.add_argument("--prices", nargs="+", default=["classic", "social"])
    options = parser.parse_args()
    graphs = dict(benchmark_graphs(options.graphs))
    for k in options.k:
        for prices in options.prices:
            rows = {name: measure(graph, k, prices, options.trials) for name, graph in graphs.items()}
            overall = {
                key: geometric_mean(row[key] for row in rows.values() if row[key])
                for key in ("rival", "rival by mean", "walk", "budgeted", "floor", "recall")
            }
            rows["**geometric mean**"] = overall | {"needs": [""] * 4, "stop": None}
            print(f"k = {k}, {prices} prices, {options.trials} trials\n")
            print_table(HEADINGS, [[name, *cells(row)] for name, row in rows.items()])


if __name__ == "__main__":
    main()
