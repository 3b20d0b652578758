"""GitHub's GraphQL API: the part of its schema that concerns followers, run by graphql-core."""

import re
from base64 import b64decode, b64encode
from datetime import UTC, datetime
from functools import lru_cache, partial
from typing import Any

from graphql import DocumentNode, GraphQLError, build_schema, execute_sync, parse, validate
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from mock_server.dialects.base import Dialect, page_of, reply
from mock_server.dialects.github_users import MOST_FOUND, Users
from mock_server.traffic.limits import Window

_SCHEMA = build_schema("""
    scalar BigInt
    interface Node { id: ID! }
    type Query {
        node(id: ID!): Node
        nodes(ids: [ID!]!): [Node]!
        user(login: String!): User
        search(query: String!, type: SearchType!, first: Int, after: String): SearchResultItemConnection!
        rateLimit: RateLimit
    }
    type User implements Node {
        id: ID!  databaseId: BigInt  login: String!  name: String  bio: String  url: String!
        followers(first: Int, after: String): Connection!
        following(first: Int, after: String): Connection!
    }
    type Organization implements Node {
        id: ID!  databaseId: BigInt  login: String!  name: String  url: String!
    }
    type Connection { totalCount: BigInt!  pageInfo: PageInfo!  nodes: [User] }
    enum SearchType { USER }
    union SearchResultItem = User | Organization
    type SearchResultItemConnection { userCount: Int!  pageInfo: PageInfo!  nodes: [SearchResultItem] }
    type PageInfo { hasNextPage: Boolean!  endCursor: String }
    type RateLimit { cost: Int!  limit: BigInt!  remaining: BigInt!  used: Int!  resetAt: String! }
""")
_MOST_NODES = 500_000
_MOST_USERS_IF_SLOW = 30
_Value = dict[str, Any]


class _Failure(Exception):
    """Its arguments are the error's `type` and its message."""

    def __str__(self) -> str:
        return str(self.args[1])


class Graphql:
    def __init__(self, dialect: Dialect, users: Users) -> None:
        self._dialect = dialect
        self._users = users

    async def query(self, request: Request) -> Response:
        """A JSON body with `query` and `variables`. Errors come under status 200, beside the good data."""
        try:
            body = await request.json()
            text, variables = body["query"].strip(), dict(body.get("variables") or {})
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError, ClientDisconnect):
            raise self._dialect.error(400, "Problems parsing JSON") from None
        document, errors = _compile(text)
        if document is None or errors:
            return reply({"errors": [error.formatted for error in errors]})
        window, headers = request.scope.get("quota", (None, {}))
        cost = 1
        while True:  # The cost is known only afterwards; run again if the query was told a wrong one.
            run = _Run(self._dialect, self._users, window, cost)
            result = execute_sync(_SCHEMA, document, run.root(), variable_values=variables)
            cost = run.cost()
            if run.told_cost in (None, cost):
                break
        if run.users > _MOST_USERS_IF_SLOW and "slow-queries" in self._dialect.settings.quirks:
            return reply({"data": None, "errors": [{"message": "We couldn't respond to your request in time."}]}, 502)
        if window:
            window.used += cost - 1  # The gate has taken the first point.
        if headers:
            headers |= {"x-ratelimit-used": str(window.used), "x-ratelimit-remaining": str(window.remaining)}
        answer: _Value = {} if result.data is None else {"data": result.data}
        if result.errors:
            answer["errors"] = [*map(_format, result.errors)]
        return reply(answer)


