"""Whatever a user calls a graph, as a `Graph`."""

import gzip
from collections.abc import Callable
from pathlib import Path

import numpy as np

from mock_server.errors import MockError
from mock_server.generators import generate, is_generator
from mock_server.graph import Graph

__all__ = ["is_generator", "load_graph"]


def load_graph(
    graph: object, *, directed: bool | None = None, report: Callable[[str], None] | None = None
) -> Graph:
    if isinstance(graph, Graph):
        return graph
    if isinstance(graph, str) and is_generator(graph):
        loaded = generate(graph, directed=bool(directed))
    else:
        path = Path(str(graph))
        try:
            data = path.read_bytes()
        except OSError as error:
            raise MockError(f"{path}: {error.strerror}") from None
        lines = (gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data).decode().splitlines()
        directed = {"# directed": True, "# undirected": False}.get("".join(lines[:1]), directed)
        numbers: dict[str, int] = {}
        rows = (line.split()[:2] for line in lines if not line.startswith("#"))
        ends = np.array([numbers.setdefault(name, len(numbers)) for row in rows for name in row], np.int32)
        loaded = Graph(list(numbers), ends[::2], ends[1::2], directed=bool(directed))
    if report:
        report(f"{graph}: {loaded.size:,} nodes, {loaded.edges:,} edges")
    return loaded
