"""Is the promise kept on sources built to fool it? `delivered` is a mean with its standard error."""

import argparse
import asyncio
import functools
import math
import statistics
from concurrent.futures import ProcessPoolExecutor

from crawler import find_top
from mock_server.graphs.load import load_graph
from tests import traps
from tests.benchmarks.graphs import print_table
from tests.traps import Distorted, biased


def stars(k, prices="social", **source):
    return Distorted(traps.hidden_stars(6000, stars=k, degree=200, decoys=30, directed=True), prices, **source)


def uncounted(source):
    return traps.NoCount(source.graph)


FANS = functools.partial(traps.SharedFans, 5000, 1000, decoys=300)
# A name, the source for k, k, the search's options, and a share of the trials: k rows make a trial worth more.
BOUNDS = [
    ("hidden stars", stars, 1, {"recall": 0.9}, 1),
    ("hidden stars", stars, 10, {"recall": 0.9}, 0.25),
    ("hidden stars", stars, 10, {"recall": 0.5}, 0.25),
    ("hidden stars", stars, 10, {"exact": 0.9}, 1),
    ("hidden stars", stars, 10, {"budget": 50}, 0.25),
    ("hidden stars, classic", lambda k: stars(k, "classic"), 10, {"recall": 0.9}, 0.25),
    ("hidden stars, rich", lambda k: stars(k, "rich"), 10, {"recall": 0.9}, 0.25),
    ("communities", lambda k: Distorted(traps.communities(6000, parts=20)), 10, {"recall": 0.9}, 0.25),
    ("shared fans", lambda k: FANS(hubs=k), 1, {"recall": 0.9}, 1),
    ("shared fans", lambda k: FANS(hubs=k), 10, {"recall": 0.9}, 1),
    ("shared fans", lambda k: FANS(hubs=k), 10, {"budget": 100}, 0.5),
    ("shared fans", lambda k: FANS(hubs=k), 10, {"recall": 0.9, "budget": 100}, 0.5),
    ("private fans", lambda k: traps.hidden_fans(), 10, {"recall": 0.9}, 0.25),
    ("ID range", lambda k: traps.id_range(stars(k).graph), 10, {"recall": 0.9}, 0.25),
]
ESTIMATES = [
    ("short lists, classic", lambda k: traps.short_lists(), 10, {}, 0.0625),
    ("short lists in records", lambda k: traps.short_lists("social", traps.InlineLists), 10, {}, 0.0625),
    ("five hubs in no list", lambda k: traps.omitted_hubs(), 10, {}, 0.0625),
    ("lists cut at 100", lambda k: traps.CutLists(load_graph("pareto:20000,gamma=1.6,c=4"), 100), 10, {}, 0.0625),
    ("hidden stars, n hidden", lambda k: uncounted(stars(k)), 1, {}, 1),
    ("hidden stars, n hidden", lambda k: uncounted(stars(k)), 10, {}, 0.25),
    ("deleted followers", lambda k: traps.deleted_followers(9000), 10, {}, 0.25),
    ("no bias", lambda k: biased(), 10, {}, 0.125),
    ("clusters of 10", lambda k: biased(clustered=True), 10, {}, 0.125),
    ("clusters of 20", lambda k: biased(clustered=True, reply=20), 10, {}, 0.125),
    *((f"{share:.0%} frame", lambda k, share=share: biased(frame=share), 10, {}, 0.125) for share in (0.7, 0.5, 0.3)),
    *((f"remote counts, sigma {sigma}", lambda k, s=sigma: biased(sigma=s), 10, {}, 0.125 / sigma) for sigma in (1, 2)),
    ("clusters, 50% frame, sigma 1", lambda k: biased(clustered=True, frame=0.5, sigma=1), 10, {}, 0.0625),
    ("50% frame, 100,000 nodes, rich", lambda k: biased(frame=0.5, nodes=100_000, prices="rich"), 50, {}, 0.03),
]
LEVELS = (0.3, 0.5, 0.7, 0.9)
CASES = [*BOUNDS, *ESTIMATES]


@functools.lru_cache(1)
def source_of(case):
    return CASES[case][1](CASES[case][2])


def trial(case, seed):
    *_, k, options, _ = CASES[case]
    source = source_of(case)
    result = asyncio.run(find_top(source, k, seed=seed, concurrency=1, **options))
    degrees, sure = [node.degree for node in result.top], result.confidence
    if "exact" in options:
        return sure.exact or 0, degrees == source.truth[:k], result.requests, sure.basis == "bound"
    right = sum(degree >= source.truth[k - 1] for degree in degrees)
    return sure.recall or 0, right / k, result.requests, sure.basis == "bound"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=800)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--only", default="", help="run the sources whose names or goals contain this")
    arguments, rows = parser.parse_args(), []
    with ProcessPoolExecutor(arguments.workers) as pool:
        for case, (name, _, k, options, share) in enumerate(CASES):
            if arguments.only in f"{name} {options}":
                trials = max(2, round(arguments.trials * share))
                printed, delivered, requests, bound = zip(*pool.map(trial, [case] * trials, range(trials)), strict=True)
                error = statistics.stdev(map(float, delivered)) / math.sqrt(trials)
                goal = " ".join(f"{key} {value}" for key, value in (options or {"recall": 0.9}).items())
                means = [statistics.fmean(values) for values in (printed, delivered, requests, bound)]
                figures = f"{means[0]:.3f}", f"{means[1]:.3f} ± {error:.3f}", f"{means[2]:,.0f}", f"{means[3]:.0%}"
                for level in LEVELS if "budget" in options else ():
                    missed = statistics.fmean(
                        (1 - got) * (said >= level) for said, got in zip(printed, delivered, strict=True)
                    )
                    print(f"{name}, {goal}: at the level {level}, {missed:.3f} missed against {1 - level:.1f} allowed")
                rows.append([name, k, goal, trials, *figures])
    print_table(["source", "k", "goal", "trials", "printed", "delivered", "requests", "says bound"], rows)


if __name__ == "__main__":
    main()
