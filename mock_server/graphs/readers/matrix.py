"""Tables that hold a matrix: an adjacency matrix, or a row of sources above a row of targets."""

from collections.abc import Iterable
from itertools import dropwhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mock_server.graphs.numerals import Integers
from mock_server.graphs.readers.cells import MISSING_WORDS, Row, is_number
from mock_server.graphs.readers.choices import ask_for_format
from mock_server.graphs.readers.draft import Draft
from mock_server.graphs.readers.headers import named_pair, node_columns, word
from mock_server.graphs.readers.sample import Sample
from mock_server.graphs.readers.text import error_at

_WORDS_AS_ENTRIES = dict.fromkeys(("", "0", "-", "false", *MISSING_WORDS), 0.0) | {"true": 1.0, "x": 1.0}
_SIZE_JUDGED = 100  # rows and columns


class _Shape(NamedTuple):
    column_labels: list[str]
    has_row_labels: bool
    size: int
    """The number of entries in a row."""
    rows: list[Row]

    def entries(self, row: Row, most: int) -> NDArray[np.float64]:
        first = int(self.has_row_labels)
        return _as_numbers(row.cells[first : first + min(self.size, most)])


def recognise(sample: Sample) -> str | None:
    """The format "matrix" for a table that surely is one. A table that only may be one is refused."""
    shape = _shape(sample)
    size, top = shape.size, sample.sure_rows[:1]
    spare_cells = {len(row.cells) - size - shape.has_row_labels for row in shape.rows}
    is_even = len(shape.column_labels) in (0, size) and spare_cells <= {0, 1}
    if size < 2 or not is_even or named_pair(shape.column_labels) or len(node_columns(top[0].cells)) == 2:
        return None
    if len(sample.sure_rows) == 2 and size > 3 and all(cell.isdecimal() and len(cell) < 10 for cell in top[0].cells):
        raise ask_for_format("sources above targets", "format=tworows", sample.sure_rows)

    entries = np.array([shape.entries(row, _SIZE_JUDGED) for row in shape.rows[:_SIZE_JUDGED]])
    if np.isnan(entries).mean() >= 0.3 or np.isnan(entries[:, 0]).all():
        return None
    is_square = entries.shape[0] == entries.shape[1]
    has_zero_diagonal = not entries.diagonal().any()
    if is_square and shape.has_row_labels:
        has_same_labels = {row.cells[0] for row in shape.rows} <= set(shape.column_labels)
        if has_same_labels and (has_zero_diagonal or size > 3 or not is_number(shape.column_labels[0])):
            return "matrix"
    elif is_square and has_zero_diagonal and size > 4:
        return "matrix"
    if size > 2 and _could_be_matrix(shape, entries):
        raise ask_for_format("an adjacency matrix", "format=matrix", sample.sure_rows)
    return None


def _could_be_matrix(shape: _Shape, entries: NDArray[np.float64]) -> bool:
    """Whether it is square like one, or mostly zeros, or very wide."""
    if entries.shape[0] == entries.shape[1]:
        is_symmetric = shape.size > 3 and (entries == entries.T).all()
        if not entries.diagonal().any() or entries.max() <= 1 or is_symmetric:
            return True
    # An edge list with many attributes starts each row with a new pair of whole numbers.
    pairs = {(row.cells[0], row.cells[1]) for row in shape.rows}
    starts_with_ids = not shape.has_row_labels and all(one.isdecimal() and two.isdecimal() for one, two in pairs)
    if starts_with_ids and len(pairs) > 0.9 * len(shape.rows) and len(shape.rows) != shape.size:
        return False
    is_zero = entries == 0
    is_sparse = shape.size + shape.has_row_labels > 3 and is_zero.any(axis=0).mean() > 0.7 and is_zero.mean() >= 0.4
    return bool(is_sparse or shape.size > 30 or len(shape.rows) == shape.size > 5)


def read_matrix(sample: Sample, draft: Draft) -> None:
    draft.kind = "adjacency matrix"
    draft.stated_direction = sample.directed
    shape = _shape(sample)
    row_labels, entries = _read_entries(sample, shape)
    row_ids, column_ids = _ids(shape, row_labels)
    if len(set(row_ids)) < len(row_ids) or len(set(column_ids)) < shape.size:
        raise error_at(shape.rows[0].line, "two rows or two columns of the matrix have the same label; rename one")
    # The rows keep their numbers. A column gets that of the row with its ID, or else a new one.
    numbers = {name: number for number, name in enumerate(dict.fromkeys(row_ids + column_ids))}
    entries[:, 1] = np.array([numbers[name] for name in column_ids], np.int64)[entries[:, 1]]
    draft.label = {str(number): name for name, number in numbers.items()}.get
    draft.matrix(entries, len(numbers), has_two_sides=len(numbers) == len(row_ids) + shape.size)


