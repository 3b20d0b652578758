"""Oracles over a network in this process. They answer, and so charge, exactly as the mock server does."""

from collections.abc import Callable, Sequence
from typing import Any

from crawler.errors import UsageError
from crawler.findings import Findings
from crawler.graphs.prices import describe_prices, price_model
from crawler.oracle import Cursor, Direction, Node, Page, Source
from mock_server.errors import MockError
from mock_server.graphs.graph import Graph
from mock_server.graphs.load import load_graph
from mock_server.graphs.network import Network, random_nodes
from mock_server.prices import Prices


def as_graph(graph: Any, directed: bool | None = None) -> Graph:
    try:
        return load_graph(graph, directed=directed)
    except MockError as error:
        raise UsageError(str(error)) from error


class NetworkOracle:
    """A NeighborOracle that keeps no answer, for a network that is too large to store."""

    describe_is_a_request = True

    def __init__(self, graph: Network, prices: str | Prices = "social", *, hide_count: bool = False) -> None:
        self.graph = graph
        self._prices = price_model(prices)
        self._source = describe_prices(prices, directed=graph.directed, nodes=None if hide_count else graph.size)
        self._name: Callable[[int], str] = graph.name
        self._index: Callable[[str], int | None] = graph.index
        self._true_degrees: dict[int, list[int]] = {}

    @property
    def identity(self) -> str:
        return f"graph {self.graph.fingerprint} as {self._source}"

    def true_degrees(self, k: int) -> list[int]:
        """The k largest degrees, largest first."""
        if k not in self._true_degrees:
            self._true_degrees[k] = [*map(self.graph.degree, self.graph.top(k))]
        return self._true_degrees[k]

    async def describe(self) -> Source:
        return self._source

    async def neighbors(self, node: str, direction: Direction, cursor: Cursor) -> Page:
        return self._page(node, direction, int(cursor or 0))

    async def degrees(self, nodes: Sequence[str]) -> Sequence[Node]:
        return self._records(nodes)

    async def random_ids(self, count: int, seed: int) -> Sequence[str | Node]:
        drawn = [*map(self._name, random_nodes(self.graph, count, seed))]
        return self._records(drawn) if self._prices.entries_tell_degree else drawn

    def _page(self, name: str, direction: Direction, start: int) -> Page:
        if (number := self._index(name)) is None:
            return Page(withheld=True)
        graph, size = self.graph, self._prices.page_size
        stop = start + size if size else None
        numbers = graph.neighbors(number, incoming=direction == "in", start=start, stop=stop)
        more = (
            stop and len(numbers) == size and stop < (graph.degree if direction == "in" else graph.out_degree)(number)
        )
        degree = graph.degree(number) if self._prices.list_tells_degree else None
        # The garbage collector stops scanning a tuple of strings, but never a list.
        entries = tuple(map(self._name, numbers))
        known = tuple(self._records(entries)) if self._prices.entries_tell_degree else ()
        return Page(entries, stop if more else None, degree, known)

    def _records(self, names: Sequence[str]) -> list[Node]:
        return [*filter(None, map(self._record, names))]

    def _record(self, name: str) -> Node | None:
        if (number := self._index(name)) is None:
            return None
        graph = self.graph
        return Node(name, graph.degree(number), graph.out_degree(number) if graph.directed else None)


class GraphOracle(NetworkOracle):
    """A NeighborOracle for a file, a generator such as "pa:100000", a networkx graph or a sparse matrix."""

    graph: Graph

    def __init__(
        self, graph: Any, prices: str = "social", *, hide_count: bool = False, directed: bool | None = None
    ) -> None:
        super().__init__(as_graph(graph, directed), prices, hide_count=hide_count)
        self._given = graph
        names = tuple(self.graph.names)
        self._name, self._index = names.__getitem__, {name: node for node, name in enumerate(names)}.get
        # Trials ask the same questions again and again, so the answers are kept.
        self._nodes: dict[str, Node] = {}
        self._pages: dict[Direction, dict[str | tuple[str, Cursor], Page]] = {"out": {}, "in": {}}

    def own_nodes(self, result: Findings) -> list[Any]:
        """The result's nodes as the graph knows them: a networkx graph's own objects, or a matrix's row numbers."""
        if hasattr(self._given, "tocoo"):
            return [int(node.id) for node in result.top]
        own = {str(node): node for node in getattr(self._given, "nodes", ())}
        return [own.get(node.id, node.id) for node in result.top]

    async def neighbors(self, node: str, direction: Direction, cursor: Cursor) -> Page:
        pages, key = self._pages[direction], node if cursor is None else (node, cursor)
        if (page := pages.get(key)) is None:
            page = pages[key] = self._page(node, direction, int(cursor or 0))
        return page

    def _records(self, names: Sequence[str]) -> list[Node]:
        known = self._nodes.get
        return [node for name in names if (node := known(name) or self._record(name))]

    def _record(self, name: str) -> Node | None:
        if node := super()._record(name):
            self._nodes[name] = node
        return node
