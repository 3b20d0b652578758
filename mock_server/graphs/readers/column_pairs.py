"""What two columns of a table show together, as far as a sample of its rows goes."""

from typing import NamedTuple

from mock_server.graphs.readers.column_values import Column, Kind

_ROWS_OF_A_TREE = 1_000


class Pair(NamedTuple):
    first: Column
    second: Column

    @property
    def cells(self) -> list[tuple[str, str]]:
        return list(zip(self.first.cells, self.second.cells, strict=True))

    @property
    def is_of_one_kind(self) -> bool:
        return self.first.kind is self.second.kind

    @property
    def overlap(self) -> float:
        """The share of the more varied column's IDs that the other has too."""
        return self.first.shared_with(self.second) / max(len(self.first.ids), len(self.second.ids), 1)

    @property
    def has_common_ids(self) -> bool:
        """Small numbers meet by chance, so numbers must overlap more than names do."""
        return self.overlap >= (0.25 if self.first.kind is Kind.NUMBERS else 0.05)

    @property
    def most_sources_are_targets(self) -> bool:
        """This also holds where a few people name many, so that the overlap is small."""
        return 2 * self.first.shared_with(self.second) > len(self.first.ids)

    @property
    def has_equal_cells(self) -> bool:
        """Whether any row would be a self-loop."""
        return any(one == other for one, other in self.cells)

    @property
    def lists_each_pair_once(self) -> bool:
        return len(set(self.cells)) == len(self.first.cells)

    @property
    def second_is_a_label(self) -> bool:
        """A weight, a sign or a class has far fewer values than the nodes, or only 0 and ±1."""
        values = self.second.ids
        return len(values) < 2 or values <= {"-1", "0", "1"} or 4 * len(values) <= len(self.first.ids)

    @property
    def could_be_time_span(self) -> bool:
        """Starts and ends seldom repeat. Nor do a ring's nodes, but those are in both columns, in different rows."""
        seldom_repeat = all(column.kind is Kind.NUMBERS and column.has_few_repeats for column in self)
        return seldom_repeat and (self.has_equal_cells or not self.has_common_ids)

    @property
    def ever_descends(self) -> bool:
        """For numbers of one length: whether some row has the larger first, as no span of time does."""
        return any(len(one) == len(other) and one > other for one, other in self.cells)

    @property
    def is_id_and_name(self) -> bool:
        first, second = self
        return first.has_no_repeats and not self.is_of_one_kind and 2 * len(second.ids) > len(first.ids)

    @property
    def is_sorted_edge_list(self) -> bool:
        """For whole numbers whose sources repeat: sorted by both columns, or by the first if most IDs are in both."""
        if self.first.has_no_repeats or not self.first.is_ascending or not self.lists_each_pair_once:
            return False
        keys = [(len(one), one, len(other), other) for one, other in self.cells]
        return keys == sorted(keys) or self.overlap > 2 / 3

    @property
    def is_tree(self) -> bool:
        """Whether each child in the first column has one row, and most parents in the second are children too."""
        if not self.first.has_no_repeats or self.has_equal_cells:
            return False
        parents = self.second.ids.intersection(self.second.cells[:_ROWS_OF_A_TREE])
        inner_nodes = parents.intersection(self.first.cells[:_ROWS_OF_A_TREE])
        return bool(inner_nodes) and 2 * len(inner_nodes) >= len(parents) and self._has_no_cycles

    @property
    def is_forest_or_ring(self) -> bool:
        """For a first column without repeats. Unlike in `is_tree`, the parents need no rows of their own."""
        return self.second.has_no_repeats or self._has_no_cycles

    @property
    def _has_no_cycles(self) -> bool:
        """Whether no child in the first column is its own ancestor. A root may be given as its own parent."""
        parent_of = {child: parent for child, parent in self.cells[:_ROWS_OF_A_TREE] if child != parent}
        while parent_of:
            node = next(iter(parent_of))
            path = set()
            while node in parent_of:
                path.add(node)
                node = parent_of.pop(node)
            if node in path:
                return False
        return True
