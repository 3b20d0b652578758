"""The walk's steps per CPU second on one core, through `find_top` over the in-process oracle.

The baseline is the least that any walk over that oracle does: one walker in a bare loop, with no budget,
rounds, candidate list, paging or bound on its cache. "First" is a new oracle; "later" are further trials,
as in `hubseek compare`. Graphs may be given as arguments.
"""

import asyncio
import random
import statistics
import sys
import time

from crawler import Walk, find_top
from crawler.lab.oracle import GraphOracle, as_graph

GRAPHS = ("pa:1000", "pa:100000", "pareto:40000,gamma=1.5,c=10")
STEPS = 30_000
WARM_UP_STEPS = 500_000
TRIALS = 8


async def product(oracle, seed, steps=STEPS):
    result = await find_top(oracle, strategy=Walk(stop=f"steps:{steps}"), seed=seed, concurrency=1)
    return result.requests


async def bare_loop(oracle, seed):
    uniform, lists, jumps = random.Random(seed).random, {}, []
    alpha, neighbors = 2 * oracle.graph.edges / oracle.graph.size, ()
    for step in range(STEPS):
        if (choice := uniform() * (len(neighbors) + alpha)) < len(neighbors):
            node = neighbors[int(choice)]
        else:
            jumps = jumps or list(await oracle.random_ids(1000, seed * STEPS + step))
            node = jumps.pop()
        if (neighbors := lists.get(node)) is None:
            neighbors = lists[node] = (await oracle.neighbors(node, "out", None)).neighbors


def speed(walk, oracle, seed):
    start = time.process_time()
    asyncio.run(walk(oracle, seed))
    return STEPS / (time.process_time() - start)


def main():
    print("| graph | prices | requests a step | first trial | later trials | bare loop |")
    print("|---|---|--:|--:|--:|--:|")
    for name in sys.argv[1:] or GRAPHS:
        graph = as_graph(name)
        for prices in ("classic", "social"):
            oracle = GraphOracle(graph, prices)
            first = speed(product, oracle, 0)
            asyncio.run(product(oracle, 0, WARM_UP_STEPS))
            # The bare loop cannot page, and so runs at classic prices only.
            walks = (product, bare_loop) if prices == "classic" else (product,)
            turns = [[speed(walk, oracle, seed) for walk in walks] for seed in range(1, TRIALS + 1)]
            later, *bare = (f"{statistics.harmonic_mean(each):,.0f}" for each in zip(*turns, strict=True))
            price = asyncio.run(product(oracle, 1)) / STEPS
            print(f"| {name} | {prices} | {price:.2f} | {first:,.0f} | {later} | {''.join(bare)} |")


if __name__ == "__main__":
    main()
