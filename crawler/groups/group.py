"""What a user calls a group: a text such as "followers:alice.example", or the accounts themselves."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path
from typing import Any

from crawler.errors import UsageError
from crawler.findings import Findings
from crawler.groups.files import read_group_file
from crawler.groups.names import Names
from crawler.oracle import Node
from crawler.text import counted, printable

GroupLike = str | os.PathLike[str] | Iterable[str | int | Node] | Findings

_FORMS = {"followers": "ACCOUNT", "follows": "ACCOUNT", "list": "URL", "search": "WORDS", "file": "PATH"}
_SYNONYMS = {"following": "follows", "follower": "followers", "pack": "list", "starter-pack": "list"}


@dataclass(frozen=True)
class Group:
    kind: str
    """One of followers, follows, list, search, file and accounts."""
    value: str
    names: Names | None = None
    """The members of a file or of a sequence."""

    def on(self, service: str) -> "Group":
        """The group as a source reads it. A table may have a column for each service."""
        read_for = None if self.names is None else self.names.read_for
        return replace(self, names=read_for(service)) if read_for else self

    def __str__(self) -> str:
        """For messages and results. A file's folder stays out, since results are shared."""
        if self.kind == "accounts":
            return self.value
        return printable(f"{self.kind}:{Path(self.value).name if self.kind == 'file' else self.value}")


def as_group(given: GroupLike) -> Group:
    """Files are read here, so that a bad one is refused before anything is paid for."""
    if isinstance(given, os.PathLike):
        given = f"file:{os.fspath(given)}"
    if not isinstance(given, str):
        return _of_accounts(given.top if isinstance(given, Findings) else given)
    kind, value = split_group(given)
    return Group(kind, value, read_group_file(value) if kind == "file" else None)


def split_group(text: str) -> tuple[str, str]:
    """The kind and the value of a GROUP."""
    kind, colon, value = text.strip().partition(":")
    kind = _SYNONYMS.get(kind.lower(), kind.lower())
    if not colon or kind not in _FORMS:
        *forms, last = (f"{kind}:{value}" for kind, value in _FORMS.items())
        raise UsageError(printable(f"a group is {', '.join(forms)} or {last}, not '{text[:200]}'{_hint(text)}"))
    if not value.strip():
        raise UsageError(f"the group {kind}: names nothing; write {kind}:{_FORMS[kind]}")
    return kind, value.strip()


def _hint(text: str) -> str:
    if any(part in text for part in ("/starter-pack", "/lists/", "at://")):
        return "; put list: before it"
    return "; put file: before it" if os.path.isfile(text) else ""  # noqa: PTH113 (Path raises on a long name)


def _of_accounts(accounts: Any) -> Group:
    if isinstance(accounts, bytes | Mapping) or not isinstance(accounts, Iterable) or hasattr(accounts, "columns"):
        raise UsageError(
            f"a group is a text such as 'followers:ACCOUNT', or a sequence of accounts, not {type(accounts).__name__}"
        )
    names = Names(are_ids=True)
    for account in accounts:
        if isinstance(account, bool) or not isinstance(account, str | Integral | Node):
            raise UsageError(f"an account in a group must be a text, a whole number or a Node, not {account!r:.50}")
        names.are_ids &= isinstance(account, Node)
        names.add(account.id if isinstance(account, Node) else str(account).strip())
    if not names:
        raise UsageError("the group holds no accounts")
    return Group("accounts", f"a list of {counted(len(names), 'account')}", names)
