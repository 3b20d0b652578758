"""Graphs and sources built to fool a search."""

import dataclasses
import functools

import numpy as np

from crawler import Node, Page, Source
from crawler.lab.oracle import GraphOracle
from mock_server.graphs.graph import Graph


def build(nodes, edges, directed=False):
    edges = np.concatenate([np.reshape(part, (-1, 2)) for part in edges] or [np.zeros((0, 2))]).astype(np.int64)
    names = [f"n{number}" for number in np.random.default_rng(0).permutation(nodes)]
    return Graph(names, edges[:, 0], edges[:, 1], directed=directed)


def star(centre, leaves):
    return np.column_stack([leaves, np.full(len(leaves), centre)])


def ring(first, size, reach=1):
    nodes = np.arange(size)
    return np.concatenate([first + np.column_stack([nodes, (nodes + step) % size]) for step in range(1, reach + 1)])


def hidden_stars(nodes=30_000, stars=10, degree=200, decoys=60, directed=False):
    """The top nodes are stars apart from everything, one link above a crowd of decoys in the main part."""
    random = np.random.default_rng(1)
    apart = stars * (degree + 2)
    main = np.arange(apart + decoys, nodes)
    edges = [star(first, np.arange(first + 1, first + degree + 2)) for first in range(0, apart, degree + 2)]
    edges += [star(apart + decoy, random.choice(main, degree, replace=False)) for decoy in range(decoys)]
    return build(nodes, [*edges, ring(main[0], len(main))], directed)


def communities(nodes=30_000, parts=30, degree=200):
    """Unconnected parts, each with one hub. The hubs' degrees rise slowly from part to part."""
    size = nodes // parts
    edges = [ring(part * size + 1, size - 1, 2) for part in range(parts)]
    edges += [star(part * size, part * size + 1 + np.arange(degree + part)) for part in range(parts)]
    return build(nodes, edges)


