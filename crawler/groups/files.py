"""Reads a group file: a list of accounts, a table with a column of them, or one of our own results."""

import csv
import io
import json
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

from crawler.errors import UsageError
from crawler.groups.cells import account_in, is_rounded_number, looks_like_account, unguarded
from crawler.groups.columns import Layout, Row, find_layout, is_heading
from crawler.groups.names import Names
from crawler.text import counted, printable

_SAMPLE_ROWS = 200
_SEPARATORS = "\t,;|"
_OTHER_FORMATS = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a spreadsheet or an archive; save the sheet as CSV",
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ"): "compressed; unpack it first",
    (b"%PDF", b"{\\rtf", b"<!doctype", b"<!DOCTYPE", b"<html", b"<?xml"): "a document; give plain text, CSV or JSON",
    (b"SQLite format",): "a database; give plain text, CSV or JSON",
}


def read_group_file(text: str) -> Names:
    """`text` is a path, which `,column=NAME` may follow."""
    path, column = split_column(text)
    try:
        with path.open("rb") as file:
            names = _read(file if file.seekable() else io.BytesIO(file.read()), column)
        if not names:
            raise UsageError("holds no accounts")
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


def _read(file: IO[bytes], column: str | None) -> Names:
    head = file.read(200)
    for marks, what in _OTHER_FORMATS.items():
        if head.startswith(marks):
            raise UsageError(f"is {what}")
    encoding = _encoding(head)
    try:
        return _read_as(file, encoding, column)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise
    names = _read_as(file, "cp1252", column)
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


def _read_as(file: IO[bytes], encoding: str, column: str | None) -> Names:
    file.seek(0)
    # The accounts are nearly always ASCII, so a letter of another code page in some other column does no harm.
    text = io.TextIOWrapper(file, encoding, errors="replace" if encoding == "cp1252" else "strict")
    try:
        lines = _checked(text)
        head = list(islice(lines, _SAMPLE_ROWS))
        if re.match(r'\s*(\{\s*["}]|\[\s*(["{\]]|\d+\s*[,\]]))', "".join(head[:20])):
            return _from_json("".join(chain(head, lines)), column)
        return _from_rows(_rows(head, lines), column)
    finally:
        text.detach()


def _checked(lines: Iterable[str]) -> Iterator[str]:
    for number, line in enumerate(lines, 1):
        if "\0" in line:
            raise UsageError(f"is no text: line {number} holds a zero byte")
        # Files that were joined keep their byte-order marks, and old ones end in Ctrl-Z.
        line = line.replace("\ufeff", "").replace("\x1a", "")
        if not line.startswith(("```", "// ")):
            yield line


def _rows(head: list[str], rest: Iterator[str]) -> Iterator[Row]:
    if head and (stated := re.fullmatch(r'"?sep=(.)"?\s*', head[0])):
        separator, head = stated[1], head[1:]
    else:
        separator = _separator([line for line in head if line.strip() and not line.lstrip().startswith("#")])
    rows = csv.reader(chain(head, rest), delimiter=separator, skipinitialspace=True)
    return (row for row in rows if not _is_filler(row))


def _is_filler(row: Row) -> bool:
    """An empty row, a comment, or the rule under a Markdown table's heading. A heading may begin with "#"."""
    text = "".join(row).strip()
    return not text.strip("-:= ") or (text.startswith("#") and (len(row) == 1 or row[0].strip() != "#"))


def _separator(lines: list[str]) -> str:
    """The one that splits the most rows into the same number of cells. A plain list gets one that it cannot hold."""

    def fit(separator: str) -> tuple[int, int]:
        widths = Counter(len(row) for row in csv.reader(lines, delimiter=separator, skipinitialspace=True))
        plain = widths.pop(1, 0)
        split = widths.total()
        # One comma in a list of names makes no table.
        return (max(widths.values()), max(widths)) if 2 * split > plain else (0, 0)

    best = max(_SEPARATORS, key=fit)
    if fit(best)[0]:
        return best
    words = " ".join(lines).split()
    return " " if len(words) > len(lines) and all(map(looks_like_account, words)) else "\x1f"


def _from_rows(rows: Iterator[Row], column: str | None) -> Names:
    sample = list(islice(rows, _SAMPLE_ROWS))
    if not sample:
        return Names()
    if not column and _is_run_of_accounts(sample):
        return _collect(([cell] for row in chain(sample, rows) for cell in row if cell.strip()), Layout([0]))
    layout = find_layout(sample, column)
    names = _collect(chain(sample[layout.skipped :], rows), layout)
    if layout.is_guess:
        names.notes.append(f"read the accounts from column {layout.columns[0] + 1}; ,column=NUMBER chooses another")
    if layout.skipped and not layout.heading:
        titles = ", ".join(f"'{' '.join(row).strip()[:40]}'" for row in sample[: layout.skipped])
        names.notes.append(f"took {titles} for a heading")
    return names


def _is_run_of_accounts(rows: Sequence[Row]) -> bool:
    """Handles with commas between them, as people paste them. In a table, a row would hold different forms."""
    names = [account_in(cell) for row in rows for cell in row if cell.strip()]
    forms = {(name.startswith("did:"), "/" in name) for name in names}
    are_plain = all(map(str.isdecimal, names)) or all(re.fullmatch("[a-z][a-z0-9_-]*", name) for name in names)
    is_one_line = len(rows) == 1 and len(names) > 2 and are_plain and not any(map(is_heading, names))
    return is_one_line or (len(names) > len(rows) and len(forms) == 1 and all(map(looks_like_account, names)))


def _collect(rows: Iterable[Row], layout: Layout) -> Names:
    names, blanks = Names(are_ids=layout.is_own), 0
    clean = (lambda cell: unguarded(cell.strip())) if layout.is_own else account_in
    for row in rows:
        if row == layout.heading:  # files that were joined
            continue
        name = next(filter(None, (clean(row[at]) for at in layout.columns if at < len(row))), "")
        if is_rounded_number(name):
            raise UsageError(f"holds {name}, an ID that a spreadsheet has rounded; save that column as text")
        if "\n" in name:
            raise UsageError(f"has a quotation mark that is not closed, before {name.split()[0][:40]}")
        names.add(name)
        blanks += not name
    if blanks:
        names.notes.append(f"skipped {counted(blanks, 'row')} without an account")
    return names


def _from_json(text: str, column: str | None) -> Names:
    """A result, JSON Lines, or an array of names or of records."""
    records: list[Any] = []
    decoder, blank, at = json.JSONDecoder(), re.compile(r"\s*"), 0
    try:
        while (at := blank.match(text, at).end()) < len(text):  # type: ignore[union-attr]
            value, at = decoder.raw_decode(text, at)
            records += _records(value)
    except (ValueError, RecursionError) as error:
        raise UsageError(f"is not valid JSON: {error}") from None
    if not column and all(isinstance(record, dict) and {"id", "degree"} <= record.keys() for record in records):
        return _collect(([str(record["id"])] for record in records), Layout([0], is_own=True))
    if not any(isinstance(record, dict) for record in records):
        return _collect(([_cell(record)] for record in records), Layout([0]))
    tables = [record for record in records if isinstance(record, dict)]
    keys = list(dict.fromkeys(key for record in tables for key in record))
    return _from_rows(chain([keys], ([_cell(record.get(key)) for key in keys] for record in tables)), column)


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
