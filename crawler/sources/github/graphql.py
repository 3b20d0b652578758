"""GitHub with a token: GraphQL gives 100 degrees a call. Nodes are GitHub's global node IDs."""

import base64
import random
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from pydantic import BaseModel, Field

from crawler.engine.failures.errors import RequestFailed
from crawler.engine.failures.set_up import twice_if_empty
from crawler.errors import CredentialsError
from crawler.net.client import Client, Failed, Reply, Throttled, TooHeavy
from crawler.oracle import Cursor, Direction, Node, Page, Source
from crawler.sources.github.rest import (
    ENTERPRISE_PATH,
    PAGE,
    PAUSE,
    THROTTLING,
    Account,
    Name,
    RestOracle,
    check_status,
    is_number,
    read_name,
)
from crawler.sources.github.sizes import PageSize, should_halve
from crawler.sources.values import Count, Entries, Flag, Id, Text
from crawler.state.ledger import Ledger

T = TypeVar("T")

_USER = "id login name bio url followers { totalCount }"
_USERS = f"""query Users($ids: [ID!]!) {{
  nodes(ids: $ids) {{ ... on User {{ {_USER} following {{ totalCount }} }} }}
}}"""
_FIELDS = {"out": "following", "in": "followers"}
# The second count on each entry makes a page cost two points, and spares the look-up that would tell it.
_LISTS = {
    direction: f"""query List($id: ID!, $first: Int!, $after: String) {{
  node(id: $id) {{ ... on User {{ {field}(first: $first, after: $after) {{
    pageInfo {{ hasNextPage endCursor }} nodes {{ {_USER} following {{ totalCount }} }}
  }} }} }}
}}"""
    for direction, field in _FIELDS.items()
}
_SEARCH = f"""query Search($words: String!, $first: Int!, $after: String) {{
  search(query: $words, type: USER, first: $first, after: $after) {{
    userCount pageInfo {{ hasNextPage endCursor }} nodes {{ ... on User {{ {_USER} following {{ totalCount }} }} }}
  }}
}}"""
_LOGIN = re.compile(r"[A-Za-z0-9_-]{1,39}")
_NODE_ID = re.compile(r"U_[A-Za-z0-9_-]+|MDQ6VXNlc[A-Za-z0-9+/]+=*")
_GONE = ("NOT_FOUND", "FORBIDDEN")
_TOO_HEAVY = re.compile("RESOURCE_LIMITS_EXCEEDED|MAX_NODE_LIMIT_EXCEEDED|may be the result of a timeout")


class _Total(BaseModel):
    count: Count = Field(default=None, alias="totalCount")


class _User(BaseModel):
    id: Id
    login: Id
    name: Text = None
    bio: Text = None
    url: Text = None
    followers: _Total | None = None
    following: _Total | None = None

    def node(self) -> Node:
        followers, following = (total.count if total else None for total in (self.followers, self.following))
        return Node(self.id, followers, following, self.login, self.url, name=self.name, description=self.bio)


class _PageInfo(BaseModel):
    more: Flag = Field(alias="hasNextPage")
    end: Text = Field(default=None, alias="endCursor")


class _Listing(BaseModel):
    nodes: Entries[_User]
    info: _PageInfo = Field(alias="pageInfo")
    total: Count = Field(default=None, alias="userCount")
    """Only a search tells it."""

    def page(self) -> Page:
        if self.info.more and not self.info.end:
            raise ValueError("a list goes on, but has no cursor")
        nodes = [user.node() for user in self.nodes]
        return Page([node.id for node in nodes], self.info.end if self.info.more else None, self.total, nodes)


class _Error(BaseModel):
    type: Text = None
    message: Text = None

    def __str__(self) -> str:
        return self.message or self.type or "an error without words"


class _Answer(BaseModel):
    data: dict[str, Any] | None = None
    errors: Entries[_Error] = Field(default_factory=list)


