"""An oracle over a graph in memory. It answers, and so charges, exactly as the mock server does."""

from collections.abc import Sequence
from typing import Any

from crawler.errors import UsageError
from crawler.oracle import Cursor, Direction, Node, Page, Source
from mock_server.errors import MockError
from mock_server.graph import Graph
from mock_server.load import load_graph
from mock_server.network import random_nodes
from mock_server.prices import PRICES


def as_graph(graph: Any, directed: bool | None = None) -> Graph:
    try:
        return load_graph(graph, directed=directed)
    except MockError as error:
        raise UsageError(str(error)) from error


class GraphOracle:
    """A NeighborOracle for a graph file, a generator such as "pa:100000", a networkx graph or a sparse matrix."""

    def __init__(
        self, graph: Any, prices: str = "social", *, hide_count: bool = False, directed: bool | None = None
    ) -> None:
        if prices not in PRICES:
            raise UsageError(f"prices must be {' or '.join(PRICES)}, not {prices!r}")
        self.graph = as_graph(graph, directed)
        self._prices = PRICES[prices]
        self._hide_count = hide_count
        self._names = list(self.graph.names)
        self._numbers = {name: node for node, name in enumerate(self._names)}
        self._degrees: list[int] = self.graph.degrees.tolist()
        self._out_degrees: list[int] = self.graph.out_degrees.tolist()
        # Trials ask for the same lists again and again.
        self._lists: dict[Direction, dict[str, tuple[list[str], int]]] = {"out": {}, "in": {}}

    @property
    def identity(self) -> str:
        return f"graph {self.graph.fingerprint} at {self._prices}"

    async def describe(self) -> Source:
        return Source(
            directed=self.graph.directed,
            nodes=None if self._hide_count else self.graph.size,
            page_size=self._prices.page_size,
            batch_size=self._prices.batch_size,
            random_size=self._prices.random_size,
            seekable=True,
        )

    async def neighbors(self, node: str, direction: Direction, cursor: Cursor) -> Page:
        if (known := self._lists[direction].get(node)) is None:
            if (number := self._numbers.get(node)) is None:
                return Page(withheld=True)
            numbers = self.graph.neighbors(number, incoming=direction == "in")
            known = self._lists[direction][node] = (
                [self._names[other] for other in numbers],
                self._degrees[number],
            )
        entries, degree = known
        told = degree if self._prices.list_tells_degree else None
        if (size := self._prices.page_size) is None:
            return Page(entries, None, told)
        end = int(cursor or 0) + size
        return Page(entries[end - size : end], end if end < len(entries) else None, told)

    async def degrees(self, nodes: Sequence[str]) -> Sequence[Node]:
        numbers, directed = self._numbers, self.graph.directed
        return [
            Node(name, self._degrees[number], self._out_degrees[number] if directed else None)
            for name in nodes
            if (number := numbers.get(name)) is not None
        ]

    async def random_ids(self, count: int, seed: int) -> Sequence[str]:
        return [self._names[node] for node in random_nodes(self.graph, count, seed)]
