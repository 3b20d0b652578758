"""Which column of a group file holds the accounts, and on which row they begin."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from crawler.errors import UsageError
from crawler.groups.cells import account_in, looks_like_account

Row = Sequence[str]

_SERVICE = "(bluesky|bsky|mastodon|fediverse|github|openalex|user|account|member|author|node|profile)?"
_HEADINGS = [
    re.compile(pattern)
    for pattern in (
        f"{_SERVICE}dids?",
        f"{_SERVICE}(handle|acct|login|username|screenname)s?|accountaddress",
        "(bluesky|bsky|mastodon|fediverse|github|openalex|profile)(profile|account)?(url|link)?s?",
        "(account|user|member|actor|node|follower)s?",
        f"{_SERVICE}ids?",
        "(url|link)s?",
        "(label|name)s?|people",
    )
]
"""The headings of a column of accounts, in lower case and without punctuation, the surest first."""
_SURE_HEADINGS = 3
_OWN_COLUMNS = {"id", "degree"}
_OTHER_ADDRESSES = re.compile("mail|website|homepage")
_BARE_ID = re.compile(r"[A-Za-z]?\d+")
_MOST_TITLE_ROWS = 10


class Layout(NamedTuple):
    columns: list[int]
    """Where a row's account is; the first of them that is filled counts."""
    skipped: int = 0
    """The rows of titles and headings."""
    heading: Row = ()
    is_own: bool = False
    """It is one of our own results."""
    is_guess: bool = False


def find_layout(rows: Sequence[Row], column: str | None) -> Layout:
    """`rows` are the first of the file. `column` is the user's choice: a heading, or a number from 1."""
    if column:
        return _chosen(rows, column)
    width = _usual_width(rows)
    for at, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        if _holds_account(row) or (width == 1 and at and not _first_account_row(rows, 0)):
            break
        headings = _filled(row) + (not row[0].strip())  # pandas and R leave the column of row numbers unnamed
        if headings * 2 > width and (layout := _by_heading(row, rows[at + 1 :])):
            return layout._replace(skipped=at + 1)
    return _by_values(rows)


def is_heading(cell: str) -> bool:
    return _heading_rank(_key(cell)) is not None


def _by_heading(heading: Row, rows: Sequence[Row]) -> Layout | None:
    keys = [_key(cell) for cell in heading]
    ranks = {at: rank for at, key in enumerate(keys) if (rank := _heading_rank(key)) is not None}
    if not ranks:
        return None
    named = sorted(ranks, key=ranks.__getitem__)
    if sure := [at for at in named if ranks[at] < _SURE_HEADINGS]:
        return Layout(sure, heading=heading)
    if set(keys) >= _OWN_COLUMNS:
        return Layout([keys.index("id")], heading=heading, is_own=True)
    # "Name" or "ID" may be a person's name or a row's number, so a column of unmistakable accounts comes first.
    by_values = [at for at in _account_columns(rows) if at >= len(keys) or not _OTHER_ADDRESSES.search(keys[at])]
    if len(by_values) == 1 and not (_is_of_links(rows, by_values[0]) and by_values[0] not in named):
        return Layout(by_values, heading=heading, is_guess=by_values[0] not in named)
    if len(by_values) > 1 and named[0] not in by_values:
        raise _in_doubt([heading, *rows])
    if len(named) > 1 and _counts_rows(rows, named[0]) and keys[named[1]] not in ("name", "label"):
        named.pop(0)
    return Layout(named[:1], heading=heading, is_guess=_filled(heading) > 1)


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
        has_heading = not _holds_account(rows[0]) and any(map(is_heading, rows[0]))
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


def _heading_rank(key: str) -> int | None:
    return next((rank for rank, pattern in enumerate(_HEADINGS) if pattern.fullmatch(key)), None)


def _key(heading: str) -> str:
    return re.sub(r"\(.*\)|[\W_]", "", heading.casefold())


def _name(row: Row, column: int) -> str:
    return account_in(row[column]) if column < len(row) else ""


def _filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _usual_width(rows: Sequence[Row]) -> int:
    return sorted(map(_filled, rows))[len(rows) // 2]


def _in_doubt(rows: Sequence[Row]) -> UsageError:
    return UsageError(
        f"does not show which column holds the accounts; its first row is {_numbered(rows[0])}."
        " Choose one by adding ,column=NUMBER or ,column=HEADING to the file's name"
    )


def _numbered(row: Row) -> str:
    return ", ".join(f"{at}: '{cell.strip()[:40]}'" for at, cell in enumerate(row[:12], 1))
