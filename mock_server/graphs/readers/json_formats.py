"""JSON: node-link as networkx, D3, twarc, Cytoscape and sigma.js write it, and plain lists of edges."""

import json
import re
from collections.abc import Iterator
from typing import Any

from mock_server.errors import MockError
from mock_server.graphs.readers import attributes, limits
from mock_server.graphs.readers.cells import Row
from mock_server.graphs.readers.column_values import Column
from mock_server.graphs.readers.columns import choose_columns, given_columns
from mock_server.graphs.readers.draft import DIRECTIONS, Draft
from mock_server.graphs.readers.headers import named_pair
from mock_server.graphs.readers.options import how_to_set
from mock_server.graphs.readers.text import Numbered, error_at, quote

_NOT_BLANK = re.compile(r"\S")
_ID_KEYS = ("id", "key", "name", "label")
_EDGES_JUDGED = 1_000


def read_json(blocks: Iterator[Numbered], draft: Draft) -> None:
    draft.kind = "JSON"
    text = ""
    for _, block in blocks:
        text += block
        if len(text) > limits.MAX_JSON:
            raise MockError(f"JSON is limited to {limits.MAX_JSON >> 20} MiB; save the edges as CSV")
    try:
        _read_graph(_parse(text), draft)
    except json.JSONDecodeError as error:
        raise error_at(error.lineno, f"the JSON is broken or cut short: {error.msg}") from None
    except MockError:
        raise
    except (TypeError, ValueError, LookupError, AttributeError, RecursionError):  # Any type can be anywhere.
        wanted = "node-link JSON, as from networkx.node_link_data, or a list of [source, target] pairs"
        advice = f"for records with other keys, {how_to_set('columns=SOURCE+TARGET')}"
        raise MockError(f"this JSON is no graph; give {wanted}; {advice}") from None


def _parse(text: str) -> Any:
    """The one value in the text, or a list of them all, as for JSON Lines."""
    decoder = json.JSONDecoder()
    values = []
    position = 0
    while start := _NOT_BLANK.search(text, position):
        value, position = decoder.raw_decode(text, start.start())
        values.append(value)
    return values[0] if len(values) == 1 else values


def _read_graph(document: Any, draft: Draft) -> None:
    top = document if isinstance(document, dict) else _from_list(document)
    graph = top if "nodes" in top else top.get("elements") or top.get("graph") or top
    if isinstance(graph, list):
        graph = _from_list(graph)
    stated = graph.get("directed", top.get("directed", top.get("options", {}).get("type")))
    draft.stated_direction = bool(stated) if stated in (True, False) else DIRECTIONS.get(stated)

    nodes = graph.get("nodes", [])
    names = [_id(node, place) for place, node in enumerate(nodes)]
    for place, name in enumerate(names):
        if draft.node(name) != place:
            raise MockError(f"two nodes are both called {quote(name)}; give each its own id")

    edges = graph.get("links", graph.get("edges"))
    if edges is None:
        edges = _from_pandas_columns(graph)
    _read_edges([edge["data"] if _is_cytoscape_edge(edge) else edge for edge in edges], names, draft)
    if any(isinstance(node, dict) and "screen_name" in node for node in nodes):
        draft.suggest_directed("it links tweets or their authors")


def _from_list(items: Any) -> dict[str, Any]:
    """A list holds edges, unless it is Cytoscape's, in which nodes and edges are mixed and each has its "data"."""
    is_cytoscape = all(isinstance(item, dict) and "data" in item for item in items)
    edges = [item for item in items if _is_cytoscape_edge(item)] if is_cytoscape else []
    if not edges:
        return {"edges": items}
    return {"nodes": [item for item in items if not _is_cytoscape_edge(item)], "edges": edges}


def _is_cytoscape_edge(item: Any) -> bool:
    # A node may have an attribute called "source", but not both.
    data = item.get("data") if isinstance(item, dict) else None
    return isinstance(data, dict) and "source" in data and "target" in data


