"""A temporary database for what one question must remember. The replies themselves are in the state file."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager

from crawler.errors import UsageError

Scratch = sqlite3.Connection

_CACHE_KB = 16_000


@contextmanager
def open_scratch() -> Iterator[Scratch]:
    """SQLite puts a database without a name in the folder for temporary files, and deletes it even after a kill."""
    try:
        with closing(sqlite3.connect("")) as scratch:
            scratch.executescript(
                f"PRAGMA journal_mode = OFF; PRAGMA temp_store = FILE; PRAGMA cache_size = -{_CACHE_KB};"
            )
            yield scratch
    except sqlite3.OperationalError as error:
        raise UsageError(
            f"cannot keep the group in a temporary file ({error}); set TMPDIR to a roomy folder"
        ) from error


def packed(name: str) -> bytes:
    """An ID as the database holds it. One from JSON can hold half a surrogate pair, which SQLite refuses as text."""
    return name.encode(errors="surrogatepass")


def unpacked(name: bytes) -> str:
    return name.decode(errors="surrogatepass")
