"""GitHub over REST, which needs no token. Nodes are numeric user IDs, because logins change hands."""

import random
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel

from crawler.errors import UsageError
from crawler.net.client import Client, Failed, Params, Reply, Throttled, Unexpected
from crawler.oracle import Cursor, Direction, Node, Page, Source
from crawler.sources.base import HttpOracle, body
from crawler.sources.names import as_typed, in_url, is_same_site, start_id, typed_parts
from crawler.sources.sampling import Extent, find_end, thin
from crawler.sources.values import Count, Entries, Flag, Id, Text, array
from crawler.text import printable

T = TypeVar("T")

ENTERPRISE_PATH = "/api/v3"
PAGE = 100
MOST_FOUND = 1000
"""A search gives no more results than this."""
THROTTLING = (403, 429)
PAUSE = 60.0
"""What GitHub asks for when no header says how long to wait."""

_INVALID_QUERY = 422
_DRAWS_PER_BLOCK = 20  # Not all 100, because the users of a block signed up at about the same time.
_LIKELY_TOP_IDS = (390_000_000, 270_000_000)


class Account(BaseModel):
    """An entry of a list has the login, but no name, bio or counts."""

    id: int
    node_id: Id
    login: Id
    type: str
    html_url: Text = None
    name: Text = None
    bio: Text = None
    followers: Count = None
    following: Count = None


class _Found(BaseModel):
    total_count: int
    incomplete_results: Flag = None
    items: Entries[Account]


class Name(NamedTuple):
    """A login, an ID or a link, as somebody typed it."""

    login: str
    may_be_id: bool
    """After an @ and in a link, a number is a login."""
    host: str | None = None
    """That of a link."""


def _read_accounts(data: Any) -> list[Account]:
    return [*map(Account.model_validate, array(data))]


def check_status(reply: Reply) -> None:
    """A 403 is throttling or a matter of permission, and at times only its words tell which."""
    if reply.status == 429 or (reply.status == 403 and re.search("rate limit|abuse", reply.message, re.I)):
        raise Throttled(PAUSE)
    if reply.status != 200:
        raise Unexpected


