"""Sends the requests that a config describes, and sorts each reply: an answer, gone, throttled or failed."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import httpx

from crawler.errors import UsageError
from crawler.net.client import Client, Failed, Reply, Throttled, Unexpected
from crawler.sources.generic.messages import Complaint, complaint_of, refuses_a_value, usual_complaint, warning_of
from crawler.sources.generic.reading import field
from crawler.sources.generic.tables import Api
from crawler.sources.generic.templates import Values, fill_body, fill_url

T = TypeVar("T")

_NO_CONTENT = 204
_BAD_REQUEST = (400, 422)
_ROUTES_FOR_GROUPS = ("search", "list")
_ROUTES_WITHOUT_SUBJECT = ("random", "search")
"""They ask about no node or list, so nothing can be gone."""


class Request(NamedTuple):
    route: str
    """The config's table for it, which is also its lane."""
    url: str
    body: Any = None
    expected: int = 1
    """A reply with fewer records than this is checked for a complaint."""
    may_be_malformed: bool = False
    """It holds one text as somebody typed it, so a server that calls a value invalid means that text."""


class Routes:
    """With `one_host`, templates that name a host of their own go to the client's instead."""

    def __init__(self, client: Client, api: Api, *, one_host: bool, warn: Callable[[str], None]) -> None:
        self._client, self._api, self._one_host, self._warn = client, api, one_host, warn

    def request(self, route: str, url: str, body: Any, values: Values) -> Request:
        if self._one_host:
            origin = str(httpx.URL(self._client.url).copy_with(path="/")).rstrip("/")
            url = re.sub("^https?://[^/]+", lambda _: origin, url)
        rules = self._api.degrees
        separator = rules.separator if rules and "separator" in rules.model_fields_set else None
        return Request(route, fill_url(url, values, separator or ","), fill_body(body, values, separator))

    async def ask(self, request: Request, parse: Callable[[Reply], T], empty: T, count: Callable[[T], int]) -> T | None:
        """What `parse` makes of the reply, or None if what was asked for is gone. `count` tells its records."""
        route, signs = request.route, self._api.replies
        gone = () if route in _ROUTES_WITHOUT_SUBJECT else self._api.gone

        def checked(reply: Reply) -> T | None:
            wait = self._check_throttling(reply)
            if reply.status in gone and (said := self._complaint(reply, is_empty=True)) and said.is_throttling:
                raise Throttled(seconds=wait)
            if reply.status in gone or (route not in _ROUTES_WITHOUT_SUBJECT and field(signs.gone, reply.data)):
                return None
            if reply.status == _NO_CONTENT:
                return empty
            if request.may_be_malformed and (objection := self._objection(reply)):
                if route in _ROUTES_FOR_GROUPS:
                    raise UsageError(f"the source refuses this {route}: {objection}")
                self._warn(objection)
                return None
            if reply.status != 200:
                raise Unexpected
            value = self._read(request, reply, parse, count)
            if wait:
                self._client.pause(wait)
            return value

        # Unless a rate says otherwise, the limit headers of every route speak of one quota.
        lanes = [route] if any(rate.lane == route for rate in self._client.pacer.rates) else []
        expect = [_NO_CONTENT, *gone, *(_BAD_REQUEST if request.may_be_malformed else ())]
        expect += range(400, 600) if signs.throttled or signs.gone else ()
        if request.body is None:
            return await self._client.get(request.url, checked, lanes=lanes, expect=expect)
        return await self._client.post(request.url, checked, json=request.body, lanes=lanes, expect=expect)

    def _read(self, request: Request, reply: Reply, parse: Callable[[Reply], T], count: Callable[[T], int]) -> T | None:
        try:
            value = parse(reply)
        except ValueError as error:
            if self._says_gone(request, reply, self._complaint(reply, is_empty=True)):
                return None
            if warning := self._note_warning(reply):
                raise ValueError(f"the server warns: {warning}; {error}") from None
            raise
        found = count(value)
        is_short = found < request.expected
        if is_short:
            self._note_warning(reply)
        complaint = self._complaint(reply, is_empty=not found) if is_short or self._api.replies.error else None
        if self._says_gone(request, reply, complaint) and not found:
            return None
        return value

    def _check_throttling(self, reply: Reply) -> float | None:
        """Raise if the body says that the request was throttled. Else, return the pause that it asks for."""
        signs = self._api.replies
        try:
            wait = float(field(signs.wait, reply.data))
        except (TypeError, ValueError, OverflowError):
            wait = 0
        seconds = wait if wait > 0 else None
        if field(signs.throttled, reply.data):
            raise Throttled(seconds=seconds)
        return seconds

    def _complaint(self, reply: Reply, *, is_empty: bool) -> Complaint | None:
        if expression := self._api.replies.error:
            complaint = complaint_of(field(expression, reply.data))
            return complaint and complaint._replace(is_about_gone_nodes=False)
        return usual_complaint(reply.data, is_empty=is_empty)

    def _says_gone(self, request: Request, reply: Reply, complaint: Complaint | None) -> bool:
        """Whether the complaint is that nodes are gone. Any other complaint raises."""
        if complaint is None:
            return False
        if complaint.is_throttling or reply.retry_after is not None:
            raise Throttled(seconds=self._check_throttling(reply))
        if request.route in _ROUTES_WITHOUT_SUBJECT or not complaint.is_about_gone_nodes:
            raise Failed(self._client.quote(complaint.words))
        return True

    def _objection(self, reply: Reply) -> str | None:
        """The server's words, if they say that a value in the request is not valid."""
        if reply.status not in (200, *_BAD_REQUEST):
            return None
        complaint = self._complaint(reply, is_empty=False)
        words = reply.message or (complaint.words if complaint else "")
        is_error = reply.status != 200 or complaint is not None
        if is_error and (reply.status == 422 or refuses_a_value(words)):
            return self._client.quote(words) or f"status {reply.status}"
        return None

    def _note_warning(self, reply: Reply) -> str:
        if warning := self._client.quote(warning_of(reply.data, self._api.replies.warning)):
            self._warn(warning)
        return warning
