"""The refusal of a table that is in doubt: its first rows, numbered, and how to choose."""

from itertools import combinations

from mock_server.errors import MockError
from mock_server.graphs.readers.cells import Row
from mock_server.graphs.readers.options import how_to_set

_ROWS_SHOWN = 4
_COLUMNS_SHOWN = 12
_CELL_WIDTH = 18
_MOST_COLUMNS_TO_LIST_PAIRS = 4
_CHOOSE_COLUMNS = f"{how_to_set('columns=SOURCE+TARGET')}, with the numbers of the two columns"


def ask_for_columns(doubt: str, header: list[str], rows: list[Row]) -> MockError:
    """It favours no pair: a wrong guess would be followed, and would give a wrong graph without any warning."""
    table = [row.cells for row in rows[:_ROWS_SHOWN]]
    if header:
        table.insert(0, header)
    lines = [
        f"line {rows[0].line}: it is not clear which two columns hold the nodes, since {doubt}. The table begins:",
        *_numbered(table),
        f"To choose, {_CHOOSE_COLUMNS}.",
    ]
    width = max(map(len, table))
    if width <= _MOST_COLUMNS_TO_LIST_PAIRS:
        pairs = (f",columns={one}+{other}" for one, other in combinations(range(1, width + 1), 2))
        lines.append(f"The choices are {' or '.join(pairs)} (swap the numbers if the target comes first).")
    return MockError("\n".join(lines))


def note_on_columns(doubt: str) -> str:
    """For a table that is read in spite of a doubt."""
    return f"{doubt}, so check the sample edge (to read other columns, {how_to_set('columns=SOURCE+TARGET')})"


def ask_for_format(appearance: str, setting: str, rows: list[Row]) -> MockError:
    """For a table that may be an edge list or something else, such as a matrix."""
    lines = [
        f"line {rows[0].line}: this looks like {appearance}, but may be an edge list. The table begins:",
        *_numbered([row.cells for row in rows[:_ROWS_SHOWN]]),
        f"If it is {appearance}, {how_to_set(setting)}.",
        f"If it is an edge list, {_CHOOSE_COLUMNS}.",
    ]
    return MockError("\n".join(lines))


def _numbered(table: list[list[str]]) -> list[str]:
    width = max(map(len, table))
    shown = min(width, _COLUMNS_SHOWN)
    grid = [[f"[{number}]" for number in range(1, shown + 1)]]
    for cells in table:
        padded = [*cells, *[""] * shown][:shown]
        grid.append([_shortened(cell) for cell in padded])
    widths = [max(len(cells[place]) for cells in grid) for place in range(shown)]
    lines = [("  " + "  ".join(map(str.ljust, cells, widths))).rstrip() for cells in grid]
    if width > shown:
        lines[0] += f"  ... [{width}]"
    return lines


def _shortened(cell: str) -> str:
    text = cell if cell.isprintable() else repr(cell[: _CELL_WIDTH + 1])[1:-1]
    return text if len(text) <= _CELL_WIDTH else text[: _CELL_WIDTH - 3] + "..."
