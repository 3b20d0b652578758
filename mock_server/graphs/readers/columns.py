"""Which two columns of a table hold the source and the target.

1. A header that names the two ends decides.
2. A table of two columns leaves no choice.
3. Otherwise they are the first two, not counting columns that a header marks as attributes.
4. The choice is in doubt if those look like times, row numbers, a constant or a class, and other columns could be the
   nodes. Then the table is refused, and the user chooses. Values never make us pick other columns in silence.
"""

import re
from itertools import combinations

from mock_server.errors import MockError
from mock_server.graphs.readers.cells import Row
from mock_server.graphs.readers.choices import ask_for_columns
from mock_server.graphs.readers.column_values import Column, Kind, is_tree
from mock_server.graphs.readers.headers import is_attribute, is_quantity, named_pair, node_columns, word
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


def choose_columns(header: list[str], rows: list[Row]) -> tuple[int, int]:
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
        source, target = _first_two(columns)
        if doubt := _doubt(source, target, columns):
            raise ask_for_columns(doubt, header, rows)
    _refuse_lists(source, target)
    return source.place, target.place


def _named_ends(header: list[str], rows: list[Row]) -> tuple[Column, Column] | None:
    """A pair such as "from, to", or the only two columns with headings such as "user" and "item"."""
    if pair := named_pair(header):
        source, target = (Column(place, header, rows) for place in pair.places)
        heading = word(header[pair.source])
        # In a wide table, "start, end" and "from, to" may be a span of time.
        holds_times = not source.could_be_ids or (heading == "start" and source.could_be_unix_times)
        if not (len(header) > 3 and re.search("start|from", heading) and holds_times):
            return source, target
    headed_as_nodes = [Column(place, header, rows) for place in node_columns(header)[:_MAX_COLUMNS]]
    ends = [column for column in headed_as_nodes if _could_be_nodes(column)]
    if len(ends) == 2 and not _is_id_and_name(*ends):
        return ends[0], ends[1]
    return None


def _first_two(columns: list[Column]) -> tuple[Column, Column]:
    """Without a header, columns 1 and 2. With one, the first two that it leaves as possible nodes."""
    first, second = columns[:2]
    if first.heading is None:
        return first, second
    possible = [column for column in columns if _could_be_nodes(column) and not _is_time_of_event(column, columns)]
    if len(possible) < 2:
        return first, second
    # A column headed "id" usually numbers the edges, but in "id, manager, salary" it holds nodes.
    if word(first.heading) == "id" and is_tree(first, second) and not _share_ids(*possible[:2]):
        return first, second
    return possible[0], possible[1]


def _doubt(first: Column, second: Column, columns: list[Column]) -> str | None:
    """Why these two may not be the nodes, or None."""
    if _is_tree_ring_or_star(first, second, columns):
        return None
    if _is_table_of_nodes(first, second, columns):
        return "it looks like a table of nodes and their details"
    for column, partner in ((first, second), (second, first)):
        # IDs such as "1.5" or "2020-01-02" are believed only if both columns have the same ones.
        if not column.could_be_ids and not column.shared_with(partner):
            return f"column {column.number} holds {column.kind.value}"
        others = [other for other in columns if other is not column and _could_be_nodes(other)]
        other_pairs = [pair for pair in combinations(others, 2) if _could_be_pair(*pair)]
        if other_pairs and (appearance := _appearance(column, partner)):
            return f"column {column.number} looks like {appearance}"
        if any(_fits_better(pair, column, partner) for pair in other_pairs):
            return f"column {column.number} may hold times, classes or relations"
    return None


def _is_tree_ring_or_star(first: Column, second: Column, columns: list[Column]) -> bool:
    """These are ordinary, though their first column looks like row numbers or a constant."""
    later = [column for column in columns if column.place > second.place and _could_be_nodes(column)]
    if is_tree(first, second):
        # Rows numbered from 1, before two columns of nodes numbered from 0, also look like a tree, with 0 as its root.
        root_is_zero = "0" in second.ids - first.ids
        return not (root_is_zero and any(second.overlap_with(column) > 0.5 for column in later))
    # Row numbers outrun the nodes, and on their way they meet a node of the same number.
    if first.has_no_repeats and first.overlap_with(second) > 0.5:
        return not any(map(str.__eq__, first.cells, second.cells))
    is_star = first.is_constant and second.has_no_repeats and first.kind is second.kind
    return is_star and not any(_could_be_pair(second, column) and is_tree(second, column) for column in later)


