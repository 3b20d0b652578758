"""Why two columns of a wider table may not be its nodes. A doubt leads to a refusal, never to other columns."""

from itertools import combinations

from mock_server.graphs.readers.column_values import Column, Kind, could_be_nodes, is_id_and_name, is_tree, share_ids
from mock_server.graphs.readers.headers import word


def find_doubt(first: Column, second: Column, columns: list[Column]) -> str | None:
    """Why these two may not be the nodes, or None."""
    if _is_tree_ring_or_star(first, second, columns):
        return None
    if _is_table_of_nodes(first, second, columns):
        return "it looks like a table of nodes and their details"
    for column, partner in ((first, second), (second, first)):
        # IDs such as "1.5" or "2020-01-02" are believed only if both columns have the same ones.
        if not column.could_be_ids and not column.shared_with(partner):
            return f"column {column.number} holds {column.kind.value}"
        others = [other for other in columns if other is not column and could_be_nodes(other)]
        other_pairs = [pair for pair in combinations(others, 2) if _could_be_pair(*pair)]
        if other_pairs and (appearance := _appearance(column, partner)):
            return f"column {column.number} looks like {appearance}"
        if any(_fits_better(pair, column, partner) for pair in other_pairs):
            return f"column {column.number} may hold times, classes or relations"
    return None


def _is_tree_ring_or_star(first: Column, second: Column, columns: list[Column]) -> bool:
    """These are ordinary, though their first column looks like row numbers or a constant."""
    later = [column for column in columns if column.place > second.place and could_be_nodes(column)]
    if is_tree(first, second):
        # Rows numbered from 1, before two columns of nodes numbered from 0, also look like a tree, with 0 as its root.
        root_is_zero = "0" in second.ids - first.ids
        return not (root_is_zero and any(second.overlap_with(column) > 0.5 for column in later))
    # Row numbers outrun the nodes, and on their way they meet a node of the same number.
    if first.has_no_repeats and first.overlap_with(second) > 0.5:
        return not any(map(str.__eq__, first.cells, second.cells))
    is_star = first.is_constant and second.has_no_repeats and first.kind is second.kind
    return is_star and not any(_could_be_pair(second, column) and is_tree(second, column) for column in later)


def _is_table_of_nodes(first: Column, second: Column, columns: list[Column]) -> bool:
    if share_ids(first, second):
        return False
    leftmost = columns[0]
    if leftmost is not first and word(leftmost.heading or "") == "id":
        return first.has_no_repeats or any(is_tree(leftmost, column) for column in columns[1:])
    is_described = second.heading is not None and not could_be_nodes(second)  # as in "node, degree, age"
    return (first.has_no_repeats and is_described) or is_id_and_name(first, second)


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
        return is_later_pair and share_ids(one, other)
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
    return is_unrelated and (is_few or (share_ids(one, other) and not may_be_weights and not may_be_attributes))


def _could_be_pair(one: Column, later: Column) -> bool:
    """A later column with far fewer values, or with only 0 and ±1, is a weight, a sign or a label."""
    if len(later.ids) < 2 or later.ids <= {"-1", "0", "1"}:
        return False
    return 4 * len(later.ids) > len(one.ids) or (one.kind is Kind.NAMES and share_ids(one, later))


def _could_be_time_span(start: Column, end: Column) -> bool:
    return all(each.could_be_unix_times and each.has_few_repeats for each in (start, end))
