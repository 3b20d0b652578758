"""Adjacency lists: on each line a node, then its neighbours. In METIS the node is the line's number."""

import re

from mock_server.graphs.readers.cells import COMMENT_MARKS, Row, comment_or_id_error
from mock_server.graphs.readers.choices import ask_for_format
from mock_server.graphs.readers.column_pairs import Pair
from mock_server.graphs.readers.column_values import Column
from mock_server.graphs.readers.draft import Draft
from mock_server.graphs.readers.headers import is_quantity, named_pair, node_columns
from mock_server.graphs.readers.limits import MAX_TITLE_ROWS
from mock_server.graphs.readers.pajek import vertex
from mock_server.graphs.readers.sample import Sample
from mock_server.graphs.readers.text import count, error_at, lines_of

_METIS_COUNTS = re.compile(
    r"(?P<nodes>[0-9]{1,9}) (?P<edges>[0-9]{1,9})(?: (?P<code>[01]{1,3})(?: (?P<node_weights>[0-9]{1,9}))?)?"
)


def recognise(sample: Sample) -> str | None:
    """A format, but only where no edge list would look like this."""
    rows = [_ids(row, has_colons=False) for row in sample.sure_rows]
    widths = {len(row) for row in rows}
    has_one_row_each = len({row[0] for row in rows}) == len(rows)
    is_numeric = all("".join(row).isdecimal() for row in rows)
    is_uneven = is_numeric and len(widths) > 2

    if is_numeric and len(widths) > 1 and (counts := _METIS_COUNTS.fullmatch(" ".join(rows[0]))):
        has_room = len(rows) - 1 <= int(counts["nodes"])
        ends_add_up = sum(map(len, rows[1:])) == 2 * int(counts["edges"])
        if has_room and (ends_add_up or (is_uneven and not has_one_row_each)):
            return "metis"
    if not has_one_row_each:
        return None
    is_from_networkx = any(comment.startswith("GMT ") for comment in sample.comments.values())
    if is_from_networkx or _has_colons(sample) or (is_uneven and max(widths) > 4):
        return "adjlist"
    _refuse_nominations(sample.sure_rows)
    return None


def _refuse_nominations(rows: list[Row]) -> None:
    """A survey's "who, friend1, friend2, friend3" would lose all but the first friend as an edge list."""
    if len(rows) < 4 or named_pair(rows[0].cells) or not rows[0].cells[0]:  # No heading: it is pandas' index.
        return
    top, *below = rows
    nodes = {row.cells[0] for row in below}
    places = [place for place in range(1, min(len(top.cells), 20)) if not is_quantity(top.cells[place])]
    later_columns = [{row.cell(place) for row in below} - {"", "NA"} for place in places]
    columns_of_nodes = sum(2 * len(ids & nodes) > len(ids) > max(1, len(nodes) / 4) for ids in later_columns)
    # Row numbers before two columns of nodes look the same, so among numbers it takes a third.
    if columns_of_nodes >= (3 if all(map(str.isdecimal, nodes)) else 2) and not _is_tree_with_attributes(below):
        has_header = top.cells[0] not in set().union(*later_columns) and nodes.isdisjoint(top.cells)
        setting = "format=adjlist,header=yes" if has_header else "format=adjlist"
        raise ask_for_format("a node and its neighbours on each line", setting, rows)


def _is_tree_with_attributes(rows: list[Row]) -> bool:
    """Attributes now and then equal another cell of their row, whereas nobody names a friend twice."""
    repeats_a_cell = any(len(set(row.filled)) < len(row.filled) for row in rows)
    return repeats_a_cell and Pair(Column(0, [], rows), Column(1, [], rows)).is_forest_or_ring


