"""The top of a table, from which its layout is judged before the whole is read."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice

from mock_server.errors import MockError
from mock_server.graphs.readers.cells import COMMENT_MARKS, Row, is_comment, rows_of
from mock_server.graphs.readers.limits import MAX_COLUMNS
from mock_server.graphs.readers.options import SEPARATORS, Options
from mock_server.graphs.readers.separators import find_separator
from mock_server.graphs.readers.text import Numbered, after_line, lines_of

_FIRST_ROWS = 1_000
_LATER_ROWS = 1_000
_BLOCKS = 16  # about 4 MiB
_EXCEL_SEPARATOR_LINE = re.compile(r'"?sep=([^\w"])"?\1*')
_KONECT_KIND = re.compile(r"(sym|asym|bip)( \w+)?")
_STATED_DIRECTION = re.compile(
    r"""(?:(?:this|the|graph|network|type|is|an?)\b\W*)*
        (?P<un>un)?directed\b(?![ ](?:by|or)\b)
        \W*(?P<denied>false|no|0\b)?""",
    re.IGNORECASE | re.VERBOSE,
)


class Sample:
    """`blocks` is the whole text. The other attributes describe its first thousand lines of data."""

    def __init__(self, blocks: Iterator[Numbered], options: Options) -> None:
        self.options = options
        self._first_blocks = list(islice(blocks, _BLOCKS))
        self.lines = self._first_lines_of_data()
        """The text of each, by its number."""
        excel_separator = self._take_excel_separator()
        self.separator = options.sep or excel_separator or self._find_separator()
        self.blocks = chain(self._first_blocks, blocks)
        self.rows = self._first_rows()
        self.sure_rows = [row for row in self.rows if not row.may_be_comment]
        self.comments = self._comments_at_top()
        """The text of each, without its mark, by its line's number."""

    @property
    def separator_name(self) -> str:
        names = {separator: name for name, separator in SEPARATORS.items()}
        return names.get(self.separator, self.separator if self.separator.isprintable() else repr(self.separator))

    @property
    def konect_kind(self) -> str | None:
        """The kind of graph that a KONECT file gives in its first comment: "sym", "asym" or "bip"."""
        first_comment = next(iter(self.comments.values()), "")
        found = _KONECT_KIND.fullmatch(first_comment.rstrip(self.separator))
        return found[1] if found else None

    @property
    def directed(self) -> bool | None:
        """What a comment at the top says: SNAP's "Directed graph", or KONECT's "sym" and "asym"."""
        # "#directed,ann" is an edge from a hashtag.
        edges = {row.line for row in self.rows if row.may_be_comment and len(row.cells) > 1 and self.separator != " "}
        for number, comment in self.comments.items():
            if number not in edges and (stated := _STATED_DIRECTION.match(comment)):
                says_directed = not stated["un"]
                return not says_directed if stated["denied"] else says_directed
        return self.konect_kind == "asym" if self.konect_kind else None

    def later_rows(self) -> list[Row]:
        """Rows from all over the first megabytes, since the first rows of a sorted file show only a few nodes."""
        if len(self.rows) < _FIRST_ROWS:
            return []
        blocks = list(after_line(self.rows[-1].line, self._first_blocks))
        step = sum(block.count("\n") for _, block in blocks) // _LATER_ROWS + 1
        lines = ((number, line) for number, block in blocks for line in block.split("\n")[::step])
        try:
            return [row for row in rows_of(lines, self.separator, self.options) if not row.may_be_comment]
        except MockError:  # We took a line from the middle of a quoted cell.
            return []

    def rows_below(self, line: int, separator: str | None = None) -> Iterator[Row]:
        """All the rest of the file. It can be read only once."""
        return rows_of(lines_of(after_line(line, self.blocks)), separator or self.separator, self.options)

    def _first_lines_of_data(self) -> dict[int, str]:
        lines = lines_of(self._first_blocks)
        data = ((number, text) for number, text in lines if text.strip() and not is_comment(text, self.options))
        return dict(islice(data, _FIRST_ROWS))

    def _take_excel_separator(self) -> str | None:
        """Excel may open a file with a line such as "sep=;", which is no part of the table."""
        number, text = next(iter(self.lines.items()), (0, ""))
        found = _EXCEL_SEPARATOR_LINE.fullmatch(text)
        if not found:
            return None
        self._first_blocks = list(after_line(number, self._first_blocks))
        return found[1]

    def _find_separator(self) -> str:
        lines = list(self.lines.items())
        sure_lines = [(number, text) for number, text in lines if not text.lstrip().startswith(COMMENT_MARKS)]
        return find_separator(sure_lines or lines, self.options)

    def _first_rows(self) -> list[Row]:
        rows = []
        with suppress(MockError):  # If the cause is not the sample's end, the full reading reports it.
            for row in islice(rows_of(lines_of(self._first_blocks), self.separator, self.options), _FIRST_ROWS):
                rows.append(row._replace(cells=row.cells[: MAX_COLUMNS + 1]))
        return rows

    def _comments_at_top(self) -> dict[int, str]:
        """Those above the second row, since the first may be a title or a header."""
        comments: dict[int, str] = {}
        if self.options.comments is False:
            return comments
        for number, text in lines_of(self._first_blocks):
            if len(self.sure_rows) > 1 and number >= self.sure_rows[1].line:
                break
            if text.lstrip().startswith(COMMENT_MARKS):
                comments[number] = text.lstrip(" \t#%").rstrip()
        return comments
