"""Where a source's state file lives."""

import hashlib
import os
import time
from contextlib import closing
from pathlib import Path

from platformdirs import user_state_path

from crawler.errors import StateError
from crawler.state import ownership
from crawler.state.database import ensure_idle
from crawler.state.journal import Journal
from crawler.state.records import Identity
from crawler.text import printable


def default_path(name: str, identity: Identity) -> Path:
    """The source's own file, under today's name or an earlier release's.

    A file under a former name stays with the first source that goes on with it. That name may be today's name of
    another source, which then gets a spare one.
    """
    own, spare = _named(name, identity.text), _named(name, f"{identity.text} (spare)")
    former = [_named(name, text) for text in ownership.former_names(identity)]
    for path in (own, spare, *former):
        if _belongs(path, identity):
            return path
    return spare if own.exists() else own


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
    if not path.is_file():
        return False
    try:
        with closing(Journal(path, None)) as journal:
            return ownership.belongs_to(journal, identity)
    except StateError:
        return True  # Opening it for the crawl will say what is wrong.
