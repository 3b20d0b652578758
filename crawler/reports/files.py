"""Writing a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from crawler.errors import UsageError
from crawler.text import printable


def check_writable(path: Path, *, inputs: Iterable[Path | None] = ()) -> None:
    """Raise UsageError now for what would fail after a long crawl, or would destroy one of its inputs."""
    with _as_usage_error(path):
        if any(other and _same_file(path, other) for other in inputs):
            raise UsageError(printable(f"cannot write {path}: the command reads that file; name another"))
        if path.is_dir():
            raise UsageError(printable(f"cannot write {path}: it is a folder"))
        if not _is_stream(path):
            draft = _temporary_name(path.resolve())
            draft.touch()
            draft.unlink()


def write_whole(path: Path, parts: Iterable[str]) -> None:
    """An older file stays until the new one is complete and on disk."""
    with _as_usage_error(path):
        if _is_stream(path):
            with path.open("a", encoding="utf-8", newline="") as stream:
                stream.writelines(parts)
            return
        target = path.resolve()  # a link stays a link
        draft = _temporary_name(target)
        try:
            with draft.open("x", encoding="utf-8", newline="") as file:
                if target.exists():
                    shutil.copymode(target, draft)
                file.writelines(parts)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def _is_stream(path: Path) -> bool:
    """A device or a pipe is written to, never replaced. /dev/stdout may lead to a plain file that is open."""
    return (path.exists() and not path.is_file()) or path.parent in (Path("/dev"), Path("/dev/fd"))


def _same_file(one: Path, other: Path) -> bool:
    return one.samefile(other) if one.exists() and other.exists() else one.resolve() == other.resolve()


def _temporary_name(target: Path) -> Path:
    return target.with_name(f".hubseek-{secrets.token_hex(4)}.part")


@contextmanager
def _as_usage_error(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = "its folder does not exist" if isinstance(error, FileNotFoundError) else error.strerror
        raise UsageError(printable(f"cannot write {path}: {cause}")) from error
