"""The one HTTP client. Adapters say what to ask and how to read the reply; all else happens here."""

import asyncio
import time
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, Generic, TypeVar
from urllib.parse import quote, urlencode

import httpx
from pydantic import ValidationError

from crawler.errors import CredentialsError, HubseekError, SourceError, UsageError
from crawler.ledger import Ledger, Wait
from crawler.net.headers import Quota, read_quota, read_retry_after
from crawler.net.pacer import Pacer, Ticket
from crawler.net.replies import Reply, decode, read_body
from crawler.net.retry import Fault, Health, Patience, Throttled, Unexpected, backoff
from crawler.net.secrets import Secrets, SigningTransport, Token, check_header, parse_url
from crawler.net.transport import AiohttpTransport

__all__ = ["Client", "Params", "Patience", "Quota", "Reply", "Throttled", "Token", "Unexpected"]

T = TypeVar("T")
Params = Mapping[str, str | int | Sequence[str] | None]

_REDIRECTS = (301, 302, 303, 307, 308)
_MOST_REDIRECTS = 5
_FAILURES_OF_AN_OUTAGE = 4


@dataclass
class _Call(Generic[T]):
    """One question to the source, through all its attempts."""

    request: httpx.Request
    parse: Callable[[Reply], T]
    expect: Collection[int]
    failures: int = 0
    timeouts: int = 0
    redirects: int = 0


class _Redirected(Exception):
    """The call's request now points to the new address."""