class RestOracle(HttpOracle):
    api = "REST"
    main_lane = "core"

    def __init__(self, client: Client, *, draw: bool) -> None:
        super().__init__(client, identity=f"GitHub {self.api} at {client.identity}")
        self._draw = draw
        self._top_id = 0
        self._newest_user: Account | None = None

    @property
    def group_kinds(self) -> frozenset[str]:
        return frozenset({"search"})

    async def describe(self) -> Source:
        self._top_id = await find_end(self._extent_at, _LIKELY_TOP_IDS) if self._draw and self.needs_random_ids else 0
        drawn = ", sampled in small clusters of neighbouring IDs"
        return Source(
            directed=True,
            page_size=PAGE,
            random_size=_DRAWS_PER_BLOCK if self._top_id else 0,
            uniform=False,
            seekable=True,
            population="GitHub users (not organizations) by followers" + (drawn if self._top_id else ""),
            degree_name="followers",
            out_degree_name="following",
            search_limit=MOST_FOUND,
            service="github",
        )

    async def neighbors(self, node: str, direction: Direction, cursor: Cursor) -> Page:
        offset = int(cursor or 0)

        def parse(reply: Reply) -> Page:
            users = [str(account.id) for account in _read_accounts(reply.data) if account.type == "User"]
            return Page(users, offset + PAGE if reply.next_link else None)

        # GitHub's own paging links take this form.
        path = f"/user/{in_url(node)}/{'following' if direction == 'out' else 'followers'}"
        page = await self._get(path, parse, {"per_page": PAGE, "page": offset // PAGE + 1})
        return page or Page(withheld=True)

    async def degrees(self, nodes: Sequence[str]) -> Sequence[Node]:
        user = await self._user_by_number(nodes[0]) if nodes else None
        return [self._node(user)] if user else []

    async def random_ids(self, count: int, seed: int) -> Sequence[str | Node]:
        """Thin a random block of 100 IDs. Going past the block would favour the users after a gap."""
        rng = random.Random(seed)
        since = rng.randrange(0, self._top_id, PAGE)
        block = [it for it in await self._accounts_after(since) if it.id <= since + PAGE and it.type == "User"]
        return [self._key(user) for user in thin(block, count / PAGE, rng)[:count]]

    async def search(self, words: str, cursor: Cursor) -> Page:
        offset = int(cursor or 0)

        def parse(reply: Reply) -> Page:
            found = _Found.model_validate(body(reply))
            if found.incomplete_results:
                raise Failed("the search timed out, and its results are incomplete")
            has_more = offset + PAGE < min(found.total_count, MOST_FOUND)
            users = [self._key(account) for account in found.items if account.type == "User"]
            return Page(users, offset + PAGE if has_more else None, found.total_count)

        # Sorted, the results keep their order from page to page, and those past the limit are the smallest.
        params: Params = {"q": f"{words} type:user", "sort": "followers", "per_page": PAGE, "page": offset // PAGE + 1}
        if page := await self._get("/search/users", parse, params, gone=(_INVALID_QUERY,), lane="search"):
            return page
        raise UsageError(printable(f"GitHub cannot search for '{words}': the query is too long, or not valid"))

    async def look_up_names(self, names: Sequence[str]) -> Sequence[Node | None]:
        wanted = [read_name(name) for name in names]
        found = await self._nodes_named(list(dict.fromkeys(wanted)))
        return [node if (node := found.get(name)) and self._fits_link(name, node) else None for name in wanted]

    async def resolve(self, name: str) -> str:
        hint = "give the login or profile URL of a user, not of an organization"
        return await start_id(self, name, hint)

    async def _nodes_named(self, names: Sequence[Name]) -> dict[Name, Node]:
        return {name: self._node(user) for name in names if (user := await self._user_named(name))}

    async def _user_named(self, name: Name) -> Account | None:
        """A number may be a login too, and that comes first."""
        user = await self._user(f"/users/{in_url(name.login)}") if name.login else None
        if user is None and name.may_be_id:
            return await self._user_by_number(name.login)
        return user

    def _fits_link(self, name: Name, node: Node) -> bool:
        """The same login on another site is somebody else. Behind a proxy, only the user's URL tells our site."""
        sites = ("github.com", self.client.url, node.url)
        return name.host is None or any(is_same_site(name.host, site) for site in sites if site)

    async def _user_by_number(self, number: str) -> Account | None:
        # /user/emails and its like are other routes, so only a number may go there.
        return await self._user(f"/user/{number}") if is_number(number) else None

    def _node(self, user: Account) -> Node:
        counts = user.followers, user.following
        return Node(self._key(user), *counts, user.login, user.html_url, name=user.name, description=user.bio)

    def _key(self, account: Account) -> str:
        return str(account.id)

    async def _user(self, path: str) -> Account | None:
        account = await self._get(path, lambda reply: Account.model_validate(body(reply)))
        return account if account and account.type == "User" else None

    async def _accounts_after(self, since: int) -> list[Account]:
        params = {"since": since, "per_page": PAGE}
        return await self._get("/users", lambda reply: _read_accounts(reply.data), params, gone=()) or []

    async def _extent_at(self, since: int) -> Extent:
        async def fetch() -> tuple[Extent, str | None]:
            accounts = await self._accounts_after(since)
            users = [account.model_dump_json() for account in accounts if account.type == "User"]
            extent = Extent(accounts[-1].id if accounts else None, is_end=len(accounts) < PAGE)
            return extent, users[-1] if users else None

        extent, user = await self.ledger.once(f"since:{since}", fetch)
        if user:  # Each request that finds anyone starts past the one before.
            self._newest_user = Account.model_validate_json(user)
        return Extent(*extent)

    async def _get(
        self,
        path: str,
        parse: Callable[[Reply], T],
        params: Params | None = None,
        gone: Sequence[int] = (404, 410),
        lane: str = "core",
    ) -> T | None:
        def checked(reply: Reply) -> T | None:
            if reply.status in gone:
                return None
            check_status(reply)
            return parse(reply)

        return await self.client.get(path, checked, params=params, lanes=[lane], expect=(*THROTTLING, *gone))


def read_name(typed: str) -> Name:
    first, *path = typed_parts(typed)
    if path and ("." in first or "://" in typed):  # No login has a dot.
        return Name(path[0].removeprefix("@"), may_be_id=False, host=first)
    return Name(first.removeprefix("@"), may_be_id=as_typed(typed) == first and not first.startswith("@"))


def is_number(text: str) -> bool:
    return re.fullmatch("[0-9]{1,18}", text) is not None
