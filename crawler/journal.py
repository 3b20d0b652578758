"""Paid-for replies on disk, in SQLite. docs/resuming.md describes the format."""

import json
import sqlite3
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from crawler.errors import StateError
from crawler.oracle import Cursor, Direction, Node, Page
from crawler.text import printable

FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"hubs")
_HEADER_BYTES = 100
_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT};
CREATE TABLE notes (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE sends (time REAL NOT NULL, lane TEXT NOT NULL);
CREATE TABLE replies (question TEXT PRIMARY KEY, time REAL NOT NULL, position INTEGER NOT NULL, body BLOB NOT NULL);
CREATE TABLE nodes (
    id TEXT PRIMARY KEY, time REAL NOT NULL, position INTEGER NOT NULL, degree INTEGER, body TEXT NOT NULL
) WITHOUT ROWID;
COMMIT;
"""
_CAUSES = {
    "SQLITE_BUSY": "is in use by another process; wait for it, or name another file",
    "SQLITE_NOTADB": "is damaged, or is not a hubseek state file; name another file",
    "SQLITE_CORRUPT": "is damaged; name another file, or start again with --fresh",
    "SQLITE_FULL": "is on a full disk; what it holds is safe, so free some space and run the command again",
    "SQLITE_IOERR": "cannot be written or read (is the disk full?); mend that and run the command again",
    "SQLITE_READONLY": "cannot be written; check its permissions",
    "SQLITE_CANTOPEN": "cannot be opened; check that it is a file in a folder that you can write to",
}


class Journal:
    """One crawl's replies, each committed as it arrives.

    A reply's `position` is how many requests the crawl had sent by then. A replay follows these
    positions, so it sees the budget run down just as the first run did.
    """

    def __init__(self, path: Path, identity: str) -> None:
        self.path = path
        self.position = 0
        """The furthest position of any reply read or stored so far."""
        self.oldest: float | None = None
        """When the oldest reused reply arrived."""
        with self._guard():
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.is_file() and 0 < path.stat().st_size < _HEADER_BYTES:  # SQLite would write over it
                raise self._error(_CAUSES["SQLITE_NOTADB"])
            self._db = sqlite3.connect(path, timeout=0)
        try:
            self._prepare(identity)
        except BaseException:
            self._db.close()
            raise
        self._earlier = self.requests_sent()

    def _prepare(self, identity: str) -> None:
        # The lock is held until close, and the system releases it if the process is killed.
        self._one("PRAGMA locking_mode = EXCLUSIVE")
        is_new = self._one("SELECT count(*) FROM sqlite_master") == 0
        if not is_new:
            self._check(identity)
        self._one("PRAGMA journal_mode = WAL")
        self._one("PRAGMA synchronous = NORMAL")
        if is_new:
            with self._guard():
                self._db.executescript(_SCHEMA)
        self.set_note("source", identity)

    def _check(self, identity: str) -> None:
        if self._one("PRAGMA application_id") != _APPLICATION_ID:
            raise self._error("is not a hubseek state file; name another file")
        if (version := self._one("PRAGMA user_version")) > FORMAT:
            raise self._error(f"has format {version}, newer than this hubseek reads ({FORMAT}); upgrade hubseek")
        if self._one("PRAGMA quick_check(1)") != "ok":
            raise self._error(_CAUSES["SQLITE_CORRUPT"])
        # A mistyped URL that never answered should not claim the file.
        if (source := self.note("source")) != identity and self.holds_replies():
            raise self._error(f"belongs to another source ({source}, not {identity}); name another file")

    def holds_replies(self) -> bool:
        return bool(
            self._one(
                "SELECT EXISTS (SELECT 1 FROM replies) OR EXISTS (SELECT 1 FROM nodes)"
                " OR EXISTS (SELECT 1 FROM notes WHERE key LIKE 'setup:%')"
            )
        )

    def close(self) -> None:
        self._db.close()

    def note(self, key: str) -> Any:
        with self._guard():
            return json.loads(self._one("SELECT value FROM notes WHERE key = ?", key) or "null")

    def set_note(self, key: str, value: Any) -> None:
        if self.note(key) == value:
            return
        with self._guard(), self._db:
            self._db.execute("INSERT OR REPLACE INTO notes VALUES (?, ?)", (key, json.dumps(value)))

    def record_send(self, when: float, lane: str) -> None:
        with self._guard(), self._db:
            self._db.execute("INSERT INTO sends VALUES (?, ?)", (when, lane))

    def requests_sent(self) -> int:
        return int(self._one("SELECT count(*) FROM sends"))

    def sends_since(self, start: float) -> list[tuple[float, str]]:
        with self._guard():
            return self._db.execute("SELECT time, lane FROM sends WHERE time >= ? ORDER BY time", (start,)).fetchall()

    def page(self, node: str, direction: Direction, cursor: Cursor) -> Page | None:
        if (body := self._reply(["neighbors", node, direction, cursor])) is None:
            return None
        neighbors, following, degree, known, withheld = body
        return Page(neighbors, following, degree, [Node(*fields) for fields in known], withheld)

    def store_page(self, node: str, direction: Direction, cursor: Cursor, page: Page, position: int) -> None:
        body = [list(page.neighbors), page.next, page.degree, list(page.known), page.withheld]
        told = [other for other in (*page.known, Node(node, page.degree)) if other.degree is not None]
        self._store(["neighbors", node, direction, cursor], body, told, position)

    def draw(self, count: int, seed: int) -> list[str | Node] | None:
        if (body := self._reply(["random", count, seed])) is None:
            return None
        return [entry if isinstance(entry, str) else Node(*entry) for entry in body]

    def store_draw(self, count: int, seed: int, drawn: list[str | Node], position: int) -> None:
        told = [entry for entry in drawn if isinstance(entry, Node) and entry.degree is not None]
        self._store(["random", count, seed], drawn, told, position)

    def node(self, node: str) -> Node | None:
        """What any stored reply said of the node; its degree is None if a look-up did not find it."""
        body = self._fetch("SELECT time, position, body FROM nodes WHERE id = ?", node)
        with self._guard():
            return None if body is None else Node(node, *json.loads(body))

    def store_nodes(self, nodes: Iterable[Node], position: int) -> None:
        self._store(None, None, nodes, position)

    def best_nodes(self, k: int) -> list[Node]:
        query = "SELECT id FROM nodes WHERE degree IS NOT NULL ORDER BY degree DESC, id LIMIT ?"
        with self._guard():
            names = [json.loads(key) for (key,) in self._db.execute(query, (k,))]
        return [node for name in names if (node := self.node(name))]

    def _reply(self, question: list[Any]) -> Any:
        body = self._fetch("SELECT time, position, body FROM replies WHERE question = ?", question)
        with self._guard():
            return None if body is None else json.loads(zlib.decompress(body))

    def _fetch(self, query: str, key: Any) -> Any:
        with self._guard():
            row = self._db.execute(query, (json.dumps(key),)).fetchone()
        if row is None:
            return None
        when, position, body = row
        self.position = max(self.position, position)
        if position <= self._earlier:
            self.oldest = min(when, self.oldest or when)
        return body

    def _store(self, question: list[Any] | None, body: Any, nodes: Iterable[Node], position: int) -> None:
        now = time.time()
        rows = [(json.dumps(node.id), now, position, node.degree, json.dumps(node[1:])) for node in nodes]
        with self._guard(), self._db:
            self._db.executemany("INSERT OR IGNORE INTO nodes VALUES (?, ?, ?, ?, ?)", rows)
            if question is not None:
                row = (json.dumps(question), now, position, zlib.compress(json.dumps(body).encode(), 1))
                self._db.execute("INSERT OR IGNORE INTO replies VALUES (?, ?, ?, ?)", row)
        self.position = max(self.position, position)

    def _one(self, query: str, *parameters: Any) -> Any:
        with self._guard():
            rows = self._db.execute(query, parameters).fetchall()
        return rows[0][0] if rows else None

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            family = "_".join(getattr(error, "sqlite_errorname", "").split("_")[:2])
            raise self._error(_CAUSES.get(family, f"cannot be used: {error}")) from error
        except (zlib.error, ValueError, TypeError) as error:
            raise self._error(_CAUSES["SQLITE_CORRUPT"]) from error
        except OSError as error:
            raise self._error(f"cannot be created: {error.strerror}") from error

    def _error(self, cause: str) -> StateError:
        return StateError(printable(f"the state file {self.path} {cause}"))


def ensure_idle(path: Path) -> None:
    """Raise StateError if a crawl is using the file. A damaged file is idle."""
    try:
        with closing(sqlite3.connect(path, timeout=0)) as db:
            db.execute("PRAGMA user_version")
    except sqlite3.Error as error:
        if error.sqlite_errorname.startswith("SQLITE_BUSY"):
            raise StateError(printable(f"the state file {path} {_CAUSES['SQLITE_BUSY']}")) from error
