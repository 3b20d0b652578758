"""How many sampled members follow each account, on disk: a long crawl meets millions of accounts."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from crawler.groups.members import Members
from crawler.groups.scratch import Scratch, packed, unpacked
from crawler.groups.strata import STRATA, Floats

_COLUMNS = [f"stratum_{number}" for number in range(STRATA)]
_MOST_IN_MEMORY = 100_000


class Followed(NamedTuple):
    id: str
    total: float
    """The estimated number of members who follow it."""
    counts: Sequence[int]
    """The read members who do, by stratum."""


class Counts:
    """Pages wait here until their list is known to be in the sample. With `within`, only its members are ranked."""

    def __init__(self, scratch: Scratch, within: Members | None) -> None:
        self._scratch = scratch
        self._within = within
        columns = ", ".join(f"{column} DEFAULT 0" for column in _COLUMNS)
        scratch.execute(f"CREATE TABLE counts (id BLOB PRIMARY KEY, {columns}) WITHOUT ROWID")
        scratch.execute("CREATE TABLE unranked (id BLOB PRIMARY KEY) WITHOUT ROWID")
        scratch.execute("CREATE TABLE pages (member BLOB, entries TEXT)")
        scratch.execute("CREATE INDEX pages_by_member ON pages (member)")

    def keep_page(self, member: str, entries: Sequence[str]) -> None:
        self._scratch.execute("INSERT INTO pages VALUES (?, ?)", (packed(member), json.dumps(list(entries))))

    def count(self, members: Iterable[str], stratum: int) -> None:
        """Count the pages that were kept for these members."""
        followers: Counter[str] = Counter()
        for member in members:
            followers.update(self._take_list(member))
            if len(followers) > _MOST_IN_MEMORY:
                self._add(followers, stratum)
                followers.clear()
        self._add(followers, stratum)

    def exclude(self, names: Iterable[str]) -> None:
        self._scratch.executemany("INSERT OR IGNORE INTO unranked VALUES (?)", ((packed(name),) for name in names))

    def most_followed(self, weights: Floats, least_seen: int, most: int = -1) -> Iterator[Followed]:
        """The accounts that may be ranked, by their estimated totals."""
        used = [(column, weight) for column, weight in zip(_COLUMNS, weights.tolist(), strict=True) if weight]
        total = " + ".join(f"{column} * {weight!r}" for column, weight in used)
        seen = " + ".join(column for column, _ in used)
        inside = f"AND id IN (SELECT id FROM {self._within.table})" if self._within else ""
        query = (
            f"SELECT id, {total} AS total, {', '.join(_COLUMNS)} FROM counts"
            f" WHERE {seen} >= ? AND id NOT IN unranked {inside} ORDER BY total DESC, id LIMIT ?"
        )
        for name, estimate, *counts in self._scratch.execute(query, (least_seen, most)):
            yield Followed(unpacked(name), estimate, counts)

    def _take_list(self, member: str) -> set[str]:
        """A list that changes while it is read can name an account twice."""
        key = (packed(member),)
        pages = self._scratch.execute("SELECT entries FROM pages WHERE member = ?", key)
        entries = {name for (page,) in pages for name in json.loads(page)}
        self._scratch.execute("DELETE FROM pages WHERE member = ?", key)
        return entries - {member}

    def _add(self, followers: Counter[str], stratum: int) -> None:
        column = _COLUMNS[stratum]
        self._scratch.executemany(
            f"INSERT INTO counts (id, {column}) VALUES (?, ?)"
            f" ON CONFLICT (id) DO UPDATE SET {column} = {column} + excluded.{column}",
            ((packed(name), followers[name]) for name in sorted(followers)),
        )
