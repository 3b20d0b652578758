"""An httpx transport on aiohttp. httpx's own pool slows as workers are added, and leaks when cancelled."""

import ipaddress
import os
import ssl
import urllib.request
from collections.abc import AsyncIterator

import aiohttp
import httpx
import yarl

from crawler.errors import UsageError

# Servers drop idle connections, uvicorn after five seconds. A request that meets the drop is paid and lost.
_KEEP_ALIVE = 4.0


class AiohttpTransport(httpx.AsyncBaseTransport):
    """Sends each request exactly once, and leaves deadlines, redirects and decompression to the caller.

    It obeys the same proxy and certificate variables as httpx. After `aclose` it opens again when used.
    """

    def __init__(self) -> None:
        self._session: aiohttp.ClientSession | None = None
        self._proxies: dict[tuple[str, bytes], str | None] = {}
        self._tls: ssl.SSLContext | None = None

    async def handle_async_request(self, request: httpx.Request) -> httpx.Response:
        url = request.url
        if (origin := (url.scheme, url.netloc)) not in self._proxies:
            self._proxies[origin] = proxy_for(url)
        proxy = self._proxies[origin]
        if self._tls is None and (url.scheme == "https" or proxy):
            self._tls = _tls_context()
        self._session = self._session or _open_session()
        try:
            response = await self._session.request(
                request.method,
                yarl.URL(str(url), encoded=True),
                headers=[(name.decode(), value.decode()) for name, value in request.headers.raw],
                data=request.content or None,
                allow_redirects=False,
                proxy=proxy,
                ssl=self._tls or True,
            )
        except (aiohttp.ClientError, OSError, UnicodeError) as error:
            raise httpx.TransportError(_explain(error)) from None
        return httpx.Response(response.status, headers=response.raw_headers, stream=_Body(response))

    async def aclose(self) -> None:
        session, self._session = self._session, None
        if session:
            await session.close()


class _Body(httpx.AsyncByteStream):
    def __init__(self, response: aiohttp.ClientResponse) -> None:
        self._response = response

    async def __aiter__(self) -> AsyncIterator[bytes]:
        try:
            while chunk := await self._response.content.readany():
                yield chunk
        except (aiohttp.ClientError, aiohttp.http.HttpProcessingError, OSError):
            raise httpx.TransportError("the reply was cut off") from None

    async def aclose(self) -> None:
        self._response.release()  # This drops the connection unless the body was read to its end.


class _NoCookies(httpx.Cookies):
    def extract_cookies(self, response: httpx.Response) -> None:
        pass


class CookielessClient(httpx.AsyncClient):
    """No API here needs cookies, and httpx spends much of a request's time looking for them."""

    cookies = _NoCookies()  # type: ignore[override]


def proxy_for(url: httpx.URL) -> str | None:
    """The proxy that the environment names for this URL. Loopback addresses never use one."""
    proxies = urllib.request.getproxies()
    proxy = proxies.get(url.scheme) or proxies.get("all")
    if not proxy or _is_loopback(url.host) or urllib.request.proxy_bypass(url.netloc.decode()):
        return None
    proxy = proxy if "://" in proxy else f"http://{proxy}"
    try:
        if yarl.URL(proxy).scheme in ("http", "https") and yarl.URL(proxy).host:
            return proxy
    except ValueError:
        pass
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


def _open_session() -> aiohttp.ClientSession:
    session = aiohttp.ClientSession(
        connector=aiohttp.TCPConnector(limit=0, keepalive_timeout=_KEEP_ALIVE),
        cookie_jar=aiohttp.DummyCookieJar(),
        timeout=aiohttp.ClientTimeout(),
        auto_decompress=False,
        max_field_size=65536,
    )
    session._retry_connection = False  # Or a dropped GET is sent again, unpaced and uncounted.
    return session


def _explain(error: Exception) -> str:
    """aiohttp's own messages can hold a whole URL, with its key or the proxy's password."""
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        cause = getattr(error.certificate_error, "verify_message", "not valid")
        return f"its certificate is not trusted ({cause}); SSL_CERT_FILE names the ones to trust"
    if isinstance(error, aiohttp.ClientSSLError):
        return "the TLS handshake failed"
    if isinstance(error, aiohttp.ClientHttpProxyError):
        return f"the proxy answered {error.status}"
    if isinstance(error, aiohttp.ClientConnectorError):
        whom = " to the proxy" if isinstance(error, aiohttp.ClientProxyConnectionError) else ""
        unknown_host = isinstance(error, aiohttp.ClientConnectorDNSError)
        cause = "unknown host" if unknown_host else os.strerror(error.errno) if error.errno else "no route"
        return f"cannot connect{whom} ({cause.lower()})"
    if isinstance(error, aiohttp.ClientResponseError):
        return "the reply is not HTTP"
    return "the connection was dropped"
