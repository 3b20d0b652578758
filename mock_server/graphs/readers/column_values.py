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

    @property
    def could_be_nodes(self) -> bool:
        """Whether neither its values nor its heading speak against it."""
        is_headed_as_attribute = self.heading is not None and (is_attribute(self.heading) or is_quantity(self.heading))
        return self.could_be_ids and not is_headed_as_attribute

    @cached_property
    def could_be_weights_or_years(self) -> bool:
        """Weights and counts begin at small numbers, as IDs such as 1001 to 1999 do not."""
        return self.could_be_years or (self.kind is Kind.NUMBERS and any(len(value) <= 2 for value in self.ids))

    @cached_property
    def appearance(self) -> str | None:
        """What it looks like, if that is something other than nodes."""
        if self.is_constant:
            return "a constant"
        if self.could_be_unix_times:
            return "Unix times"
        if self.could_be_row_numbers:
            return "row numbers"
        return "years" if self.could_be_years else None

    @cached_property
    def could_be_unix_times(self) -> bool:
        return self._nearly_all_match(_UNIX_TIME) and not self.is_headed_as_ids

    @cached_property
    def could_be_years(self) -> bool:
        return self._nearly_all_match(_YEAR) and not self.is_headed_as_ids

    @cached_property
    def is_constant(self) -> bool:
        """Perhaps but for the first cell, which may be a heading that was not recognised."""
        return len(set(self.values[1:] if len(self.values) > 10 else self.values)) == 1 and self._shows_a_pattern

    @property
    def has_no_repeats(self) -> bool:
        return len(self.ids) == len(self.cells) and self._shows_a_pattern

    @property
    def has_few_repeats(self) -> bool:
        return len(self.ids) > 0.9 * len(self.cells) and self._shows_a_pattern

    @property
    def is_ascending(self) -> bool:
        """For whole numbers, of which the longer is the larger."""
        return all((len(one), one) <= (len(next_one), next_one) for one, next_one in pairwise(self.values))

    @cached_property
    def could_be_row_numbers(self) -> bool:
        """They have gaps if rows were filtered out, and any order if the rows were sorted."""
        if self.kind is not Kind.NUMBERS or not self.has_no_repeats:
            return False
        rows = len(self.cells)
        return self.is_ascending or self.ids <= {str(number) for number in range(rows + 1)}

    def shared_with(self, other: "Column") -> int:
        return len(self.ids & other.ids)

    @property
    def is_headed_id(self) -> bool:
        return word(self.heading or "") == "id"

    @property
    def is_headed_as_ids(self) -> bool:
        """As by "account" or "customer_id", but not by "from", which may be a time."""
        heading = self.heading or ""
        return is_role(heading) or word(heading) in ("account", "node", "phone", "number")

    @property
    def _shows_a_pattern(self) -> bool:
        return len(self.cells) >= _FEWEST_ROWS

    def _nearly_all_match(self, form: re.Pattern[str]) -> bool:
        some = self.values[:: len(self.values) // _CELLS_TO_CLASSIFY + 1]
        return sum(form.fullmatch(cell) is not None for cell in some) > 0.9 * len(some)
