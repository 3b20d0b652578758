"""Bluesky: lists and profiles from the AppView, random accounts from the relay. Nodes are DIDs."""

import random
import re
from collections.abc import Sequence
from typing import NamedTuple

from pydantic import BaseModel, Field

from crawler.config.values import Url
from crawler.errors import SourceError, UsageError
from crawler.findings import Notice
from crawler.net.client import Client, Failed, Params, Reply, Unexpected
from crawler.net.secrets import parse_url
from crawler.oracle import Cursor, Direction, Node, Page, Source
from crawler.sources.base import ApiTable, HttpOracle, Options, body
from crawler.sources.names import as_typed, start_id, typed_parts
from crawler.sources.sampling import Probe, find_end, thin
from crawler.sources.values import Count, Entries, Flag, Id, Text
from crawler.text import printable

_PAGE = 100
_RELAY_PAGE = 200
_DRAWS_PER_PAGE = 10  # Few, because the accounts on a page were first seen at about the same time.
_LIKELY_ROWS = (20_000_000, 80_000_000)
_LISTS = {"out": ("getFollows", "follows"), "in": ("getFollowers", "followers")}
_DID = re.compile(r"did:[a-z]+:[a-zA-Z0-9._:%-]{0,2000}[a-zA-Z0-9._-]")
_HANDLE = re.compile(r"([a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?\.)+[a-z]([a-z0-9-]{0,61}[a-z0-9])?")
_GONE = re.compile(r"(Actor|Profile) not found|Account (has been suspended|is deactivated)")
_STARTER_PACKS = ("starter-pack", "start")
_WITHOUT_RELAY = "in a config, name another relay, or set random = false and give --start"


class BlueskyTable(ApiTable):
    url: Url = "https://public.api.bsky.app"
    relay: Url = "https://bsky.network"
    random: bool = True

    def build(self, options: Options) -> HttpOracle:
        rates = self.limits(options, "appview=10/s", "relay=5/s")
        client = Client(options.base_url or self.url, rates=rates, lanes=("appview", "relay"), paid=self.paid)
        relay = parse_url(options.base_url or self.relay).copy_with(userinfo=b"", query=None, fragment=None)
        return BlueskyOracle(client, str(relay).rstrip("/") if self.random else None)


class _Label(BaseModel):
    val: Text = None
    neg: Flag = None


class _Profile(BaseModel):
    """An entry of a list has all of it but the counts."""

    did: Id
    handle: Text = None
    name: Text = Field(None, alias="displayName")
    description: Text = None
    labels: Entries[_Label] = Field(default_factory=list)
    followers: Count = Field(None, alias="followersCount")
    follows: Count = Field(None, alias="followsCount")

    def node(self) -> Node:
        if any(label.val == "!no-unauthenticated" and not label.neg for label in self.labels):
            return Node(self.did, self.followers, self.follows, hidden=True)
        handle = None if self.handle == "handle.invalid" else self.handle
        url = f"https://bsky.app/profile/{self.did}"
        return Node(self.did, self.followers, self.follows, handle, url, name=self.name, description=self.description)


class _Profiles(BaseModel):
    profiles: Entries[_Profile]
    cursor: Text = None


class _Repo(BaseModel):
    did: Id
    active: Flag = None


class _Repos(BaseModel):
    repos: Entries[_Repo]
    cursor: Text = None


class _RelayPage(NamedTuple):
    repos: list[_Repo]
    last_row: int | None
    """None on the list's last page."""


