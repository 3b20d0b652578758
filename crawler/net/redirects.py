"""Follows redirects, and remembers when a whole server has moved."""

from contextlib import suppress

import httpx

from crawler.engine.failures.errors import Cause, RequestFailed
from crawler.net.replies import Reply
from crawler.net.secrets import Secrets

MOST_REDIRECTS = 5
PERMANENT = (301, 308)
_TEMPORARY = (302, 303, 307)


def is_redirect(reply: Reply) -> bool:
    return reply.status in (*PERMANENT, *_TEMPORARY) and "location" in reply.headers


def redirected(request: httpx.Request, reply: Reply, secrets: Secrets) -> httpx.Request:
    """The request that a redirect asks for."""
    with suppress(ValueError, httpx.InvalidURL):
        url = secrets.remove_from_url(reply.url.join(reply.headers["location"]))
        return _with_url(request, url, as_get=reply.status == 303)
    raise leads_nowhere()


def leads_nowhere() -> RequestFailed:
    return RequestFailed("its redirects lead nowhere", Cause.REFUSED)


class Moves:
    """Base URLs that have moved for good. A redirect of one record, as after a merge, is no move."""

    def __init__(self, base_url: str) -> None:
        self._base_url = base_url
        self._moves: dict[str, str] = {}

    def apply(self, request: httpx.Request) -> httpx.Request:
        for old, new in self._moves.items():
            if str(request.url).startswith(f"{old}/"):
                return _with_url(request, httpx.URL(new + str(request.url).removeprefix(old)))
        return request

    def learn(self, asked: httpx.URL, answered: httpx.URL) -> tuple[str, str] | None:
        """Take note of a permanent redirect that led to a sound reply. Returns the old and new base, if it is news."""
        old_address, new_address = (str(url.copy_with(query=None)) for url in (asked, answered))
        origin = str(asked.copy_with(raw_path=b"/")).rstrip("/")
        for old in (self._base_url, origin):
            route = old_address.removeprefix(old)
            new = new_address.removesuffix(route)
            if route.startswith("/") and new_address.endswith(route) and old not in (new, *self._moves):
                self._moves[old] = new
                return old, new
        return None


def _with_url(request: httpx.Request, url: httpx.URL, *, as_get: bool = False) -> httpx.Request:
    headers = [pair for pair in request.headers.raw if pair[0].lower() not in (b"host", b"content-length")]
    if as_get:
        return httpx.Request("GET", url, headers=headers)
    return httpx.Request(request.method, url, headers=headers, content=request.content)
