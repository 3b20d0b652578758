"""Paid-for replies on disk. docs/resuming.md describes the format."""

import json
import time
import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from crawler.oracle import Draw, Node, Page, PageKey
from crawler.state import records
from crawler.state.database import Database
from crawler.state.records import Record

T = TypeVar("T")


class Stored(NamedTuple, Generic[T]):
    reply: T
    time: float
    position: int
    """How many requests the crawl had sent when the reply arrived."""
    row: int = 0
    """Numbers the pages and draws from 1; 0 for a node."""


class Sighting(NamedTuple):
    """A stored reply in outline."""

    kind: str
    arguments: tuple[Any, ...]
    """A page's key, a draw's count and seed, or the IDs that a look-up did not find."""
    names_anyone: bool = False
    is_withheld: bool = False


class Journal:
    """One crawl's replies, each committed as it arrives.

    With a `source`, the file is assigned to it unchecked. A search passes None, and lets `ownership.claim` decide.
    """

    def __init__(self, path: Path, source: str | None) -> None:
        self.path = path
        self._db = Database(path)
        self.format = self._db.format
        """As the file was found; 0 if it was empty."""
        try:
            if source or not self.format:
                self.assign(source)
        except BaseException:
            self.close()
            raise

    def assign(self, source: str | None) -> None:
        """Bring the file to the current format, and note whose it is."""
        self._db.upgrade()
        self.put(records.SOURCE, source)

    def close(self) -> None:
        self._db.connection.close()

    def holds_replies(self) -> bool:
        return bool(
            self._db.one(
                "SELECT EXISTS (SELECT 1 FROM replies) OR EXISTS (SELECT 1 FROM nodes)"
                " OR EXISTS (SELECT 1 FROM notes WHERE key LIKE 'setup:%')"
            )
        )

    def get(self, record: Record[T]) -> T | None:
        with self._db.guard():
            value = json.loads(self._note(record))
            return None if value is None else record.read(value)

    def put(self, record: Record[T], value: T | None) -> None:
        if (text := json.dumps(value)) != self._note(record):
            self._write("INSERT OR REPLACE INTO notes VALUES (?, ?)", record.key, text)

    def record_send(self, when: float, lane: str) -> None:
        self._write("INSERT INTO sends VALUES (?, ?)", when, lane)

    def requests_sent(self) -> int:
        return int(self._db.one("SELECT count(*) FROM sends"))

    def sends_since(self, start: float) -> list[tuple[float, str]]:
        return list(self._rows("SELECT time, lane FROM sends WHERE time >= ? ORDER BY time", start))

    def span(self) -> tuple[float, float] | None:
        """When the first and the last request left."""
        first, last = self._db.row("SELECT min(time), max(time) FROM sends")
        return None if first is None else (first, last)

    def page(self, key: PageKey) -> Stored[Page] | None:
        stored = self._reply(["neighbors", *key])
        with self._db.guard():
            return stored and Stored(_page(stored.reply), *stored[1:])

    def draw(self, count: int, seed: int) -> Stored[Draw] | None:
        stored = self._reply(["random", count, seed])
        with self._db.guard():
            return stored and Stored(
                [one if isinstance(one, str) else _node(*one) for one in stored.reply], *stored[1:]
            )

    def node(self, name: str, *, profile: int = 0) -> Stored[Node] | None:
        """The first degree that any reply told, or None as the degree if a look-up did not find the node.

        `profile` is the least that will do: 0 for any record, 1 for one with some text, 2 for one that was looked up.
        """
        query = "SELECT body, time, position FROM nodes WHERE id = ? AND profile >= ?"
        row = self._db.row(query, json.dumps(name), profile)
        with self._db.guard():
            return row and Stored(_node(name, *json.loads(row[0])), *row[1:])

    def store_page(self, key: PageKey, page: Page, position: int, owner_degree: int | None = None) -> None:
        body = [list(page.neighbors), page.next, page.degree, list(map(_fields, page.known)), page.withheld]
        self._store(["neighbors", *key], body, [*page.known, Node(key[0], owner_degree)], position)

    def store_draw(self, count: int, seed: int, drawn: Draw, position: int) -> None:
        body = [one if isinstance(one, str) else _fields(one) for one in drawn]
        self._store(["random", count, seed], body, [one for one in drawn if isinstance(one, Node)], position)

    def store_nodes(self, nodes: Iterable[Node], position: int, *, looked_up: bool = True) -> None:
        with self._db.guard(), self._db.connection:
            self._insert_nodes(nodes, position, looked_up=looked_up)

    def last_position(self) -> int:
        query = "SELECT max(position) FROM (SELECT position FROM replies UNION ALL SELECT position FROM nodes)"
        return int(self._db.one(query) or 0)

    def rows_after(self, position: int) -> set[int]:
        return {row for (row,) in self._rows("SELECT rowid FROM replies WHERE position > ?", position)}

    def nodes(self, until: float = float("inf"), *, profile: int = 0) -> Iterator[Stored[Node]]:
        """The nodes stored up to a position, largest degree first and those that were not found last."""
        only = f"AND profile >= {profile:d}" if profile else ""  # Older files lack the column until they are upgraded.
        query = f"SELECT id, body, time, position FROM nodes WHERE position <= ? {only} ORDER BY degree DESC, id"
        with self._db.guard():
            for name, body, *when in self._rows(query, until):
                yield Stored(_node(json.loads(name), *json.loads(body)), *when)

    def page_keys(self, until: float = float("inf")) -> list[PageKey]:
        """What was asked up to a position, in an order that timing has no say in."""
        return [(node, direction, cursor) for _, node, direction, cursor in self._questions("neighbors", until)]

    def draw_keys(self, until: float = float("inf")) -> list[tuple[int, int]]:
        """The count and seed of each request for random IDs up to a position."""
        return [(count, seed) for _, count, seed in self._questions("random", until)]

    def sightings(self) -> list[Sighting]:
        """All replies in the order of their arrival. The nodes of a look-up are told by arriving together."""
        found: list[tuple[int, float, Sighting]] = []
        positions = set()
        with self._db.guard():
            for question, position, when, body in self._rows("SELECT question, position, time, body FROM replies"):
                (kind, *arguments), reply = json.loads(question), json.loads(zlib.decompress(body))
                entries, withheld = (reply, False) if kind == "random" else (reply[0], reply[4])
                found.append((position, when, Sighting(kind, tuple(arguments), bool(entries), withheld)))
                if (kind == "neighbors" and (reply[3] or reply[2] is not None)) or any(
                    type(e) is list for e in entries
                ):
                    positions.add(position)
            query = (
                "SELECT position, time, count(degree), json_group_array(json(id)) FILTER (WHERE degree IS NULL)"
                " FROM nodes GROUP BY position, time"
            )
            for position, when, known, missing in self._rows(query):
                if (names := tuple(json.loads(missing))) or position not in positions:
                    found.append((position, when, Sighting("degrees", names, bool(known), bool(names))))
        return [sighting for *_, sighting in sorted(found, key=lambda row: row[:2])]

    def forget(self, replies: Sequence[Sighting]) -> None:
        """Drop replies, and the proofs that may rest on them. The next search takes over all the rest at once."""
        if not replies:
            return
        names = [(json.dumps(name),) for one in replies if one.kind == "degrees" for name in one.arguments]
        questions = [(json.dumps([one.kind, *one.arguments]),) for one in replies if one.kind != "degrees"]
        with self._db.guard(), self._db.connection as connection:
            connection.executemany("DELETE FROM nodes WHERE id = ? AND degree IS NULL", names)
            connection.executemany("DELETE FROM replies WHERE question = ?", questions)
            connection.execute("DELETE FROM notes WHERE key LIKE 'claim:%' OR key LIKE 'bound:%'")
        self.put(records.REPLAY_START, self.requests_sent())

    def _questions(self, kind: str, until: float) -> Iterator[Any]:
        query = "SELECT question FROM replies WHERE position <= ? AND question LIKE ? ORDER BY question"
        with self._db.guard():
            yield from (json.loads(question) for (question,) in self._rows(query, until, f'["{kind}"%'))

    def _note(self, record: Record[Any]) -> str:
        return str(self._db.one("SELECT value FROM notes WHERE key = ?", record.key) or "null")

    def _reply(self, question: list[Any]) -> Stored[Any] | None:
        row = self._db.row("SELECT body, time, position, rowid FROM replies WHERE question = ?", json.dumps(question))
        with self._db.guard():
            return row and Stored(json.loads(zlib.decompress(row[0])), *row[1:])

    def _store(self, question: list[Any], body: Any, nodes: Iterable[Node], position: int) -> None:
        row = (json.dumps(question), time.time(), position, zlib.compress(json.dumps(body).encode(), 1))
        with self._db.guard(), self._db.connection as connection:
            self._insert_nodes((node for node in nodes if node.degree is not None), position, looked_up=False)
            connection.execute("INSERT OR IGNORE INTO replies VALUES (?, ?, ?, ?)", row)

    def _insert_nodes(self, nodes: Iterable[Node], position: int, *, looked_up: bool) -> None:
        """A later reply can add a profile, but the first degree stands: a replay must see what the first run saw."""
        now = time.time()
        self._db.connection.executemany(
            "INSERT INTO nodes VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (id) DO UPDATE SET profile = excluded.profile,"
            " body = iif(degree IS NULL OR excluded.degree IS NULL, body, json_set(excluded.body, '$[0]', degree))"
            " WHERE excluded.profile > profile",
            [
                (json.dumps(n.id), now, position, n.degree, json.dumps(_fields(n)[1:]), 2 if looked_up else n.has_text)
                for n in nodes
            ],
        )

    def _rows(self, query: str, *parameters: Any) -> Iterator[Any]:
        with self._db.guard():
            yield from self._db.connection.execute(query, parameters)

    def _write(self, query: str, *parameters: Any) -> None:
        with self._db.guard(), self._db.connection as connection:
            connection.execute(query, parameters)


def _fields(node: Node) -> Sequence[Any]:
    return [*node, extras] if (extras := node.extras) else node


def _node(name: str, degree: int | None, out_degree: int | None, label: str, url: str, extras: Any = None) -> Node:
    return Node(name, degree, out_degree, label, url, **extras or {})


def _page(body: Any) -> Page:
    neighbors, following, degree, known, withheld = body
    return Page(neighbors, following, degree, [_node(*fields) for fields in known], withheld)