class BlueskyOracle(HttpOracle):
    """`relay` is the relay's base URL, or None to do without random accounts."""

    main_lane = "appview"

    def __init__(self, client: Client, relay: str | None) -> None:
        super().__init__(client, identity=f"Bluesky at {client.identity} with the relay {relay}")
        self._relay = relay
        self._rows = 0
        self._has_listed = False

    async def describe(self) -> Source:
        self._rows = await find_end(self._probe, _LIKELY_ROWS) if self._relay else 0
        drawn = ", sampled in small clusters from the active accounts that the relay lists"
        return Source(
            directed=True,
            page_size=_PAGE,
            batch_size=25,
            random_size=_DRAWS_PER_PAGE if self._rows else 0,
            uniform=False,
            population="Bluesky accounts by followers" + (drawn if self._rows else ""),
            degree_name="followers",
            out_degree_name="following",
            whole_entries=True,
        )

    async def neighbors(self, node: str, direction: Direction, cursor: Cursor) -> Page:
        method, field = _LISTS[direction]

        def parse(reply: Reply) -> Page:
            if reply.status == 200:
                page = _Profiles(profiles=body(reply)[field], cursor=reply.data.get("cursor"))
                nodes = [profile.node() for profile in page.profiles]
                return Page([node.id for node in nodes], page.cursor, known=nodes)
            if _GONE.match(reply.message):  # A bad parameter has the same status and error name.
                return Page(withheld=True)
            raise Unexpected

        if not _DID.fullmatch(node):
            return Page(withheld=True)
        params: Params = {"actor": node, "limit": _PAGE, "cursor": cursor}
        path = f"/xrpc/app.bsky.graph.{method}"
        return await self.client.get(path, parse, params=params, lanes=["appview"], expect=[400])

    async def degrees(self, nodes: Sequence[str]) -> Sequence[Node]:
        # One malformed value would fail the whole call.
        return await self._profiles([node for node in dict.fromkeys(nodes) if _DID.fullmatch(node)])

    async def random_ids(self, count: int, seed: int) -> Sequence[str]:
        """Thin the page at a random row, the harder the more gaps it spans: they made it a likelier hit."""
        rng = random.Random(seed)
        row = rng.randrange(1 - _RELAY_PAGE, self._rows)
        repos, last_row = await self._relay_page(max(row, 0))
        if row < 0:  # Pages that hang over the start give the oldest accounts their full chance.
            repos, density = repos[: _RELAY_PAGE + row], 1.0
        else:
            density = min(len(repos) / ((last_row or self._rows) - row), 1.0)
        kept = thin(repos, density * count / _RELAY_PAGE, rng)
        return [repo.did for repo in kept[:count] if repo.active is not False]

    async def resolve(self, name: str) -> str:
        actor = self._actor_in(name).removeprefix("@")
        if not actor.startswith("did:"):
            actor = actor.lower() if "." in actor else f"{actor.lower()}.bsky.social"

        async def look_up() -> str | None:
            well_formed = _DID.fullmatch(actor) or (len(actor) <= 253 and _HANDLE.fullmatch(actor))
            found = await self._profiles([actor] if well_formed else [])
            return found[0].id if found else None

        hint = "give the handle (name.bsky.social), DID or profile URL of an active account"
        return await start_id(self.ledger, name, look_up, hint)

    def _actor_in(self, typed: str) -> str:
        """The account that a handle or a link names, or "". The app's own host is a handle too, but is not meant."""
        first, *path = typed_parts(typed)
        if as_typed(typed).startswith("at://"):
            return first
        if len(path) > 1 and path[0] in ("profile", *_STARTER_PACKS):
            if path[0] in _STARTER_PACKS:
                self.ledger.tell(Notice(printable(f"a starter pack is no account; starting at its maker, {path[1]}")))
            return path[1]
        is_app = "/" in typed and re.fullmatch(r"(\w+\.)?bsky\.app", first.lower())
        return "" if path or is_app else first

    async def _profiles(self, actors: list[str]) -> list[Node]:
        def parse(reply: Reply) -> list[Node]:
            return [profile.node() for profile in _Profiles.model_validate(body(reply)).profiles]

        if not actors:
            return []
        path = "/xrpc/app.bsky.actor.getProfiles"
        return await self.client.get(path, parse, params={"actors": actors}, lanes=["appview"])

    async def _probe(self, row: int) -> Probe:
        async def fetch() -> Probe:
            repos, last_row = await self._relay_page(row, no_route=(404, 501))
            return Probe((last_row or row + len(repos)) if repos else None)

        return Probe(*await self.ledger.once(f"relay:{row}", fetch))

    async def _relay_page(self, row: int, no_route: Sequence[int] = ()) -> _RelayPage:
        def parse(reply: Reply) -> _RelayPage:
            if reply.status in no_route:
                # A proxy's own error page may pass, so it is tried again.
                refusal = ValueError if reply.data is None or self._has_listed else UsageError
                raise refusal(f"{self._relay} does not list accounts as a relay does; {_WITHOUT_RELAY}")
            if reply.status == 200:
                page = _Repos.model_validate(body(reply))
                if not page.cursor:
                    return _RelayPage(page.repos, None)
                if re.fullmatch("[0-9]{1,18}", page.cursor) and int(page.cursor) > row:
                    return _RelayPage(page.repos, int(page.cursor))
            elif "cursor" not in reply.message.lower():  # The relay's proxy answers 400 when the relay is slow.
                raise Failed(f"status 400 ({reply.message})")
            if self._has_listed or self._rows:
                raise Failed(reply.message or "its cursor is no number")
            raise SourceError(
                f"the relay {self._relay} no longer uses numbers as cursors, so random accounts cannot be drawn; "
                + _WITHOUT_RELAY
            )

        url, params = f"{self._relay}/xrpc/com.atproto.sync.listRepos", {"limit": _RELAY_PAGE, "cursor": row}
        page = await self.client.get(url, parse, params=params, lanes=["relay"], expect=[400, *no_route])
        self._has_listed = True
        return page