def _from_pandas_columns(columns: Any) -> list[dict[str, Any]]:
    """pandas writes each column as an object, keyed by row."""
    first_column, *_ = columns.values()
    return [{key: column[row] for key, column in columns.items()} for row, _ in first_column.items()]


def _read_edges(edges: list[Any], names: list[str], draft: Draft) -> None:
    """Edges are records or lists. Either way they are like the rows of a table, and take a table's settings."""
    if not edges:
        return
    options = draft.options
    header = list(edges[0]) if isinstance(edges[0], dict) else []
    rows = [Row(1, _cells(edge, header)) for edge in edges[:_EDGES_JUDGED]]
    places = given_columns(header, options.columns) if options.columns else _find_ends(edges, header, names, draft)
    draft.columns = " and ".join(attributes.column_name(header, place) for place in places)

    source_key, target_key = (header[place] if header else place for place in places)
    ends = [edge[key] for edge in edges for key in (source_key, target_key)]
    # D3 and early networkx give the ends of an edge as places in the list of nodes.
    could_be_places = all(type(end) is int and 0 <= end < len(names) for end in ends)
    are_places = could_be_places and not set(map(str, ends)) <= set(names)
    ids = [names[end] for end in ends] if are_places else list(map(_id, ends))
    sources, targets = ids[0::2], ids[1::2]
    if options.bipartite and not names:
        left, right = attributes.side_prefixes(*(Column(place, header, rows) for place in places))
        draft.note_sides(left, right)
        sources, targets = [left + name for name in sources], [right + name for name in targets]

    weight = attributes.weight_column(header, rows, places, options)
    if weight is not None:
        draft.weights = f"column {attributes.column_name(header, weight)}"
        draft.has_zeros = attributes.has_zeros(rows, weight)
    has_directions = "directed" in header
    for edge, source, target in zip(edges, sources, targets, strict=True):
        directed = edge.get("directed") if has_directions else None
        directed = directed if isinstance(directed, bool) else None
        if weight is not None and options.zeros == "drop":
            draft.weighted_edge(source, target, Row(1, _cells(edge, header)).cell(weight), directed=directed)
        else:
            draft.edge(source, target, directed=directed)


def _cells(edge: Any, header: list[str]) -> list[str]:
    return [str(edge.get(key, "")) for key in header] if header else [str(value) for value in edge]


def _find_ends(edges: list[Any], header: list[str], names: list[str], draft: Draft) -> tuple[int, int]:
    if header:
        pair = named_pair(header)
        if pair is None:
            raise LookupError("no keys name the ends")
        if pair.directed:
            draft.suggest_directed("its keys suggest it")
        return pair.places
    is_small_matrix = len(edges) == 3 and all(edge[place : place + 1] == [0] for place, edge in enumerate(edges))
    are_pairs = all(type(edge) is list and len(edge) < 4 and str not in map(type, edge[2:]) for edge in edges)
    if is_small_matrix or not are_pairs:
        raise TypeError("rows of a matrix, or triples")
    if names:
        return 0, 1
    later_edges = edges[_EDGES_JUDGED :: len(edges) // _EDGES_JUDGED + 1]
    return choose_columns([], [Row(1, _cells(edge, [])) for edge in edges[:_EDGES_JUDGED] + later_edges], draft.notes)


def _id(value: Any, place: int | None = None) -> str:
    """The ID of a node or of an edge's end. A node without one is known by its place in the list."""
    if isinstance(value, dict):
        fields = value if "id" in value else value.get("data", value)
        value = next((fields[key] for key in _ID_KEYS if key in fields), place)
    if value in (None, ""):
        raise MockError("a node, or an end of an edge, is null or empty")
    text = str(tuple(value) if isinstance(value, list) else value)  # networkx writes a tuple as a list.
    return text.encode(errors="replace").decode()
