"""httpx's own transport, without its shared pool.

That pool scans every connection for each request, and a cancelled request can keep its slot for ever. Here a
request borrows a pool of one connection, which is given back only after a whole reply and is closed otherwise.
"""

import asyncio
import ipaddress
import logging
import os
import socket
import ssl
import urllib.request
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import suppress
from contextvars import ContextVar
from typing import Any

import httpx

from crawler.errors import UsageError

# Servers drop idle connections, uvicorn after five seconds. A request that meets the drop is paid and lost.
_ONE_CONNECTION = httpx.Limits(max_connections=1, keepalive_expiry=4.0)
_CONNECTED = ("connect_tcp.complete", "start_tls.complete")

# httpcore logs a reply's headers, and a paging link among them can echo a key.
_IS_SENDING = ContextVar("is_sending", default=False)
logging.getLogger("httpcore.http11").addFilter(lambda record: not _IS_SENDING.get())


class Connections(httpx.AsyncBaseTransport):
    """Sends each request exactly once, and leaves deadlines, redirects and decompression to the caller.

    It obeys the same proxy and certificate variables as httpx. After `aclose` it opens again when used.
    """

    def __init__(self) -> None:
        self._idle: defaultdict[tuple[str, bytes], list[_Connection]] = defaultdict(list)
        self._closing: set[asyncio.Task[None]] = set()
        self._tls: ssl.SSLContext | None = None
        self._no_tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # httpx wants one, and loading roots is slow

    async def handle_async_request(self, request: httpx.Request) -> httpx.Response:
        idle = self._idle[request.url.scheme, request.url.netloc]
        connection = idle.pop() if idle else self._open(request.url)
        try:
            response = await connection.send(request)
        except BaseException as error:
            self._discard(connection)
            if isinstance(error, httpx.TransportError | OSError):
                raise httpx.TransportError(_explain(error, by_proxy=connection.by_proxy)) from None
            raise

        def release(is_whole: bool) -> None:
            if is_whole:
                idle.append(connection)
            else:
                self._discard(connection)

        assert isinstance(response.stream, httpx.AsyncByteStream)
        response.stream = _Body(response.stream, release)
        return response

    async def aclose(self) -> None:
        idle, self._idle = self._idle, defaultdict(list)
        for connections in idle.values():
            for connection in connections:
                self._discard(connection)
        if self._closing:
            await asyncio.wait(self._closing)

    def _open(self, url: httpx.URL) -> "_Connection":
        proxy = proxy_for(url)
        if self._tls is None and (url.scheme == "https" or proxy):
            self._tls = _tls_context()
        return _Connection(self._tls or self._no_tls, proxy)

    def _discard(self, connection: "_Connection") -> None:
        """In a task of its own, which no second cancellation of the request can interrupt."""
        task = asyncio.create_task(connection.close())
        self._closing.add(task)
        task.add_done_callback(self._closing.discard)


class _Connection:
    """One connection, for one request at a time."""

    def __init__(self, tls: ssl.SSLContext, proxy: str | None) -> None:
        self.by_proxy = proxy is not None
        self._transport = httpx.AsyncHTTPTransport(verify=tls, proxy=proxy, limits=_ONE_CONNECTION)
        self._stream: Any = None

    async def send(self, request: httpx.Request) -> httpx.Response:
        task = asyncio.current_task()
        assert task
        cancellations = task.cancelling()

        async def trace(event: str, info: dict[str, Any]) -> None:
            if event.endswith(_CONNECTED):
                self._stream = info["return_value"]  # httpcore forgets it if the TLS handshake is cancelled
                if task.cancelling() > cancellations:  # anyio can swallow a cancellation that comes as it connects
                    raise asyncio.CancelledError

        request.extensions["trace"] = trace
        token = _IS_SENDING.set(True)
        try:
            return await self._transport.handle_async_request(request)
        finally:
            _IS_SENDING.reset(token)

    async def close(self) -> None:
        with suppress(httpx.TransportError, OSError):
            await self._transport.aclose()
            if self._stream:
                await self._stream.aclose()


class _Body(httpx.AsyncByteStream):
    """A reply's body. On closing, it tells `release` whether it was read to the end."""

    def __init__(self, stream: httpx.AsyncByteStream, release: Callable[[bool], None]) -> None:
        self._stream, self._release = stream, release
        self._chunks = aiter(stream)
        self._is_whole = False

    def __aiter__(self) -> AsyncIterator[bytes]:
        return self

    async def __anext__(self) -> bytes:
        try:
            return await anext(self._chunks)
        except StopAsyncIteration:
            await self._stream.aclose()
            self._is_whole = True
            raise
        except (httpx.TransportError, OSError):
            raise httpx.TransportError("the reply was cut off") from None

    async def aclose(self) -> None:
        self._release(self._is_whole)


def proxy_for(url: httpx.URL) -> str | None:
    """The proxy that the environment names for this URL. Loopback addresses never use one."""
    if _is_loopback(url.host):
        return None
    proxies = urllib.request.getproxies()
    proxy = proxies.get(url.scheme) or proxies.get("all")
    if not proxy or urllib.request.proxy_bypass(url.netloc.decode()):
        return None
    proxy = proxy if "://" in proxy else f"http://{proxy}"
    with suppress(httpx.InvalidURL, ValueError):
        if httpx.URL(proxy).scheme in ("http", "https") and httpx.URL(proxy).host:
            return proxy
    raise UsageError(f"the proxy in {url.scheme.upper()}_PROXY or ALL_PROXY must be an http:// or https:// URL")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _tls_context() -> ssl.SSLContext:
    try:
        return httpx.create_ssl_context()
    except OSError as error:
        raise UsageError(f"cannot read the certificates in SSL_CERT_FILE: {error.strerror}") from None


def _explain(error: BaseException, *, by_proxy: bool) -> str:
    """httpx's own messages are often empty, and can quote whatever the server sent."""
    if isinstance(error, httpx.ProxyError):
        return f"the proxy answered {str(error)[:3]}"
    if not isinstance(error, httpx.ConnectError):
        is_not_http = isinstance(error, httpx.RemoteProtocolError) and "disconnected" not in str(error)
        return "the reply is not HTTP" if is_not_http else "the connection was dropped"
    reason = "no route"
    for cause in _causes(error):
        if isinstance(cause, ssl.SSLCertVerificationError):
            return f"its certificate is not trusted ({cause.verify_message}); SSL_CERT_FILE names the ones to trust"
        if isinstance(cause, ssl.SSLError):
            return "the TLS handshake failed"
        if isinstance(cause, OSError) and cause.errno:
            reason = "unknown host" if isinstance(cause, socket.gaierror) else os.strerror(cause.errno).lower()
            break
    return f"cannot connect to the proxy ({reason})" if by_proxy else f"cannot connect ({reason})"


def _causes(error: BaseException) -> Iterator[BaseException]:
    cause: BaseException | None = error
    while cause:
        yield cause
        first_of_group = cause.exceptions[0] if isinstance(cause, BaseExceptionGroup) else None
        cause = first_of_group or cause.__cause__ or cause.__context__
