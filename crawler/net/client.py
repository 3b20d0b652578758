"""The one HTTP client. Adapters say what to ask and how to read the reply; all else happens here."""

import asyncio
import time
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib.metadata import version
from typing import Any, Generic, TypeVar
from urllib.parse import quote, urlencode

import httpx

from crawler.engine.failures.errors import LONGEST_SHARED_PAUSE, Attempts, Cause, RequestFailed
from crawler.engine.failures.outage import PATIENCE
from crawler.engine.failures.retry import TRIES_OUTSIDE_A_SEARCH, USUAL_TRIES, Retry
from crawler.errors import HubseekError, SourceError, UsageError
from crawler.findings import Notice
from crawler.net import redirects
from crawler.net.pacing.headers import Quota
from crawler.net.pacing.pacer import Pacer, Ticket
from crawler.net.rejections import interpret, mistake, where
from crawler.net.replies import Reply, read_reply
from crawler.net.secrets import Secrets, Token, check_header, parse_url
from crawler.net.signals import Failed, Throttled, TooHeavy, Unexpected
from crawler.net.throttling import Refusals
from crawler.net.timeouts import Patience, Timeouts
from crawler.net.transport import Connections
from crawler.state.ledger import Ledger
from crawler.text import duration

__all__ = ["Client", "Failed", "Params", "Patience", "Quota", "Reply", "Throttled", "Token", "TooHeavy", "Unexpected"]

T = TypeVar("T")
Params = Mapping[str, str | int | Sequence[str] | None]

_SOUND_BYTES_PER_SECOND = 16_384
"""A body that comes at least this fast is large, not stalled."""
_LONGEST_PAUSE = 32 * 86400


@dataclass
class _Call(Generic[T]):
    request: httpx.Request
    parse: Callable[[Reply], T]
    lanes: Sequence[str]
    expect: Collection[int]
    is_slow: bool
    seconds: float = field(default=0.0, init=False)
    """What the latest exchange took."""


