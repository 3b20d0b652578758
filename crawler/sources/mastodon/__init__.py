"""One server of Mastodon's API: lists whose entries carry counts, and random accounts from its directory."""

import random
import re
from collections import OrderedDict
from collections.abc import Sequence
from typing import NamedTuple

import httpx

from crawler.config.values import Url
from crawler.errors import UsageError
from crawler.net.client import Client, Params, Reply, Token, Unexpected
from crawler.oracle import Cursor, Direction, Node, Page, Source
from crawler.sources.base import ApiTable, HttpOracle, Options, body
from crawler.sources.mastodon.accounts import ULID, Account, read_accounts
from crawler.sources.mastodon.directory import LARGEST_PAGE, Directory
from crawler.sources.mastodon.paging import Position
from crawler.sources.mastodon.software import Software, software_of
from crawler.sources.names import in_url, start_id, typed_parts
from crawler.sources.sampling import thin

_DRAWS_PER_PAGE = 20  # Not the whole page, because its accounts signed up at about the same time.
_SEARCH_PAGE = 40
_REMEMBERED_COUNTS = 100_000
_GONE = (404, 410)
_NO_SUCH_ROUTE = (400, 404, 405, 422, 501)
_POSSIBLE_ID = re.compile(r"[0-9]+|[0-9A-Za-z]{16,32}")  # Pleroma's have 18 characters, and GoToSocial's 26.


class _Name(NamedTuple):
    acct: str
    """A name, name@server or ID; "" if it names nobody."""
    may_be_id: bool
    """What is written as a handle is never an ID."""

    @property
    def is_surely_an_id(self) -> bool:
        """A short number may be an old account's ID or somebody's name, but nobody has a name of these forms."""
        return self.may_be_id and bool(re.fullmatch("[0-9]{15,20}", self.acct) or ULID.fullmatch(self.acct))


class MastodonTable(ApiTable):
    has_local_accounts = True

    url: Url | None = None
    local: bool = False
    random: bool = True

    def build(self, options: Options) -> HttpOracle:
        if not (url := options.base_url or self.url):
            raise UsageError("Mastodon has many servers; name one with --base-url https://SERVER")
        rates = self.limits(options, "300/5m", "paging=300/15m")
        token = Token("MASTODON_TOKEN")
        client = Client(url, rates=rates, lanes=("paging",), token=token, paid=self.paid)
        local = options.local or self.local
        return MastodonOracle(client, local=local, use_directory=self.random, has_token=bool(token.value))


