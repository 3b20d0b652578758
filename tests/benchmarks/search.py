"""The default search against its rivals and against the floor, on every graph in some folders.

Tuning the rivals takes far longer than running the default, so --rivals keeps their results in a file.
"""

import argparse
import json
import math
import os
import statistics
import sys
import time
from pathlib import Path

from crawler.lab.curves import Finds
from crawler.lab.pool import open_pool
from crawler.lab.trials import UNLIMITED, run_to_finds, run_to_stop, true_degrees
from crawler.lab.tuning import Tuner
from crawler.strategies import STRATEGIES
from mock_server.graphs.load import load_graph
from mock_server.prices import PRICES
from tests.benchmarks.graphs import geometric_mean, graph_files, print_table

LEVEL = 0.9
RIVALS = [name for name in STRATEGIES if name not in ("auto", "walk", "uniform")]
VOTERS = ("two-stage", "greedy")
"""Where degrees cost requests these are tuned first, so that the better of them always has a figure."""
FAR = 2
"""A rival's trial is cut off at this multiple of the best rival's median so far."""
HOPELESS = 3
"""Where each degree costs a request, another rival is tuned only if its defaults come within this multiple."""
AUTO_CAP = 20
SCOUTS = 3
LEGEND = """\
Strategies: the median requests to 90% recall, cut off unawares; each rival at its best setting, in hindsight.
stop, recall at stop: the means of --recall 0.9. floor: ln(10) n / d_k.
recall with that budget: the mean recall, on new seeds, with --budget set to that mean stop."""


def median_cost(tuner, strategy, seeds, cap, budget=UNLIMITED):
    jobs = [(tuner.k, seed, strategy, cap, budget, math.ceil(LEVEL * tuner.k - 1e-9)) for seed in seeds]
    return Finds.of("", tuner.pool.map("", run_to_finds, jobs, prices=tuner.prices), tuner.k).median(LEVEL)


def scout(tuner, names):
    """Raise a cap until some rival gets there untuned. Return that cost, and the rivals with the quickest first."""
    cap = 2 * tuner.k
    while True:
        costs = {name: median_cost(tuner, name, range(SCOUTS), cap, budget=cap) for name in names}
        if min(costs.values()) < math.inf:
            return min(costs.values()), sorted(names, key=costs.get)
        cap *= 2


def tune(tuner, name, cap):
    finds = min(tuner.run(name, cap), key=lambda finds: finds.median(LEVEL))
    figures = (finds.median(LEVEL), *finds.interval(LEVEL))
    median, low, high = (None if figure == math.inf else int(figure) for figure in figures)
    return {"requests": median, "low": low, "high": high, "cap": cap, "setting": finds.setting if median else ""}


def add_rivals(tuner, known):
    """Measure the rivals that `known` lacks. No cap depends on the default search."""
    wanted = [name for name in RIVALS if known.get(name, {}).get("trials", 0) < len(tuner.seeds)]
    known = {name: rival for name, rival in known.items() if name not in wanted}
    first = [name for name in wanted if name in VOTERS or PRICES[tuner.prices].entries_tell_degree]
    if (guess := best_rival(known)) == math.inf:
        guess, first = scout(tuner, first)
    while True:
        for name in first:
            known[name] = tune(tuner, name, math.ceil(FAR * min(best_rival(known), guess)))
        if best_rival(known) < math.inf:
            break
        guess *= FAR  # the scouts were lucky
    for name in wanted:
        if name not in first:
            cap = HOPELESS * best_rival(known)
            hopeless = PRICES[tuner.prices].batch_size == 1 and median_cost(tuner, name, range(SCOUTS), cap) > cap
            untuned = {"requests": None, "cap": cap, "setting": "untuned"}
            known[name] = untuned if hopeless else tune(tuner, name, FAR * best_rival(known))
        known[name]["trials"] = len(tuner.seeds)
    return known


def best_rival(known):
    return min((rival["requests"] or math.inf for rival in known.values()), default=math.inf)