class Client:
    """Paces, counts, retries and validates requests to one API.

    url: the base URL. Its user, password and query go with every request to its origin, as secrets.
    rates: such as "300/5m", which covers every request, "paging=300/15m" for one lane, or "none".
        Limits that the server announces or enforces are kept as well.
    lanes: the names that requests and rates may use. Give each route or host that has a limit of its
        own a lane. A request may name several; its reply's limit headers are put down to the last.
    token: sent to the origin of `url` only.
    headers: sent with every request, to any host, so put no secret there.
    transport: replaces the network, for tests.
    """

    def __init__(
        self,
        url: str,
        *,
        rates: Iterable[str] = (),
        lanes: Collection[str] = (),
        token: Token | None = None,
        headers: Mapping[str, str] | None = None,
        patience: Patience | None = None,
        transport: httpx.AsyncBaseTransport | None = None,
    ) -> None:
        self._secrets = Secrets(parse_url(url), token)
        self.url = self._secrets.public_url
        """The base URL, without secrets or a final slash."""
        self.identity = self._secrets.identity
        self.announced: dict[str, Quota] = {}
        """The limit that the server last announced, by lane ("" for requests that named none)."""
        self.pacer = Pacer(rates, lanes)
        self._token = token
        self._patience = patience or Patience()
        self._health = Health(self._patience)
        self._headers = httpx.Headers({"Accept": "application/json", "Accept-Encoding": "gzip"})
        self._headers["User-Agent"] = f"hubseek/{version('hubseek')} (finds a network's best-connected nodes)"
        for name, value in (headers or {}).items():
            check_header(name, value)
            self._headers[name] = value
        self._transport = transport or AiohttpTransport()
        self._http = _CookielessClient(
            transport=SigningTransport(self._secrets, self._transport), timeout=None
        )

    @property
    def ledger(self) -> Ledger:
        return self.pacer.ledger

    async def get(
        self,
        url: str,
        parse: Callable[[Reply], T],
        *,
        params: Params | None = None,
        lanes: Sequence[str] = (),
        expect: Collection[int] = (),
    ) -> T:
        """Return `parse(reply)` for a path below the base URL, or for an absolute URL.

        In `params`, a list repeats the parameter and None leaves it out. `parse` sees status 200 and
        those in `expect`. If it raises ValueError (as pydantic does), LookupError, TypeError or
        AttributeError, the reply counts as broken and the request is tried again. It may raise
        `Throttled`, `Unexpected`, or a HubseekError, which ends the call.

        Raises SourceError when retries are used up, CredentialsError on an unexpected 401 or 403, and
        UsageError if the URL has never answered like the API.
        """
        request = httpx.Request("GET", self._address(url, params), headers=self._headers)
        return await self._call(_Call(request, parse, expect), lanes)

    async def post(
        self,
        url: str,
        parse: Callable[[Reply], T],
        *,
        json: Any,
        params: Params | None = None,
        lanes: Sequence[str] = (),
        expect: Collection[int] = (),
    ) -> T:
        """Like `get`, with a JSON body. It is retried too, so it must only read."""
        request = httpx.Request("POST", self._address(url, params), headers=self._headers, json=json)
        return await self._call(_Call(request, parse, expect), lanes)

    def quote(self, text: str) -> str:
        """Make text from the server fit for a message: short, printable and without secrets."""
        return self._secrets.quote(text)

    async def aclose(self) -> None:
        """Close the connections. The client opens new ones if it is used again."""
        await self._transport.aclose()

    def _address(self, url: str, params: Params | None) -> httpx.URL:
        if url[:8].lower().startswith(("http://", "https://")):
            url = str(self._secrets.strike_from_url(parse_url(url)))
        else:
            url = f"{self.url}/{url.removeprefix('/')}" if url else self.url
        try:
            given = {name: value for name, value in (params or {}).items() if value is not None}
            if query := urlencode(given, doseq=True, quote_via=quote):
                url += ("&" if "?" in url else "?") + query
            return httpx.URL(url)
        except (httpx.InvalidURL, UnicodeError):
            raise UsageError(f"a request to {self.url} is too long, or is not valid text") from None

    async def _call(self, call: _Call[T], lanes: Sequence[str]) -> T:
        while True:
            ticket = await self.pacer.admit(lanes)
            try:
                return await self._attempt(call, ticket)
            except (_Redirected, Throttled):
                continue
            except Fault as caught:
                fault = caught
            await self._recover(call, ticket, fault)

    async def _attempt(self, call: _Call[T], ticket: Ticket) -> T:
        try:
            response, headers, body = await self._exchange(call)
        except BaseException:
            self.pacer.lost(ticket)
            raise
        quota = read_quota(headers, self.ledger.clock())
        asked = read_retry_after(headers, self.ledger.clock())
        if quota:
            self.announced[ticket.lanes[-1].name] = quota
        spent = quota is not None and quota.remaining == 0
        try:
            value = self._interpret(call, response, body, slow_down=asked is not None or spent)
        except Throttled as throttled:
            self.pacer.refused(ticket, quota, asked)
            asked = quota.resets_in or None if asked is None and quota and spent else asked
            self._pause(ticket, asked, throttled.at_least)
            raise
        except BaseException:
            self.pacer.answered(ticket, quota)
            if asked and response.status_code >= 500:
                self.pacer.pause(asked, f"the server answered {response.status_code} and asks for a pause")
            raise
        self.pacer.answered(ticket, quota)
        self._health.succeed(time.monotonic() - ticket.sent)
        return value

    async def _exchange(self, call: _Call[T]) -> tuple[httpx.Response, dict[str, str], bytes]:
        deadline = self._health.deadline(call.timeouts)
        try:
            async with asyncio.timeout(deadline):
                response = await self._http.send(call.request, stream=True)
                try:
                    raw = response.headers.raw
                    headers = {name.decode("latin-1").lower(): text.decode("latin-1") for name, text in raw}
                    return response, headers, await read_body(response, headers, self._patience.max_bytes)
                finally:
                    await response.aclose()
        except TimeoutError:
            call.timeouts += 1
            raise Fault(f"no complete reply within {deadline:.3g} s") from None
        except (httpx.TransportError, httpx.InvalidURL, UnicodeError) as error:
            raise Fault(self.quote(str(error)) or "the connection failed") from None

    def _interpret(self, call: _Call[T], response: httpx.Response, body: bytes, *, slow_down: bool) -> T:
        status = response.status_code
        if status in _REDIRECTS and response.next_request:
            self._redirect(call, response.next_request.url)
        try:
            data = decode(self._secrets.strike_from_data(body))
        except Fault:
            if status == 200:
                raise
            data = None
        reply = Reply(status, response.headers, data, call.request.url, self._secrets)
        try:
            if status != 200 and status not in call.expect:
                raise Unexpected
            return call.parse(reply)
        except Unexpected:
            if status == 429 or (status == 403 and slow_down):
                raise Throttled from None
            raise self._rejection(reply) from None
        except ValidationError as error:
            first = error.errors()[0]
            problem = f"{'.'.join(map(str, first['loc'])) or 'the body'}: {first['msg']}"
        except (ValueError, LookupError, TypeError, AttributeError, httpx.InvalidURL) as error:
            problem = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise Fault(f"the reply has the wrong shape ({self.quote(problem)})", answered=True)

    def _redirect(self, call: _Call[T], target: httpx.URL) -> None:
        call.redirects += 1
        if call.redirects > _MOST_REDIRECTS or target.scheme not in ("http", "https"):
            raise Fault("its redirects lead nowhere", answered=True, attempts=1)
        old, url = call.request, self._secrets.strike_from_url(target)
        headers = [(name, value) for name, value in old.headers.raw if name.lower() != b"host"]
        call.request = httpx.Request(old.method, url, headers=headers, content=old.content)
        raise _Redirected

    def _rejection(self, reply: Reply) -> Exception:
        said = f"status {reply.status}" + (f" ({reply.message})" if reply.message else "")
        if reply.status in (401, 403):
            where, variable = self._where(reply.url), self._token and self._token.variable
            if not self._secrets.belong_to(reply.url):
                return CredentialsError(f"{where} wants credentials, which go only to {self.url}: {said}")
            if self._secrets.given:
                advice = f"; check {variable}" if self._token and self._token.value else ""
                return CredentialsError(f"{where} refuses the credentials: {said}{advice}")
            advice = f"; put a token in {variable}" if variable else ""
            return CredentialsError(f"{where} wants credentials: {said}{advice}")
        if reply.status >= 500 or reply.status in (408, 425):
            return Fault(said)
        return Fault(said, answered=True, attempts=3 if self._health.has_worked else 1)

    def _pause(self, ticket: Ticket, asked: float | None, at_least: float) -> None:
        seconds = asked
        if self.pacer.is_fresh(ticket) and not (seconds := self._health.pause_for_refusal(asked, at_least)):
            raise SourceError(f"{self.url} goes on throttling every request, however long we wait") from None
        if seconds:
            self.pacer.pause(seconds, "the server is throttling us")

    async def _recover(self, call: _Call[T], ticket: Ticket, fault: Fault) -> None:
        call.failures += 1
        self._health.fail(ticket.sent, time.monotonic())
        if self._health.is_hopeless(fault, call.failures):
            raise self._failure(call, fault)
        self.ledger.check()
        if self._health.outage >= _FAILURES_OF_AN_OUTAGE:
            # It is not this request's fault, so one at a time may find out when the source is back.
            if self.pacer.is_fresh(ticket):
                self.pacer.pause(backoff(self._health.outage), f"trying again after a failure: {fault}")
            return
        seconds = backoff(call.failures)
        if seconds >= 2:
            self.ledger.on_wait(Wait(f"trying again after a failure: {fault}", seconds))
        await asyncio.sleep(seconds)

    def _failure(self, call: _Call[T], fault: Fault) -> HubseekError:
        where = self._where(call.request.url)
        if fault.answered and not self._health.has_worked:
            return UsageError(f"{where} does not answer like the expected API: {fault}")
        return SourceError(f"{where} keeps failing: {fault}")

    def _where(self, url: httpx.URL) -> str:
        return self.quote(str(url.copy_with(query=None)))


class _NoCookies(httpx.Cookies):
    def extract_cookies(self, response: httpx.Response) -> None:
        """No API here needs cookies, and looking for them is the slowest step of an httpx request."""


class _CookielessClient(httpx.AsyncClient):
    cookies = _NoCookies()
