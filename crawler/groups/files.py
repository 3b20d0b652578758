"""Reads a group file: a list of accounts, a table with a column of them, or one of our own results."""

import csv
import io
import json
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

from crawler.errors import UsageError
from crawler.groups.cells import (
    account_in,
    count_filled,
    is_rounded_number,
    looks_like_account,
    may_be_spreadsheet_value,
    unguarded,
)
from crawler.groups.columns import Layout, NeedsService, Row, find_layout, is_heading, is_own_result, required
from crawler.groups.headings import Kind, read_heading
from crawler.groups.names import Names
from crawler.groups.rows import Rows, is_remark
from crawler.text import counted, printable

_SAMPLE_ROWS = 200
_OTHER_FORMATS = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a spreadsheet or an archive; save the sheet as CSV",
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ"): "compressed; unpack it first",
    (b"%PDF", b"{\\rtf", b"<!doctype", b"<!DOCTYPE", b"<html", b"<?xml"): "a document; give plain text, CSV or JSON",
    (b"SQLite format",): "a database; give plain text, CSV or JSON",
}


def read_group_file(text: str) -> Names:
    """`text` is a path, which `,column=NAME` may follow."""
    path, column = split_column(text)
    return _read_path(path, column, None, None)


def _read_path(path: Path, column: str | None, piped: bytes | None, service: str | None) -> Names:
    """`piped` is what an earlier call took from a pipe, which can be read only once."""
    try:
        with path.open("rb") if piped is None else io.BytesIO(piped) as file:
            piped = piped if file.seekable() else file.read()
            names = _read(file if piped is None else io.BytesIO(piped), column, service)
        if not names:
            raise UsageError("holds no accounts")
    except NeedsService:
        return Names(read_for=partial(_read_path, path, column, piped))
    except OSError as error:
        raise UsageError(printable(f"cannot read the group file {path}: {error.strerror}")) from None
    except (UnicodeError, csv.Error) as error:
        raise UsageError(printable(f"the group file {path} is damaged, or is no text: {error}")) from None
    except UsageError as error:
        raise UsageError(printable(f"the group file {path} {error}")) from None
    names.notes = [printable(f"{path.name}: {note}") for note in names.notes]
    return names


def split_column(text: str) -> tuple[Path, str | None]:
    """A shell expands no ~ after "file:", so that is done here."""
    text = os.path.expanduser(text)  # noqa: PTH111 (Path raises for an unknown user)
    setting = None if os.path.lexists(text) else re.fullmatch(r"(.+),\s*column=(.+)", text)
    return (Path(setting[1]), setting[2].strip()) if setting else (Path(text), None)


def _read(file: IO[bytes], column: str | None, service: str | None) -> Names:
    head = file.read(200)
    for marks, what in _OTHER_FORMATS.items():
        if head.startswith(marks):
            raise UsageError(f"is {what}")
    encoding = _encoding(head)
    try:
        return _read_as(file, encoding, column, service)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise
    names = _read_as(file, "cp1252", column, service)
    if not all(name.isascii() for name in names):
        names.notes.append("it is not UTF-8, so it was read as Windows-1252")
    return names


def _encoding(head: bytes) -> str:
    if head.startswith((b"\xff\xfe\0\0", b"\0\0\xfe\xff")):
        return "utf-32"
    if head.startswith((b"\xff\xfe", b"\xfe\xff")):
        return "utf-16"
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def _read_as(file: IO[bytes], encoding: str, column: str | None, service: str | None) -> Names:
    file.seek(0)
    # The accounts are nearly always ASCII, so a letter of another code page in some other column does no harm.
    text = io.TextIOWrapper(file, encoding, errors="replace" if encoding == "cp1252" else "strict")
    try:
        lines = _checked(text)
        head = list(islice(lines, _SAMPLE_ROWS))
        start = "".join(line for line in head if not is_remark(line))
        if re.match(r'\s*(\{\s*["}]|\[\s*(["{\]]|\d+\s*[,\]]))', start):
            # No text in JSON runs over two lines, so such a line is never a part of one.
            return _from_json("".join(line for line in chain(head, lines) if not is_remark(line)), column, service)
        rows = Rows(head, lines)
        names = _from_rows(iter(rows), column, service)
        names.notes += rows.notes()
        return names
    finally:
        text.detach()


def _checked(lines: Iterable[str]) -> Iterator[str]:
    for number, line in enumerate(lines, 1):
        if "\0" in line:
            raise UsageError(f"is no text: line {number} holds a zero byte")
        # Files that were joined keep their byte-order marks, and old ones end in Ctrl-Z.
        yield line.replace("\ufeff", "").replace("\x1a", "")