def no_hubs(nodes=30_000, mean_degree=20):
    return build(nodes, [np.random.default_rng(2).integers(nodes, size=(nodes * mean_degree // 2, 2))])


class SharedFans:
    """The same fans follow every hub and decoy, but one fan skips the decoys. So all their votes dip together."""

    def __init__(self, nodes=100_000, fans=20_000, hubs=10, decoys=1500):
        self.nodes, self.fans, self.hubs = nodes, fans, hubs
        self.truth = [fans] * hubs
        self._followed = [str(fans + number) for number in range(hubs + decoys)]

    async def describe(self):
        return Source(directed=True, nodes=self.nodes, random_size=1000)

    async def neighbors(self, node, direction, cursor):
        number = int(node)
        entries = self._followed if 0 < number < self.fans else self._followed[-self.hubs :] if number == 0 else []
        return Page(entries, degree=self._degree(number))

    async def degrees(self, nodes):
        return [Node(node, self._degree(int(node))) for node in nodes]

    async def random_ids(self, count, seed):
        return [str(number) for number in np.random.default_rng(seed).integers(self.nodes, size=count).tolist()]

    def _degree(self, number):
        place = number - self.fans
        return self.fans - (place < len(self._followed) - self.hubs) if 0 <= place < len(self._followed) else 0


class Distorted:
    """A graph's oracle, with `counts` for its degrees and what else `source` changes. `truth` follows the counts."""

    def __init__(self, graph, prices="social", *, counts=None, draw=None, hides=None, **source):
        self._oracle, self._source, self._draw, self._hides = GraphOracle(graph, prices), source, draw, hides
        self.graph = graph
        self._counts = np.asarray(graph.degrees if counts is None else counts)
        self.truth = np.sort(self._counts)[::-1][:1000].tolist()

    async def describe(self):
        return dataclasses.replace(await self._oracle.describe(), **self._source)

    async def neighbors(self, node, direction, cursor):
        if self._hides is not None and self._hides[self.graph.index(node)]:
            return Page(withheld=True)
        page = await self._oracle.neighbors(node, direction, cursor)
        degree = None if page.degree is None else self._count(node)
        return page._replace(degree=degree, known=[one._replace(degree=self._count(one.id)) for one in page.known])

    async def degrees(self, nodes):
        return [Node(one.id, self._count(one.id), one.out_degree) for one in await self._oracle.degrees(nodes)]

    async def random_ids(self, count, seed):
        if self._draw is None:
            return [one if isinstance(one, str) else one.id for one in await self._oracle.random_ids(count, seed)]
        return [self.graph.name(node) for node in self._draw(np.random.default_rng(seed), count).tolist()]

    def _count(self, node):
        return int(self._counts[self.graph.index(node)])


def deleted_followers(nodes=30_000, degree=100, decoys=60, prices="social", kept=0.5):
    """Separate stars whose counts include followers that no longer exist."""
    graph = hidden_stars(nodes, degree=degree, decoys=decoys, directed=True)
    return Distorted(graph, prices, counts=np.where(graph.degrees >= degree, graph.degrees / kept, graph.degrees))


@functools.cache
def follows(nodes=40_000, parts=20, inside=0.9, mean=8, power=0.75):
    """Equal communities. A follow stays in its own with the chance `inside`, and picks a rank by a power law."""
    random, size = np.random.default_rng(3), nodes // parts
    sources = np.repeat(np.arange(nodes), random.poisson(mean * random.lognormal(-0.5, 1, nodes)))
    homes = np.where(random.random(len(sources)) < inside, sources // size, random.integers(parts, size=len(sources)))
    appeal = np.arange(1, size + 1) ** -power * random.lognormal(0, 0.4, (parts, size))
    ladder = (appeal / appeal.sum(axis=1, keepdims=True)).cumsum()
    targets = np.minimum(np.searchsorted(ladder, homes + random.random(len(homes))), nodes - 1)
    return build(nodes, [np.column_stack([sources, targets])], directed=True)


def biased(*, reply=10, clustered=False, frame=1.0, sigma=0.0, prices="social", nodes=40_000, parts=20, **shape):
    """A source as real APIs are: no count, and IDs that need not be uniform.

    clustered: each reply's IDs come from one community. frame: the share of communities that IDs come from.
    sigma: four counts in five are the followers seen here times a log-normal factor, as for remote accounts.
    """
    graph, size, random = follows(nodes, parts, **shape), nodes // parts, np.random.default_rng(4)

    def draw(random, count):
        homes = random.integers(round(parts * frame), size=1 if clustered else count)
        return homes * size + random.integers(size, size=count)

    counts = graph.degrees * np.where(random.random(nodes) < 0.8, random.lognormal(0, sigma, nodes), 1)
    return NoCount(graph, prices, counts=counts.round(), draw=draw, uniform=False, random_size=reply)


class NoCount(Distorted):
    async def describe(self):
        return dataclasses.replace(await super().describe(), nodes=None)


def hidden_fans(nodes=6000, degree=300, decoys=30, private=0.005):
    """The private accounts are all among the followers of the top nodes, where they do most harm."""
    graph = hidden_stars(nodes, degree=degree, decoys=decoys, directed=True)
    hides = np.zeros(nodes, bool)
    fans = np.flatnonzero(graph.degrees[: 10 * (degree + 2)] == 0)
    hides[np.random.default_rng(5).choice(fans, round(nodes * private), replace=False)] = True
    return Distorted(graph, hides=hides)


def id_range(graph, live=0.4, size=100):
    """Random IDs are tried from a range, of which only a share is in use. There is no node count."""
    span = round(graph.size / live)

    def draw(random, count):
        tries = random.integers(span, size=count)
        return tries[tries < graph.size]

    return NoCount(graph, draw=draw, id_range=span, random_size=size)


class Omitting(Distorted):
    """The `omitted` nodes are left out of all lists, though the counts include them."""

    def __init__(self, graph, omitted, prices="social", **source):
        super().__init__(graph, prices, **source)
        self._omitted = {graph.name(node) for node in omitted}

    async def neighbors(self, node, direction, cursor):
        page = await super().neighbors(node, direction, cursor)
        return page._replace(neighbors=[name for name in page.neighbors if name not in self._omitted])


class InlineLists(Omitting):
    """Every record holds its node's list."""

    async def degrees(self, nodes):
        records = await super().degrees(nodes)
        return [one._replace(neighbors=(await self.neighbors(one.id, "out", None)).neighbors) for one in records]

    async def random_ids(self, count, seed):
        return await self.degrees(await super().random_ids(count, seed))


def omitted_hubs(hubs=5, prices="social", source=Omitting):
    """Hubs that few follow are left out of all lists. That is under 2% of the entries."""
    graph = follows(12_000, parts=1, mean=40, power=0.4)
    return source(graph, graph.top(hubs), prices)


def short_lists(prices="classic", source=Omitting):
    """A third of the accounts follow only the top nodes, and their lists come empty."""
    graph = hidden_stars(6000, decoys=30, directed=True)
    return source(graph, graph.top(10), prices)


class CutLists(Distorted):
    """An undirected source without pages, whose lists stop at `limit` entries and come without a count."""

    def __init__(self, graph, limit=250):
        super().__init__(graph, "classic")
        self._limit = limit

    async def neighbors(self, node, direction, cursor):
        return Page((await super().neighbors(node, direction, cursor)).neighbors[: self._limit])