class GraphqlOracle(RestOracle):
    """REST still finds the top ID, and draws users where node IDs cannot be built."""

    api = "GraphQL"
    main_lane = "graphql"

    def __init__(self, client: Client, *, draw: bool, token_variable: str) -> None:
        super().__init__(client, draw=draw)
        self._token_variable = token_variable
        self._builds_ids: bool | None = None
        """Whether node IDs that are built from a number find users. None where that was not tried."""
        self._pages = PageSize()
        is_enterprise = client.url.endswith(ENTERPRISE_PATH)
        self._address = f"{client.url.removesuffix('/v3')}/graphql" if is_enterprise else "/graphql"

    def attach(self, ledger: Ledger) -> None:
        super().attach(ledger)
        self._pages.recall(ledger)

    async def describe(self) -> Source:
        source = replace(await super().describe(), batch_size=PAGE, seekable=False, whole_entries=True)
        self._builds_ids = await self.ledger.once("built IDs", self._try_built_id) if self._top_id else None
        if not self._builds_ids:
            return source
        population = "GitHub users (not organizations) by followers, sampled uniformly by ID"
        return replace(source, random_size=PAGE, uniform=True, id_range=self._top_id, population=population)

    async def neighbors(self, node: str, direction: Direction, cursor: Cursor) -> Page:
        def parse(data: dict[str, Any]) -> Page:
            if not data["node"]:
                return Page(withheld=True)
            return _Listing.model_validate(data["node"][_FIELDS[direction]]).page()

        async def query(size: int) -> Page:
            return await self._query(_LISTS[direction], {"id": node, "first": size, "after": cursor}, parse)

        return await self._pages.ask(self.ledger, query)

    async def degrees(self, nodes: Sequence[str]) -> Sequence[Node]:
        return list((await self._users(nodes)).values())

    async def random_ids(self, count: int, seed: int) -> Sequence[str | Node]:
        """Try `count` random numbers at once: independent draws, with their degrees."""
        if not self._builds_ids:
            return await super().random_ids(count, seed)
        rng = random.Random(seed)
        tries = [_built_id(rng.randint(1, self._top_id)) for _ in range(count)]
        users = await self._users(tries)
        return [users[built] for built in tries if built in users]

    async def search(self, words: str, cursor: Cursor) -> Page:
        def parse(data: dict[str, Any]) -> Page:
            found = data["search"]
            users = [slot for slot in found["nodes"] or () if slot]  # An organization's slot is empty.
            return _Listing.model_validate(found | {"nodes": users}).page()

        async def query(size: int) -> Page:
            variables = {"words": f"{words} type:user sort:followers-desc", "first": size, "after": cursor}
            return await self._query(_SEARCH, variables, parse, lanes=("search", "graphql"))

        return await self._pages.ask(self.ledger, query)

    def needs_own_request(self, name: str) -> bool:
        """Where node IDs cannot be built, only REST finds a user by number."""
        wanted = read_name(name)
        return wanted.may_be_id and is_number(wanted.login) and self._builds_ids is False

    async def _nodes_named(self, names: Sequence[Name]) -> dict[Name, Node]:
        found = await self._users_named(names)
        for name in names:
            may_be_unbuilt_id = name.may_be_id and name not in found and not self._builds_ids
            if may_be_unbuilt_id and (user := await self._user_by_number(name.login)):
                found[name] = self._node(user)
        return found

    async def _users_named(self, names: Sequence[Name]) -> dict[Name, Node]:
        """One query asks for each name as a login and as an ID, as far as it can be either. A login comes first."""
        logins = {f"u{number}": name for number, name in enumerate(names) if _LOGIN.fullmatch(name.login)}
        ids = {name: node_id for name in names if name.may_be_id and (node_id := _as_node_id(name.login))}

        def parse(data: dict[str, Any]) -> dict[Name, Node]:
            slots = [*zip(ids, data["nodes"], strict=True), *((name, data[alias]) for alias, name in logins.items())]
            return _users_in(slots)

        if not (logins or ids):
            return {}
        variables = {alias: name.login for alias, name in logins.items()}
        return await self._query(_names_query(logins), {"ids": list(ids.values())} | variables, parse)

    def _key(self, account: Account) -> str:
        return account.node_id

    async def _accounts_after(self, since: int) -> list[Account]:
        """An empty page sets the top ID, and here a bound rests on that."""
        return await twice_if_empty(partial(super()._accounts_after, since))

    async def _try_built_id(self) -> bool:
        """GitHub is retiring the form that can be built, so see if it still finds a recent user."""
        user = self._newest_user
        found = await self.degrees([_built_id(user.id)] if user else [])
        return user is not None and [node.id for node in found] == [user.node_id]

    async def _users(self, ids: Sequence[str]) -> dict[str, Node]:
        """The users by the ID that was asked for, which may be of another form than the one they show."""
        wanted = list(dict.fromkeys(ids))

        def parse(data: dict[str, Any]) -> dict[str, Node]:
            return _users_in(zip(wanted, data["nodes"], strict=True))

        try:
            return await self._query(_USERS, {"ids": wanted}, parse) if wanted else {}
        except RequestFailed as failure:
            # A search halves its own batches. For a program that calls the oracle directly, nobody else does.
            is_called_directly = self.attempts.retry
            if not (is_called_directly and should_halve(failure, len(wanted))):
                raise
        half = len(wanted) // 2
        return await self._users(wanted[:half]) | await self._users(wanted[half:])

    async def _query(
        self,
        query: str,
        variables: dict[str, Any],
        parse: Callable[[dict[str, Any]], T],
        lanes: Sequence[str] = ("graphql",),
    ) -> T:
        def checked(reply: Reply) -> T:
            check_status(reply)
            answer = _Answer.model_validate(reply.data)
            for error in answer.errors:
                if error.type in ("RATE_LIMITED", "RATE_LIMIT") or "secondary rate limit" in str(error):
                    raise Throttled(PAUSE)
                if error.type == "INSUFFICIENT_SCOPES":
                    said = self.client.quote(str(error))
                    raise CredentialsError(f"GitHub refuses the token in {self._token_variable}: {said}")
            if any(_TOO_HEAVY.search(f"{error.type} {error}") for error in answer.errors):
                raise TooHeavy
            if answer.data is None:
                raise Failed(reply.error) if reply.error else ValueError("it has no data")
            # Beside any other error than "gone", an empty slot would pass for a deleted user.
            for error in answer.errors:
                if error.type not in _GONE:
                    raise Failed(str(error))
            return parse(answer.data)

        request = {"query": query, "variables": variables}
        # GitHub takes ten seconds to find a query too heavy, and may well answer it in that time.
        return await self.client.post(self._address, checked, json=request, lanes=lanes, expect=THROTTLING, slow=True)


def _users_in(slots: Iterable[tuple[T, Any]]) -> dict[T, Node]:
    """A slot is null for a user who is gone, and empty for an organization."""
    return {asked: _User.model_validate(slot).node() for asked, slot in slots if slot}


def _names_query(aliases: Collection[str]) -> str:
    """Each alias is both a field that finds one user, and the variable that holds the login."""
    variables = "".join(f", ${alias}: String!" for alias in aliases)
    fields = " ".join(f"{alias}: user(login: ${alias}) {{ ...Profile }}" for alias in aliases)
    return f"""query Names($ids: [ID!]!{variables}) {{ nodes(ids: $ids) {{ ...Profile }} {fields} }}
fragment Profile on User {{ {_USER} following {{ totalCount }} }}"""


def _as_node_id(name: str) -> str | None:
    if is_number(name):
        return _built_id(int(name))
    return name if _NODE_ID.fullmatch(name) else None


def _built_id(number: int) -> str:
    return base64.b64encode(f"04:User{number}".encode()).decode()
