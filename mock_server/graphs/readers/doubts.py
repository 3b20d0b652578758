"""Whether the first two columns of a wider table may not be its nodes. A doubt never leads to other columns.

They are in doubt if one of them looks like times, row numbers, a constant or a class, and another pair could be the
nodes. The table is then refused, unless it also makes sense as two nodes followed by attributes: that gets a note.
"""

from itertools import combinations
from typing import NamedTuple

from mock_server.graphs.readers.column_pairs import Pair
from mock_server.graphs.readers.column_values import Column
from mock_server.graphs.readers.headers import is_relative


class Doubt(NamedTuple):
    reason: str
    refuses: bool = True
    """If not, the table is read, and the reason becomes a note."""


def find_doubt(ends: Pair, columns: list[Column]) -> Doubt | None:
    """`ends` are the two columns that would be read."""
    if _is_table_of_nodes(ends, columns):
        return Doubt("it looks like a table of nodes and their details")
    # IDs such as "1.5" or "2020-01-02" are believed only if both columns have the same ones.
    for column in ends:
        if not column.could_be_ids and not ends.first.shared_with(ends.second):
            return Doubt(f"column {column.number} holds {column.kind.value}")

    doubts = [doubt for other in _other_pairs(ends, columns) if (doubt := _doubt_raised_by(other, ends))]
    return max(doubts, key=lambda doubt: doubt.refuses, default=None)


def _other_pairs(ends: Pair, columns: list[Column]) -> list[Pair]:
    """Those that could be the nodes: both names or both numbers, and the later column not just a few labels."""
    later = [column for column in columns if column.place > ends.second.place and column.could_be_nodes]
    pairs = [Pair(one, other) for one, other in combinations([ends.second, ends.first, *later], 2) if other in later]
    return [pair for pair in pairs if pair.is_of_one_kind and not pair.second_is_a_label]


def _doubt_raised_by(other: Pair, ends: Pair) -> Doubt | None:
    suspect = ends.second if ends.first in other else ends.first
    appearance = suspect.appearance if suspect is ends.first else None

    # The two ends of edges come from one set of IDs. Row numbers or a constant may seem to, by chance.
    if ends.has_common_ids and not (ends.first.could_be_row_numbers or ends.first.is_constant):
        return None
    if other.has_common_ids or (ends.second in other and other.most_sources_are_targets):
        reason = f"column {suspect.number} looks like {appearance or 'times, classes or relations'}"
        return Doubt(reason, refuses=not (_could_be_edges(ends) and _could_be_attributes(other, ends)))
    # The other pair may still be the two sides of a two-mode table.
    if appearance and ends.second in other and not ends.is_tree:
        return Doubt(f"column {suspect.number} looks like {appearance}", refuses=not _could_be_edges(ends))
    return None


def _could_be_edges(ends: Pair) -> bool:
    """Whether the first column could hold nodes in spite of its appearance."""
    first, second = ends
    if first.is_constant:  # the centre of a star
        return ends.is_of_one_kind and second.has_no_repeats
    if first.could_be_unix_times:  # ten-digit IDs
        return second.could_be_unix_times or not first.has_few_repeats
    if first.appearance:  # the children in a tree, or IDs near 2000
        return ends.is_of_one_kind or (ends.lists_each_pair_once and not first.has_no_repeats)
    return True


def _could_be_attributes(other: Pair, ends: Pair) -> bool:
    """Whether the other pair's common values could be those of attributes rather than of nodes."""
    # Nodes and an attribute meet only by chance, which takes small numbers.
    if other.first in ends and not other.second.could_be_weights_or_years:
        return False
    # An attribute now and then equals the cell beside it, whereas edges seldom lead from a node to itself.
    if other.has_equal_cells and not other.second.is_headed_as_ids:
        return True
    if ends.could_be_time_span:
        return False
    # A class or a time comes again with each edge of a node, whereas an edge list has each pair once.
    if not ends.first.has_no_repeats:
        return ends.lists_each_pair_once
    # Row numbers never come again. The numbered rows of a sorted edge list even form a tree, as other rows seldom do.
    is_numbered_edge_list = ends.second in other and (other.is_sorted_edge_list or not ends.is_forest_or_ring)
    return ends.is_of_one_kind and not is_numbered_edge_list


def _is_table_of_nodes(ends: Pair, columns: list[Column]) -> bool:
    first, second = ends
    if ends.has_common_ids or ends.is_tree or (ends.is_of_one_kind and is_relative(second.heading or "")):
        return False
    if key := next((column for column in columns if column.is_headed_id and column.place < first.place), None):
        later = (column for column in columns if column.place > second.place)
        return first.has_no_repeats or any(Pair(key, column).is_tree for column in later)
    is_described = second.heading is not None and not second.could_be_nodes  # as in "node, degree, age"
    return (first.has_no_repeats and is_described) or ends.is_id_and_name
