"""`--by` beside reading every member's list, and beside a fixed sample of 500 members."""

import argparse
import asyncio
import logging
import math
import random
import statistics
import sys
from collections import Counter
from itertools import chain

import numpy as np

from crawler import Page, find_top
from crawler.graphs.oracle import NetworkOracle
from mock_server.graphs.follows import Follows
from mock_server.graphs.load import load_graph
from mock_server.prices import Prices
from tests.benchmarks.graphs import graph_files, print_table

BLUESKY = Prices(page_size=100, list_tells_degree=False, batch_size=25, random_size=10)
FIXED_SAMPLE = 500
POOL = 2_500_000
HEADINGS = [
    *("group", "members", "k-th share", "read all"),
    *("requests", "likely", "recall", "intervals"),
    *("500: requests", "500: recall"),
]
LEGEND = """\
Means over the seeds. Requests include listing the group. intervals: the listed rows whose true share is inside.
A row is right if its true count reaches that of the k-th account."""


class GroupOracle(NetworkOracle):
    """A network in which the followers of `owner` are `members`. The real-size model has no such lists itself."""

    def __init__(self, network, owner, members):
        super().__init__(network, BLUESKY)
        self.owner, self.members = owner, members

    async def neighbors(self, node, direction, cursor):
        if direction == "out":
            return await super().neighbors(node, direction, cursor)
        start = cursor or 0
        end = start + BLUESKY.page_size
        return Page([*map(self.graph.name, self.members[start:end])], end if end < len(self.members) else None)

    async def degrees(self, nodes):
        name = self.graph.name(self.owner)
        return [n._replace(degree=len(self.members)) if n.id == name else n for n in await super().degrees(nodes)]


def followers_of_hubs(places, ranks):
    for name, file in graph_files(places).items():
        graph = load_graph(file)
        for rank in ranks:
            hub = graph.top(rank)[-1]
            yield f"{name}, hub {rank}", GroupOracle(graph, hub, graph.neighbors(hub, incoming=graph.directed))


def model_groups(sizes, *, mixed):
    """Accounts of the real-size model, picked so that they follow a median of 400 accounts and a mean of 1,400.

    They come from its first community, as most followers of its hubs do, or if `mixed` from all seven.
    """
    if not sizes:
        return
    network = Follows(40_000_000)
    places = np.random.default_rng(0).choice(network.size // (1 if mixed else 2), POOL, replace=False)
    pool = np.array([network._number(place) for place in places.tolist()])
    lengths = np.array([network.out_degree(node) for node in pool.tolist()])
    pool, lengths = pool[np.argsort(lengths)], np.sort(lengths)
    spread = statistics.NormalDist(math.log(400), math.sqrt(2 * math.log(1400 / 400)))
    for size in sizes:
        members, free = [], len(pool)
        for quantile in (np.arange(size)[::-1] + 0.5) / size:
            free = min(free - 1, int(np.searchsorted(lengths, int(math.exp(spread.inv_cdf(quantile))))))
            members.append(int(pool[free]))
        mean = statistics.fmean(map(network.out_degree, members))
        yield f"model{', mixed' * mixed}, mean {mean:,.0f}", GroupOracle(network, network.top(1)[0], members)


def true_counts(oracle):
    counts = np.zeros(oracle.graph.size, np.int32)
    for member in oracle.members:
        counts[oracle.graph.neighbors(member)] += 1
    counts[oracle.owner] = 0
    return counts


def pages(oracle, members):
    return sum(max(1, math.ceil(oracle.graph.out_degree(member) / BLUESKY.page_size)) for member in members)


def fixed_sample(oracle, k, seed):
    """The accounts that 500 random members follow most, and the requests for their whole lists."""
    members = random.Random(seed).sample(oracle.members, min(FIXED_SAMPLE, len(oracle.members)))
    counts = Counter(node for member in members for node in oracle.graph.neighbors(member) if node != oracle.owner)
    return [node for node, _ in counts.most_common(k)], pages(oracle, members)


def measure(oracle, options):
    graph, size, k = oracle.graph, len(oracle.members), options.k
    counts = true_counts(oracle)
    cutoff, places = max(1, np.partition(counts, -k)[-k]), min(k, np.count_nonzero(counts))
    overhead = math.ceil(size / BLUESKY.page_size) + math.ceil(k / BLUESKY.batch_size)  # the listing and the profiles
    runs = []
    for seed in range(options.seeds):
        group = f"followers:{graph.name(oracle.owner)}"
        result = asyncio.run(find_top(oracle, k, by=group, recall=options.recall, seed=seed, concurrency=1))
        found = counts[[graph.index(node.id) for node in result.top]]
        inside = [one.low - 1e-9 <= n / size <= one.high + 1e-9 for one, n in zip(result.shares, found, strict=True)]
        fixed, fixed_cost = fixed_sample(oracle, k, seed)
        recalls = [np.count_nonzero(listed >= cutoff) / places for listed in (found, counts[fixed])]
        runs.append(
            (result.requests, result.confidence.likely, recalls[0], np.mean(inside), fixed_cost + overhead, recalls[1])
        )
    means = np.mean(runs, axis=0)
    cells = map(format, means, (",.0f", ".3f", ".3f", ".1%", ",.0f", ".3f"))
    return [f"{size:,}", f"{cutoff / size:.1%}", f"{pages(oracle, oracle.members) + overhead:,}", *cells]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="*", help="graph files or generators, or folders of *.txt.gz")
    parser.add_argument("--hubs", type=int, nargs="+", default=[1, 2], help="the ranks of the hubs")
    parser.add_argument("--model", type=int, nargs="*", default=[150, 2000, 20_000], help="sizes of model groups")
    parser.add_argument("--mixed", action="store_true", help="draw those from all communities")
    parser.add_argument("-k", type=int, default=50)
    parser.add_argument("--recall", type=float, default=0.9)
    parser.add_argument("--seeds", type=int, default=10)
    options = parser.parse_args()
    logging.getLogger("hubseek").setLevel(logging.ERROR)
    groups = chain(followers_of_hubs(options.graphs, options.hubs), model_groups(options.model, mixed=options.mixed))
    rows = []
    for name, oracle in groups:
        rows.append([name, *measure(oracle, options)])
        print(*rows[-1], file=sys.stderr)
    print_table(HEADINGS, rows)
    print(LEGEND)


if __name__ == "__main__":
    main()