class MastodonOracle(HttpOracle):
    """With `local`, the accounts of other servers are left out of every reply."""

    def __init__(self, client: Client, *, local: bool, use_directory: bool, has_token: bool = False) -> None:
        super().__init__(client, identity=f"Mastodon at {client.identity}" + " (local accounts)" * local)
        self._host = httpx.URL(client.url).netloc.decode()
        self._local, self._use_directory, self._has_token = local, use_directory, has_token
        self._has_batch = False
        self._software = Software()
        self._directory = Directory(client, self._version)
        self._counts: OrderedDict[str, tuple[int | None, int | None]] = OrderedDict()
        """Followers and following of the accounts last seen, which tell where their lists end."""

    @property
    def group_kinds(self) -> frozenset[str]:
        return frozenset({"search"})

    async def describe(self) -> Source:
        self._has_batch = await self.ledger.once("batch", self._find_batch_route)
        # A server with the batch route pages as Mastodon does, so its version is not worth a request.
        version = "" if self._has_batch else await self.ledger.once("version", self._version)
        self._software = software_of(version)
        self._directory = directory = Directory(self.client, self._version)
        if self._use_directory:
            await directory.measure()
        self._software = self._software._replace(page_size=directory.page_size or self._software.page_size)
        ranked = f"the accounts of {self._host}" if self._local else f"the accounts that {self._host} knows"
        newest = f"{directory.length:,} newest " * directory.is_cut
        drawn = f", sampled in small clusters from the {newest}local accounts that opted into its directory"
        return Source(
            directed=True,
            page_size=self._software.page_size,
            batch_size=40 if self._has_batch else 1,
            random_size=min(_DRAWS_PER_PAGE, directory.page_size or directory.length),
            uniform=False,
            population=f"{ranked}, by followers" + (drawn if directory.length else ""),
            degree_name="followers",
            out_degree_name="following",
            whole_entries=True,
            hidden_means="they opted out of being found, or the server has no word that they opted in",
            search_limit=None if self._has_token else _SEARCH_PAGE,
            service="mastodon",
        )

    async def neighbors(self, node: str, direction: Direction, cursor: Cursor) -> Page:
        position, count = Position.at(cursor), self._counts.get(node, (None, None))[direction == "out"]

        def parse(reply: Reply) -> Page:
            if reply.status != 200:
                return Page(withheld=True)
            nodes = self._nodes(read_accounts(reply.data))
            after = position.after(reply, len(reply.data), count, self._software)
            return Page([node.id for node in nodes], after, known=nodes)

        route = "following" if direction == "out" else "followers"
        path = f"/api/v1/accounts/{in_url(node)}/{route}?{position.query or f'limit={LARGEST_PAGE}'}"
        return await self.client.get(path, parse, lanes=["paging"] if cursor else [], expect=_GONE)

    async def degrees(self, nodes: Sequence[str]) -> Sequence[Node]:
        return self._nodes(await self._accounts(nodes))

    async def random_ids(self, count: int, seed: int) -> Sequence[Node]:
        """Thin a random one of the directory's pages, which gives each account in it the same chance."""
        rng, directory = random.Random(seed), self._directory
        nodes = self._nodes(await directory.random_page(rng))
        return thin(nodes, count / min(directory.page_size or directory.length, directory.length), rng)[:count]

    async def search(self, words: str, cursor: Cursor) -> Page:
        """The cursor is an offset, or on GoToSocial, which gives nothing at any offset, the last account's ID."""
        offset, max_id = (0, cursor) if isinstance(cursor, str) else (cursor or 0, None)

        def parse(reply: Reply) -> Page:
            accounts = read_accounts(body(reply)["accounts"])
            nodes = self._nodes(accounts)
            page = Page([node.id for node in nodes], known=nodes)
            if len(accounts) < _SEARCH_PAGE:
                return page if cursor else page._replace(degree=len(nodes))
            if not self._has_token:
                return page
            last = accounts[-1]
            return page._replace(next=last.id if last.is_on_gotosocial(self._software) else offset + len(accounts))

        # Without a token, even an offset of 0 is refused.
        params: Params = {
            "q": words,
            "type": "accounts",
            "limit": _SEARCH_PAGE,
            "offset": offset or None,
            "max_id": max_id,
        }
        return await self.client.get("/api/v2/search", parse, params=params)

    def needs_own_request(self, name: str) -> bool:
        return not self._read_name(name).is_surely_an_id

    async def look_up_names(self, names: Sequence[str]) -> Sequence[Node | None]:
        accounts = await self._accounts_named(names)
        return [next(iter(self._nodes([account])), None) if account else None for account in accounts]

    async def resolve(self, name: str) -> str:
        async def look_up(names: Sequence[str]) -> list[Node | None]:
            # With `local`, a remote account is not ranked, but it still leads to local ones.
            (account,) = await self._accounts_named(names)
            self._nodes([account] if account else [])
            return [Node(account.id) if account and not account.suspended else None]

        hint = f"give name, name@server, the profile URL or the ID of an account that {self._host} knows"
        return await start_id(self, name, hint, look_up)

    async def _accounts_named(self, names: Sequence[str]) -> list[Account | None]:
        """IDs share a request, and each handle takes its own."""
        wanted = [self._read_name(name) for name in names]
        ids = [name.acct for name in wanted if name.is_surely_an_id]
        found = {_Name(account.id, may_be_id=True): account for account in await self._accounts(ids)}
        for name in dict.fromkeys(wanted):
            if name.acct and not name.is_surely_an_id and (account := await self._account_by_handle_or_id(name)):
                found[name] = account
        return [found.get(name) for name in wanted]

    async def _account_by_handle_or_id(self, name: _Name) -> Account | None:
        unknown = (*_GONE, 400, 422)
        found = await self._account("lookup", {"acct": name.acct}, unknown)
        if not found and name.may_be_id and _POSSIBLE_ID.fullmatch(name.acct):
            found = await self._account(name.acct, gone=unknown)
        return found[0] if found else None

    def _read_name(self, typed: str) -> _Name:
        host, *path = typed_parts(typed)
        handle = _account_in_path(path) if path else host
        user, _, domain = handle.removeprefix("acct:").removeprefix("@").partition("@")
        domain = (domain or (host if path else "")).lower()
        acct = user if not user or domain in ("", self._host) else f"{user}@{domain}"
        return _Name(acct, may_be_id=acct == handle)

    async def _accounts(self, ids: Sequence[str]) -> list[Account]:
        ids = list(dict.fromkeys(ids))
        if not (ids and self._has_batch):
            return [account for one in ids for account in await self._account(in_url(one))]
        return await self.client.get("/api/v1/accounts", lambda reply: read_accounts(reply.data), params={"id[]": ids})

    def _nodes(self, accounts: Sequence[Account]) -> list[Node]:
        """The accounts that may be ranked. Their counts are remembered."""
        nodes = [
            account.node(self._software)
            for account in accounts
            if not account.suspended and not (self._local and account.is_remote)
        ]
        for node in nodes:
            self._counts[node.id] = node.degree, node.out_degree
            self._counts.move_to_end(node.id)
        while len(self._counts) > _REMEMBERED_COUNTS:
            self._counts.popitem(last=False)
        return nodes

    async def _account(self, segment: str, params: Params | None = None, gone: Sequence[int] = _GONE) -> list[Account]:
        def parse(reply: Reply) -> list[Account]:
            return [Account.model_validate(body(reply))] if reply.status == 200 else []

        return await self.client.get(f"/api/v1/accounts/{segment}", parse, params=params, expect=gone)

    async def _find_batch_route(self) -> bool:
        """Try the route of Mastodon 4.3, because forks and look-alikes claim all sorts of versions."""

        def works(reply: Reply) -> bool:
            return reply.status == 200 and read_accounts(reply.data) is not None

        if await self.client.get("/api/v1/accounts", works, params={"id[]": 1}, expect=_NO_SUCH_ROUTE):
            return True
        await self.ledger.once("version", self._version)  # A server that is down would refuse that route too.
        return False

    async def _version(self) -> str:
        def parse(reply: Reply) -> str:
            if reply.status == 200:
                return self.client.quote(str(body(reply).get("version", "")))
            if reply.data is None:
                raise Unexpected
            raise UsageError(f"{self.client.url} is not a Mastodon server: it has no /api/v1/instance")

        return await self.client.get("/api/v1/instance", parse, expect=[404])


def _account_in_path(path: Sequence[str]) -> str:
    """As in /@name, /web/@name@other, /users/name and /web/accounts/ID. A tab or a post may follow."""
    for before, part in zip(["", *path], path, strict=False):
        if part.startswith("@") or before in ("users", "accounts"):
            return part
    return path[-1]
