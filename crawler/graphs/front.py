"""Lets `find_top` take a graph: it becomes an oracle here, and the engine is handed only that."""

import os
import re
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from crawler.errors import UsageError

_HOST_AND_PORT = r"(localhost|[\w-]+(\.[\w-]+)+):\d+/?"


class NetworkxGraph(Protocol):
    def is_directed(self) -> bool: ...


class SparseMatrix(Protocol):
    def tocoo(self) -> Any: ...


class GivenGraph(NamedTuple):
    graph: Any
    directed: bool | None = None
    prices: str = "social"
    hide_count: bool = False


class LoadedGraph(NamedTuple):
    oracle: Any
    name: str
    reading: str
    """One line on how the graph was read, and what was dropped."""
    is_file: bool


def given_graph(source: object, directed: bool | None) -> GivenGraph | None:
    """The graph that a source is or names. None for an API or an oracle."""
    if not isinstance(source, str | os.PathLike):
        is_graph = any(hasattr(source, sign) for sign in ("is_directed", "tocoo", "edges"))
        is_oracle_or_class = hasattr(source, "describe") or isinstance(source, type)
        return GivenGraph(source, directed) if is_graph and not is_oracle_or_class else None
    from crawler.sources.configs import load_config  # loads httpx, which an oracle in memory does not need

    text = os.fsdecode(source)
    if config := load_config(text):
        if not (table := config.graph):
            return None
        directed = table.directed if directed is None else directed
        return GivenGraph(table.graph, directed, table.prices or "social", table.hide_count)
    if "://" in text or re.fullmatch(_HOST_AND_PORT, text):
        return None
    # A bare word that names no file is taken for a shipped name with a typo.
    if re.fullmatch(r"(\w[\w-]*)?", text) and not os.path.isfile(text):  # noqa: PTH113 (never raises)
        return None
    return GivenGraph(os.path.expanduser(text), directed)  # noqa: PTH111 (never raises)


def load(given: GivenGraph) -> LoadedGraph:
    """The imports are here because a search of an API should not wait for the graph readers."""
    from crawler.graphs.oracle import GraphOracle, NetworkOracle
    from mock_server.errors import MockError
    from mock_server.graphs.graph import Graph
    from mock_server.graphs.load import is_generator
    from mock_server.server import open_network

    lines: list[str] = []
    try:
        network = open_network(given.graph, given.directed, lines.append)
    except MockError as error:
        raise UsageError(str(error)) from None
    kind = GraphOracle if isinstance(network, Graph) else NetworkOracle
    oracle = kind(network, given.prices, hide_count=given.hide_count)
    if not isinstance(given.graph, str):
        return LoadedGraph(oracle, "in memory", " ".join(lines), is_file=False)
    return LoadedGraph(oracle, Path(given.graph).name, " ".join(lines), is_file=not is_generator(given.graph))
