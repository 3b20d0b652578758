"""A mock server in a child process, for as long as a `with` block lasts."""

import os
import pickle
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path

from mock_server.errors import MockError
from mock_server.graphs.readers.options import STDIN
from mock_server.settings import Settings

_DEFAULTS = Settings()
# Standard input, or a shell's <(command), and any settings. These names mean something else in a child.
_OWN_STREAM = re.compile(r"(-|/dev/stdin|/dev/fd/\d+|/proc/self/fd/\d+)(,.*)?")


@dataclass(frozen=True)
class Running:
    url: str
    top: list[tuple[str, int]]
    """The true top (ID, degree) pairs, by the graph's own IDs. Deleted nodes are left out."""
    served_top: list[tuple[str, int]]
    """The same list, by the IDs that the dialect serves."""
    fingerprint: str
    reading: str
    """One line on how the graph was read."""
    pid: int


@contextmanager
def running(
    graph: object, settings: Settings = _DEFAULTS, *, directed: bool | None = None, top: int = 10
) -> Iterator[Running]:
    """Serve `graph` on a free loopback port. Only the child reads it, so the caller never holds it."""
    stream = _OWN_STREAM.fullmatch(os.fsdecode(graph)) if isinstance(graph, str | os.PathLike) else None
    if stream:  # We pass its bytes on, and the child reads them as its own standard input.
        graph = f"-{stream[2] or ''}"
    what_to_serve = pickle.dumps((graph, settings, directed, top, bool(stream)))
    child = subprocess.Popen(
        [sys.executable, "-P", "-m", "mock_server.child"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        # The server multiplies no matrices, and starts sooner without threads for that.
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
        # Out of reach of the terminal's Ctrl-C, after which the caller still needs its server.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
    assert child.stdin and child.stdout
    try:
        try:
            child.stdin.write(what_to_serve)
            for chunk in _chunks(stream[1]) if stream else ():
                pickle.dump(chunk, child.stdin)
            child.stdin.flush()
            answer = pickle.load(child.stdout)
        except (EOFError, BrokenPipeError):
            raise MockError(f"the mock server ended before it was ready (status {child.wait()})") from None
        if isinstance(answer, MockError):
            raise answer
        yield answer
    finally:
        child.kill()
        child.wait()
        child.stdout.close()
        with suppress(BrokenPipeError):
            child.stdin.close()


def _chunks(path: str) -> Iterator[bytes]:
    """All that a stream holds, and then an empty chunk."""
    try:
        with nullcontext(sys.stdin.buffer) if path in STDIN else Path(path).open("rb") as stream:
            yield from iter(lambda: stream.read(1 << 18), b"")
    except (OSError, AttributeError) as error:  # Python has no sys.stdin if it was started with that closed.
        raise MockError(f"{path}: {getattr(error, 'strerror', 'standard input is closed')}") from None
    yield b""