class Client:
    """Paces, counts and validates requests to one API.

    In a search it makes one attempt at each, and raises RequestFailed. Used by itself, it retries for a few seconds.

    url: the base URL. Its user, password and query go with every request to its origin, as secrets.
    rates: such as "300/5m", which covers every request, "paging=300/15m" for one lane, or "none".
        Limits that the server announces or enforces are kept as well.
    lanes: the names that requests and rates may use. Give each route or host that has a limit of its
        own a lane. A request may name several; its reply's limit headers are put down to the last.
    token: sent to the origin of `url` only.
    headers: sent with every request, to any host, so put no secret there.
    paid: whether requests may go on past the free quota, where the API tells it from paid credit.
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
        paid: bool = False,
        transport: httpx.AsyncBaseTransport | None = None,
    ) -> None:
        self._secrets = Secrets(parse_url(url), token)
        self.url = self._secrets.public_url
        """The base URL, without secrets or a final slash."""
        self.url_identity = self._secrets.identity
        self.identity = self.url_identity.text
        self.announced: dict[str, Quota] = {}
        """The limit that the server last announced, by lane ("" for requests that named none)."""
        self.pacer = Pacer(rates, lanes, paid=paid)
        self.attempts = Attempts()
        self._bounds = patience or Patience()
        self._timeouts = Timeouts(self._bounds.deadline)
        self._refusals = Refusals()
        self._moves = redirects.Moves(self.url)
        self._retry = Retry()
        self._has_worked = False
        self._headers = httpx.Headers({"Accept": "application/json", "Accept-Encoding": "gzip"})
        self._headers["User-Agent"] = f"hubseek/{version('hubseek')} (finds a network's best-connected nodes)"
        for name, value in (headers or {}).items():
            check_header(name, value)
            self._headers[name] = value
        self._transport = transport or Connections()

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
        slow: bool = False,
    ) -> T:
        """Return `parse(reply)` for a path below the base URL, or for an absolute URL.

        In `params`, a list repeats the parameter and None leaves it out. `parse` sees status 200 and
        those in `expect`. If it raises ValueError (as pydantic does), LookupError, TypeError or
        AttributeError, the reply counts as broken. It may raise `Throttled`, `Failed`, `Unexpected`,
        `TooHeavy`, or a HubseekError, which ends the search.

        A `slow` request always gets the full timeout. Let a RequestFailed pass: the search decides what it means.
        Outside a search, it becomes a CredentialsError, or a UsageError if the URL has never answered like the API.
        """
        request = httpx.Request("GET", self._address(url, params), headers=self._headers)
        return await self._call(_Call(request, parse, lanes, expect, slow))

    async def post(
        self,
        url: str,
        parse: Callable[[Reply], T],
        *,
        json: Any,
        params: Params | None = None,
        lanes: Sequence[str] = (),
        expect: Collection[int] = (),
        slow: bool = False,
    ) -> T:
        """Like `get`, with a JSON body. It is retried too, so it must only read."""
        request = httpx.Request("POST", self._address(url, params), headers=self._headers, json=json)
        return await self._call(_Call(request, parse, lanes, expect, slow))

    def pause(self, seconds: float) -> None:
        """Hold all requests, because a sound reply asks for it."""
        if 0 < seconds <= _LONGEST_PAUSE:
            self.pacer.prolong(seconds, "the server asks for a pause")

    def quote(self, text: str) -> str:
        """Make text from the server fit for a message: short, printable and without secrets."""
        return self._secrets.quote(text)

    async def aclose(self) -> None:
        """Close the connections. The client opens new ones if it is used again."""
        await self._transport.aclose()

    def _address(self, url: str, params: Params | None) -> httpx.URL:
        if url[:8].lower().startswith(("http://", "https://")):
            url = str(self._secrets.remove_from_url(parse_url(url)))
        else:
            url = f"{self.url}/{url.removeprefix('/')}" if url else self.url
        try:
            given = {name: value for name, value in (params or {}).items() if value is not None}
            if query := urlencode(given, doseq=True, quote_via=quote):
                url += ("&" if "?" in url else "?") + query
            return httpx.URL(url)
        except (httpx.InvalidURL, UnicodeError):
            error = UsageError(f"a request to {self.url} is too long, or is not valid text")
            failure = RequestFailed(str(error), Cause.TOO_LARGE)
            failure.mistake = error
            raise error if self.attempts.retry else failure from None

    async def _call(self, call: _Call[T]) -> T:
        if not self.attempts.retry:
            return await self._attempt(call)
        tries = TRIES_OUTSIDE_A_SEARCH
        # A source that has worked and now throttles may have a long window. The hour in `_slow_down` limits that wait.
        if self._has_worked:
            tries = tries | {Cause.THROTTLED: 1000}
        try:
            return await self._retry.run(partial(self._attempt, call), self.ledger, tries)
        except RequestFailed as failure:
            raise self._explained(failure) from None

    def _explained(self, failure: RequestFailed) -> HubseekError:
        has_worked = self._has_worked or self.ledger.holds_replies()
        return failure.mistake if failure.mistake and (failure.cause is Cause.DENIED or not has_worked) else failure

    async def _attempt(self, call: _Call[T]) -> T:
        """Send the request once, and follow its redirects."""
        request, is_permanent = self._moves.apply(call.request), True
        try:
            for hop in range(redirects.MOST_REDIRECTS + 1):
                ticket = await self.pacer.admit(call.lanes, since=time.monotonic())
                reply = await self._exchange(call, request, ticket)
                if not redirects.is_redirect(reply):
                    value = self._read(call, reply, ticket)
                    if hop and is_permanent and reply.status == 200:
                        self._note_move(call.request.url, request.url)
                    return value
                self.pacer.answered(ticket, reply.quota)
                is_permanent &= reply.status in redirects.PERMANENT
                request = redirects.redirected(request, reply, self._secrets)
            raise redirects.leads_nowhere()
        except RequestFailed as failure:
            failure.address = where(request.url, self._secrets)
            failure.mistake = mistake(request.url, failure, self._secrets)
            failure.most_tries = self._bounds.attempts
            failure.seconds += call.seconds
            raise

    async def _exchange(self, call: _Call[T], request: httpx.Request, ticket: Ticket) -> Reply:
        key, longest = (request.url.raw_path, request.content), self._timeouts.longest
        timeout = longest if call.is_slow or self.attempts.full_timeout else self._timeouts.seconds_for(key)
        loop = asyncio.get_running_loop()
        start = loop.time()

        def extend(size: int) -> None:
            nonlocal timeout
            if (earned := min(size / _SOUND_BYTES_PER_SECOND + 2, longest)) > timeout and not timer.expired():
                timer.reschedule(start + (timeout := earned))

        reply = None
        try:
            async with asyncio.timeout(timeout) as timer:
                response = await self._transport.handle_async_request(self._secrets.sign(request))
                response.request = request
                try:
                    received = await read_reply(
                        response, self._secrets, self._bounds.max_bytes, self.ledger.clock(), extend
                    )
                finally:
                    await response.aclose()
            reply = received
        except TimeoutError:
            self._timeouts.note_timeout(key)
            raise RequestFailed(f"no complete reply within {timeout:.3g} s", Cause.TIMEOUT) from None
        except (httpx.TransportError, httpx.InvalidURL, UnicodeError) as error:
            raise RequestFailed(self.quote(str(error)) or "the connection failed") from None
        finally:
            elapsed = loop.time() - start
            call.seconds = elapsed if elapsed < timeout + 1 else 0.0  # Past its timeout, the machine slept.
            if reply is None:
                self.pacer.lost(ticket)

        if reply.quota:
            self.announced[ticket.lanes[-1].name] = reply.quota
            reply.quota = self.pacer.binding_quota(ticket, reply.quota)
        return reply

    def _read(self, call: _Call[T], reply: Reply, ticket: Ticket) -> T:
        """Parse the reply, and tell the pacer how the request fared."""
        try:
            value = interpret(reply, call.parse, call.expect, self._secrets)
        except Throttled as throttled:
            raise self._slow_down(ticket, reply, throttled) from None
        except BaseException as error:
            if reply.status < 500:
                self.pacer.answered(ticket, reply.quota)
            else:
                self.pacer.lost(ticket)
                if isinstance(error, RequestFailed) and reply.retry_after:
                    self._heed_retry_after(error, ticket, reply.retry_after)
            raise
        self.pacer.answered(ticket, reply.quota)
        if reply.status == 200:
            self._has_worked = True
            self._timeouts.note_reply(call.seconds)
            self._refusals.end()
        return value

    def _heed_retry_after(self, failure: RequestFailed, ticket: Ticket, seconds: float) -> None:
        failure.cause, failure.retry_after = Cause.UNAVAILABLE, seconds
        failure.problem += f", and it asks for a pause of {duration(seconds)}"
        if seconds <= LONGEST_SHARED_PAUSE:
            failure.seconds += seconds
            self._pause(ticket, seconds, f"the server answers {failure.status or 'an error'} and asks for a pause")

    def _slow_down(self, ticket: Ticket, reply: Reply, throttled: Throttled) -> RequestFailed:
        """Pause all requests, and return the failure of this one."""
        named, quota = throttled.seconds, reply.quota
        seconds = named if named is not None and 0 <= named <= _LONGEST_PAUSE else reply.retry_after
        if seconds is None and quota and quota.remaining == 0:
            seconds = quota.resets_in or None
        self.pacer.refused(ticket, quota, seconds)

        failure = _throttled(is_shared_refusal=not self.pacer.is_fresh(ticket))
        if not failure.is_shared_refusal:
            seconds = self._refusals.next_pause(seconds, throttled.at_least)
            failure.refusals_in_a_row = self._refusals.in_a_row
            # Send back the requests that wait for a slot, or each would sit out a pause of its own before a probe.
            if self._refusals.in_a_row >= USUAL_TRIES[Cause.THROTTLED]:
                self.pacer.fail_waiting_calls(_throttled(is_shared_refusal=True))
            # Outside a search nothing waits for the source, so after an hour of pauses all requests give up at once.
            if self.attempts.retry and self._refusals.paused > PATIENCE + seconds:
                self.pacer.fail_waiting_calls(error := SourceError(f"{self.url} keeps failing: {failure}"))
                raise error
        if seconds:
            failure.seconds += seconds
            self._pause(ticket, seconds, "the server is throttling us")
        return failure

    def _pause(self, cause: Ticket, seconds: float, reason: str) -> None:
        if self.pacer.is_fresh(cause):
            self.pacer.pause(seconds, reason)
        else:
            self.pacer.prolong(seconds, reason)

    def _note_move(self, asked: httpx.URL, answered: httpx.URL) -> None:
        if move := self._moves.learn(asked, answered):
            old, new = map(self.quote, move)
            self.ledger.tell(Notice(f"{old} has moved to {new}, so requests now go there"))


def _throttled(*, is_shared_refusal: bool) -> RequestFailed:
    failure = RequestFailed("it goes on throttling, however long we wait", Cause.THROTTLED)
    failure.is_shared_refusal = is_shared_refusal
    return failure
