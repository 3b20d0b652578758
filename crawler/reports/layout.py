"""Columns and prose as plain text, fitted to a terminal's width where there is one."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, islice
from typing import NamedTuple

from rich.cells import cell_len, chop_cells

from crawler.text import printable

_GAP = "  "
_LONG_HANDLE = 48
"""Every column that may be dropped goes before one that may not is cut to fewer cells than this."""
_LEAST = 4
_WIDEST = 200
"""One endless name should not push every row apart. In a pipe it overflows its column."""
_MOST_MARKS = 4
"""Characters of no width in a row. More are marks heaped on one letter."""


class Column(NamedTuple):
    heading: str
    values: Sequence[str | int | None]
    numeric: bool = False
    """Aligned right, and never cut."""
    drop_order: int = 0
    """Where the room is short, the column with the highest number above 0 is dropped first."""
    whole: bool = False
    """Useless when cut, as a link is."""
    readable: int = 16
    """A column that may be dropped is not cut to fewer cells than this."""


@dataclass(frozen=True)
class Screen:
    width: int | None = None
    """None for a file or a pipe, where nothing is cut or broken."""
    encoding: str = "utf-8"

    def table(self, columns: Sequence[Column]) -> list[str]:
        """One line a row. A column with nothing in it is left out."""
        filled = [column for column in columns if any(value not in (None, "") for value in column.values)]
        shown = [(column, [self._cell(value) for value in (column.heading, *column.values)]) for column in filled]
        while True:
            wanted = [min(max(map(cell_len, cells)), _WIDEST) for _, cells in shown]
            texts = [at for at, (column, _) in enumerate(shown) if not (column.numeric or column.whole)]
            widths = self._fit(wanted, {at: shown[at][0].readable for at in texts if shown[at][0].drop_order})
            widths = self._fit(widths, dict.fromkeys(texts, _LONG_HANDLE))
            droppable = max(shown, key=lambda pair: pair[0].drop_order, default=None)
            if self._fits(widths) or not (droppable and droppable[0].drop_order):
                break
            shown.remove(droppable)
        widths = self._fit(widths, dict.fromkeys(texts, _LEAST))
        lines = [
            _GAP.join(
                self._pad(cells[at] if at < len(cells) else "", width, column.numeric)
                for (column, cells), width in zip(shown, widths, strict=True)
            ).rstrip()
            for at in range(max((len(cells) for _, cells in shown), default=0))
        ]
        rule = self._sign("─", "-") * (sum(widths) + len(_GAP) * (len(widths) - 1))
        return lines and [lines[0], rule, *lines[1:]]

    def prose(self, text: str) -> str:
        """Break between words. A word longer than a line, such as a path, stays whole, so that it can be copied."""
        lines = [""]
        for word in self._encodable(self._quotes(printable(text))).split(" "):
            if self.width and lines[-1].strip() and cell_len(lines[-1] + word) > self.width:
                lines.append("")
            lines[-1] += f"{word} "
        return "\n".join(line.rstrip() for line in lines)

    def _fits(self, widths: Sequence[int]) -> bool:
        return self.width is None or sum(widths) + len(_GAP) * (len(widths) - 1) <= self.width

    def _fit(self, wanted: Sequence[int], least: dict[int, int]) -> list[int]:
        """Narrow the widest columns until the row fits. `least` numbers those that may shrink, and says how far."""
        widths = list(wanted)
        while not self._fits(widths) and (shrinkable := [at for at in least if widths[at] > least[at]]):
            widths[max(shrinkable, key=lambda at: widths[at])] -= 1
        return widths

    def _cell(self, value: str | int | None) -> str:
        if not isinstance(value, str):
            return "" if value is None else f"{value:,}"
        text = printable(value)
        if self.width and not text.isascii():
            # Terminals disagree on the width of joined and restyled emoji, and agree on that of their parts.
            text = "".join(char for char in text if unicodedata.category(char) != "Cf" and char != "\ufe0f")
            runs = groupby(text, key=lambda char: cell_len(char) > 0)
            text = "".join("".join(run if wide else islice(run, _MOST_MARKS)) for wide, run in runs)
        return self._encodable(text)

    def _pad(self, text: str, width: int, numeric: bool) -> str:
        if numeric:
            return text.rjust(width)
        if self.width and cell_len(text) > width:
            text = chop_cells(text, width - 1)[0].rstrip() + self._sign("…", "~")
        return text + " " * (width - cell_len(text))

    def _quotes(self, text: str) -> str:
        return text.replace("“", self._sign("“", '"')).replace("”", self._sign("”", '"'))

    def _sign(self, sign: str, plain: str) -> str:
        return sign if self._encodable(sign) == sign else plain

    def _encodable(self, text: str) -> str:
        return text.encode(self.encoding, "backslashreplace").decode(self.encoding)
