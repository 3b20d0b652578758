"""The other end of `process.running`: reads its order from stdin, answers on stdout, and serves."""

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
    graph, settings, directed, k = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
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


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # The system closes the pipe however the parent ends.
    os._exit(0)


if __name__ == "__main__":
    pipe = sys.stdout.buffer
    with redirect_stdout(sys.stderr), suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        _serve(pipe)
