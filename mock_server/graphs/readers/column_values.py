"""What one column of a table holds, as far as a sample of its rows shows."""

import re
from enum import Enum
from functools import cached_property
from itertools import pairwise

from mock_server.graphs.readers.cells import MISSING, NUMBER, Row
from mock_server.graphs.readers.headers import is_attribute, is_quantity, is_role, word

_MAX_CELL_LENGTH = 200
_FEWEST_ROWS = 3  # Fewer show no pattern.
_CELLS_TO_CLASSIFY = 100
_ROWS_OF_A_TREE = 1_000


class Kind(Enum):
    NAMES = "names"
    NUMBERS = "whole numbers"
    FRACTIONS = "fractions"
    DATES = "dates or times"
    LISTS = "lists or tuples"
    SYMBOLS = "symbols"


# A column is of the first kind that nearly all of its cells have. Otherwise it holds names.
_FORMS = {
    Kind.NUMBERS: re.compile(
        r"""[-+]?[0-9]+(\.0*)?
          | [0-9]{4}\.[0-9]{4,5}  # an arXiv ID
          | \d(\.\d+)?[eE]\+\d+   # a whole number, as numpy saves it""",
        re.VERBOSE,
    ),
    Kind.FRACTIONS: NUMBER,
    Kind.DATES: re.compile(
        r"""( \d{4}([-/.])\d\d?\2\d\d? | \d\d?([-/.])\d\d?\3(19|20)\d\d | \d\d?:\d\d )
            ( [T :].* )?""",
        re.VERBOSE,
    ),
    Kind.LISTS: re.compile(r"\[.* | \{.*[:,].* | \([^)]* | [^(\[]*[)\]],?", re.VERBOSE),  # or a piece of one
    Kind.SYMBOLS: re.compile(r"[-<>=:|]+"),
}
_UNIX_TIME = re.compile(r"1[0-9]{9}([0-9]{3})?")  # seconds or milliseconds, from 2001 to 2033
_YEAR = re.compile("(19|20)[0-9]{2}")


class Column:
    def __init__(self, place: int, header: list[str], rows: list[Row]) -> None:
        self.place = place
        self.heading = header[place] if place < len(header) else None
        self.cells = [row.cell(place)[:_MAX_CELL_LENGTH] for row in rows]
        self.values = [cell for cell in self.cells if cell.lower() not in MISSING]
        self.ids = set(self.values)
        self.kind = next((kind for kind, form in _FORMS.items() if self._nearly_all_match(form)), Kind.NAMES)

    @property
    def number(self) -> int:
        """Users count columns from 1."""
        return self.place + 1

    @property
    def could_be_ids(self) -> bool:
        return self.kind in (Kind.NAMES, Kind.NUMBERS)

    @cached_property
    def could_be_unix_times(self) -> bool:
        return self._nearly_all_match(_UNIX_TIME) and not self._is_headed_as_ids

    @cached_property
    def could_be_years(self) -> bool:
        return self._nearly_all_match(_YEAR) and not self._is_headed_as_ids

    @property
    def is_constant(self) -> bool:
        """Perhaps but for the first cell, which may be a heading that was not recognised."""
        return len(set(self.values[1:] if len(self.values) > 10 else self.values)) == 1 and self._shows_a_pattern

    @property
    def has_no_repeats(self) -> bool:
        return len(self.ids) == len(self.cells) and self._shows_a_pattern

    @property
    def has_few_repeats(self) -> bool:
        return len(self.ids) > 0.6 * len(self.cells) and self._shows_a_pattern

    @property
    def is_ascending(self) -> bool:
        """For whole numbers, of which the longer is the larger."""
        return all((len(one), one) <= (len(next_one), next_one) for one, next_one in pairwise(self.values))

    @property
    def could_be_row_numbers(self) -> bool:
        """They have gaps if rows were filtered out, and any order if the rows were sorted."""
        if self.kind is not Kind.NUMBERS or not self.has_no_repeats:
            return False
        rows = len(self.cells)
        return self.is_ascending or self.ids <= {str(number) for number in range(rows + 1)}

    def shared_with(self, other: "Column") -> int:
        return len(self.ids & other.ids)

    def overlap_with(self, other: "Column") -> float:
        """The share of the more varied column's IDs that the other has too."""
        return self.shared_with(other) / max(len(self.ids), len(other.ids), 1)

    @property
    def _is_headed_as_ids(self) -> bool:
        """As by "account" or "customer_id", but not by "from", which may be a time."""
        heading = self.heading or ""
        return is_role(heading) or word(heading) in ("account", "node", "phone", "number")

    @property
    def _shows_a_pattern(self) -> bool:
        return len(self.cells) >= _FEWEST_ROWS

    def _nearly_all_match(self, form: re.Pattern[str]) -> bool:
        some = self.values[:: len(self.values) // _CELLS_TO_CLASSIFY + 1]
        return sum(form.fullmatch(cell) is not None for cell in some) > 0.9 * len(some)


def is_tree(children: Column, parents: Column) -> bool:
    """Whether each child has one row, most parents are children too, and no node is its own ancestor."""
    if not children.has_no_repeats:
        return False
    parent_of = dict(zip(children.cells[:_ROWS_OF_A_TREE], parents.cells, strict=False))
    listed_parents = parents.ids.intersection(parent_of.values())
    inner_nodes = listed_parents & parent_of.keys()
    if not inner_nodes or 2 * len(inner_nodes) < len(listed_parents):
        return False
    while parent_of:
        node = next(iter(parent_of))
        path = set()
        while node in parent_of:
            path.add(node)
            node = parent_of.pop(node)
        if node in path:
            return False
    return True


def could_be_nodes(column: Column) -> bool:
    if column.heading is not None and (is_attribute(column.heading) or is_quantity(column.heading)):
        return False
    return column.could_be_ids


def share_ids(one: Column, other: Column) -> bool:
    """Small numbers meet by chance, so they must overlap more than names do."""
    return one.overlap_with(other) >= (0.25 if one.kind is Kind.NUMBERS else 0.05)


def is_id_and_name(first: Column, second: Column) -> bool:
    return first.has_no_repeats and first.kind is not second.kind and 2 * len(second.ids) > len(first.ids)
