"""Lines as rows of cells. The csv module cannot split on runs of blanks, and lets a stray quote swallow the file."""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from mock_server.errors import MockError
from mock_server.graphs.readers import limits
from mock_server.graphs.readers.options import Options, how_to_set
from mock_server.graphs.readers.text import Numbered, error_at, quote

COMMENT_MARKS = ("#", "%")
MISSING_WORDS = ("na", "nan", "null", "none")
MISSING = ("", *MISSING_WORDS, "n/a", "#n/a", r"\n")
"""What programs write for a missing value, in lower case."""
NUMBER = re.compile(r"[-+]?([0-9]++([.,][0-9]*+)?|\.[0-9]++)([eE][-+]?[0-9]++)?")
_COMMENT = re.compile(
    r"""[#%](\s|$|[#%])
      | ```\w*$                # Markdown's fence
      | [|: ]*+--[-|:+ ]*+$    # the rule below the header of a Markdown table""",
    re.VERBOSE,
)
# What may follow an edge: a comment, or the dict of attributes that networkx writes.
_AFTER_EDGE = re.compile(r"""[ \t](#([ \t]|$)|\{['"}])""")


class Row(NamedTuple):
    line: int
    cells: list[str]
    may_be_comment: bool = False
    """It starts like "#word", which may be a comment or an ID."""

    @property
    def filled(self) -> list[str]:
        """The cells up to the last that holds something."""
        end = max((place + 1 for place, cell in enumerate(self.cells) if cell), default=1)
        return self.cells[:end]

    @property
    def starts_with_numbers(self) -> bool:
        return is_number(self.cell(0)) and is_number(self.cell(1))

    @property
    def shown(self) -> str:
        return quote(" ".join(filter(None, self.cells)))

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""


def comment_or_id_error(row: Row) -> MockError:
    advice = how_to_set("comments=yes", "comments=no")
    return error_at(row.line, f"{quote(row.cells[0])} may start a comment or be an ID; {advice}")


def is_number(cell: str) -> bool:
    return NUMBER.fullmatch(cell) is not None


def is_comment(line: str, options: Options) -> bool:
    line = line.lstrip()
    if options.comments is None:
        return _COMMENT.match(line) is not None
    return options.comments and line.startswith(COMMENT_MARKS)


def rows_of(lines: Iterable[Numbered], separator: str, options: Options) -> Iterator[Row]:
    """The rows that hold something. A space as the separator stands for any run of spaces and tabs."""
    lines = iter(lines)
    for number, line in lines:
        start = line.lstrip()[:1]
        if start in "#%`|-" and is_comment(line, options):  # The first test only saves time.
            continue
        may_be_comment = start in COMMENT_MARKS and options.comments is None
        cells = split(line, separator, quotes=options.quotes)
        if cells is None and not may_be_comment:
            cells = _split_over_lines(number, line, lines, separator)
        if cells and any(cells):
            yield Row(number, cells, may_be_comment)


def split(line: str, separator: str, *, quotes: bool = True) -> list[str] | None:
    """The cells, without blanks around them, or None if a quote is left open."""
    if separator == " ":
        line = line.strip(" \t")
        if "#" in line or "{" in line:
            line = _without_remark(line)
    if quotes and '"' in line:
        return _split_quoted(line, separator)
    if separator != " ":
        return [cell.strip() for cell in line.split(separator)]
    if line.isascii():
        return line.split()
    return [cell.strip() for cell in re.split("[ \t]+", line.strip())]  # Other blanks may be part of a name.


def _without_remark(line: str) -> str:
    remark = _AFTER_EDGE.search(line)
    if remark is None:
        return line
    is_inside_quotes = line.count('"', 0, remark.start()) % 2 == 1
    return line if is_inside_quotes else line[: remark.start()].rstrip(" \t")


def _split_quoted(line: str, separator: str) -> list[str] | None:
    pattern = _cell_pattern(separator)
    cells = []
    position = 0
    while cell := pattern.match(line, position):
        quoted, plain, separator_after = cell.groups()
        cells.append(plain.strip() if quoted is None else quoted.replace('""', '"'))
        if not separator_after:
            return cells
        position = cell.end()
    return None


@cache
def _cell_pattern(separator: str) -> re.Pattern[str]:
    """One cell and the separator after it."""
    if separator == " ":
        separators, padding, repeat = r" \t", "", "+"
    else:
        separators, padding, repeat = re.escape(separator), " *+" if separator == "\t" else r"[ \t]*+", ""
    quoted = rf'"((?:[^"]++|"")*+)"{padding}'
    plain = rf'(?:"[^"{separators}]*+"|(?!"))[^{separators}]*+'  # also: "Weird Al" Yankovic
    return re.compile(rf"{padding}(?:{quoted}|({plain}))([{separators}]{repeat}|\Z)")


def _split_over_lines(number: int, line: str, following: Iterator[Numbered], separator: str) -> list[str]:
    """Spreadsheets write a cell that holds a line break between quotes."""
    parts = [line]
    quotes = line.count('"')
    while quotes % 2 and len(parts) < limits.MAX_QUOTED_LINES and (next_line := next(following, None)):
        _, text = next_line
        parts.append(text)
        quotes += text.count('"')
    cells = _split_quoted("\n".join(parts), separator)
    if cells is None:
        advice = f"write a quote inside quotes twice, or {how_to_set('quotes=no')}"
        raise error_at(number, f"a quote is not closed at the end of its cell in {quote(line)}; {advice}")
    return cells
