"""Where a source's state file lives."""

import hashlib
import os
import time
from contextlib import closing, suppress
from pathlib import Path

from platformdirs import user_state_path

from crawler.errors import StateError
from crawler.state import ownership
from crawler.state.database import ensure_idle
from crawler.state.journal import Journal
from crawler.state.records import Identity
from crawler.text import printable


def default_path(name: str, identity: Identity) -> Path:
    """A file that is named after a former identity stays with the first source that goes on with it."""
    own = _named(name, identity.text)
    former = (_named(name, text) for text in identity.former)
    return own if own.exists() else next((path for path in former if _belongs(path, identity)), own)


def at_home(path: str | os.PathLike[str]) -> str | os.PathLike[str]:
    """No shell expands a `~` in a path from Python. A file that is in a folder of that name stays in use."""
    return path if os.path.lexists(path) else os.path.expanduser(path)  # noqa: PTH111 (never raises)


def set_aside(path: Path) -> Path:
    """Rename a state file, and return its new path. It was paid for, so it is never deleted."""
    ensure_idle(path)
    aside = path.with_name(f"{path.stem}.{time.time_ns() // 1000}{path.suffix}")
    try:
        path.rename(aside)
        if (log := Path(f"{path}-wal")).exists():
            log.rename(f"{aside}-wal")
    except OSError as error:
        raise StateError(printable(f"the state file {path} cannot be renamed: {error.strerror}")) from error
    return aside


def _named(name: str, identity: str) -> Path:
    return user_state_path("hubseek") / f"{name}-{hashlib.sha256(identity.encode()).hexdigest()[:10]}.sqlite"


def _belongs(path: Path, identity: Identity) -> bool:
    if path.is_file():
        with suppress(StateError), closing(Journal(path, None)) as journal:
            return ownership.belongs_to(journal, identity)
        return True  # Opening it for the crawl will say what is wrong.
    return False
