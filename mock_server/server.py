"""Running an application on uvicorn, on a socket that is bound first so that its port is known."""

import asyncio
import errno
import logging
import socket
from collections.abc import Callable
from typing import Any

import uvicorn
from starlette.types import ASGIApp
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from mock_server.errors import MockError
from mock_server.graphs.load import load_graph
from mock_server.graphs.network import Network
from mock_server.graphs.procedural import PREFIX, Procedural


def open_network(graph: Any, directed: bool | None, report: Callable[[str], None]) -> Network:
    """Whatever `load_graph` reads, or "procedural:N"."""
    if isinstance(graph, str) and graph.startswith(PREFIX):
        network = Procedural.parse(graph, directed=bool(directed))
        report(f"{graph}: {network.size:,} nodes, {'' if network.directed else 'un'}directed, computed on demand")
        return network
    return load_graph(graph, directed=directed, report=report)


def listen(host: str = "127.0.0.1", port: int = 0) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=2048)
    except (OSError, OverflowError, TypeError) as error:
        if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
            raise MockError(f"port {port} is in use: choose another, or 0 for any free port") from None
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise MockError(f"cannot listen on {host!r}, port {port}: {cause}") from None


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def run(app: ASGIApp, listener: socket.socket) -> None:
    """Serve until interrupted."""
    _Server(configure(app)).run([listener])


def configure(app: ASGIApp) -> uvicorn.Config:
    return uvicorn.Config(
        app,
        http=_Connection,
        ws="none",
        lifespan="off",
        log_level="error",
        access_log=False,
        proxy_headers=False,
        server_header=False,
        date_header=False,
        # A connection closed just as a client reuses it would be a fault that nobody asked for.
        timeout_keep_alive=86400,
    )


class _Server(uvicorn.Server):
    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # A mock has nothing to save: drop the requests that still wait for their latency, without a word.
        self.force_exit = logging.getLogger("uvicorn.error").disabled = True
        await super().shutdown(sockets)


class _Connection(HttpToolsProtocol):
    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        # asyncio leaves Nagle's delay on for a socket that it did not make: 40 ms on every reply.
        transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.app_state = {"transport": transport}  # Lets a fault drop the connection.

    def shutdown(self) -> None:
        self.transport.abort()  # Waiting for the replies in hand would never end on a "hang" fault.