def _read_entries(sample: Sample, shape: _Shape) -> tuple[list[str], Integers]:
    """Each row's label or number, and the row and column of each entry that is not zero."""
    labels: list[str] = []
    found = [np.empty((0, 2), np.int64)]
    for row in sample.rows_below(shape.rows[0].line - 1 if shape.rows else 0):
        if row.may_be_comment:
            continue
        entries = shape.entries(row, shape.size)
        is_too_long = len(row.filled) > shape.size + shape.has_row_labels
        if len(entries) < shape.size or is_too_long or np.isnan(entries).any():
            raise error_at(row.line, f"expected a row of {shape.size} numbers, not {row.shown}")
        columns = np.flatnonzero(entries)
        found.append(np.column_stack([np.full(len(columns), len(labels)), columns]))
        labels.append(row.cells[0] if shape.has_row_labels else str(len(labels)))
    return labels, np.concatenate(found)


def _ids(shape: _Shape, row_labels: list[str]) -> tuple[list[str], list[str]]:
    """The IDs of the rows, and those of the columns."""
    is_square = len(row_labels) == shape.size
    column_labels = shape.column_labels or (row_labels if is_square else [str(place) for place in range(shape.size)])
    if is_square and not shape.has_row_labels:
        return column_labels, column_labels
    # R heads the column of row "1" with "V1" or "X1".
    if is_square and all(word(top).endswith(word(side)) for top, side in zip(column_labels, row_labels, strict=True)):
        return row_labels, row_labels
    if set(row_labels) != set(column_labels) and any(map(str.isdecimal, row_labels + column_labels)):
        return [f"row:{label}" for label in row_labels], [f"column:{label}" for label in column_labels]
    return row_labels, column_labels


def read_two_rows(sample: Sample, draft: Draft) -> None:
    draft.kind = "sources above targets"
    draft.stated_direction = sample.directed
    rows = [row.filled for row in sample.rows_below(0) if not row.may_be_comment]
    if len(rows) != 2 or len(rows[0]) != len(rows[1]) or "" in rows[0] + rows[1]:
        raise error_at(1, "format=tworows needs two full rows of the same length")
    for source, target in zip(*rows, strict=True):
        draft.edge(source, target)


def _shape(sample: Sample) -> _Shape:
    rows = list(dropwhile(lambda row: len(row.filled) == 1, sample.sure_rows))  # below any title
    if len(rows) < 2:
        return _Shape([], False, 0, [])
    ends_with_separator = not any(row.cells[-1] for row in rows)  # as in "0,1,1,"
    top = rows[0].cells[:-1] if ends_with_separator else rows[0].cells
    width = len(rows[1].cells) - ends_with_separator
    first_cells = {row.cells[0] for row in rows[1:]}
    top_is_word = np.isnan(_as_numbers(top))
    top_is_distinct = len(set(top)) == len(top)

    # Above a column of labels, the top row has no cell, an empty one, or a word such as "id".
    starts_with_filler = not top[0] or (bool(top_is_word[0]) and first_cells <= set(top))
    has_corner = len(top) == width - 1 or (top_is_distinct and starts_with_filler)
    has_row_labels = has_corner or bool(np.isnan(_as_numbers(first_cells)).any())
    size = width - has_row_labels
    # Numbers are labels too if they all differ, in a row too many or a long one.
    has_numbered_columns = top_is_distinct and (len(rows) == width + 1 or width > 10)
    if has_corner or top_is_word[1:].any() or has_numbered_columns:
        return _Shape(top[-size:], has_row_labels, size, rows[1:])
    return _Shape([], has_row_labels, size, rows)


def _as_numbers(cells: Iterable[str]) -> NDArray[np.float64]:
    """NaN stands for a cell that is no entry of a matrix."""
    return np.array(list(map(_as_number, cells)), np.float64)


def _as_number(cell: str) -> float:
    if cell not in _WORDS_AS_ENTRIES and is_number(cell):
        return float(cell.replace(",", "."))
    return _WORDS_AS_ENTRIES.get(cell.lower(), np.nan)
