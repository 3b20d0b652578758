"""Whatever a user calls a graph, as a `Graph`."""

import os
from collections.abc import Callable

from mock_server.errors import MockError
from mock_server.graphs.generators import generate, is_generator
from mock_server.graphs.graph import Graph
from mock_server.graphs.procedural import PREFIX
from mock_server.graphs.readers.draft import Draft
from mock_server.graphs.readers.files import read_file
from mock_server.graphs.readers.objects import read_object
from mock_server.graphs.readers.text import count, quote

__all__ = ["is_generator", "load_graph"]


def load_graph(graph: object, *, directed: bool | None = None, report: Callable[[str], None] | None = None) -> Graph:
    """Read a path or "-" (settings may follow either), a generator spec, a networkx graph or a scipy sparse matrix.

    `directed` applies where the source does not state its direction. `report` gets one line that says what was
    read: the format, the direction, the size, a table's columns, one edge, and anything that was dropped.
    """
    if isinstance(graph, Graph):
        return graph
    name = _name(graph)
    try:
        loaded, reading = _load(graph, directed)
    except MockError as error:
        raise MockError(f"{name}: {error}") from None
    except MemoryError:
        raise MockError(f"{name}: the graph does not fit in this machine's memory") from None
    if report:
        report(f"{name}: {reading}")
    return loaded


def _name(graph: object) -> str:
    if not isinstance(graph, str | os.PathLike):
        return type(graph).__name__
    text = os.fsdecode(graph)
    if text == "-":
        return "standard input"
    return text if text and text.isprintable() else repr(text)


def _load(graph: object, directed: bool | None) -> tuple[Graph, str]:
    """The graph, and how it was read."""
    if isinstance(graph, str) and graph.startswith(PREFIX):
        raise MockError("a procedural network is not stored, so only serve, find, check and plan can use it")
    if isinstance(graph, str) and is_generator(graph):
        generated = generate(graph, directed=bool(directed))
        return generated, _summary(generated, "generated")

    draft = Draft(directed)
    if isinstance(graph, str | os.PathLike):
        read_file(os.fsdecode(graph), draft)
    else:
        read_object(graph, draft)
    loaded = draft.finish()
    parts = [_summary(loaded, draft.kind)]
    if draft.columns:
        parts.append(f"columns {draft.columns}")
    if draft.example_edge:
        source, target = map(quote, draft.example_edge)
        parts.append(f"sample edge {source} {'->' if loaded.directed else '--'} {target}")
    return loaded, "; ".join(parts + draft.notes)


def _summary(graph: Graph, kind: str) -> str:
    direction = "directed" if graph.directed else "undirected"
    summary = f"{kind}, {direction}, {count(graph.size, 'node')}, {count(graph.edges, 'edge')}"
    dropped = []
    if graph.self_loops:
        dropped.append(count(graph.self_loops, "self-loop"))
    if graph.repeats:
        dropped.append(count(graph.repeats, "repeated edge"))
    return f"{summary}; dropped {' and '.join(dropped)}" if dropped else summary
