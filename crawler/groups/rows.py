"""Splits the lines of a group file into rows, and tells comments from them."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain

from crawler.errors import UsageError
from crawler.groups.cells import count_filled, looks_like_account
from crawler.groups.columns import Row
from crawler.text import counted

_SEPARATORS = "\t,;|"
_NO_SEPARATOR = "\x1f"
_COMMENT = re.compile(r"\s*(#|// )")
_OPENING_COMMENT = re.compile(r"\s*(#+|//) +[^\s,;|]")
_FENCE = "```"


def is_remark(line: str) -> bool:
    """Whether the line begins like a comment, or like the fence around Markdown's code."""
    return line.startswith(_FENCE) or _COMMENT.match(line) is not None


class Rows:
    """CSV has no comments, so a line that begins like one is still a row if it fills the table's columns.

    `head` is the first lines, from which the separator is told.
    """

    def __init__(self, head: list[str], rest: Iterable[str]) -> None:
        self._lines = enumerate(chain(head, rest), 1)
        if head and (stated := re.fullmatch(r'"?sep=(.)"?\s*', head[0])):
            self._separator = stated[1]
            next(self._lines)
        else:
            self._separator = _separator(head)
        widths = _widths(head, self._separator)
        is_table = self._separator not in (_NO_SEPARATOR, " ") and widths
        self._width = max(widths, key=widths.__getitem__) if is_table else None
        self._has_begun = False
        self._skipped: list[int] = []
        self._kept: list[int] = []
        self._row_lines: list[tuple[int, str]] = []
        """The lines of the row that is being read, with their numbers."""

    def __iter__(self) -> Iterator[Row]:
        for row in _reader(self._without_comments(), self._separator):
            if len(self._row_lines) > 1:
                self._check_quotes()
            self._row_lines = []
            if "".join(row).strip().strip("-:= "):  # not empty, nor the rule under a Markdown table's heading
                self._has_begun = True
                yield row

    def notes(self) -> list[str]:
        """On the lines that began like comments, once all rows are read."""
        notes = []
        if self._skipped:
            notes.append(f"skipped {counted(len(self._skipped), 'comment')}, starting on line {self._skipped[0]}")
        if self._kept:
            rows = counted(len(self._kept), "row")
            notes.append(f"kept {rows} with # or // in front, starting on line {self._kept[0]}")
        return notes

    def _without_comments(self) -> Iterator[str]:
        for number, line in self._lines:
            # Within a quoted cell, a line is text however it begins.
            if not self._row_lines and is_remark(line):
                if line.startswith(_FENCE):
                    continue
                if self._is_comment(line):
                    self._skipped.append(number)
                    continue
                if self._has_begun:
                    self._kept.append(number)
            self._row_lines.append((number, line))
            yield line

    def _is_comment(self, line: str) -> bool:
        if self._width is None or (not self._has_begun and _OPENING_COMMENT.match(line)):
            return True
        cells = next(_reader([line], self._separator))
        filled = count_filled(cells)  # A spreadsheet pads a comment with empty cells.
        goes_on = cells[-1].endswith("\n")  # in a quoted cell
        return filled < 2 or (len(cells) < self._width and not goes_on)

    def _check_quotes(self) -> None:
        """A stray quotation mark would turn the rows after it into the text of one cell."""
        try:
            next(_reader([line for _, line in self._row_lines], self._separator, strict=True))
        except csv.Error:
            number = self._row_lines[0][0]
            raise UsageError(f"has a quotation mark that is not closed, in the row on line {number}") from None


def _reader(lines: Iterable[str], separator: str, *, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _widths(lines: list[str], separator: str) -> Counter[int]:
    """How many rows have each number of cells. What may be a comment does not count."""
    widths: Counter[int] = Counter()
    rest = iter(lines)
    for line in rest:
        if line.strip() and not is_remark(line):
            row = next(_reader(chain([line], rest), separator))  # A quoted cell takes more lines from the rest.
            widths[len(row)] += 1
    return widths


def _separator(lines: list[str]) -> str:
    """The one that splits the most rows into the same number of cells. A plain list gets one that it cannot hold."""

    def fit(separator: str) -> tuple[int, int]:
        widths = _widths(lines, separator)
        plain = widths.pop(1, 0)
        split = widths.total()
        # One comma in a list of names makes no table.
        return (max(widths.values()), max(widths)) if 2 * split > plain else (0, 0)

    best = max(_SEPARATORS, key=fit)
    if fit(best)[0]:
        return best
    lines = [line for line in lines if line.strip() and not is_remark(line)]
    words = " ".join(lines).split()
    return " " if len(words) > len(lines) and all(map(looks_like_account, words)) else _NO_SEPARATOR
