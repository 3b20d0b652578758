"""Tells a table's titles and header from its data. The best sign of data is that its IDs turn up again."""

import re

from mock_server.graphs.readers.cells import MISSING_WORDS, Row, is_number
from mock_server.graphs.readers.headers import NamedPair, is_attribute, is_role, named_pair, node_columns, word
from mock_server.graphs.readers.limits import MAX_TITLE_ROWS
from mock_server.graphs.readers.options import Options

_NUMBER_OR_DATE = re.compile(r"[-+.]?[0-9][-+0-9.,:/ eETZ]*$")
_COUNTER_AT_END = re.compile(r"[0-9]+$|[ _-]?[A-Z]$|[ _-][a-z]$")
_ROWS_COMPARED = 200
_COLUMNS_COMPARED = 100


def headings_of(row: Row) -> list[str]:
    """A header may have another separator than the data: "from, to" above "1 2"."""
    cells = re.split(r"[,;|\t]", row.cells[0]) if len(row.cells) == 1 else row.cells
    return [cell.strip().rstrip(",;") for cell in cells]


class TopRows:
    """Its methods take the index of a row in `rows`."""

    def __init__(self, rows: list[Row], options: Options) -> None:
        self._rows = rows
        self._options = options
        self._sure_data = rows[min(MAX_TITLE_ROWS, len(rows) // 2) :]
        self._data_widths = {len(row.filled) for row in self._sure_data}
        self._data_is_numeric = all(row.starts_with_numbers for row in self._sure_data)

    def divide(self) -> tuple[int, bool]:
        """The number of titles, and whether a header follows them."""
        rows, stated = self._rows, self._options.header
        if not rows:
            return 0, False
        # Whatever stands above a header that names the nodes' columns is a title.
        if stated is not False:
            for index, row in enumerate(rows[:MAX_TITLE_ROWS]):
                if self._names_the_ends(index):
                    return index, True
                if row.starts_with_numbers or self._recurring_ids(index) == 2:
                    break
        titles = 0
        while titles < min(MAX_TITLE_ROWS, len(rows) - 1) and self._is_title(titles):
            titles += 1
        return titles, self._is_header(titles) if stated is None else stated

    def could_be_header(self, index: int) -> bool:
        has_values = any(is_number(cell) or word(cell) in MISSING_WORDS for cell in self._rows[index].cells)
        return not has_values and not self._recurring_ids(index)

    def _below(self, index: int) -> list[list[str]]:
        """The cells of the later rows, less any copies of this one: joined files repeat their header."""
        cells = self._rows[index].cells
        return [row.cells for row in self._rows[index + 1 :] if row.cells != cells]

    def _recurring_ids(self, index: int) -> int:
        """How many of the row's first two cells turn up again in those columns. Further right, "friend" is a label."""
        later_cells = {cell for cells in self._below(index) for cell in cells[:2] if cell}
        return sum(cell in later_cells for cell in self._rows[index].cells[:2])

    def _names_the_ends(self, index: int) -> bool:
        headings = headings_of(self._rows[index])
        given = self._options.columns
        if given and set(map(word, given)) <= set(map(word, headings)):
            return not any(map(str.isdecimal, given))
        if pair := named_pair(headings):
            return self._pair_is_header(index, headings, pair)
        return self._has_two_node_headings(index, headings) and self.could_be_header(index)

    def _pair_is_header(self, index: int, headings: list[str], pair: NamedPair) -> bool:
        # "src/a dst/a" is an edge if "src/b dst/b" is next to it.
        for neighbor in self._rows[max(index - 1, 0) : index + 2]:
            if named_pair(neighbor.cells) == pair and word(neighbor.cells[0]) != word(headings[0]):
                return False
        # "start end" is an edge if either word comes again.
        below = self._below(index)
        if any(headings[place] in cells[:2] for cells in below for place in pair.places):
            return index == 0 and word(headings[pair.source]) in ("source", "from")
        # "Links from Ann to Bob" is a title, since no row is long enough to have a "to" column.
        return not below or max(pair.places) < max(2, *map(len, below))

    def _has_two_node_headings(self, index: int, headings: list[str]) -> bool:
        """Words such as "node1" or "manager" count unless IDs look the same: "node1 node2" above "node3 node4"."""
        places = {*node_columns(headings), *(place for place, cell in enumerate(headings[:3]) if is_role(cell))}
        if len(places) < 2:
            return False
        others = [row for row in self._rows[:_ROWS_COMPARED] if row.cells != self._rows[index].cells]
        stems_of_ids = {_stem(cell) for row in others for cell in row.cells[:2]}
        # A word that comes again in its own column is a label, as in "ann, bob, person, person".
        places = {place for place in places if all(row.cell(place) != headings[place] for row in others)}
        return sum(_stem(headings[place]) not in stems_of_ids for place in places) > 1

    def _is_title(self, index: int) -> bool:
        row = self._rows[index]
        width = len(row.filled)
        blank_line_follows = self._rows[index + 1].line > row.line + 1
        if row.starts_with_numbers:
            return self._gives_sizes(index)
        if width == 1:
            has_other_separator = len(headings_of(row)) > 1 and re.search(r"\S[,;|\t]\S", row.cells[0])
            stands_out = max(self._data_widths) > 1 and not has_other_separator and not self._recurring_ids(index)
            return blank_line_follows or stands_out
        if width not in self._data_widths:
            is_header_above_row_names = (
                width + 1 in self._data_widths and not blank_line_follows and self._is_header(index)
            )
            if not is_header_above_row_names:
                return self._data_is_numeric or (blank_line_follows and self._recurring_ids(index) < 2)
        # It is as wide as the data. Above numbers, it is a title if a blank line or a second row of words follows.
        if not self._data_is_numeric or self._recurring_ids(index):
            return False
        is_above_header = self.could_be_header(index) and self.could_be_header(index + 1)
        return blank_line_follows or (is_above_header and len(self._rows) > 3 * (index + 2))

    def _gives_sizes(self, index: int) -> bool:
        """Whether the row is "nodes edges" above weighted edges, or "nodes nodes edges" above plain ones."""
        cells = self._rows[index].filled
        if self._data_widths == {3}:
            rows_below = len(self._rows) - index - 1
            return cells[1:] == [str(rows_below)] and len(self._rows) > 5
        if self._data_widths == {2} and len(cells) == 3 and cells[0] == cells[1]:
            longest_id = max(len(cell) for row in self._sure_data for cell in row.cells)
            return cells[0] not in ("0", "1") and len(cells[0]) >= longest_id
        return False

    def _is_header(self, index: int) -> bool:
        """For a row that does not name the ends."""
        headings = headings_of(self._rows[index])
        below = self._rows[index + 1 :]
        # pandas leaves the heading of its index empty, and numbers the columns that have no name.
        if below and len(headings) > 2 and not headings[0] and all(row.cells[0] for row in below):
            return True
        if below and headings == [str(place) for place in range(len(headings))]:
            return not any(is_number(cell) for row in below for cell in row.cells[:2])
        if len(headings) < 2 or not self.could_be_header(index):
            return False
        if any(word(cell) and is_attribute(cell) for cell in headings):
            return not any(headings[-1] in row.cells for row in below)
        if len(below) < 2 or any(map(_NUMBER_OR_DATE.match, headings)):
            return False
        # A word stands above numbers or dates, or above a few classes without being one of them.
        columns = [{row.cell(place) for row in below} for place in range(min(len(headings), _COLUMNS_COMPARED))]
        if any(map(_holds_numbers_or_dates, columns)):
            return True
        has_classes = any(10 * len(values) < len(below) and values.isdisjoint(headings) for values in columns[1:])
        return len(columns) > 2 and has_classes


def _holds_numbers_or_dates(values: set[str]) -> bool:
    known = values - {"NA", "NULL"}
    return bool(known) and all(map(_NUMBER_OR_DATE.match, known))


def _stem(cell: str) -> str:
    """The cell without a number or letter that counts: "node1" and "node_b" both give "node"."""
    return _COUNTER_AT_END.sub("", cell[-100:])
