"""A mock server in a child process, for as long as a `with` block lasts."""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from mock_server.errors import MockError
from mock_server.settings import Settings

_DEFAULTS = Settings()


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
    order = pickle.dumps((graph, settings, directed, top))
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
            child.stdin.write(order)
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
