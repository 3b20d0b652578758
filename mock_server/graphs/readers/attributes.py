"""What a table says besides its edges' ends: their direction, their weight, and whether it has two kinds of node."""

import re

from mock_server.errors import MockError
from mock_server.graphs.readers.cells import Row, is_number
from mock_server.graphs.readers.column_pairs import Pair
from mock_server.graphs.readers.column_values import Column, Kind
from mock_server.graphs.readers.columns import given_column
from mock_server.graphs.readers.draft import DIRECTIONS, TRUTH_VALUES, is_zero
from mock_server.graphs.readers.headers import is_attribute, is_weight, named_pair, word
from mock_server.graphs.readers.options import Options, how_to_set
from mock_server.graphs.readers.text import quote

# Gephi's column is headed "Type", and Cytoscape's "directed".
_DIRECTION_COLUMNS = {
    "type": DIRECTIONS,
    "direction": DIRECTIONS,
    "directed": DIRECTIONS | TRUTH_VALUES,
    "isdirected": DIRECTIONS | TRUTH_VALUES,
}
_FEWEST_ROWS_FOR_A_NOTE = 3


def direction_column(header: list[str], rows: list[Row]) -> tuple[int, dict[str, bool]] | None:
    """The place of a column that gives each edge's direction, and what its values mean in lower case."""
    for place, heading in enumerate(header):
        meanings = _DIRECTION_COLUMNS.get(word(heading))
        if meanings and any(row.cell(place).lower() in meanings for row in rows):
            return place, meanings
    return None


def weight_column(header: list[str], rows: list[Row], ends: tuple[int, int], options: Options) -> int | None:
    """The column that the user names, or the first that is headed like a weight, or the numbers after the ends."""
    width = max([len(header), *(len(row.cells) for row in rows)])
    if options.weight:
        place = given_column(header, options.weight)
        if place in ends or (rows and place >= width):
            raise MockError(f"weight must be one of the table's {width} columns, but not the source or the target")
        return place
    for place, heading in enumerate(header):
        if is_weight(heading) and place not in ends:
            return place
    place = max(ends) + 1
    if place < len(header):
        name = word(header[place])
        if name in _DIRECTION_COLUMNS or (is_attribute(header[place]) and name not in ("score", "rating")):
            return None
    has_weights = any(is_number(row.cell(place)) or row.cell(place).lower() in TRUTH_VALUES for row in rows)
    return place if has_weights else None


def column_name(header: list[str], place: int) -> str:
    """For messages: its heading, or else its number."""
    return quote(header[place]) if place < len(header) and header[place] else str(place + 1)


def has_zeros(rows: list[Row], place: int) -> bool:
    return any(is_zero(row.cell(place)) for row in rows)


def side_prefixes(source: Column, target: Column) -> tuple[str, str]:
    """What keeps the two sides of a two-mode table apart: "basket:1" is not "product:1"."""
    left, right = source.heading, target.heading
    if left and right and left != right and ":" not in left + right:
        return f"{left}:", f"{right}:"
    return "left:", "right:"


def note_on_sides(source: Column, target: Column) -> str | None:
    """What to say where the two columns may not hold the same kind of node."""
    if len(source.cells) < _FEWEST_ROWS_FOR_A_NOTE or named_pair([source.heading or "", target.heading or ""]):
        return None
    if not source.shared_with(target):
        if source.has_no_repeats or source.kind is not target.kind:
            return "no ID of the first rows is in both columns, so check that they are the two ends of edges"
        return None
    if source.kind is not Kind.NUMBERS or Pair(source, target).is_tree or Pair(target, source).is_tree:
        return None
    # Two sides that are each numbered from 1 show as two different headings, or else as rows such as "1 1".
    left, right = (re.sub("id|[0-9]", "", word(column.heading or "")) for column in (source, target))
    if min(len(left), len(right)) > 2:
        may_be_two_mode = left[:-1] != right[:-1]  # "user_a, user_b" is one kind.
    else:
        may_be_two_mode = any(map(str.__eq__, source.cells, target.cells))
    if not may_be_two_mode:
        return None
    advice = f"if the columns hold two kinds of thing, {how_to_set('bipartite=yes')}"
    return f"a number that is in both columns is one node ({advice})"