def read_adjacency_list(sample: Sample, draft: Draft) -> None:
    draft.kind = "adjacency list"
    draft.stated_direction = sample.directed
    has_colons = _has_colons(sample)
    first_rows = [_ids(row, has_colons) for row in sample.sure_rows]
    if sample.options.header is None:
        titles = _count_titles(first_rows)
    else:
        titles = min(int(sample.options.header), len(first_rows))
    if titles:
        draft.notes.append(f"skipped {count(titles, 'line')} from {sample.sure_rows[0].shown} as a heading")

    marks_start_ids = any(cell.startswith(COMMENT_MARKS) for row in sample.rows for cell in row.cells[1:])
    is_numeric = all("".join(row).isdecimal() for row in first_rows[titles:])
    last_title_line = sample.sure_rows[titles - 1].line if titles else 0
    separator = sample.options.sep or (" " if has_colons else None)
    for row in sample.rows_below(last_title_line, separator):
        if row.may_be_comment and not marks_start_ids:
            if not is_numeric and row.line > sample.sure_rows[0].line:
                raise comment_or_id_error(row)
            continue
        node, *neighbors = _ids(row, has_colons)
        if not node:
            raise error_at(row.line, "the first cell is empty, so the neighbours belong to no node")
        draft.node(node)
        for neighbor in neighbors:
            draft.edge(node, neighbor)


def read_metis(sample: Sample, draft: Draft) -> None:
    top = sample.sure_rows[0] if sample.sure_rows else Row(1, [])
    counts = _METIS_COUNTS.fullmatch(" ".join(top.cells))
    if not counts:
        raise error_at(top.line, "METIS must begin with the numbers of nodes and edges")
    nodes, edges = int(counts["nodes"]), int(counts["edges"])
    draft.kind = "METIS"
    draft.stated_direction = False
    draft.numbered_nodes = range(1, nodes + 1)

    # The code's three digits say which numbers stand among the neighbours.
    has_sizes, has_node_weights, has_edge_weights = map(int, (counts["code"] or "").zfill(3))
    first_neighbor = has_sizes + has_node_weights * int(counts["node_weights"] or 1)
    lines = ((number, text) for number, text in lines_of(sample.blocks) if number > top.line and text[:1] != "%")
    for node, (number, text) in enumerate(lines, 1):
        for neighbor in text.split()[first_neighbor :: 1 + has_edge_weights]:
            draft.edge(vertex(str(node), nodes, number), vertex(neighbor, nodes, number))
    if draft.edges != 2 * edges:
        raise error_at(top.line, f"as METIS, this announces {edges:,} edges, but {draft.edges:,} ends of edges follow")


def _ids(row: Row, has_colons: bool) -> list[str]:
    node, *neighbors = row.filled
    is_list_in_one_cell = len(neighbors) == 1 and node.isdecimal() and re.fullmatch("[0-9, ]+", neighbors[0])
    if has_colons or is_list_in_one_cell:
        node, *neighbors = re.split("[ ,]", " ".join([node, *neighbors]))
        node = node.removesuffix(":")
    return [node, *filter(None, neighbors)]


def _has_colons(sample: Sample) -> bool:
    """As in "1: 2, 3"."""
    return bool(sample.sure_rows) and all(re.match("[^ ]+:( |$)", row.cells[0]) for row in sample.sure_rows)


def _count_titles(rows: list[list[str]]) -> int:
    """Rows of words above rows of numbers, or a header such as "node, neighbours"."""
    rows_with_words = [index for index, row in enumerate(rows) if not "".join(row).isdecimal()]
    titles = len(rows_with_words)
    words_are_on_top = 0 < titles <= min(MAX_TITLE_ROWS, len(rows) / 2) and rows_with_words[-1] < titles
    if not words_are_on_top:
        has_header = len(rows) > 1 and (named_pair(rows[0]) or len(node_columns(rows[0])) > 1)
        titles = 1 if has_header else 0
    ids_below = {name for row in rows[titles:] for name in row}
    return titles if all(ids_below.isdisjoint(row[:2]) for row in rows[:titles]) else 0
