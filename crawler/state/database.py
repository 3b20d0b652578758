"""The state file as an SQLite database: its format, its migrations and its errors. See docs/internals/state-file.md."""

import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from crawler.errors import StateError
from crawler.text import printable

FORMAT = 3
_APPLICATION_ID = int.from_bytes(b"hubs")
_HEADER_BYTES = 100
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
CREATE TABLE notes (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE sends (time REAL NOT NULL, lane TEXT NOT NULL);
CREATE TABLE replies (question TEXT PRIMARY KEY, time REAL NOT NULL, position INTEGER NOT NULL, body BLOB NOT NULL);
CREATE TABLE nodes (
    id TEXT PRIMARY KEY, time REAL NOT NULL, position INTEGER NOT NULL, degree INTEGER, body TEXT NOT NULL,
    profile INTEGER NOT NULL DEFAULT 0
) WITHOUT ROWID;
"""
_MIGRATIONS = {
    1: """
    ALTER TABLE nodes ADD COLUMN profile INTEGER NOT NULL DEFAULT 0;
    INSERT INTO notes SELECT 'format 1 end', count(*) FROM sends;
    """,
    2: "",  # Format 3 has the same tables. It adds kinds of row and fields that the release of format 2 would misread.
}
"""From each format to the next. `format_1.py` then repairs the replies."""
_CAUSES = {
    "SQLITE_BUSY": "is in use by another process; wait for it, or name another file",
    "SQLITE_NOTADB": "is damaged, or is not a hubseek state file; name another file",
    "SQLITE_CORRUPT": "is damaged; name another file, or start again with --fresh",
    "SQLITE_FULL": "is on a full disk; what it holds is safe, so free some space and run the command again",
    "SQLITE_IOERR": "cannot be written or read (is the disk full?); put that right and run the command again",
    "SQLITE_READONLY": "cannot be written; check its permissions",
    "SQLITE_CANTOPEN": "cannot be opened; check that it is a file in a folder that you can write to",
}


class Database:
    """An open, locked and checked file. Nothing in it changes before `upgrade`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self.guard():
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.is_file() and 0 < path.stat().st_size < _HEADER_BYTES:  # SQLite would write over it
                raise self.error(_CAUSES["SQLITE_NOTADB"])
            self.connection = sqlite3.connect(path, timeout=0)
        try:
            self.format = self._check()
            """0 for an empty file."""
        except BaseException:
            self.connection.close()
            raise

    def upgrade(self) -> None:
        self.one("PRAGMA journal_mode = WAL")
        self.one("PRAGMA synchronous = NORMAL")
        if self.format < FORMAT:
            is_empty = self.format == 0
            steps = _SCHEMA if is_empty else "".join(_MIGRATIONS[old] for old in range(self.format, FORMAT))
            with self.guard():
                self.connection.executescript(f"BEGIN; {steps} PRAGMA user_version = {FORMAT}; COMMIT;")
            self.format = FORMAT

    def row(self, query: str, *parameters: Any) -> Any:
        with self.guard():
            rows = self.connection.execute(query, parameters).fetchall()
        return rows[0] if rows else None

    def one(self, query: str, *parameters: Any) -> Any:
        row = self.row(query, *parameters)
        return row[0] if row else None

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Turn whatever goes wrong in reading, decoding or writing into a StateError."""
        try:
            yield
        except sqlite3.Error as error:
            family = "_".join(getattr(error, "sqlite_errorname", "").split("_")[:2])
            raise self.error(_CAUSES.get(family, f"cannot be used: {error}")) from error
        except (zlib.error, ValueError, TypeError) as error:
            raise self.error(_CAUSES["SQLITE_CORRUPT"]) from error
        except OSError as error:
            raise self.error(f"cannot be created: {error.strerror}") from error

    def error(self, cause: str) -> StateError:
        return StateError(printable(f"the state file {self.path} {cause}"))

    def _check(self) -> int:
        # The lock is held until close, and the system releases it if the process is killed.
        self.one("PRAGMA locking_mode = EXCLUSIVE")
        if self.one("SELECT count(*) FROM sqlite_master") == 0:
            return 0
        found = self.one("PRAGMA user_version")
        if self.one("PRAGMA application_id") != _APPLICATION_ID or found < 1:
            raise self.error("is not a hubseek state file; name another file")
        if found > FORMAT:
            raise self.error(f"has format {found}, newer than this hubseek reads ({FORMAT}); upgrade hubseek")
        if self.one("PRAGMA quick_check(1)") != "ok":
            raise self.error(_CAUSES["SQLITE_CORRUPT"])
        return int(found)


def ensure_idle(path: Path) -> None:
    """Raise StateError if a crawl is using the file. A damaged file is idle."""
    try:
        with closing(sqlite3.connect(path, timeout=0)) as db:
            db.execute("PRAGMA user_version")
    except sqlite3.Error as error:
        if error.sqlite_errorname.startswith("SQLITE_BUSY"):
            raise StateError(printable(f"the state file {path} {_CAUSES['SQLITE_BUSY']}")) from error
