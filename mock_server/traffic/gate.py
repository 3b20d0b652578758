"""What every request passes before its route: the count, the token, the limits, latency and faults."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from email.utils import formatdate
from functools import lru_cache
from http import HTTPStatus

from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from mock_server.accounts import chance
from mock_server.dialects.base import Dialect, reply
from mock_server.traffic.damage import HeldReply
from mock_server.traffic.faults import Exchange, RandomFaults, current_exchange
from mock_server.traffic.lasting import LastingFaults
from mock_server.traffic.limits import Window, admit, parse_rate, tightest

_API_ERRORS = {"400": 400, "401": 401, "403": 403, "pause-403": 403, "api-404": 404}
"""Faults that come in the dialect's own words."""
_FREE_PATHS = frozenset({"/v1/stats", "/v1/truth", "/docs", "/openapi.json"})


@dataclass
class Stats:
    requests: int = 0
    throttled: int = 0
    broken: int = 0


class Gate:
    """Plain ASGI middleware: Starlette's request-level kind would halve the throughput."""

    def __init__(self, app: ASGIApp, dialect: Dialect, stats: Stats, clock: Callable[[], float]) -> None:
        self._app = app
        self._dialect = dialect
        self._settings = settings = dialect.settings
        self._stats = stats
        self._clock = clock
        self._random_faults = RandomFaults(settings)
        self._lasting_faults = LastingFaults(dialect)
        self._windows = [Window(*parse_rate(rate)) for rate in settings.rates if rate != "none"]
        self._windows += [Window(*parse_rate(rate), announced=False) for rate in settings.hidden_rates]
        self._fingerprint = (b"x-graph-fingerprint", dialect.network.fingerprint.encode())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        if scope["path"] in _FREE_PATHS:
            return await self._app(scope, receive, self._with_headers(send, {}))
        self._stats.requests += 1
        if redirect := self._follow_move(scope):
            return await redirect(scope, receive, self._with_headers(send, {}))

        # An outage comes before a bad account, and that before a fault by chance.
        random_fault, variant = self._random_faults.draw(scope)
        account_fault, receive = await self._lasting_faults.bad_account(scope, receive)
        fault = self._lasting_faults.spell(self._stats.requests, self._clock()) or account_fault or random_fault

        refusal, headers = self._admit(Request(scope), throttle=fault == "throttle")
        if self._settings.latency:
            await asyncio.sleep(self._settings.latency)
        if refusal:
            return await refusal(scope, receive, self._with_headers(send, headers))
        if not fault and not self._lasting_faults.depend_on_route:
            return await self._app(scope, receive, self._with_headers(send, headers))

        held, fault = await self._run_route(scope, receive, headers, fault)
        if fault:
            self._stats.broken += 1
            if status := _API_ERRORS.get(fault):
                held = HeldReply()
                error = self._dialect.error(status, HTTPStatus(status).phrase).response
                await error(scope, receive, self._with_headers(held.record, headers))
            held.damage(fault, variant, self._dialect.count_fields)
        return await held.deliver(fault, scope, receive, send)

    def _follow_move(self, scope: Scope) -> Response | None:
        """The redirect for a request to the old address. One to the new address loses its prefix, in `scope`."""
        prefix = self._settings.moved_to
        if prefix is None:
            return None
        if scope["path"].startswith(f"{prefix}/"):
            scope["path"] = scope["path"].removeprefix(prefix)
            scope["app_root_path"] = prefix  # Links in the reply then point to the new address.
            return None
        url = Request(scope).url
        # After a 301, a client may turn a POST into a GET.
        return RedirectResponse(url.replace(path=prefix + url.path), 301 if scope["method"] == "GET" else 308)

    async def _run_route(
        self, scope: Scope, receive: Receive, headers: dict[str, str], fault: str | None
    ) -> tuple[HeldReply, str | None]:
        """The route's reply, held back, and its fault now that it is known what the request asked for."""
        held, exchange = HeldReply(), Exchange(fault)
        token = current_exchange.set(exchange)
        try:
            await self._app(scope, receive, self._with_headers(held.record, headers))
        finally:
            current_exchange.reset(token)
        return held, self._lasting_faults.after_route(exchange, self._clock()) or fault

    def _admit(self, request: Request, *, throttle: bool) -> tuple[Response | None, dict[str, str]]:
        """The reply that turns this request away, if one does, and the headers on limits."""
        settings, dialect = self._settings, self._dialect
        if settings.down_after is not None and self._stats.requests > settings.down_after:
            return reply({"error": "service unavailable"}, 503), {}
        if refusal := dialect.authorize(request):
            return refusal, {}
        if settings.shared_pool and chance("pool", settings.seed, self._stats.requests) < settings.shared_pool:
            self._stats.throttled += 1
            return dialect.error(429, "Too Many Requests").response, {}

        if throttle:
            now = self._now()
            return self._throttled(request, Window(1, 1, announced=False, reset=now + 1), now), {}
        windows = self._windows if settings.rates else [*dialect.windows(request), *self._windows]
        if not windows:
            return None, {}
        now = self._now()
        full = admit(windows, now)
        shown = tightest(windows)
        headers = dialect.limit_headers(request, shown, now) if shown and settings.limit_headers == "all" else {}
        request.scope["quota"] = shown, headers  # For a route whose requests cost more than one point.
        return self._throttled(request, full, now) if full else None, headers

    def _throttled(self, request: Request, window: Window, now: float) -> Response:
        self._stats.throttled += 1
        refusal = self._dialect.throttled(request, window, now)
        if self._settings.limit_headers == "none":
            del refusal.headers["retry-after"]
        return refusal

    def _now(self) -> float:
        return self._clock() + self._settings.clock_skew

    def _with_headers(self, send: Send, headers: dict[str, str]) -> Send:
        """A `send` that adds the date, the graph's fingerprint and these headers."""

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                more = [(name.encode(), value.encode()) for name, value in headers.items()]
                message["headers"] = [*message["headers"], _date(int(self._now())), self._fingerprint, *more]
            await send(message)

        return send_with_headers


@lru_cache(maxsize=1)
def _date(second: int) -> tuple[bytes, bytes]:
    # uvicorn's own Date is up to two seconds old, which a client would take for a skewed clock.
    return b"date", formatdate(second, usegmt=True).encode()
