"""Which column of a group file holds the accounts, and on which row they begin."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from crawler.errors import UsageError
from crawler.groups.cells import account_in, count_filled, looks_like_account
from crawler.groups.headings import OTHER_SERVICE, Heading, Kind, names_other_addresses, read_heading

Row = Sequence[str]

_OWN_COLUMNS = ({"rank", "id", "degree"}, {"id", "degree", "label", "url"})
"""The results of every release have both sets. One is enough, since people delete columns."""
_COUNT = re.compile(r"[\d.,\s']*")
_ANSWERS = frozenset(("yes", "no", "true", "false"))
_BARE_ID = re.compile(r"[A-Za-z]?\d+")
_MOST_TITLE_ROWS = 10


class NeedsService(Exception):
    """The file reads differently on different sources, and the source is not known yet."""


def required(service: str | None) -> str:
    if service is None:
        raise NeedsService
    return service


class Layout(NamedTuple):
    columns: list[int]
    """Where a row's account is; the first of them that is filled counts."""
    skipped: int = 0
    """The rows of titles and headings."""
    heading: Row = ()
    is_own: bool = False
    """It is one of our own results."""
    is_guess: bool = False


def find_layout(rows: Sequence[Row], column: str | None, service: str | None) -> Layout:
    """`rows` are the first of the file. `column` is the user's choice: a heading, or a number from 1.

    `service` is that of the source: "" if it has none, and None if the source is not known yet.
    """
    if column:
        return _chosen(rows, column)
    width = _usual_width(rows)
    for at, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        if _holds_account(row) or (width == 1 and at and not _first_account_row(rows, 0)):
            break
        headings = count_filled(row) + (not row[0].strip())  # pandas and R leave the column of row numbers unnamed
        if headings * 2 > width and _is_heading_row(row):
            return _by_heading(row, rows[at + 1 :], service)._replace(skipped=at + 1, heading=row)
    return _by_values(rows)


def is_heading(cell: str) -> bool:
    """Whether the cell is nothing but a word for accounts. Somebody's login may be "twitter"."""
    heading = read_heading(cell)
    return heading is not None and not heading.is_phrase and heading != Heading(Kind.PROFILE, OTHER_SERVICE)


def is_own_result(keys: Row, degrees: Iterable[str]) -> bool:
    """A table of people may have an ID and a degree too, but theirs is a PhD."""
    has_own_columns = any(columns <= set(keys) for columns in _OWN_COLUMNS)
    return has_own_columns and all(_COUNT.fullmatch(account_in(degree)) for degree in degrees)


def _is_heading_row(row: Row) -> bool:
    if count_filled(row) == 1:
        return any(is_heading(cell) or (" " in cell.strip() and read_heading(cell)) for cell in row)
    return any(read_heading(cell) or re.match("(?i)(your )?e-?mail", cell.strip()) for cell in row)


def _by_heading(heading: Row, rows: Sequence[Row], service: str | None) -> Layout:
    """The column that names the source's service, or else one of handles. If there are two, the user must choose."""
    found = {at: it for at, cell in enumerate(heading) if (it := read_heading(cell)) and not _holds_answers(rows, at)}
    foreign = {at for at, it in found.items() if _is_foreign(it, service)}
    ours = {at: it for at, it in found.items() if it.service and it.service == service}
    found = ours or {at: it for at, it in found.items() if at not in foreign}
    named = sorted(found, key=lambda at: found[at].kind)

    keys = [cell.strip().casefold() for cell in heading]
    if sure := [at for at in named if found[at].is_sure]:
        columns = sure if _are_forms_of_one_account([found[at] for at in sure]) else []
        layout = Layout(columns)
    elif "degree" in keys and is_own_result(keys, (_name(row, keys.index("degree")) for row in rows)):
        layout = Layout([keys.index("id")], is_own=True)
    else:
        excluded = foreign | {at for at, cell in enumerate(heading) if names_other_addresses(cell)}
        columns = _unsure_columns({at: found[at].kind for at in named}, excluded, heading, rows, service)
        is_evident = count_filled(heading) == 1 or set(columns) <= set(named) & set(_account_columns(rows))
        layout = Layout(columns if len(columns) == 1 else [], is_guess=not is_evident)
    if not layout.columns:
        raise _in_doubt([heading])
    return layout


def _is_foreign(heading: Heading, service: str | None) -> bool:
    """A graph or a config names no service, so it may be of any that hubseek can crawl."""
    if heading.service in ("", OTHER_SERVICE):
        return heading.service == OTHER_SERVICE
    return required(service) not in ("", heading.service)


def _are_forms_of_one_account(headings: Sequence[Heading]) -> bool:
    """A DID, a handle and a link can stand in for each other. Two handles, or two questions, may be two people's."""
    if len(headings) == 1:
        return True
    are_distinct = len({it.kind for it in headings}) == len(headings)
    return are_distinct and len({it.service for it in headings}) == 1 and not any(it.is_phrase for it in headings)


