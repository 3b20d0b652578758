"""One cell or line of a group file: the account that it names, without what spreadsheets and people add."""

import re
import unicodedata
from collections.abc import Iterable

_ACCOUNT = re.compile(
    r"""
    (https?|at)://\S+ | did:\w+:\S+
    | @[\w.-]+(@[\w.:-]+)? | [\w.-]+@[\w-]+(\.[\w-]+)+   # @handle, @user@server, user@server
    | [a-z0-9-]+(\.[a-z0-9-]+)*\.[a-z]{2,}(/\S*)?        # a domain as a handle, or a URL without its scheme
    """,
    re.VERBOSE | re.IGNORECASE,
)
_FORMULA_GUARD = re.compile(r"^'(?=\s*[=+\-@\d])")
_EXCEL_TEXT = re.compile(r'^="(.*)"$')
_MARKDOWN_LINK = re.compile(r"\[[^\]]*\]\((\S+)\)")
_BULLET = re.compile(r"^([-*•]|\d+[.)])\s+")
_COMMENT = re.compile(r"\s+#(\s.*)?$")
_WHOLE_FLOAT = re.compile(r"^(\d+)\.0+$")
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d", re.IGNORECASE)
_EMPTY = frozenset(("na", "n/a", "#n/a", "nan", "null", "none", "-"))


def unguarded(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from evaluating it, as in our own CSV files."""
    return _FORMULA_GUARD.sub("", cell)


def account_in(cell: str) -> str:
    """The name in a cell, or "" if there is none."""
    if not cell.isascii():  # Apps wrap a handle in invisible marks of direction, and those are copied with it.
        cell = "".join(char for char in cell if unicodedata.category(char) != "Cf")
    cell = cell.strip()
    if cell.lower() in _EMPTY:
        return ""
    if _ACCOUNT.fullmatch(cell):
        return cell
    cell = _EXCEL_TEXT.sub(r"\1", unguarded(cell))
    cell = _MARKDOWN_LINK.sub(r"\1", _COMMENT.sub("", _BULLET.sub("", cell))).strip()
    # A note may stand beside the account, as in "Ann Lee (@ann.example)". A graph's own names may hold spaces too.
    words = [word.strip("()<>[],;:\"'“”\u2018\u2019`") for word in cell.split()]
    accounts = [word for word in words if looks_like_account(word) and (len(words) == 1 or _is_unmistakable(word))]
    return accounts[0] if len(accounts) == 1 else _WHOLE_FLOAT.sub(r"\1", cell)


def may_be_spreadsheet_value(cell: str) -> bool:
    """Such as NA for a missing value and 1.0 for 1. A graph's nodes may really have those names."""
    return cell.lower() in _EMPTY or _WHOLE_FLOAT.fullmatch(cell) is not None


def count_filled(cells: Iterable[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def looks_like_account(name: str) -> bool:
    """Whether it has a form that only handles and links have. Bare words and numbers may be accounts too."""
    return _ACCOUNT.fullmatch(name) is not None


def is_rounded_number(name: str) -> bool:
    """A spreadsheet shows a long ID as 1.09E+17, and saves it so."""
    return _ROUNDED.fullmatch(name) is not None


def _is_unmistakable(word: str) -> bool:
    """The "St.Louis" of a longer name is no handle."""
    return word.islower() or "@" in word or ":" in word
