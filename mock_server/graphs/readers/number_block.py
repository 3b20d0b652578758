"""The fast way through a block of lines whose IDs are plain numbers.

It declines anything else, such as "007" and "+7", which numpy.loadtxt would read as 7.
"""

from typing import NamedTuple

import numpy as np

from mock_server.graphs.numerals import MAX_DIGITS, Integers

_NEWLINE = ord("\n")
_ZERO = ord("0")


class _Cells(NamedTuple):
    """Where cells lie in a block's bytes."""

    ends: Integers
    lengths: Integers

    def in_columns(self, places: tuple[int, ...], width: int) -> "_Cells":
        if places == tuple(range(width)):
            return self
        return _Cells(*(values.reshape(-1, width)[:, places].ravel() for values in self))


def parse_numbers(
    block: str, separator: str, width: int, columns: tuple[int, int], same_cell: tuple[int, str] | None = None
) -> Integers | None:
    """The two columns as an array with a row for each line, or None.

    `same_cell` is the place of another column, and the text that every row must have there.
    """
    if not separator.isascii() or max(columns) >= width or any(mark in block for mark in '"#%'):
        return None
    if separator == " ":
        block = block.replace("\t", " ")
    elif " " in block:
        block = block.replace(separator + " ", separator)
    data = np.frombuffer(block.encode(), np.uint8)
    cells = _find_cells(data, separator, width)
    if cells is None:
        return None
    if same_cell:
        place, text = same_cell
        if not _all_equal(data, cells.in_columns((place,), width), text.encode()):
            return None
    values = _values(data, cells.in_columns(columns, width))
    return None if values is None else values.reshape(-1, 2)


def _find_cells(data: Integers, separator: str, width: int) -> _Cells | None:
    """Every cell, or None unless each line has `width` of them."""
    ends = np.flatnonzero((data == ord(separator)) | (data == _NEWLINE))
    lengths = np.diff(ends, prepend=-1) - 1
    ends_line = data[ends] == _NEWLINE
    if not lengths.all():  # Drop blank lines, and the nothing between two spaces.
        line_of_cell = np.cumsum(ends_line) - ends_line
        keep = lengths > 0
        if separator != " ":
            starts_line = np.r_[True, ends_line[:-1]]
            keep |= ~(starts_line & ends_line)
        ends, lengths = ends[keep], lengths[keep]
        ends_line = np.diff(line_of_cell[keep], append=-1) != 0
    lines = np.count_nonzero(ends_line)
    is_even = len(ends) == lines * width and ends_line[width - 1 :: width].all()
    return _Cells(ends, lengths) if is_even else None


def _all_equal(data: Integers, cells: _Cells, text: bytes) -> bool:
    if (cells.lengths != len(text)).any():
        return False
    starts = cells.ends - len(text)
    return all((data[starts + offset] == byte).all() for offset, byte in enumerate(text))


def _values(data: Integers, cells: _Cells) -> Integers | None:
    ends, lengths = cells
    longest = int(lengths.max(initial=0))
    if longest > MAX_DIGITS or not lengths.all():
        return None
    has_leading_zero = (data[ends - lengths] == _ZERO) & (lengths > 1)
    if has_leading_zero.any():
        return None
    # All the numbers grow together, a digit at a time, from the highest place down.
    values: Integers = np.zeros(len(ends), np.uint64 if longest > 9 else np.uint32)
    digits = data - np.uint8(_ZERO)
    lengths = lengths.astype(np.uint8)
    for place in range(longest, 0, -1):
        digit = digits.take(ends - place, mode="clip") * (lengths >= place)
        if digit.max() > 9:
            return None
        values *= 10
        values += digit
    return None if values.max(initial=0) >= 2**63 else values
