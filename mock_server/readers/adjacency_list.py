"""Adjacency lists: on each line a node, then its neighbours."""

from mock_server.readers.cells import MARKS, rows_of
from mock_server.readers.draft import Draft
from mock_server.readers.headers import named_columns, node_columns
from mock_server.readers.options import Options, fix
from mock_server.readers.sample import Sample
from mock_server.readers.text import error_at, lines_of, quote


def is_adjacency_list(sample: Sample) -> bool:
    """True only where no edge list would look like this."""
    rows = [row for row in sample.rows if not row.marked]
    if len({row.cells[0] for row in rows}) < len(rows):
        return False
    widths = {len(row.filled) for row in rows}
    numbers = all(cell.isdecimal() for row in rows for cell in row.filled)
    return _has_colons(sample) or (numbers and len(widths) > 2 and max(widths) > 4)


def read_adjacency_list(sample: Sample, options: Options, draft: Draft) -> None:
    draft.kind, draft.directed = "adjacency list", sample.directed
    plain = [row for row in sample.rows if not row.marked]
    colons = _has_colons(sample)
    separator = options.sep or (" " if colons else sample.separator)
    numbers = bool(plain) and all(cell.rstrip(":,").isdecimal() for row in plain[1:] for cell in row.filled)
    tags = any(cell.startswith(MARKS) for row in sample.rows for cell in row.cells[1:])
    header = plain[0].line if plain and _has_header(sample, options, numbers) else 0
    if header:
        draft.notes.append(f"skipped line {header} as a header")

    for row in rows_of(lines_of(sample.blocks), separator, options):
        if row.line == header:
            continue
        node, *neighbors = row.cells
        if row.marked and not tags:
            if numbers or not plain or row.line < plain[0].line:
                continue
            advice = fix("comments=yes", "comments=no")
            raise error_at(row.line, f"{quote(node)} may start a comment or be an ID; {advice}")
        if colons:
            node, neighbors = node.removesuffix(":"), [n for cell in neighbors for n in cell.split(",")]
        if not node:
            raise error_at(row.line, "the first cell is empty, so the neighbours belong to no node")
        draft.node(node)
        for neighbor in filter(None, neighbors):
            draft.edge(node, neighbor)


def _has_colons(sample: Sample) -> bool:
    """As in "1: 2, 3"."""
    firsts = [row.cells[0].partition(" ")[0] for row in sample.rows if not row.marked]
    return bool(firsts) and all(len(first) > 1 and first.endswith(":") for first in firsts)


def _has_header(sample: Sample, options: Options, numbers: bool) -> bool:
    first, *rest = (row.filled for row in sample.rows if not row.marked)
    if options.header is not None:
        return options.header
    if not rest or any(cell in row for row in rest for cell in first) or any(map(str.isdecimal, first)):
        return False
    return not _has_colons(sample) and bool(numbers or named_columns(first) or len(node_columns(first)) > 1)