def _unsure_columns(
    kinds: dict[int, Kind], excluded: set[int], heading: Row, rows: Sequence[Row], service: str | None
) -> list[int]:
    """The columns that are equally likely to hold the accounts, where no heading is sure."""
    if count_filled(heading) == 1 and kinds:
        return list(kinds)
    # Unmistakable accounts come first. Links without a heading that says so may be to anything.
    by_values = [at for at in _account_columns(rows) if at not in excluded]
    if len(by_values) == 1 and (by_values[0] in kinds or not (kinds and _is_of_links(rows, by_values[0]))):
        return by_values
    if len(by_values) > 1 and next(iter(kinds), None) not in by_values:
        return by_values
    # A graph may number or name its nodes as it likes. On a service, row numbers and people's names are strangers.
    doubtful = {at for at, kind in kinds.items() if kind == Kind.NAME or _counts_rows(rows, at)}
    likely = {at: kind for at, kind in kinds.items() if at not in doubtful}
    if not likely and kinds and not required(service):
        likely = kinds
    return [at for at, kind in likely.items() if kind == min(likely.values())]


def _by_values(rows: Sequence[Row]) -> Layout:
    filled = sorted({at for row in rows for at, cell in enumerate(row) if cell.strip()})
    columns = _account_columns(rows) or filled
    if len(columns) > 1:
        dids = [at for at in columns if _name(rows[-1], at).startswith("did:")]
        handles = dids or [at for at in columns if not _is_of_links(rows, at)]
        if len(handles) != 1 or columns == filled != _account_columns(rows):
            raise _in_doubt(rows)
        columns = handles
    return Layout(columns, skipped=_first_account_row(rows, columns[0]), is_guess=len(filled) > 1)


def _chosen(rows: Sequence[Row], column: str) -> Layout:
    for at, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        keys = [cell.strip().casefold() for cell in row]
        if not column.isdecimal() and column.casefold() in keys:
            return Layout([keys.index(column.casefold())], at + 1, row)
    if column.isdecimal() and 1 <= int(column) <= max(map(len, rows)):
        has_heading = not _holds_account(rows[0]) and _is_heading_row(rows[0])
        return Layout([int(column) - 1], max(int(has_heading), _first_account_row(rows, int(column) - 1)))
    raise UsageError(f"has no column {column}; its first row is {_numbered(rows[0])}")


def _first_account_row(rows: Sequence[Row], column: int) -> int:
    """Above a column of nothing but handles or numbers, other words are a title or a heading."""
    names = [_name(row, column) for row in rows]
    for is_usual in (looks_like_account, str.isdecimal):
        first = next((at for at, name in enumerate(names[:_MOST_TITLE_ROWS]) if is_usual(name)), None)
        rest = [name for name in names[first:] if name]
        has_id_above = any(_BARE_ID.fullmatch(name) for name in names[:first])
        if first is not None and not has_id_above and len(rest) > 1 and sum(map(is_usual, rest)) > 0.8 * len(rest):
            return first
    return 0


def _account_columns(rows: Sequence[Row]) -> list[int]:
    counts = [
        sum(looks_like_account(_name(row, at)) and len(row[at].split()) < 6 for row in rows)
        for at in range(max(map(len, rows), default=0))
    ]
    return [at for at, count in enumerate(counts) if 2 * count >= len(rows) and count]


def _is_of_links(rows: Sequence[Row], column: int) -> bool:
    return any("/" in _name(row, column) for row in rows)


def _counts_rows(rows: Sequence[Row], column: int) -> bool:
    names = [_name(row, column) for row in rows]
    return any(names == [str(number + first) for number in range(len(rows))] for first in (0, 1))


def _holds_account(row: Row) -> bool:
    """R writes a heading as "user.name", which has the form of a handle."""
    names = [cell.strip() for cell in row]
    return any(looks_like_account(name) and ("@" in name or not is_heading(name)) for name in names)


def _holds_answers(rows: Sequence[Row], column: int) -> bool:
    """As under "Do you have a GitHub account?"."""
    names = {name.casefold() for row in rows if (name := _name(row, column))}
    return bool(names) and names <= _ANSWERS


def _name(row: Row, column: int) -> str:
    return account_in(row[column]) if column < len(row) else ""


def _usual_width(rows: Sequence[Row]) -> int:
    return sorted(map(count_filled, rows))[len(rows) // 2]


def _in_doubt(rows: Sequence[Row]) -> UsageError:
    return UsageError(
        f"does not show which column holds the accounts; its first row is {_numbered(rows[0])}."
        " Choose one by adding ,column=NUMBER or ,column=HEADING to the file's name"
    )


def _numbered(row: Row) -> str:
    return ", ".join(f"{at}: '{cell.strip()[:40]}'" for at, cell in enumerate(row[:12], 1))
