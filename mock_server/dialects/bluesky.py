"""Bluesky: the AppView's profiles, follows, lists and search, and the relay's list of accounts.

Every account has made a list and a starter pack for each record key. The keys `followers` and `follows` hold
the account's own, and any other holds the accounts that a search for that key finds.
"""

import math
import re
from collections.abc import Sequence
from itertools import islice
from typing import Any

from fastapi import FastAPI
from starlette.requests import Request
from starlette.responses import Response

from mock_server.dialects.base import Dialect, Refusal, integer, page_of, reply
from mock_server.dialects.roster import Roster
from mock_server.graphs.network import Network
from mock_server.settings import Settings
from mock_server.traffic.limits import Window

_DOMAIN, _OFFICIAL_DOMAIN = ".bsky.test", ".example.gov"
_LIST_REPOS = "/xrpc/com.atproto.sync.listRepos"
_DID = r"did:[a-z]+:[a-zA-Z0-9._:%-]*[a-zA-Z0-9._-]"
_HANDLE = r"([a-zA-Z0-9]([a-zA-Z0-9-]{0,61}[a-zA-Z0-9])?\.)+[a-zA-Z]([a-zA-Z0-9-]{0,61}[a-zA-Z0-9])?"
_ACTOR = re.compile(f"{_DID}|{_HANDLE}")
_DIGITS = "234567abcdefghijklmnopqrstuvwxyz"
_AS_PYTHON_DIGITS = str.maketrans(_DIGITS, "0123456789abcdefghijklmnopqrstuv")
_DID_SPACE = 32**24
_SCRAMBLE = 0x9E3779B97F4A7C15F39CC0605CEDC9
_UNSCRAMBLE = pow(_SCRAMBLE, -1, _DID_SPACE)
_NEWEST_KEY = 1_750_000_000_000_000 << 10  # Cursors are timestamps, and fall as a list goes on.
_AT_URI = re.compile(rf"at://(?P<maker>{_DID}|{_HANDLE})/(?P<collection>[a-zA-Z0-9.]+)/(?P<key>[a-zA-Z0-9._:~-]+)")
_LIST, _STARTER_PACK = "app.bsky.graph.list", "app.bsky.graph.starterpack"
_PACK_PREFIX = "pack-"
"""Starts the key of the list behind a starter pack."""
_LARGEST_PACK = 150
_CID = "bafyreia" + "a" * 51
_CREATED = "2024-11-15T12:00:00.000Z"
_GONE = (
    ("InvalidRequest", "Profile not found"),
    ("AccountTakedown", "Account has been suspended"),
    ("AccountDeactivated", "Account is deactivated"),
)


