"""Which character separates the columns of a table."""

from typing import NamedTuple

from mock_server.graphs.readers.cells import is_number, split
from mock_server.graphs.readers.headers import named_pair
from mock_server.graphs.readers.limits import MAX_TITLE_ROWS
from mock_server.graphs.readers.options import SEPARATORS, Options, how_to_set
from mock_server.graphs.readers.text import Numbered, error_at

_CHARACTERS_JUDGED = 10_000  # of each line


class _Fit(NamedTuple):
    """How much the lines look like an edge list under one separator. The signs are compared in this order."""

    splits_most_lines: bool = False
    has_named_pair: bool = False
    starts_with_numbers: bool = False
    splits_every_line: bool = False
    columns_share_an_id: bool = False


def find_separator(lines: list[Numbered], options: Options) -> str:
    """The one that fits best. Ties go to the earlier in `SEPARATORS`."""
    texts = [text for _, text in lines]
    fits = {separator: _fit(texts, separator, options) for separator in SEPARATORS.values()}
    best = max(fits, key=fits.__getitem__)
    if not fits[best].splits_most_lines:  # Most lines hold one ID, as in a sparse adjacency list.
        used = (separator for separator in fits if any(separator in text for text in texts))
        return next(used, " ")
    if best == ";" and fits[";"] == fits[","]:
        last_line, _ = lines[-1]
        advice = how_to_set("sep=comma", "sep=semicolon")
        raise error_at(last_line, f"either commas or semicolons could separate the columns; {advice}")
    return best


def _fit(lines: list[str], separator: str, options: Options) -> _Fit:
    filled = (line for line in lines if line.strip(' \t,;|"'))
    rows = [split(line[:_CHARACTERS_JUDGED], separator, quotes=options.quotes) or [] for line in filled]
    below_titles = rows[min(MAX_TITLE_ROWS, len(rows) // 2) :]
    split_rows = [row for row in below_titles if any(row[1:])]
    if not split_rows or len(split_rows) < len(below_titles) / 2:
        return _Fit()

    widths = {len(row) for row in split_rows}
    numeric_rows = sum(is_number(row[0]) and is_number(row[1]) for row in split_rows)
    starts_with_numbers = numeric_rows > len(split_rows) / 2
    # Names hold spaces far more often than other separators, so spaces that give uneven rows count for little.
    if separator == " " and len(widths) > 1:
        is_tabbed = all("\t" in line for line in lines[-len(below_titles) :])  # with some empty cells
        return _Fit(splits_most_lines=True, starts_with_numbers=starts_with_numbers and not is_tabbed)

    first_column = {row[0] for row in rows if row}
    second_column = {row[1] for row in rows if len(row) > 1}
    return _Fit(
        splits_most_lines=True,
        has_named_pair=any(len(row) <= max(widths) and named_pair(row) for row in rows[:MAX_TITLE_ROWS]),
        starts_with_numbers=starts_with_numbers,
        splits_every_line=len(split_rows) == len(below_titles),
        columns_share_an_id=any(first_column & second_column),
    )
