"""Mastodon: one server, with its own accounts and the remote ones that it knows."""

import html
import re
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from functools import cached_property
from itertools import islice
from typing import Any

from fastapi import FastAPI
from starlette.requests import Request
from starlette.responses import Response

from mock_server.accounts import chance
from mock_server.dialects.base import Dialect, Refusal, bearer_token, integer, origin, page_size, reply
from mock_server.dialects.fediverse import software
from mock_server.dialects.roster import Roster
from mock_server.graphs.network import Network
from mock_server.settings import Settings
from mock_server.traffic.faults import cut_page, note_page
from mock_server.traffic.limits import Window

_DOMAIN, _REMOTE_DOMAIN = "mastodon.test", "remote.test"
_REMOTE_SHARE, _DISCOVERABLE_SHARE = 0.2, 0.7
_INDEXABLE_SHARE = 0.2
_LARGEST_DIRECTORY = 100_000
_SEQUENTIAL_ROWS = 100  # The oldest accounts have small IDs; the rest have a time and a hashed tail.
_FIRST_MILLISECOND = 1_617_235_200_000
_FOLLOW_ROW_STEP = 7
_PAGING = ("max_id", "min_id", "since_id", "page")


class Mastodon(Dialect):
    count_fields = ("followers_count", "following_count")

    def __init__(self, network: Network, settings: Settings) -> None:
        super().__init__(network, settings)
        self._roster = Roster(network, separator="_")
        self._software = software(settings.quirks)
        self._general, self._paging = Window(300, 300, aligned=True), Window(300, 900, aligned=True)

    def add_routes(self, app: FastAPI) -> None:
        app.get("/api/v1/accounts/lookup")(self.lookup)
        app.get("/api/v1/accounts/{id}")(self.account)
        app.get("/api/v1/accounts/{id}/followers")(self.follows)
        app.get("/api/v1/accounts/{id}/following")(self.follows)
        app.get("/api/v1/instance")(self.instance)
        app.get("/api/v2/search")(self.search_accounts)
        if self._software.has_batch:
            app.get("/api/v1/accounts")(self.batch)
        if self._software.has_directory:
            app.get("/api/v1/directory")(self.directory)

    def served_id(self, node: int) -> str:
        row = self._roster.row(node)
        if form := self._software.id_form:
            return form.format(row)
        return str(row if row <= _SEQUENTIAL_ROWS else (_FIRST_MILLISECOND + row) << 16 | row * 40503 % 2**16)

    def error(self, status: int, message: str) -> Refusal:
        return super().error(status, "This method requires an authenticated user" if status == 401 else message)

    def authorize(self, request: Request) -> Response | None:
        is_private = re.match("/api/(v1/accounts/|v1/directory|v2/search)", request.scope["path"])
        if self._software.wants_token and is_private and not bearer_token(request):
            return self.error(401, "").response
        return super().authorize(request)

    def windows(self, request: Request) -> Sequence[Window]:
        paging = any(name in request.query_params for name in _PAGING)
        return [self._general, self._paging] if paging else [self._general]

    def limit_headers(self, request: Request, window: Window, now: float) -> dict[str, str]:
        reset = datetime.fromtimestamp(window.reset, UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        return super().limit_headers(request, window, now) | {"x-ratelimit-reset": reset}

    def throttled(self, request: Request, window: Window, now: float) -> Response:
        return reply({"error": "Too many requests"}, 429)

    async def account(self, id: str) -> Response:
        return reply(self._entity(self._existing(self._find(id))))

    async def lookup(self, acct: str = "") -> Response:
        name, _, domain = acct.removeprefix("@").partition("@")
        node = self._existing(self._roster.find(name))
        return reply(self._entity(self._existing(node if self._domain(node) == (domain.lower() or _DOMAIN) else None)))

    async def batch(self, request: Request) -> Response:
        """`id[]`, repeated up to 40 times. The answer is in no set order."""
        ids = set(request.query_params.getlist("id[]"))
        if len(ids) > 40:
            raise self.error(422, "Validation failed")
        found = self.look_up(map(self._find, sorted(ids)))
        nodes = sorted(node for node in found if node is not None and not self._erased(node))
        return reply([*map(self._entity, nodes)])

    async def follows(self, id: str, request: Request) -> Response:
        """`limit` (up to 80), and `max_id` or `since_id` from the Link header: numbers of follows."""
        node, query = self._existing(self._find(id)), request.query_params
        if self.accounts.deleted(node) or self.accounts.private(node):
            return reply([])
        incoming = request.scope["path"].endswith("followers")
        limit, length = self._limit(request), self.list_length(node, incoming)
        if self._software.links == "swapped":
            return self._swapped_page(request, node, incoming)

        def follow_row(offset: int) -> int:  # The newest follow comes first.
            return (length - offset) * _FOLLOW_ROW_STEP

        def first_below(row: int) -> int:
            return max(length - (row - 1) // _FOLLOW_ROW_STEP, 0)

        max_id = integer(query.get("max_id"))
        start = 0 if max_id is None else first_below(max_id)
        note_page(node, incoming, start)
        stop = first_below((integer(query.get("since_id")) or 0) + 1)
        found = list(islice(self._stored(node, incoming, start, stop), limit))
        always = self._software.links == "always"
        nodes, used = cut_page([other for _, other in found], 0, more=len(found) == limit or bool(found and always))
        base, links = f"{origin(request)}{request.scope['path']}?limit={limit}", []
        if used is not None:
            last = found[used - 1][0] if used else start - 1
            links.append(f'<{base}&max_id={follow_row(last)}>; rel="next"')
        if found:
            links.append(f'<{base}&since_id={follow_row(found[0][0])}>; rel="prev"')
        return reply([*map(self._entity, nodes)], headers={"link": ", ".join(links)} if links else None)

    def _swapped_page(self, request: Request, node: int, incoming: bool) -> Response:
        """Pixelfed pages by an opaque `cursor`, and calls the way forward "prev" and the way back "next"."""
        limit = self._limit(request)
        try:
            start = max(int(urlsafe_b64decode(request.query_params.get("cursor", "MA") + "==")), 0)
        except ValueError:
            start = 0
        found = list(islice(self._stored(node, incoming, start, self.list_length(node, incoming)), limit + 1))
        starts = {"next": max(start - limit, 0)} if start else {}
        starts |= {"prev": found[limit][0]} if found[limit:] else {}
        base = f"{origin(request)}{request.scope['path']}?limit={limit}&cursor="
        links = [f'<{base}{urlsafe_b64encode(b"%09d" % at).decode()}>; rel="{rel}"' for rel, at in starts.items()]
        body = [self._entity(other) for _, other in found[:limit]]
        return reply(body, headers={"link": ", ".join(links)} if links else None)

    async def directory(self, request: Request) -> Response:
        """`offset`, `limit` (up to 80), `local` and `order`: the accounts that opted in."""
        query = request.query_params
        local = query.get("local", "").lower() not in ("", "0", "f", "false", "off")
        nodes = self._directories[local, query.get("order") == "new"]
        offset, limit = integer(query.get("offset")) or 0, self._limit(request)
        offset = min(offset, self._software.largest_offset or offset)
        return reply([*map(self._entity, nodes[offset : offset + limit])])

    async def search_accounts(self, request: Request) -> Response:
        """`q`, `limit` (up to 40), and with a token `offset`. Descriptions are searched, as with Elasticsearch."""
        query = request.query_params
        if not query.get("q"):
            raise self.error(400, "param is missing or the value is empty: q")
        if query.get("offset") and not bearer_token(request):
            raise Refusal(401, {"error": "Search queries pagination is not supported without authentication"})
        # Only an account that is discoverable has its description in the index.
        found = [node for node in self.search(query["q"]) if not self._hidden(node)]
        offset = integer(query.get("offset")) or 0
        if self._software.searches_by_id:
            older = (node for node in found if self.served_id(node) < query.get("max_id", "Z"))
            found = [] if offset else sorted(older, key=self.served_id, reverse=True)
        # Nothing but a full page says that more follow, so the faults that cut pages do not apply.
        nodes = found[offset : offset + page_size(query.get("limit"), 20, 40)]
        accounts = [*map(self._entity, nodes)] if query.get("type", "accounts") == "accounts" else []
        return reply({"accounts": accounts, "statuses": [], "hashtags": []})

    async def instance(self) -> Response:
        if self.network.size <= _LARGEST_DIRECTORY:
            users = sum(self._domain(node) == _DOMAIN for node in range(self.network.size))
        else:
            users = round(self.network.size * (1 - self._remote_share))
        version = self._software.version
        return reply({"uri": _DOMAIN, "title": "Mock", "version": version, "stats": {"user_count": users}})

    def _limit(self, request: Request) -> int:
        return page_size(request.query_params.get("limit"), 40, self._software.largest_page)

    def _stored(self, node: int, incoming: bool, start: int, stop: int) -> Iterator[tuple[int, int]]:
        """Offsets and entries of a list. A server stores a follow only if one of its ends is local."""
        local = self._domain(node) == _DOMAIN
        for first in range(start, stop, 100):
            others = self.network.neighbors(node, incoming=incoming, start=first, stop=min(first + 100, stop))
            for offset, other in enumerate(others, first):
                if not self._erased(other) and (local or self._domain(other) == _DOMAIN):
                    yield offset, other

    @cached_property
    def _directories(self) -> dict[tuple[bool, bool], list[int]]:
        """By (local only, newest first)."""
        listed = [*filter(self._discoverable, range(0, self.network.size, self._directory_stride))]
        orders = {True: sorted(listed, key=self._roster.row, reverse=True), False: sorted(listed, key=chance)}
        return {
            (local, new): [node for node in nodes if not local or self._domain(node) == _DOMAIN]
            for new, nodes in orders.items()
            for local in (False, True)
        }

    @property
    def _directory_stride(self) -> int:
        """The directory is stored, so on a huge network a smaller share opts in."""
        return self.network.size // _LARGEST_DIRECTORY + 1

    @property
    def _remote_share(self) -> float:
        return 0 if "all-local" in self.settings.quirks else _REMOTE_SHARE

    def _discoverable(self, node: int) -> bool:
        opted_in = node % self._directory_stride == 0 and chance("discoverable", node) < _DISCOVERABLE_SHARE
        return opted_in and not self.accounts.deleted(node) and not self._hidden(node)

    def _hidden(self, node: int) -> bool:
        return self.accounts.unusual("hidden", node)

    def _domain(self, node: int) -> str:
        return _REMOTE_DOMAIN if chance("remote", node) < self._remote_share else _DOMAIN

    def _erased(self, node: int) -> bool:
        """Half of the deleted accounts are gone altogether. The others stay, as suspended."""
        return node % 2 == 0 and self.accounts.deleted(node)

    def _find(self, id: str) -> int | None:
        number = integer(id) or 0
        row = number if number <= _SEQUENTIAL_ROWS else max((number >> 16) - _FIRST_MILLISECOND, 0)
        if self._software.id_form and re.fullmatch("[0-9a-fA-F]{15}", id[-15:]):
            row = int(id[-15:], 16)
        node = self._roster.at(row)
        return node if node is not None and self.served_id(node) == id else None

    def _existing(self, node: int | None) -> int:
        if node is None or self._erased(node):
            raise self.error(404, "Record not found")
        return node

    def _privacy_fields(self, node: int) -> dict[str, Any]:
        """Servers write an account that never chose as not discoverable, unless it is a local one on Mastodon.

        That hides many of the largest accounts, so here it takes the quirk "never-chose".
        """
        is_local, form = self._domain(node) == _DOMAIN, self._software.privacy_fields
        opted_out, opted_in = self._hidden(node), self._discoverable(node)
        discoverable = opted_in if "never-chose" in self.settings.quirks else not opted_out
        if form == "pleroma":
            return {"source": {"pleroma": {"discoverable": discoverable, "actor_type": "Person"}}}
        indexable = chance("indexable", node) < _INDEXABLE_SHARE  # Whether its posts are in full-text search.
        if form == "gotosocial":
            return {"discoverable": discoverable, "indexable": indexable, "noindex": not indexable}
        if not is_local:
            return {"discoverable": discoverable, "indexable": indexable}
        return {"discoverable": False if opted_out else opted_in or None, "indexable": indexable, "noindex": opted_out}

    def _entity(self, node: int) -> dict[str, Any]:
        name, domain, private = self._roster.handle(node), self._domain(node), self.accounts.private(node)
        hidden_count = private and "hidden-counts" in self.settings.quirks
        entity = {
            "id": self.served_id(node),
            "username": name,
            "acct": name if domain == _DOMAIN else f"{name}@{domain}",
            "display_name": self._roster.display_name(node),
            "url": f"https://{domain}/@{name}",
            "uri": f"https://{domain}/users/{name}",
            "created_at": "2022-11-05T00:00:00.000Z",
            "note": f"<p>{html.escape(about)}</p>" if (about := self.text.description(node)) else "",
            "locked": False,
            "bot": False,
            "group": False,
            **self._privacy_fields(node),
            "hide_collections": private,
            "followers_count": -1 if hidden_count else self.accounts.counter(node),
            "following_count": self.network.out_degree(node),
            "statuses_count": 0,
            "emojis": [],
            "fields": [],
        }
        if not self._software.has_batch:  # This field and the batch call both came with 4.3.
            del entity["hide_collections"]
        if self.accounts.deleted(node):
            entity |= {"suspended": True, "display_name": "", "note": "", "followers_count": 0, "following_count": 0}
        if "text-counts" in self.settings.quirks:
            entity |= {field: str(entity[field]) for field in self.count_fields}
        return entity
