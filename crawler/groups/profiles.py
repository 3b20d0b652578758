"""Looks accounts up, each at most once, with or without a state file."""

import json
import math
from collections.abc import Iterable, Sequence

from crawler.engine.session import Session
from crawler.groups.scratch import Scratch, packed
from crawler.oracle import Node

_REQUESTS_PER_ROUND = 64


class Profiles:
    def __init__(self, session: Session, scratch: Scratch) -> None:
        self._session = session
        self._scratch = scratch
        scratch.execute("CREATE TABLE profiles (id BLOB PRIMARY KEY, body TEXT)")

    @property
    def per_round(self) -> int:
        """How many accounts to look up at a time."""
        return _REQUESTS_PER_ROUND * self._session.source.batch_size

    def get(self, name: str) -> Node | None:
        """None until it has been looked up. An account that is gone has the degree None."""
        row = self._scratch.execute("SELECT body FROM profiles WHERE id = ?", (packed(name),)).fetchone()
        if row is None:
            return None
        *fields, extras = json.loads(row[0])
        return Node(*fields, **extras)

    def keep(self, nodes: Iterable[Node]) -> None:
        rows = ((packed(node.id), json.dumps([*node, node.extras | {"neighbors": None}])) for node in nodes)
        self._scratch.executemany("INSERT OR REPLACE INTO profiles VALUES (?, ?)", rows)

    def cost(self, names: Sequence[str]) -> int:
        """The requests that looking these up would take."""
        return math.ceil(len(self.unknown(names)) / self._session.source.batch_size)

    async def look_up(self, names: Sequence[str]) -> list[Node]:
        unknown = self.unknown(names)
        for start in range(0, len(unknown), self.per_round):
            self.keep(await self._buy(unknown[start : start + self.per_round]))
        return [self.get(name) or Node(name) for name in names]

    async def second_pass(self) -> list[Node]:
        """A faulty reply can leave an account out. Returns the accounts that are found on asking again."""
        await self._session.second_pass()
        told = [node for node in self._session.news().nodes if node.degree is not None]
        found = [node for node in told if (before := self.get(node.id)) and before.degree is None]
        self.keep(found)
        return found

    async def _buy(self, names: Sequence[str]) -> list[Node]:
        nodes = await self._session.look_up(names, profiles=True)
        self._session.news()  # or else they pile up
        return nodes

    def unknown(self, names: Sequence[str]) -> list[str]:
        query = "SELECT 1 FROM profiles WHERE id = ?"
        return [name for name in names if not self._scratch.execute(query, (packed(name),)).fetchone()]
