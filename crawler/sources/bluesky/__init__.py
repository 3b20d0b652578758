"""Bluesky: follows, profiles, lists and search from the AppView, random accounts from the relay. Nodes are DIDs."""

import random
import re
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from crawler.config.values import Url
from crawler.findings import Notice
from crawler.net.client import Client, Params, Reply, Unexpected
from crawler.net.secrets import parse_url
from crawler.oracle import Cursor, Direction, Node, Page, Source
from crawler.sources.base import ApiTable, HttpOracle, Options, body
from crawler.sources.bluesky.names import LIST, STARTER_PACK, Record, actor_in, is_did, not_a_list, record_in
from crawler.sources.bluesky.profiles import ListPage, Profile, Profiles, StarterPack
from crawler.sources.bluesky.relay import Relay
from crawler.sources.names import once_if_found, start_id
from crawler.text import printable

T = TypeVar("T")

_PAGE = 100
_DRAWS_PER_PAGE = 10  # Few, because the accounts on a page were first seen at about the same time.
_FOLLOWS = {"out": ("getFollows", "follows"), "in": ("getFollowers", "followers")}
_GONE = re.compile(r"(Actor|Profile|List|Starter pack) not found|Account (has been suspended|is deactivated)")
_WITHHELD = Page(withheld=True)


class BlueskyTable(ApiTable):
    url: Url = "https://public.api.bsky.app"
    relay: Url = "https://bsky.network"
    random: bool = True

    def build(self, options: Options) -> HttpOracle:
        rates = self.limits(options, "appview=10/s", "relay=5/s")
        client = Client(options.base_url or self.url, rates=rates, lanes=("appview", "relay"), paid=self.paid)
        relay = parse_url(options.base_url or self.relay).copy_with(userinfo=b"", query=None, fragment=None)
        return BlueskyOracle(client, str(relay).rstrip("/") if self.random else None)


class BlueskyOracle(HttpOracle):
    """`relay` is the relay's base URL, or None to do without random accounts."""

    main_lane = "appview"

    def __init__(self, client: Client, relay: str | None) -> None:
        super().__init__(client, identity=f"Bluesky at {client.identity} with the relay {relay}")
        self._relay = Relay(client, relay) if relay else None

    @property
    def group_kinds(self) -> frozenset[str]:
        return frozenset({"list", "search"})

    async def describe(self) -> Source:
        can_draw = self._relay is not None and self.needs_random_ids and await self._relay.measure() > 0
        drawn = ", sampled in small clusters from Bluesky's list of active accounts"
        return Source(
            directed=True,
            page_size=_PAGE,
            batch_size=25,
            random_size=_DRAWS_PER_PAGE if can_draw else 0,
            uniform=False,
            population="Bluesky accounts by followers" + (drawn if can_draw else ""),
            degree_name="followers",
            out_degree_name="following",
            whole_entries=True,
            hidden_means="they ask not to be shown to people who are signed out",
            service="bluesky",
        )

    async def neighbors(self, node: str, direction: Direction, cursor: Cursor) -> Page:
        method, field = _FOLLOWS[direction]

        def read(data: Any) -> Page:
            return Profiles(profiles=data[field], cursor=data.get("cursor")).page()

        if not is_did(node):
            return _WITHHELD
        params: Params = {"actor": node, "limit": _PAGE, "cursor": cursor}
        return await self._unless_gone(f"graph.{method}", params, read) or _WITHHELD

    async def degrees(self, nodes: Sequence[str]) -> Sequence[Node]:
        # One malformed value would fail the whole call.
        return [profile.node() for profile in await self._profiles([node for node in nodes if is_did(node)])]

    async def random_ids(self, count: int, seed: int) -> Sequence[str]:
        return await self._relay.draw(count, random.Random(seed)) if self._relay else []

    async def search(self, words: str, cursor: Cursor) -> Page:
        def read(data: Any) -> Page:
            return Profiles(profiles=data["actors"], cursor=data.get("cursor")).page()

        return await self._get("actor.searchActors", {"q": words, "limit": _PAGE, "cursor": cursor}, read)

    async def list_members(self, name: str, cursor: Cursor) -> Page:
        if not (record := record_in(name)):
            raise not_a_list(name)
        if not (uri := await self._list_uri(record)):
            return _WITHHELD
        params: Params = {"list": uri, "limit": _PAGE, "cursor": cursor}
        members = await self._unless_gone("graph.getList", params, ListPage.model_validate)
        return members.page() if members else _WITHHELD

    async def look_up_names(self, names: Sequence[str]) -> Sequence[Node | None]:
        actors = [actor_in(name) for name in names]
        asked = list(dict.fromkeys(filter(None, actors)))
        found: dict[str | None, Node] = {}
        for profile in await self._profiles(asked):
            # Unknown accounts are dropped from the reply, so its order tells nothing.
            own_names = asked if len(asked) == 1 else [profile.did, (profile.valid_handle or profile.did).lower()]
            found |= dict.fromkeys(own_names, profile.node())
        return [found.get(actor) for actor in actors]

    async def resolve(self, name: str) -> str:
        if (record := record_in(name)) and record.collection == STARTER_PACK:
            self.ledger.tell(Notice(printable(f"a starter pack is no account; starting at its maker, {record.maker}")))
        hint = "give the handle (name.bsky.social), DID or profile URL of an active account"
        return await start_id(self, name, hint)

    async def _list_uri(self, record: Record) -> str | None:
        """The AT-URI of a list, or of the list behind a starter pack. Not every AppView takes a handle in one."""

        async def find_maker() -> str | None:
            (maker,) = await self.look_up_names([record.maker])
            return maker.id if maker else None

        async def find_list_of_pack() -> str | None:
            params = {"starterPack": uri}
            pack = await self._unless_gone(
                "graph.getStarterPack", params, lambda data: StarterPack.model_validate(data["starterPack"])
            )
            return pack.members.uri if pack and pack.members else None

        did = record.maker if is_did(record.maker) else None
        if not (did := did or await once_if_found(self.ledger, f"did:{record.maker}", find_maker)):
            return None
        uri = f"at://{did}/{record.collection}/{record.key}"
        return uri if record.collection == LIST else await once_if_found(self.ledger, uri, find_list_of_pack)

    async def _profiles(self, actors: list[str]) -> list[Profile]:
        if not actors:
            return []
        params = {"actors": list(dict.fromkeys(actors))}
        return (await self._get("actor.getProfiles", params, Profiles.model_validate)).profiles

    async def _get(self, method: str, params: Params, read: Callable[[Any], T]) -> T:
        path = f"/xrpc/app.bsky.{method}"
        return await self.client.get(path, lambda reply: read(body(reply)), params=params, lanes=["appview"])

    async def _unless_gone(self, method: str, params: Params, read: Callable[[Any], T]) -> T | None:
        def parse(reply: Reply) -> T | None:
            if reply.status == 200:
                return read(body(reply))
            if _GONE.match(reply.message):  # A bad parameter has the same status and error name.
                return None
            raise Unexpected

        return await self.client.get(f"/xrpc/app.bsky.{method}", parse, params=params, lanes=["appview"], expect=[400])
