"""Where an edge list's data begin and what its columns hold, judged from its first rows."""

from dataclasses import dataclass
from functools import cached_property

from mock_server.graphs.readers.cells import Row, is_number, split
from mock_server.graphs.readers.column_values import Column
from mock_server.graphs.readers.columns import choose_columns, given_columns
from mock_server.graphs.readers.exported import is_export
from mock_server.graphs.readers.headers import named_pair, node_columns
from mock_server.graphs.readers.limits import MAX_COLUMNS
from mock_server.graphs.readers.options import how_to_set
from mock_server.graphs.readers.sample import Sample
from mock_server.graphs.readers.text import count, error_at
from mock_server.graphs.readers.top_rows import TopRows, headings_of


@dataclass(frozen=True)
class Layout:
    last_line_above_data: int
    header: list[str]
    """Empty if there is none."""
    rows: list[Row]
    """The first rows of data, less those that may be comments."""
    width: int
    columns: tuple[int, int]
    """The places of the source and the target."""

    @cached_property
    def ends(self) -> tuple[Column, Column]:
        source, target = self.columns
        return Column(source, self.header, self.rows), Column(target, self.header, self.rows)


def find_layout(sample: Sample, notes: list[str]) -> Layout:
    options = sample.options
    _check_width(sample.sure_rows)
    top_rows = TopRows(sample.sure_rows, options)
    titles, has_header = top_rows.divide()
    above_data = sample.sure_rows[: titles + has_header]
    rows = sample.sure_rows[titles + has_header :]
    last_line = above_data[-1].line if above_data else 0
    header = headings_of(above_data[-1]) if has_header else []
    if not has_header and (commented := _header_in_comment(sample, rows)):
        last_line, header = max(last_line, commented.line), commented.cells
    if titles:
        notes.append(f"skipped {count(titles, 'title line')} from {above_data[0].shown}")

    evidence = rows or [row for row in sample.rows if row.line > last_line]  # Every ID may start with "#".
    width = min((len(row.cells) for row in evidence if len(row.cells) > 1), default=2)
    if header and width == len(header) + 1 and _has_row_names(sample, evidence):
        header = ["", *header]
        notes.append("the header is one cell short, so column 1 holds row names, as R writes them")
    elif header and any(cell and not is_number(cell) for row in evidence for cell in row.cells[len(header) :]):
        width = len(header)  # Words beyond the header may be parts of names, so those rows will be checked.

    if options.columns:
        columns = given_columns(header, options.columns)
    elif (options.format and not header) or is_export(header):
        columns = (0, 1)
    else:
        columns = choose_columns(header, evidence + sample.later_rows() if width > 2 else evidence, notes)

    if not header and options.header is None and len(rows) > 1 and not rows[0].starts_with_numbers:
        blank_line_follows = rows[1].line > rows[0].line + 1
        if blank_line_follows or top_rows.could_be_header(titles):
            notes.append(f"took {rows[0].shown} as an edge (if it is none, {how_to_set('header=yes')})")
    return Layout(last_line, header, rows, max(width, len(header)), columns)


def _check_width(rows: list[Row]) -> None:
    for row in rows:
        if len(row.cells) > MAX_COLUMNS:
            advice = f"if these are a node's neighbours, {how_to_set('format=adjlist')}"
            raise error_at(row.line, f"it is past the limit of {MAX_COLUMNS:,} columns; {advice}")


def _header_in_comment(sample: Sample, rows: list[Row]) -> Row | None:
    """SNAP and STRING write the header as the last comment above the data."""
    if not rows or sample.options.header is False:
        return None
    lines_above = [line for line in sample.comments if line < rows[0].line]
    if not lines_above:
        return None
    line = max(lines_above)
    cells = split(sample.comments[line], sample.separator) or []
    names_the_ends = named_pair(cells) or len(node_columns(cells)) == 2
    return Row(line, cells) if names_the_ends and len(cells) == len(rows[0].cells) else None


def _has_row_names(sample: Sample, rows: list[Row]) -> bool:
    """R's row names are all different. It quotes them, or else they are numbers, and two cells of one kind follow."""
    if len({row.cells[0] for row in rows}) < len(rows):
        return False
    if all(sample.lines.get(row.line, '"').startswith('"') for row in rows):
        return True
    return all(row.cell(0).isdecimal() and row.cell(1).isdecimal() == row.cell(2).isdecimal() for row in rows)