def _from_rows(rows: Iterator[Row], column: str | None, service: str | None) -> Names:
    sample = list(islice(rows, _SAMPLE_ROWS))
    if not sample:
        return Names()
    if not column and _is_run_of_accounts(sample):
        cells = ([cell] for row in chain(sample, rows) for cell in row if cell.strip())
        return _collect(cells, Layout([0]), service)
    layout = find_layout(sample, column, service)
    names = _collect(chain(sample[layout.skipped :], rows), layout, service)
    if any(count_filled(row) > 1 for row in sample):
        at = layout.columns[0]
        title = layout.heading[at].strip()[:60] if at < len(layout.heading) else ""
        names.column = printable(f"column {at + 1}, '{title}'" if title else f"column {at + 1}")
    if layout.is_guess:
        names.notes.append(f"read the accounts from column {layout.columns[0] + 1}; ,column=NUMBER chooses another")
    titles = sample[: layout.skipped]
    if layout.heading and (column or not _may_be_first_name(layout.heading, sample[layout.skipped :])):
        titles.pop()
    if titles:
        shown = ", ".join(f"'{' '.join(row).strip()[:40]}'" for row in titles)
        names.notes.append(f"took {shown} for a heading")
    return names


def _may_be_first_name(heading: Row, rows: Sequence[Row]) -> bool:
    """In a list of bare words, "node" or "github" may be one of them."""
    found = read_heading(heading[0])
    if len(heading) > 1 or (found and found.kind <= Kind.HANDLE and not found.is_phrase):
        return False
    names = [account_in(row[0]) for row in rows]
    return not all(looks_like_account(name) or name.isdecimal() for name in names if name)


def _is_run_of_accounts(rows: Sequence[Row]) -> bool:
    """Handles with commas between them, as people paste them. In a table, a row would hold different forms."""
    names = [account_in(cell) for row in rows for cell in row if cell.strip()]
    forms = {(name.startswith("did:"), "/" in name) for name in names}
    are_plain = all(map(str.isdecimal, names)) or all(re.fullmatch("[a-z][a-z0-9_-]*", name) for name in names)
    is_one_line = len(rows) == 1 and len(names) > 2 and are_plain and not any(map(is_heading, names))
    return is_one_line or (len(names) > len(rows) and len(forms) == 1 and all(map(looks_like_account, names)))


def _collect(rows: Iterable[Row], layout: Layout, service: str | None) -> Names:
    names, blanks = Names(are_ids=layout.is_own), 0
    clean = (lambda cell: unguarded(cell.strip())) if layout.is_own else account_in
    for row in rows:
        if row == layout.heading:  # files that were joined
            continue
        name = next(filter(None, (clean(row[at]) for at in layout.columns if at < len(row))), "")
        is_in_plain_list = len(row) == 1 and not layout.heading
        if is_in_plain_list and may_be_spreadsheet_value(row[0].strip()) and not required(service):
            name = row[0].strip()
        if is_rounded_number(name):
            raise UsageError(f"holds {name}, an ID that a spreadsheet has rounded; save that column as text")
        if "\n" in name:
            raise UsageError(f"has a quotation mark that is not closed, before {name.split()[0][:40]}")
        names.add(name)
        blanks += not name
    if blanks:
        names.notes.append(f"skipped {counted(blanks, 'row')} without an account")
    return names


def _from_json(text: str, column: str | None, service: str | None) -> Names:
    """A result, JSON Lines, or an array of names or of records."""
    records: list[Any] = []
    decoder, blank, at = json.JSONDecoder(), re.compile(r"\s*"), 0
    try:
        while (at := blank.match(text, at).end()) < len(text):  # type: ignore[union-attr]
            value, at = decoder.raw_decode(text, at)
            records += _records(value)
    except (ValueError, RecursionError) as error:
        raise UsageError(f"is not valid JSON: {error}") from None
    if not column and all(map(_is_own_record, records)):
        return _collect(([str(record["id"])] for record in records), Layout([0], is_own=True), service)
    if not any(isinstance(record, dict) for record in records):
        return _collect(([_cell(record)] for record in records), Layout([0]), service)
    # What is no record becomes an empty row, and is reported as one.
    tables = [record if isinstance(record, dict) else {} for record in records]
    keys = list(dict.fromkeys(key for record in tables for key in record))
    rows = ([_cell(record.get(key)) for key in keys] for record in tables)
    return _from_rows(chain([keys], rows), column, service) if keys else Names()


def _is_own_record(record: Any) -> bool:
    return isinstance(record, dict) and is_own_result(list(record), [_cell(record.get("degree"))])


def _records(value: Any) -> list[Any]:
    if not isinstance(value, dict):
        return value if isinstance(value, list) else [value]
    if isinstance(value.get("top"), list):
        return list(value["top"])
    lists = [inner for inner in value.values() if isinstance(inner, list)]
    is_wrapper = len(lists) == 1 and not value.keys() & {"id", "did", "handle", "login", "acct"}
    return lists[0] if is_wrapper else [value]


def _cell(value: Any) -> str:
    return str(value) if isinstance(value, str | int) else ""