class _Run:
    """The resolvers for one execution of a query."""

    def __init__(self, dialect: Dialect, users: Users, window: Window | None, least_cost: int) -> None:
        self._dialect = dialect
        self._users = users
        self._window = window or Window(5000, 3600, used=1, reset=0)
        self._least_cost = least_cost
        self._connections = self._nodes = self.users = 0
        self.told_cost: int | None = None

    def cost(self) -> int:
        return max(self._least_cost, (self._connections + 50) // 100)

    def root(self) -> _Value:
        return {
            "node": self._node,
            "nodes": self._many,
            "user": self._user,
            "search": self._search,
            "rateLimit": self._rate_limit,
        }

    def _node(self, _: object, id: str) -> _Value | _Failure:
        return self._found(id, *self._dialect.look_up([self._users.by_node_id(id)]))

    def _found(self, id: str, account: int | None) -> _Value | _Failure:
        if account is None:
            return _Failure("NOT_FOUND", f"Could not resolve to a node with the global id of '{id}'.")
        return self._account(account)

    def _many(self, info: object, ids: list[str]) -> list[_Value | _Failure]:
        if len(ids) > 100:
            raise _Failure("ARGUMENT_LIMIT", f"You may not provide more than 100 node ids; you provided {len(ids)}.")
        return [*map(self._found, ids, self._dialect.look_up(map(self._users.by_node_id, ids)))]

    def _user(self, _: object, login: str) -> _Value | _Failure:
        account = self._users.roster.find(login)
        if account is None or self._users.kind(account) != "User" or not self._users.exists(account):
            raise _Failure("NOT_FOUND", f"Could not resolve to a User with the login of '{login}'.")
        return self._account(account)

    def _rate_limit(self, _: object) -> _Value:
        window, self.told_cost = self._window, self.cost()
        used = window.used + self.told_cost - 1
        reset = datetime.fromtimestamp(window.reset, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        left = max(window.limit - used, 0)
        return {
            "cost": self.told_cost,
            "limit": window.limit,
            "remaining": left,
            "used": used,
            "resetAt": reset,
        }

    def _account(self, account: int) -> _Value | _Failure:
        users = self._users
        self.users += 1
        if self.users > _MOST_USERS_IF_SLOW and "heavy-queries" in self._dialect.settings.quirks:
            return _Failure("RESOURCE_LIMITS_EXCEEDED", "Resource limits for this query exceeded.")
        return {
            "__typename": users.kind(account),
            "id": users.node_id(account),
            "databaseId": users.roster.row(account),
            "login": users.roster.handle(account),
            "name": users.roster.display_name(account),
            "bio": self._dialect.text.description(account),
            "url": users.url(account),
            "followers": partial(self._connection, account, True),
            "following": partial(self._connection, account, False),
        }

    def _connection(
        self, account: int, incoming: bool, _: object, first: int | None = None, after: str | None = None
    ) -> _Value:
        self._connections += 1
        total = self._users.count(account, incoming=incoming)
        if first is None:
            return {"totalCount": total} | _unbounded()
        self._reserve(first)
        start = _offset(after)
        nodes, more = self._dialect.page(account, incoming, start, first) if total else ([], None)
        return {"totalCount": total} | self._page(nodes, start, more)

    def _search(self, _: object, query: str, type: str, first: int | None = None, after: str | None = None) -> _Value:
        self._connections += 1
        found = self._users.search(query, by_followers="sort:followers" in query)
        if first is None:
            return {"userCount": len(found)} | _unbounded()
        self._reserve(first)
        start = _offset(after)
        nodes, more = page_of(found[:MOST_FOUND], start, first)
        return {"userCount": len(found)} | self._page(nodes, start, more)

    def _reserve(self, first: int) -> None:
        """Count a page against the limits on a query's size."""
        if not 0 <= first <= 100:
            raise _Failure("EXCESSIVE_PAGINATION", f"Requesting {first} records exceeds the `first` limit of 100.")
        self._nodes += first
        if self._nodes > _MOST_NODES:
            raise _Failure("MAX_NODE_LIMIT_EXCEEDED", f"This query requests more than {_MOST_NODES:,} nodes.")

    def _page(self, nodes: list[int], start: int, more: int | None) -> _Value:
        end = b64encode(b"cursor:v2:%d" % (start + len(nodes) if more is None else more)).decode()
        return {
            "pageInfo": {"hasNextPage": more is not None, "endCursor": end if nodes or more else None},
            "nodes": lambda _: [self._account(node) if self._users.exists(node) else None for node in nodes],
        }


def _unbounded() -> _Value:
    failure = _Failure("MISSING_PAGINATION_BOUNDARIES", "You must provide a `first` value to paginate.")
    return {"nodes": failure, "pageInfo": failure}


def _offset(cursor: str | None) -> int:
    try:
        match = re.fullmatch(b"cursor:v2:([0-9]{1,15})", b64decode(cursor) if cursor else b"cursor:v2:0")
    except ValueError:
        match = None
    if not match:
        raise _Failure("INVALID_CURSOR_ARGUMENTS", f"`{cursor}` does not appear to be a valid cursor.")
    return int(match[1])


@lru_cache(maxsize=64)
def _compile(text: str) -> tuple[DocumentNode | None, list[GraphQLError]]:
    try:
        document = parse(text)
        return document, validate(_SCHEMA, document)
    except GraphQLError as error:
        return None, [error]
    except RecursionError:
        return None, [GraphQLError("The query is nested too deeply.")]


def _format(error: GraphQLError) -> _Value:
    kind = {"type": error.original_error.args[0]} if isinstance(error.original_error, _Failure) else {}
    return {**kind, **error.formatted}