def measure(tuner, graph, known, *, stops):
    def stop(seeds, **options):
        return tuner.pool.map("", run_to_stop, [(tuner.k, seed, options) for seed in seeds], prices=tuner.prices)

    best = best_rival(known)
    cap = AUTO_CAP * best
    median = median_cost(tuner, "auto", tuner.seeds, cap)
    row = {"auto": f"{median:,.0f}" if median <= cap else f"over {cap:,}", "auto / best rival": min(median, cap) / best}
    if not PRICES[tuner.prices].entries_tell_degree:
        row["auto / better of the first two"] = min(median, cap) / best_rival({name: known[name] for name in VOTERS})
    if not stops:
        return row
    proved = stop(tuner.seeds, recall=LEVEL)
    cost = statistics.fmean(run.requests for run in proved)
    budgeted = stop([seed + len(tuner.seeds) for seed in tuner.seeds], budget=round(cost))
    return row | {
        "stop": f"{cost:,.0f}",
        "stop / floor": cost / (math.log(10) * graph.size / true_degrees(graph, tuner.k)[-1]),
        "recall at stop": statistics.fmean(run.recall for run in proved),
        "recall with that budget": statistics.fmean(run.recall for run in budgeted),
    }


def rival_cell(rival):
    if rival["requests"]:
        return f"{rival['requests']:,}"
    return f"over {rival['cap']:,}" + " untuned" * (rival["setting"] == "untuned")


def show(title, rows):
    columns = sorted(next(iter(rows.values())), key=lambda column: column != "auto")
    ratios = {
        column: [row[column] for row in rows.values()]
        for column in columns
        if all(isinstance(row[column], float) for row in rows.values())
    }
    if ratios:
        rows = rows | {
            "**geometric mean**": {name: min(values) and geometric_mean(values) for name, values in ratios.items()},
            "**worst**": {name: (min if "recall" in name else max)(values) for name, values in ratios.items()},
        }
    cells = [
        [name, *(f"{row[column]:.2f}" if column in ratios else row.get(column, "") for column in columns)]
        for name, row in rows.items()
    ]
    print(f"{title}\n")
    print_table(["graph", *columns], cells)


def stored_rivals(path):
    return json.loads(path.read_text()) if path and path.exists() else {}


def store_rivals(path, case, known):
    """The file is read anew, since another run may be adding to it."""
    if path:
        draft = path.with_name(f"{path.name}.{os.getpid()}")
        draft.write_text(json.dumps(stored_rivals(path) | {case: known}, indent=1))
        draft.replace(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="+", help="folders of *.txt.gz edge lists, or single graphs")
    parser.add_argument("--rivals", type=Path, help="a JSON file of the rivals' results; what it lacks is added")
    parser.add_argument("--only", choices=["rivals", "hunt"], help="never run auto, or leave out its stops")
    parser.add_argument("--trials", type=int, default=21, help="for auto")
    parser.add_argument("--rival-trials", type=int, default=21)
    parser.add_argument("--first-seed", type=int, default=0, help="for auto")
    parser.add_argument("-k", type=int, nargs="+", default=[10, 100])
    parser.add_argument("--prices", nargs="+", choices=list(PRICES), default=list(PRICES))
    parser.add_argument("--workers", type=int, help="one for each core by default")
    options = parser.parse_args()
    tables = {(k, prices): {} for k in options.k for prices in options.prices}
    for name, path in graph_files(options.graphs).items():
        graph = load_graph(path)
        with open_pool(graph, workers=options.workers) as pool:
            for (k, prices), rows in tables.items():
                began = time.monotonic()
                tuner = Tuner(pool, k, prices, False, range(options.rival_trials), (LEVEL,), (Finds.median,))
                case = f"{name}, {prices} prices, k = {k}"
                known = stored_rivals(options.rivals).get(case, {})
                if (added := add_rivals(tuner, known)) != known:
                    store_rivals(options.rivals, case, known := added)
                rows[name] = {rival: rival_cell(known[rival]) for rival in RIVALS}
                if options.only != "rivals":
                    tuner = tuner._replace(seeds=range(options.first_seed, options.first_seed + options.trials))
                    rows[name] |= measure(tuner, graph, known, stops=not options.only)
                print(f"{case}: {time.monotonic() - began:.0f} s", file=sys.stderr)
    for (k, prices), rows in tables.items():
        trials = f"{options.trials} trials of auto and " * (options.only != "rivals")
        show(f"k = {k}, {prices} prices, {trials}at least {options.rival_trials} of each rival", rows)
    print(LEGEND)


if __name__ == "__main__":
    main()