class Bluesky(Dialect):
    count_fields = ("followersCount", "followsCount")

    def __init__(self, network: Network, settings: Settings) -> None:
        super().__init__(network, settings)
        self._roster = Roster(network, extras=0.05)  # The relay also lists accounts with no Bluesky profile.
        self._appview, self._relay = Window(3000, 300), Window(3000, 300, announced=False)
        self._relay_requests = 0

    def add_routes(self, app: FastAPI) -> None:
        app.get("/xrpc/app.bsky.actor.getProfile")(self.get_profile)
        app.get("/xrpc/app.bsky.actor.getProfiles")(self.get_profiles)
        app.get("/xrpc/app.bsky.actor.searchActors")(self.search_actors)
        app.get("/xrpc/app.bsky.graph.getFollows")(self.get_follows)
        app.get("/xrpc/app.bsky.graph.getFollowers")(self.get_follows)
        app.get("/xrpc/app.bsky.graph.getList")(self.get_list)
        app.get("/xrpc/app.bsky.graph.getStarterPack")(self.get_starter_pack)
        if "no-relay" not in self.settings.quirks:
            app.get(_LIST_REPOS)(self.list_repos)

    def served_id(self, node: int) -> str:
        return "did:plc:" + _encode((node + 1) * _SCRAMBLE % _DID_SPACE, 24)

    def error(self, status: int, message: str) -> Refusal:
        names = {401: "AuthenticationRequired", 404: "XRPCNotSupported", 500: "InternalServerError"}
        return Refusal(status, {"error": names.get(status, "InvalidRequest"), "message": message})

    def windows(self, request: Request) -> Sequence[Window]:
        return [self._relay if request.scope["path"] == _LIST_REPOS else self._appview]

    def limit_headers(self, request: Request, window: Window, now: float) -> dict[str, str]:
        return {
            "ratelimit-limit": str(window.limit),
            "ratelimit-remaining": str(window.remaining),
            "ratelimit-reset": str(math.floor(window.reset)),
            "ratelimit-policy": f"{window.limit};w={math.ceil(window.seconds)}",
        }

    def throttled(self, request: Request, window: Window, now: float) -> Response:
        body = {"error": "RateLimitExceeded", "message": "Rate Limit Exceeded"}
        return reply(body, 429, {"retry-after": str(window.wait(now))})

    async def get_profile(self, request: Request) -> Response:
        """`actor`: a DID or a handle."""
        node = self._find(self._actors(request, "actor", 1)[0])
        if node is None or self.accounts.deleted(node):
            error, message = _GONE[(node or 0) % len(_GONE)]
            raise Refusal(400, {"error": error, "message": message})
        return reply(self._detailed(node))

    async def get_profiles(self, request: Request) -> Response:
        """`actors`, repeated up to 25 times. Those that are gone are dropped silently."""
        nodes = self.look_up(map(self._find, self._actors(request, "actors", 25)))
        live = (node for node in nodes if node is not None and not self.accounts.deleted(node))
        return reply({"profiles": [*map(self._detailed, live)]})

    async def get_follows(self, request: Request) -> Response:
        """`actor`, `limit` (1 to 100) and `cursor`. Only an absent cursor ends the list."""
        incoming = request.scope["path"].endswith("getFollowers")
        actor, limit = self._actors(request, "actor", 1)[0], self._limit(request, 50, 100)
        node = self._find(actor)
        if node is None or self.accounts.deleted(node):
            raise self.error(400, f"Actor not found: {actor}")
        start = self._offset(request)
        nodes, after = ([], None) if start is None else self.page(node, incoming, start, limit)
        # Entries are filtered after the page is cut, so it may be short or empty and still have a cursor.
        entries = [self._view(other) for other in nodes if not self.accounts.deleted(other)]
        return reply({"subject": self._view(node), "followers" if incoming else "follows": entries} | _cursor(after))

    async def search_actors(self, request: Request) -> Response:
        """`q`, `limit` (1 to 100) and `cursor`."""
        limit, start = self._limit(request, 25, 100), self._offset(request)
        found = self.search(request.query_params.get("q", ""))
        nodes, after = ([], None) if start is None else page_of(found, start, limit)
        return reply({"actors": [*map(self._view, nodes)]} | _cursor(after))

    async def get_list(self, request: Request) -> Response:
        """`list` (an AT-URI), `limit` (1 to 100) and `cursor`."""
        maker, key = self._record(request, "list", _LIST)
        if maker is None or not (members := self._members(maker, key)):
            raise self.error(400, "List not found")
        limit, start = self._limit(request, 50, 100), self._offset(request)
        nodes, after = ([], None) if start is None else page_of(members, start, limit)
        items = [
            {"uri": self._uri(maker, "app.bsky.graph.listitem", _encode(node, 13)), "subject": self._view(node)}
            for node in nodes
            if not self.accounts.deleted(node)
        ]
        view = self._list_view(maker, key, len(members)) | {"creator": self._view(maker)}
        return reply({"list": view, "items": items} | _cursor(after))

    async def get_starter_pack(self, request: Request) -> Response:
        """`starterPack`: an AT-URI. Its members are in the list that the reply names."""
        maker, key = self._record(request, "starterPack", _STARTER_PACK)
        if maker is None or not (members := self._members(maker, _PACK_PREFIX + key)):
            raise self.error(400, "Starter pack not found")
        its_list = self._list_view(maker, _PACK_PREFIX + key, len(members))
        pack = {
            "uri": self._uri(maker, _STARTER_PACK, key),
            "cid": _CID,
            "record": {"$type": _STARTER_PACK, "name": key[:50], "list": its_list["uri"], "createdAt": _CREATED},
            "creator": self._view(maker),
            "list": its_list,
            "indexedAt": _CREATED,
        }
        return reply({"starterPack": pack})

    async def list_repos(self, request: Request) -> Response:
        """`limit` (1 to 1,000) active accounts above the row number `cursor`."""
        self._relay_requests += 1
        if "slow-relay" in self.settings.quirks and self._relay_requests % 3 == 1:
            raise Refusal(400, {"error": "BadRequest", "message": "failed to proxy to upstream relay"})
        limit, cursor = self._limit(request, 500, 1000), request.query_params.get("cursor")
        opaque = "opaque-cursors" in self.settings.quirks
        row = 0 if not cursor else _decode(cursor.removeprefix("k"), 13) if opaque else integer(cursor)
        if row is None:
            raise Refusal(400, {"error": "BadRequest", "message": "invalid value for 'cursor'"})
        roster = self._roster
        active = (each for each in roster.after(row) if roster.is_extra(each) or not self.accounts.deleted(each))
        accounts = list(islice(active, limit))
        rev = _encode(_NEWEST_KEY, 13)
        repos = [{"did": self.served_id(each), "head": _CID, "rev": rev, "active": True} for each in accounts]
        if len(accounts) < limit or limit == 1:
            return reply({"repos": repos})
        last = roster.row(accounts[-1])
        return reply({"cursor": "k" + _encode(last, 13) if opaque else str(last), "repos": repos})

    def _actors(self, request: Request, name: str, most: int) -> list[str]:
        actors = request.query_params.getlist(name)
        if not actors:
            raise self._invalid(request, f'Missing required key "{name}"')
        if len(actors) > most:
            raise self._invalid(request, f"{name} must not have more than {most} elements")
        if not all(map(_ACTOR.fullmatch, actors)):
            raise self._invalid(request, f"{name} must be a valid did or a handle")
        return actors

    def _limit(self, request: Request, default: int, largest: int) -> int:
        limit = integer(request.query_params.get("limit", str(default)))
        if not limit or limit > largest:
            raise self._invalid(request, f"limit must be an integer from 1 to {largest}")
        return limit

    def _offset(self, request: Request) -> int | None:
        """Where the cursor points. None for one of an older form, which gets an empty last page."""
        cursor = request.query_params.get("cursor")
        if cursor and "::" in cursor:
            return None
        key = _decode(cursor, 13) if cursor else _NEWEST_KEY
        if key is None:
            raise self.error(500, "Internal Server Error")
        return max(_NEWEST_KEY - key, 0)

    def _record(self, request: Request, name: str, collection: str) -> tuple[int | None, str]:
        """The maker and the key in an AT-URI. The maker is None if it can have no such record."""
        if not (uri := _AT_URI.fullmatch(request.query_params.get(name, ""))):
            raise self._invalid(request, f"{name} must be a valid at-uri")
        maker = self._find(uri["maker"])
        exists = maker is not None and not self.accounts.deleted(maker) and uri["collection"] == collection
        return maker if exists else None, uri["key"]

    def _members(self, maker: int, key: str) -> list[int]:
        subject = key.removeprefix(_PACK_PREFIX)
        most = _LARGEST_PACK if key.startswith(_PACK_PREFIX) else None
        if subject in ("followers", "follows"):
            return self.network.neighbors(maker, incoming=subject == "followers", stop=most)
        return self.text.search(subject)[:most]

    def _list_view(self, maker: int, key: str, size: int) -> dict[str, Any]:
        purpose = "referencelist" if key.startswith(_PACK_PREFIX) else "curatelist"
        return {
            "uri": self._uri(maker, _LIST, key),
            "cid": _CID,
            "name": key[:64],
            "purpose": f"app.bsky.graph.defs#{purpose}",
            "listItemCount": size,
            "indexedAt": _CREATED,
        }

    def _uri(self, maker: int, collection: str, key: str) -> str:
        return f"at://{self.served_id(maker)}/{collection}/{key}"

    def _invalid(self, request: Request, cause: str) -> Refusal:
        return self.error(400, f"Invalid {request.scope['path'].removeprefix('/xrpc/')} params: {cause}")

    def _find(self, actor: str) -> int | None:
        account = None
        if actor.startswith("did:plc:") and (code := _decode(actor.removeprefix("did:plc:"), 24)):
            account = code * _UNSCRAMBLE % _DID_SPACE - 1
        elif actor.lower().endswith((_DOMAIN, _OFFICIAL_DOMAIN)):
            account = self._roster.find(actor.rsplit(".", 2)[0])
        return None if account is None or self._roster.is_extra(account) else account

    def _view(self, node: int) -> dict[str, Any]:
        did = self.served_id(node)
        unverified = self.accounts.unusual("invalid handle", node)
        label = {"src": did, "uri": f"at://{did}/app.bsky.actor.profile/self", "cts": _CREATED}
        domain = _OFFICIAL_DOMAIN if self.accounts.unusual("official", node) else _DOMAIN
        return {
            "did": did,
            "handle": "handle.invalid" if unverified else self._roster.handle(node) + domain,
            "displayName": self._roster.display_name(node)[:64],
            **({"description": about} if (about := self.text.description(node)) else {}),
            "labels": [label | {"val": "!no-unauthenticated"}] if self.accounts.private(node) else [],
            "createdAt": _CREATED,
        }

    def _detailed(self, node: int) -> dict[str, Any]:
        counts = {"followersCount": self.accounts.counter(node), "followsCount": self.network.out_degree(node)}
        return self._view(node) | counts | {"postsCount": 0}


def _cursor(offset: int | None) -> dict[str, str]:
    return {} if offset is None else {"cursor": _encode(_NEWEST_KEY - offset, 13)}


def _encode(number: int, length: int) -> str:
    return "".join([_DIGITS[number >> shift & 31] for shift in range(5 * length - 5, -1, -5)])


def _decode(text: str, length: int) -> int | None:
    return int(text.translate(_AS_PYTHON_DIGITS), 32) if re.fullmatch(f"[2-7a-z]{{{length}}}", text) else None
