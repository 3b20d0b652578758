"""Matrix Market: each entry that is not zero is an edge. scipy's reader refuses Network Repository's banners."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from mock_server.graphs.numerals import Integers
from mock_server.graphs.readers.draft import Draft
from mock_server.graphs.readers.limits import check_size
from mock_server.graphs.readers.options import how_to_set
from mock_server.graphs.readers.text import Numbered, count, error_at, lines_of, quote

_BANNER = re.compile(
    r"""%+\s*matrixmarket
        (\s+matrix \s+(?P<storage>coordinate|array) \s+(?P<field>\w+)
         \s+(?P<symmetry>general|\S*symmetric|hermitian))?""",
    re.VERBOSE,
)
_LINES_AT_ONCE = 5_000


@dataclass(frozen=True)
class _Header:
    """What the banner and the line of sizes say."""

    size_line: int
    is_dense: bool
    field: str
    symmetry: str
    """Empty if there is no banner."""
    rows: int
    columns: int
    listed_entries: int

    @property
    def is_symmetric(self) -> bool:
        """Then only the lower triangle is stored."""
        return self.symmetry not in ("general", "")

    @property
    def entries(self) -> int:
        if not self.is_dense:
            return self.listed_entries
        if not self.is_symmetric:
            return self.rows * self.columns
        return self._first_column_height * (self._first_column_height + 1) // 2

    @property
    def index_bounds(self) -> tuple[int, ...]:
        """For the row and column with which each line starts. A dense file gives neither."""
        return () if self.is_dense else (self.rows, self.columns)

    @property
    def numbers_per_line(self) -> int:
        values = {"pattern": 0, "complex": 2}.get(self.field, 1)
        return max(len(self.index_bounds) + values, 1)

    def dense_positions(self, places: Integers) -> Integers:
        """The row and column, from 1, of entries in a file that goes down each column or its lower part."""
        column = np.searchsorted(self._column_ends, places, side="right")
        return np.column_stack([self.rows + 1 - (self._column_ends[column] - places), column + 1])

    @property
    def _first_column_height(self) -> int:
        return self.rows - 1 if "skew" in self.symmetry else self.rows  # A skew matrix omits its diagonal.

    @cached_property
    def _column_ends(self) -> Integers:
        if self.is_symmetric:
            return np.cumsum(self._first_column_height - np.arange(self.rows))
        return np.cumsum(np.full(self.columns, self.rows))


def read_matrix_market(blocks: Iterator[Numbered], draft: Draft) -> None:
    lines = lines_of(blocks)
    header = _read_header(lines)
    # Unless the matrix is square, its columns are other nodes than its rows, and are numbered after them.
    column_offset = 0 if header.rows == header.columns else header.rows
    check_size(nodes=column_offset + header.columns, edges=header.listed_entries, announced=True)
    _describe(header, column_offset, draft)

    found = 0
    entry_lines = ((number, text) for number, text in lines if text.lstrip()[:1] not in ("", "%"))
    while batch := list(islice(entry_lines, _LINES_AT_ONCE)):
        table = _parse_or_refuse(batch, header)
        if found + len(batch) <= header.entries:
            positions = header.dense_positions(found + np.arange(len(batch))) if header.is_dense else table[:, :2]
            values = table[:, len(header.index_bounds) :]
            edges = positions[values.any(axis=1)] if values.size else positions
            draft.number_edges(edges + np.array([0, column_offset]))
        found += len(batch)
    if found != header.entries:
        advice = f"if the file is whole, correct that number; if this is an edge, {how_to_set('format=edges')}"
        raise error_at(header.size_line, f"{header.entries:,} entries are announced, but {found:,} follow; {advice}")
    if found > draft.edges and not header.is_dense:
        draft.notes.append(f"skipped {count(found - draft.edges, 'stored zero')}")


def _describe(header: _Header, column_offset: int, draft: Draft) -> None:
    draft.kind = "Matrix Market"
    draft.weights = "its entries"
    draft.numbered_nodes = range(1, column_offset + header.columns + 1)
    if header.is_symmetric:
        draft.stated_direction = False
    if column_offset:
        draft.note_sides("row:", "column:")
        draft.label = lambda name: f"row:{name}" if int(name) <= header.rows else f"column:{int(name) - header.rows}"
    elif header.symmetry == "general":
        draft.suggest_directed("its banner says 'general'")


def _read_header(lines: Iterator[Numbered]) -> _Header:
    is_dense, field, symmetry = False, "pattern", ""
    for number, line in lines:
        line = line.strip().lower()
        if not symmetry and (banner := _BANNER.match(line)):
            if not banner["storage"]:
                raise error_at(number, "the banner should be like '%%MatrixMarket matrix coordinate real general'")
            is_dense, field, symmetry = banner["storage"] == "array", banner["field"], banner["symmetry"]
        elif line and not line.startswith(("%", "#")) and (symmetry or line[0].isdecimal()):
            header = _Header(number, is_dense, field, symmetry, *_sizes(number, line, is_dense))
            if header.is_symmetric and header.rows != header.columns:
                raise error_at(number, f"a {symmetry} matrix must be square, not {header.rows} by {header.columns}")
            return header
    raise error_at(1, "the line with the matrix's size is missing, so the file may be cut short")


def _sizes(number: int, line: str, is_dense: bool) -> tuple[int, int, int]:
    """Rows, columns, and the entries that a sparse file lists."""
    cells = line.split()
    if len(cells) != (2 if is_dense else 3) or not all(re.fullmatch("[0-9]{1,18}", cell) for cell in cells):
        wanted = "rows and columns" if is_dense else "rows, columns and entries"
        advice = f"for a plain edge list, {how_to_set('format=edges')}"
        raise error_at(number, f"expected the numbers of {wanted}, not {quote(' '.join(cells))}; {advice}")
    return int(cells[0]), int(cells[1]), 0 if is_dense else int(cells[2])


def _parse_or_refuse(lines: list[Numbered], header: _Header) -> NDArray[np.float64]:
    table = _parse(lines, header)
    if table is not None:
        return table
    number, text = next(line for line in lines if _parse([line], header) is None)
    wanted = count(header.numbers_per_line, "number")
    if not header.is_dense:
        wanted += f", with a row from 1 to {header.rows} and a column from 1 to {header.columns}"
    raise error_at(number, f"expected {wanted}, not {quote(text)}")


def _parse(lines: list[Numbered], header: _Header) -> NDArray[np.float64] | None:
    try:
        table = np.loadtxt([text for _, text in lines], comments="%", usecols=range(header.numbers_per_line), ndmin=2)
    except ValueError:
        return None
    indices = table[:, : len(header.index_bounds)]
    is_valid = (indices >= 1) & (indices <= header.index_bounds) & (indices == indices.round())
    return table if is_valid.all() else None
