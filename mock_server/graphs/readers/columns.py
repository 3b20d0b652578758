"""Which two columns of a table hold the source and the target.

1. A header that names the two ends decides.
2. A table of two columns leaves no choice.
3. Otherwise they are the first two, not counting, under a header, columns of times, weights or the like.
4. If that choice is in doubt (see `doubts`), the table is refused and the user chooses, or it is read with a note.
"""

import re
from itertools import pairwise

from mock_server.errors import MockError
from mock_server.graphs.readers.cells import Row
from mock_server.graphs.readers.choices import ask_for_columns, note_on_columns
from mock_server.graphs.readers.column_pairs import Pair
from mock_server.graphs.readers.column_values import Column, Kind
from mock_server.graphs.readers.doubts import find_doubt
from mock_server.graphs.readers.headers import is_relative, named_pair, node_columns, word
from mock_server.graphs.readers.text import quote

_MAX_COLUMNS = 20  # Later ones are not considered, unless the header names them.
_TIME_HEADING = re.compile(r"t[s012]?|when|epoch|sent|begin|start|end|stop|onset|\w*(time|stamp|created)\w*|\w+edat")


def given_column(header: list[str], name: str) -> int:
    """The place of a column that the user gave by its heading, or by its number from 1."""
    if re.fullmatch("0*[1-9][0-9]{0,5}", name):
        return int(name) - 1
    for place, heading in enumerate(header):
        if word(heading) == word(name):
            return place
    known = f"the header has {', '.join(map(quote, header[:12]))}" if header else "no header was found"
    raise MockError(f"no column is called {name!r}: {known}; columns can also be numbered, from 1")


def given_columns(header: list[str], names: tuple[str, str]) -> tuple[int, int]:
    source, target = (given_column(header, name) for name in names)
    if source == target:
        raise MockError("columns must be two different columns")
    return source, target


def choose_columns(header: list[str], rows: list[Row], notes: list[str]) -> tuple[int, int]:
    """The places of the source and the target. `rows` are the table's first, and then any from further down."""
    width = min(max((len(row.cells) for row in rows), default=0), _MAX_COLUMNS)
    columns = [Column(place, header, rows) for place in range(width) if any(row.cell(place) for row in rows)]
    if named := _named_ends(header, rows):
        source, target = named
    elif len(columns) < 2:
        return 0, 1
    elif len(columns) == 2:
        source, target = columns
    else:
        source, target = ends = _first_two(columns, notes)
        doubt = find_doubt(ends, columns)
        if doubt and doubt.refuses:
            raise ask_for_columns(doubt.reason, header, rows)
        if doubt:
            notes.append(note_on_columns(doubt.reason))
    _refuse_lists(source, target)
    return source.place, target.place


def _named_ends(header: list[str], rows: list[Row]) -> tuple[Column, Column] | None:
    """A pair such as "from, to", or the only two columns with headings such as "user" and "item"."""
    if pair := named_pair(header):
        source, target = (Column(place, header, rows) for place in pair.places)
        heading = word(header[pair.source])
        # In a wide table, "start, end" and "from, to" may be a span of time.
        is_unix_span = heading == "start" and source.could_be_unix_times and not Pair(source, target).ever_descends
        holds_times = not source.could_be_ids or is_unix_span
        if not (len(header) > 3 and re.search("start|from", heading) and holds_times):
            return source, target
    headed_as_nodes = [Column(place, header, rows) for place in node_columns(header)[:_MAX_COLUMNS]]
    ends = [column for column in headed_as_nodes if column.could_be_nodes]
    if len(ends) == 2 and not Pair(*ends).is_id_and_name:
        return ends[0], ends[1]
    return None


def _first_two(columns: list[Column], notes: list[str]) -> Pair:
    """Without a header, columns 1 and 2. With one, the first two that it leaves as possible nodes."""
    leftmost = Pair(*columns[:2])
    if leftmost.first.heading is None:
        return leftmost
    possible = [column for column in columns if column.could_be_nodes and not _is_headed_as_time(column)]
    for column in possible[:2]:
        if _holds_times(column, [other for other in possible if other is not column]):
            possible.remove(column)
            notes.append(note_on_columns(f"column {column.number} is taken for Unix times"))
    with_id = _id_before(possible[0], columns) if possible else None
    if len(possible) < 2:
        return with_id or leftmost
    ends = Pair(*possible[:2])
    return with_id if with_id and _id_holds_nodes(with_id, ends) else ends


def _is_headed_as_time(column: Column) -> bool:
    return column.could_be_unix_times and _TIME_HEADING.fullmatch(word(column.heading or "")) is not None


def _holds_times(column: Column, others: list[Column]) -> bool:
    """Under any other heading, ten-digit numbers may be IDs. They are times only beside two columns without any."""
    if not column.could_be_unix_times or len(others) < 2 or any(other.could_be_unix_times for other in others[:2]):
        return False
    nodes = Pair(*others[:2])
    if column.has_few_repeats:
        return column.place < nodes.first.place or nodes.has_common_ids
    return nodes.has_common_ids and not nodes.second.could_be_weights_or_years


def _id_before(column: Column, columns: list[Column]) -> Pair | None:
    """The column on its left, if that is headed "id", and itself. A table's index may stand before both."""
    pairs = (Pair(left, right) for left, right in pairwise(columns))
    return next((pair for pair in pairs if pair.first.is_headed_id and pair.second is column), None)


def _id_holds_nodes(own: Pair, other: Pair) -> bool:
    """A column headed "id" usually numbers the edges, but in "id, manager, office" it holds nodes.

    `own` is that column and the next. `other` is the pair that would be read without it.
    """
    if not own.is_of_one_kind:
        return False
    if is_relative(own.second.heading or ""):
        # An attribute now and then equals the cell beside it, whereas edges seldom lead from a node to itself.
        return not other.has_common_ids or (other.has_equal_cells and not other.second.is_headed_as_ids)
    if other.has_common_ids:
        return False
    if not own.first.could_be_row_numbers:
        return own.has_common_ids or own.is_tree
    # Row numbers meet the nodes by chance. Beside sorted sources they even form a path or a tree.
    is_numbered_edge_list = own.second.has_no_repeats or (other.is_sorted_edge_list and not other.second.has_no_repeats)
    return own.is_tree and not is_numbered_edge_list


def _refuse_lists(source: Column, target: Column) -> None:
    """A cell such as "bob;cy" or "[2, 3]" would pass for one node."""
    for column, partner in ((source, target), (target, source)):
        parts_of_cells = (set(re.split(" *[,;|] *", cell)) for cell in column.ids - partner.ids)
        lists = sum(len(parts & partner.ids) > 1 for parts in parts_of_cells)
        has_brackets = column.kind is Kind.LISTS and not column.shared_with(partner)
        if 5 * lists > len(column.ids) or has_brackets:
            advice = "write each edge on a line of its own, without brackets"
            raise MockError(f"column {column.number} holds lists of nodes, or tuples; {advice}")
