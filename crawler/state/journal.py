"""Paid-for replies on disk. docs/internals/state-file.md describes the format."""

import json
import time
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import IntEnum
from pathlib import Path
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from crawler.oracle import Cursor, Direction, Draw, Node, Page, PageKey
from crawler.state import records
from crawler.state.database import Database
from crawler.state.records import Record

T = TypeVar("T")
AnyPageKey = tuple[str, Direction | Literal["list", "search", "name"], Cursor]
"""A page of an account's list, of a curated list or of a search; or the account that a name stands for."""


class Detail(IntEnum):
    """How much a stored record holds."""

    LENGTH = -1
    """Only the length of its whole list, in place of a degree."""
    DEGREE = 0
    TEXT = 1
    """It came unasked, with some text."""
    LOOKED_UP = 2


class Stored(NamedTuple, Generic[T]):
    reply: T
    time: float
    position: int
    """How many requests the crawl had sent when the reply arrived."""
    row: int = 0
    """Numbers the pages and draws from 1; 0 for a node."""


class ReplyOutline(NamedTuple):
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

    def time_of_request(self, position: int) -> float | None:
        """When the request with this number left. They are numbered from 1."""
        when: float | None = self._db.one("SELECT time FROM sends WHERE rowid = ?", position)
        return when

    def span(self) -> tuple[float, float] | None:
        """When the first and the last request left."""
        first, last = self._db.row("SELECT min(time), max(time) FROM sends")
        return None if first is None else (first, last)

    def page(self, key: AnyPageKey) -> Stored[Page] | None:
        stored = self._reply(_page_question(key))
        with self._db.guard():
            return stored and Stored(_page(stored.reply), *stored[1:])

    def draw(self, count: int, seed: int) -> Stored[Draw] | None:
        stored = self._reply(["random", count, seed])
        with self._db.guard():
            return stored and Stored(
                [one if isinstance(one, str) else _node(*one) for one in stored.reply], *stored[1:]
            )

    def node(self, name: str, *, profile: Detail = Detail.LENGTH) -> Stored[Node] | None:
        """The node's record, if it has at least this much detail. The degree is None if a look-up did not find it."""
        query = "SELECT body, time, position FROM nodes WHERE id = ? AND profile >= ?"
        row = self._db.row(query, json.dumps(name), int(profile))
        with self._db.guard():
            return row and Stored(_node(name, *json.loads(row[0])), *row[1:])

    def store_page(self, key: AnyPageKey, page: Page, position: int, length: int | None = None) -> None:
        """`length` is that of the whole list, if it stands in for the owner's degree."""
        body = [list(page.neighbors), page.next, page.degree, list(map(_fields, page.known)), page.withheld]
        owner = [Node(key[0], page.degree)] if key[1] in ("out", "in") else []
        with self._db.guard(), self._db.connection:
            self._insert_reply(_page_question(key), body, position)
            self._insert_entries([*page.known, *owner], position)
            if length:
                self._insert_entries([Node(key[0], length)], position, Detail.LENGTH)

    def store_draw(self, count: int, seed: int, drawn: Draw, position: int) -> None:
        body = [one if isinstance(one, str) else _fields(one) for one in drawn]
        with self._db.guard(), self._db.connection:
            self._insert_reply(["random", count, seed], body, position)
            self._insert_entries([one for one in drawn if isinstance(one, Node)], position)

    def store_entries(self, nodes: Iterable[Node], position: int) -> None:
        """Store records that came unasked."""
        with self._db.guard(), self._db.connection:
            self._insert_entries(nodes, position)

    def store_look_up(self, nodes: Mapping[str, Node], position: int) -> None:
        """Store records by the ID that was asked for. They replace earlier ones, but keep any fields that they lack."""
        if merged := [name for name, node in nodes.items() if node.id != name]:
            self.put(records.MERGED, sorted({*merged, *(self.get(records.MERGED) or ())}))
        rows = []
        for name, node in nodes.items():
            if stored := self.node(name):
                node = (
                    stored.reply
                    if node.degree is None and stored.reply.degree is not None
                    else node.filled_from(stored.reply)
                )
            rows.append((json.dumps(name), position, node.degree, _node_body(name, node)))
        now = time.time()
        with self._db.guard(), self._db.connection as connection:
            connection.executemany(
                f"INSERT INTO nodes VALUES (?, {now!r}, ?, ?, ?, {Detail.LOOKED_UP:d}) ON CONFLICT (id)"
                " DO UPDATE SET degree = excluded.degree, body = excluded.body, profile = excluded.profile",
                rows,
            )

    def drop_page(self, key: AnyPageKey) -> None:
        self._write("DELETE FROM replies WHERE question = ?", json.dumps(_page_question(key)))

    def drop_draw(self, count: int, seed: int) -> None:
        self._write("DELETE FROM replies WHERE question = ?", json.dumps(["random", count, seed]))

    def drop_look_up(self, names: Iterable[str]) -> None:
        """Drop the records that say that these nodes were not found, or have no neighbours."""
        for name in names:
            self._write("DELETE FROM nodes WHERE id = ? AND NOT ifnull(degree, 0)", json.dumps(name))

    def last_position(self) -> int:
        query = "SELECT max(position) FROM (SELECT position FROM replies UNION ALL SELECT position FROM nodes)"
        return int(self._db.one(query) or 0)

    def rows_after(self, position: int) -> set[int]:
        return {row for (row,) in self._rows("SELECT rowid FROM replies WHERE position > ?", position)}

    def nodes(self, until: float = float("inf"), *, profile: Detail = Detail.LENGTH) -> Iterator[Stored[Node]]:
        """The nodes stored up to a position, largest degree first and those that were not found last."""
        only = f"AND profile >= {profile:d}" if profile > Detail.LENGTH else ""  # Format 1 lacks the column.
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

    def outlines(self) -> list[ReplyOutline]:
        """All replies in the order of their arrival. The nodes of a look-up are told by arriving together."""
        found: list[tuple[int, float, ReplyOutline]] = []
        positions = set()
        with self._db.guard():
            for question, position, when, body in self._rows("SELECT question, position, time, body FROM replies"):
                (kind, *arguments), reply = json.loads(question), json.loads(zlib.decompress(body))
                entries, withheld = (reply, False) if kind == "random" else (reply[0], reply[4])
                found.append((position, when, ReplyOutline(kind, tuple(arguments), bool(entries), withheld)))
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
                    found.append((position, when, ReplyOutline("degrees", names, bool(known), bool(names))))
        return [outline for *_, outline in sorted(found, key=lambda row: row[:2])]

    def forget(self, replies: Sequence[ReplyOutline]) -> None:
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

    def _insert_reply(self, question: list[Any], body: Any, position: int) -> None:
        row = (json.dumps(question), time.time(), position, zlib.compress(json.dumps(body).encode(), 1))
        self._db.connection.execute("INSERT OR IGNORE INTO replies VALUES (?, ?, ?, ?)", row)

    def _insert_entries(self, nodes: Iterable[Node], position: int, detail: Detail = Detail.DEGREE) -> None:
        """An entry can add text or a missing count to a stored record. A count stays: a replay must see the same."""
        now = time.time()
        degree = f"iif(degree IS NULL OR profile = {Detail.LENGTH:d}, excluded.degree, degree)"
        rows = []
        for node in nodes:
            if node.degree is not None:
                profile = int(Detail.TEXT if node.has_text else detail)
                rows.append((json.dumps(node.id), now, position, node.degree, _node_body(node.id, node), profile))
        self._db.connection.executemany(
            "INSERT INTO nodes VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (id) DO UPDATE SET profile = excluded.profile,"
            f" degree = {degree}, body = json_set(excluded.body, '$[0]', {degree})"
            " WHERE excluded.profile > profile OR degree IS NULL",
            rows,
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
    """A record that was merged into another has that one's `id` among its extras."""
    return Node(**{"id": name, **(extras or {})}, degree=degree, out_degree=out_degree, label=label, url=url)


def _node_body(name: str, node: Node) -> str:
    """The record without its ID, unless that differs from the one asked for."""
    extras = node.extras if node.id == name else {**node.extras, "id": node.id}
    return json.dumps([*node[1:], extras] if extras else node[1:])


def _page_question(key: AnyPageKey) -> list[Any]:
    return ["neighbors" if key[1] in ("out", "in") else "members", *key]


def _page(body: Any) -> Page:
    neighbors, following, degree, known, withheld = body
    return Page(neighbors, following, degree, [_node(*fields) for fields in known], withheld)
