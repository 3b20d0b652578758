"""`--match`: one field of interest at real size, and labelled graphs against a focused crawler."""

import argparse
import asyncio
import dataclasses
import gzip
import math
import statistics
from pathlib import Path

from crawler import Node, find_top
from crawler.engine.matching import TextMatch
from crawler.graphs.oracle import NetworkOracle
from crawler.sources.connection import connect
from crawler.state.ledger import BudgetSpent
from mock_server.graphs.field import WORD, Field
from mock_server.graphs.load import load_graph
from mock_server.prices import PRICES
from mock_server.process import running
from mock_server.settings import Settings
from tests.benchmarks.baselines import Focused
from tests.benchmarks.graphs import geometric_mean, print_table
from tests.benchmarks.real_size import ACCOUNTS, BLUESKY

PATTERNS = {
    "facebook-pages": ("tvshow", "embassy", "army"),
    "github": ("machine-learning",),
    "cora-topics": ("Databases", "Neural", "Cryptography|Encryption"),
}
FOCUSED = [Focused(share, whole) for share in (0.2, 0.1, 0.3) for whole in (False, True)]
"""The first is the crawler as it is usually written. The best of all counts as tuned."""
FIELDS = ((3000, None), (20_000, None), (3000, 1500))
"""The members, and the strangers if not the usual number."""
CAP = 20_000


class Described:
    """A network whose nodes have text. As on Bluesky, a list's entries carry the text but no counts.

    It notes when each true top match is verified, and cuts the search off after `enough` of them.
    """

    describe_is_a_request = True

    def __init__(self, oracle, text, pattern, truth, enough=math.inf, **source):
        self.requests, self.finds = 0, {}
        self._oracle, self._text, self._match, self._least = oracle, text, TextMatch(pattern), truth[-1]
        self._enough, self._source = enough, {"whole_entries": True} | source

    async def describe(self):
        self._count()
        return dataclasses.replace(await self._oracle.describe(), **self._source)

    async def neighbors(self, *question):
        self._count()
        page = await self._oracle.neighbors(*question)
        if not self._source["whole_entries"]:
            return page
        return page._replace(known=[self._with_text(Node(name)) for name in page.neighbors])

    async def degrees(self, nodes):
        self._count()
        found = [*map(self._with_text, await self._oracle.degrees(nodes))]
        for node in found:
            if node.degree >= self._least and self._match(node):
                self.finds.setdefault(node.id, self.requests)
        return found

    async def random_ids(self, count, seed):
        self._count()
        return await self._oracle.random_ids(count, seed)

    def _with_text(self, node):
        return Node(node.id, node.degree, node.out_degree, "account", description=self._text(node.id))

    def _count(self):
        if len(self.finds) >= self._enough or self.requests >= CAP:
            raise BudgetSpent
        self.requests += 1


def search(source, k, pattern, seed, **options):
    return asyncio.run(find_top(source, k, match=pattern, seed=seed, concurrency=1, **options))


def through_bluesky(members, k, seeds):
    """The source's own search finds the first matches."""

    async def crawl(url, seed):
        async with connect("bluesky", base_url=url, rates=["none"]) as oracle:
            return await find_top(oracle, k, match=WORD, seed=seed)

    graph = f"procedural:{ACCOUNTS},model=follows,field={members}"
    with running(graph, Settings(dialect="bluesky", rates=("none",))) as server:
        return [asyncio.run(crawl(server.url, seed)) for seed in seeds]


def field_row(members, strangers, k, seeds, *, has_search=False):
    field = Field(ACCOUNTS, members, strangers)
    namers = sorted(field.described_with(WORD), key=field.degree, reverse=True)[:k]
    truth, oracle = [*map(field.degree, namers)], NetworkOracle(field, BLUESKY, hide_count=True)

    def source():
        return Described(oracle, lambda name: field.description(int(name)), WORD, truth, uniform=False)

    results = through_bluesky(members, k, seeds) if has_search else [search(source(), k, WORD, seed) for seed in seeds]
    recalls = [sum(node.degree >= truth[-1] for node in result.top) / k for result in results]
    requests = [result.requests for result in results]
    return [
        f"{members:,}",
        sum(not field.is_member(node) for node in namers),
        f"{statistics.fmean(requests):,.0f}",
        f"{max(requests):,}",
        f"{statistics.fmean(recalls):.2f}",
        f"{min(recalls):.2f}",
        f"{statistics.fmean(result.confidence.likely for result in results):.2f}",
    ]


def labelled(folder):
    """For each pattern: its name, an oracle, each node's text, the pattern, and the matches' degrees."""
    for name, patterns in PATTERNS.items():
        graph = load_graph(Path(folder) / f"{name}.txt.gz")
        with gzip.open(Path(folder) / f"{name}.labels.tsv.gz", "rt") as lines:
            texts = dict(line.rstrip("\n").split("\t", 1) for line in lines if "\t" in line)
        for pattern in patterns:
            match = TextMatch(pattern)
            matches = (node for node in graph.names if match(Node("account", description=texts.get(node))))
            degrees = sorted((graph.degree(graph.index(node)) for node in matches), reverse=True)
            yield name, NetworkOracle(graph, PRICES["social"]), texts.get, pattern, degrees


def to_90_percent(oracle, text, pattern, truth, seeds, source=(), **options):
    """The median requests of a search that is cut off unawares."""
    enough, costs = math.ceil(0.9 * len(truth)), []
    for seed in seeds:
        described = Described(oracle, text, pattern, truth, enough, **dict(source))
        search(described, len(truth), pattern, seed, **options)
        costs.append(sorted(described.finds.values())[enough - 1] if len(described.finds) >= enough else CAP)
    return statistics.median_low(costs)


def labelled_table(folder, k, seeds):
    rows, ratios = [], []
    for name, oracle, text, pattern, degrees in labelled(folder):
        case = oracle, text, pattern, degrees[:k], seeds
        ours, focused = to_90_percent(*case), [to_90_percent(*case, strategy=rival) for rival in FOCUSED]
        ratios.append((ours / focused[0], ours / min(focused)))
        cells = (f"{cost:,}" if cost < CAP else f"over {CAP:,}" for cost in (ours, focused[0], min(focused)))
        rows.append([name, pattern.replace("|", " or "), *cells, *(f"{ratio:.2f}" for ratio in ratios[-1])])
    means = (f"{geometric_mean(column):.2f}" for column in zip(*ratios, strict=True))
    rows.append(["**geometric mean**", "", "", "", "", *means])
    print(f"Requests to 90% recall, k = {k}\n")
    print_table(["graph", "pattern", "auto", "focused", "focused, tuned", "ratio", "ratio to the tuned"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--labelled", help="a folder of NAME.txt.gz and NAME.labels.tsv.gz, in place of the field")
    parser.add_argument("-k", type=int, nargs="+", default=[50])
    parser.add_argument("--trials", type=int, default=11)
    parser.add_argument("--bluesky", action="store_true", help="the field through that dialect, which has a search")
    options = parser.parse_args()
    seeds = range(options.trials)
    for k in options.k:
        if options.labelled:
            labelled_table(options.labelled, k, seeds)
        else:
            fields = FIELDS[:2] if options.bluesky else FIELDS
            headings = ["members", "strangers in the top", "requests", "most", "recall", "worst", "likely"]
            print_table(headings, [field_row(*field, k, seeds, has_search=options.bluesky) for field in fields])


if __name__ == "__main__":
    main()
