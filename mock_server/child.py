"""The other end of `process.running`: reads what to serve from stdin, answers on stdout, and serves."""

import os
import pickle
import sys
import threading
from contextlib import redirect_stdout, suppress
from typing import BinaryIO

from mock_server.app import create_app, true_top
from mock_server.errors import MockError
from mock_server.process import Running
from mock_server.server import listen, open_network, run, url_of


def _serve(parent: BinaryIO) -> None:
    from_parent = sys.stdin.buffer
    graph, settings, directed, k, relays_stdin = pickle.load(from_parent)
    sink = None
    if relays_stdin:  # The parent's standard input follows the settings, and becomes ours.
        source, sink = os.pipe()
        sys.stdin = os.fdopen(source)
    threading.Thread(target=_follow_parent, args=(from_parent, sink), daemon=True).start()
    lines: list[str] = []
    try:
        network = open_network(graph, directed, lines.append)
        app = create_app(network, settings)
        top = true_top(app.state.dialect, k)
        listener = listen()
    except MockError as error:
        return _answer(parent, MockError(str(error)))
    ready = Running(
        url=url_of(listener),
        top=[(node.id, node.degree) for node in top],
        served_top=[(node.served_id, node.degree) for node in top],
        fingerprint=network.fingerprint,
        reading=" ".join(lines),
        pid=os.getpid(),
    )
    _answer(parent, ready)
    return run(app, listener)


def _answer(parent: BinaryIO, answer: Running | MockError) -> None:
    pickle.dump(answer, parent)
    parent.flush()


def _follow_parent(from_parent: BinaryIO, sink: int | None) -> None:
    """Pass on the parent's standard input, if it sends that, and exit when the parent does."""
    with suppress(EOFError, pickle.UnpicklingError):
        if sink is not None:
            with os.fdopen(sink, "wb") as pipe:
                pipe.writelines(iter(lambda: pickle.load(from_parent), b""))
        os.read(from_parent.fileno(), 1)  # The system closes the pipe however the parent ends.
    os._exit(0)


if __name__ == "__main__":
    pipe = sys.stdout.buffer
    with redirect_stdout(sys.stderr), suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        _serve(pipe)
