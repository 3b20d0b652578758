"""stdout and stderr, made safe for a pipeline: any name can be written, and losing a reader stops nothing."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

_READER_GONE = (errno.EPIPE, errno.EIO, errno.EINVAL, errno.EBADF, errno.ECONNRESET)
"""A closed pipe (EINVAL on Windows), a terminal that hung up, or a stream that was never open."""


class Stream:
    """Notes the first failure to write, and swallows it and all later text."""

    def __init__(self, file: TextIO | None) -> None:
        self.failure: OSError | None = None if file else OSError(errno.EBADF, "it is closed")
        self._file = file or io.StringIO()
        if isinstance(file, io.TextIOWrapper):
            # Windows gives files and pipes a code page that holds few of the world's names.
            file.reconfigure(encoding=None if file.isatty() else "utf-8", errors="backslashreplace")

    @property
    def broken(self) -> bool:
        """It failed though someone wants the text, as on a full disk."""
        return self.failure is not None and self.failure.errno not in _READER_GONE

    def write(self, text: str) -> int:
        with self._noting_failure():
            self._file.write(text)
        return len(text)

    def flush(self) -> None:
        with self._noting_failure():
            self._file.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error
            # Python would fail again, and change the exit status, when it flushes for the last time.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._file.fileno())


@contextmanager
def safe_streams() -> Iterator[Stream]:
    """Replace both streams for as long as a command runs, and yield stdout."""
    # After `2>&-`, the next file or socket would take that number, and the event loop aborts on closing it.
    while (number := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(number, True)
    os.close(number)
    stdout: Any = Stream(sys.stdout)
    stderr: Any = Stream(sys.stderr)
    with redirect_stdout(stdout), redirect_stderr(stderr):
        yield stdout


def try_to_print(text: str, file: TextIO) -> bool:
    """Write the text, and return whether it reached a reader. A reader such as `head` may leave once it has some."""
    first, newline, rest = text.partition("\n")
    print(first, end=newline, file=file, flush=True)
    was_written = not (isinstance(file, Stream) and file.failure)
    print(rest, end="", file=file, flush=True)
    return was_written and not (isinstance(file, Stream) and file.broken)
