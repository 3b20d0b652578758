"""GitHub's accounts, as both its REST and its GraphQL API see them."""

import re
from base64 import b64decode, b64encode, urlsafe_b64decode, urlsafe_b64encode

from mock_server.dialects.base import Dialect
from mock_server.dialects.roster import Roster

MOST_FOUND = 1000
"""A search gives no more results than this."""
_QUALIFIER = re.compile(r"\S+:\S+")


class Users:
    def __init__(self, dialect: Dialect) -> None:
        self._dialect = dialect
        self._legacy = "no-legacy-ids" not in dialect.settings.quirks
        self.roster = Roster(dialect.network, extras=0.05)  # The extras are organizations.

    def exists(self, account: int) -> bool:
        return self.roster.is_extra(account) or not self._dialect.accounts.deleted(account)

    def kind(self, account: int) -> str:
        return "Organization" if self.roster.is_extra(account) else "User"

    def url(self, account: int) -> str:
        return f"https://github.test/{self.roster.handle(account)}"

    def count(self, account: int, *, incoming: bool) -> int:
        """A private profile shows zeros, and nothing tells it from an empty one."""
        if self.roster.is_extra(account) or self._dialect.accounts.private(account):
            return 0
        return self._dialect.accounts.counter(account) if incoming else self._dialect.network.out_degree(account)

    def search(self, query: str, *, by_followers: bool) -> list[int]:
        """Qualifiers such as type:user are accepted, and narrow nothing."""
        found = self._dialect.search(_QUALIFIER.sub(" ", query))
        if by_followers:
            found.sort(key=lambda account: -self.count(account, incoming=True))
        return found

    def node_id(self, account: int) -> str:
        """The older half of the accounts show the legacy form."""
        old = self._legacy and self.roster.row(account) < self.roster.size
        return self._legacy_id(account) if old else self._new_id(account)

    def by_node_id(self, node_id: str) -> int | None:
        try:
            if node_id[1:2] == "_":
                row = int.from_bytes(urlsafe_b64decode(node_id[2:] + "==")[3:])
            else:
                row = int(re.sub(b"^[0-9]+:[A-Za-z]+", b"", b64decode(node_id)))
        except ValueError:
            return None
        account = self.roster.at(max(row, 0))
        if account is None or not self.exists(account):
            return None
        known = node_id == self._new_id(account) or (self._legacy and node_id == self._legacy_id(account))
        return account if known else None

    def _legacy_id(self, account: int) -> str:
        kind = self.kind(account)
        return b64encode(f"0{len(kind)}:{kind}{self.roster.row(account)}".encode()).decode()

    def _new_id(self, account: int) -> str:
        row = self.roster.row(account)
        packed = b"\x92\x00" + (b"\xce" + row.to_bytes(4) if row < 2**32 else b"\xcf" + row.to_bytes(8))
        return f"{self.kind(account)[0]}_{urlsafe_b64encode(packed).decode().rstrip('=')}"