def _appearance(column: Column, partner: Column) -> str | None:
    """What the column looks like, if that is something other than nodes."""
    comes_first = column.place < partner.place
    if column.could_be_unix_times:
        # Ten-digit numbers in both columns are IDs.
        is_suspect = not partner.could_be_unix_times and (comes_first or column.has_no_repeats)
        return "Unix times" if is_suspect else None
    if comes_first and column.could_be_years and not partner.could_be_years and not column.shared_with(partner):
        return "years"
    if comes_first and column.could_be_row_numbers:
        return "row numbers"
    is_centre_of_star = partner.has_no_repeats and partner.kind is column.kind and not comes_first
    return "a constant" if column.is_constant and not is_centre_of_star else None


def _fits_better(other_pair: tuple[Column, Column], column: Column, partner: Column) -> bool:
    """Whether another pair looks more like the two ends of edges, which come from one set of IDs."""
    one, other = other_pair
    is_later_pair = partner not in other_pair
    # The times at which each tie began and ended have much in common too, but they are no nodes.
    if is_later_pair and (_could_be_time_span(one, other) or (one.could_be_years and other.could_be_years)):
        return False
    if _could_be_time_span(column, partner):
        return is_later_pair and _share_ids(one, other)
    if one.overlap_with(other) <= 2 * column.overlap_with(partner):
        return False

    # A class, a layer or a relation has few values beside the nodes' many.
    shared = one.shared_with(other)
    if 2 * len(column.ids) <= shared:
        return True
    # A time step or a key has nothing in common with the nodes. But neither have the two sides of a two-mode table,
    # whose weights may well equal IDs of the first side, and whose attributes may share a few values.
    smaller_side = min(len(column.ids), len(partner.ids))
    is_unrelated = 10 * column.shared_with(partner) < smaller_side
    is_few = len(column.ids) <= shared and (column.place < partner.place or column.kind is Kind.NAMES)
    may_be_weights = column.place > partner.place and other.kind is Kind.NUMBERS
    may_be_attributes = is_later_pair and shared < smaller_side
    return is_unrelated and (is_few or (_share_ids(one, other) and not may_be_weights and not may_be_attributes))


def _could_be_nodes(column: Column) -> bool:
    if column.heading is not None and (is_attribute(column.heading) or is_quantity(column.heading)):
        return False
    return column.could_be_ids


def _could_be_pair(one: Column, later: Column) -> bool:
    """A later column with far fewer values, or with only 0 and ±1, is a weight, a sign or a label."""
    if len(later.ids) < 2 or later.ids <= {"-1", "0", "1"}:
        return False
    return 4 * len(later.ids) > len(one.ids) or (one.kind is Kind.NAMES and _share_ids(one, later))


def _could_be_time_span(start: Column, end: Column) -> bool:
    return all(each.could_be_unix_times and each.has_few_repeats for each in (start, end))


def _share_ids(one: Column, other: Column) -> bool:
    """Small numbers meet by chance, so they must overlap more than names do."""
    return one.overlap_with(other) >= (0.25 if one.kind is Kind.NUMBERS else 0.05)


def _is_time_of_event(column: Column, columns: list[Column]) -> bool:
    """Under a header, ten-digit numbers are times if the heading says so, or if they run on beside other IDs."""
    if not column.could_be_unix_times:
        return False
    if _TIME_HEADING.fullmatch(word(column.heading or "")):
        return True
    others = [other for other in columns if other is not column and _could_be_nodes(other)]
    if len(others) < 2 or any(other.could_be_unix_times for other in others):
        return False
    return column.has_few_repeats and (column.is_ascending or _share_ids(*others[:2]))


def _is_table_of_nodes(first: Column, second: Column, columns: list[Column]) -> bool:
    if _share_ids(first, second):
        return False
    leftmost = columns[0]
    if leftmost is not first and word(leftmost.heading or "") == "id":
        return first.has_no_repeats or any(is_tree(leftmost, column) for column in columns[1:])
    is_described = second.heading is not None and not _could_be_nodes(second)  # as in "node, degree, age"
    return (first.has_no_repeats and is_described) or _is_id_and_name(first, second)


def _is_id_and_name(first: Column, second: Column) -> bool:
    return first.has_no_repeats and first.kind is not second.kind and 2 * len(second.ids) > len(first.ids)


def _refuse_lists(source: Column, target: Column) -> None:
    """A cell such as "bob;cy" or "[2, 3]" would pass for one node."""
    for column, partner in ((source, target), (target, source)):
        parts_of_cells = (set(re.split(" *[,;|] *", cell)) for cell in column.ids - partner.ids)
        lists = sum(len(parts & partner.ids) > 1 for parts in parts_of_cells)
        has_brackets = column.kind is Kind.LISTS and not column.shared_with(partner)
        if 5 * lists > len(column.ids) or has_brackets:
            advice = "write each edge on a line of its own, without brackets"
            raise MockError(f"column {column.number} holds lists of nodes, or tuples; {advice}")
