"""GitHub: the REST routes, and the limits and tokens that it shares with GraphQL."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import islice
from typing import Any

from fastapi import FastAPI
from starlette.requests import Request
from starlette.responses import Response

from mock_server.dialects.base import Dialect, Refusal, bearer_token, integer, origin, page_of, page_size, reply
from mock_server.dialects.github_graphql import Graphql
from mock_server.dialects.github_users import MOST_FOUND, Users
from mock_server.graphs.network import Network
from mock_server.settings import Settings
from mock_server.traffic.limits import Window

_DOCS = "https://docs.github.com/rest"
_VERSIONS = ("2022-11-28", "2026-03-10")
_CREATED = "2015-06-01T12:00:00Z"
_LINKED = {
    "followers": "followers",
    "following": "following{/other_user}",
    "gists": "gists{/gist_id}",
    "starred": "starred{/owner}{/repo}",
    "subscriptions": "subscriptions",
    "organizations": "orgs",
    "repos": "repos",
    "events": "events{/privacy}",
    "received_events": "received_events",
}


class Github(Dialect):
    count_fields = ("followers", "following")

    def __init__(self, network: Network, settings: Settings) -> None:
        super().__init__(network, settings)
        self._users = Users(self)
        self._root = "/api/v3" if "enterprise" in settings.quirks else ""
        self._anonymous, self._core, self._points = Window(60, 3600), Window(5000, 3600), Window(5000, 3600)
        self._anonymous_searches, self._searches = Window(10, 60), Window(30, 60)
        self._queries = Window(2000, 60, announced=False)
        self._reads: dict[str, Window] = defaultdict(lambda: Window(900, 60, announced=False))

    def add_routes(self, app: FastAPI) -> None:
        for account in (f"{self._root}/users/{{key}}", f"{self._root}/user/{{key}}"):
            app.get(account)(self.profile)
            app.get(f"{account}/followers")(self.follows)
            app.get(f"{account}/following")(self.follows)
        app.get(f"{self._root}/users")(self.everyone)
        app.get(f"{self._root}/search/users")(self.search_users)
        app.post("/api/graphql" if self._root else "/graphql")(Graphql(self, self._users).query)

    def served_id(self, node: int) -> str:
        return str(self._users.roster.row(node))

    def error(self, status: int, message: str) -> Refusal:
        return Refusal(status, {"message": message, "documentation_url": _DOCS, "status": str(status)})

    def authorize(self, request: Request) -> Response | None:
        token = bearer_token(request)
        if not request.headers.get("user-agent"):
            return self.error(403, "Please make sure your request has a User-Agent header").response
        if request.headers.get("x-github-api-version", _VERSIONS[0]) not in _VERSIONS:
            return self.error(400, "The version in X-GitHub-Api-Version is not supported").response
        if token is None and (self.settings.token or _is_graphql(request)):
            return self.error(401, "Requires authentication").response
        if self.settings.token not in (None, token):
            return self.error(401, "Bad credentials").response
        return None

    def windows(self, request: Request) -> Sequence[Window]:
        if _is_graphql(request):
            return [self._points, self._queries]
        if _is_search(request):
            return [self._searches if bearer_token(request) else self._anonymous_searches]
        endpoint = re.sub("(/users?)/[^/]+", r"\1/", request.scope["path"])
        return [self._core if bearer_token(request) else self._anonymous, self._reads[endpoint]]

    def limit_headers(self, request: Request, window: Window, now: float) -> dict[str, str]:
        resource = "graphql" if _is_graphql(request) else "search" if _is_search(request) else "core"
        more = {"x-ratelimit-used": str(window.used), "x-ratelimit-resource": resource}
        return super().limit_headers(request, window, now) | more

    def throttled(self, request: Request, window: Window, now: float) -> Response:
        if not window.announced:
            response = self.error(403, "You have exceeded a secondary rate limit. Please wait.").response
            response.headers["retry-after"] = str(window.wait(now))
            return response
        message = "API rate limit exceeded for this client."
        if _is_graphql(request):
            kind = ("RATE_LIMITED", "RATE_LIMIT")[int(window.reset) % 2]  # Both spellings are in use.
            return reply({"errors": [{"type": kind, "message": message}]})
        return self.error(403, message).response

    async def profile(self, key: str, request: Request) -> Response:
        """`key` is a login under /users, and a numeric ID under /user."""
        account = self._find(key, request)
        details = dict.fromkeys(("company", "location", "email", "hireable")) | {
            "name": self._users.roster.display_name(account),
            "bio": self.text.description(account),
            "blog": "",
            "public_repos": 0,
            "public_gists": 0,
            "followers": self._users.count(account, incoming=True),
            "following": self._users.count(account, incoming=False),
            "created_at": _CREATED,
            "updated_at": _CREATED,
        }
        return reply(self._simple(account, origin(request) + self._root) | details)

    async def follows(self, key: str, request: Request) -> Response:
        """`per_page` (up to 100) and `page` (from 1)."""
        account, base = self._find(key, request), origin(request) + self._root
        relation = request.scope["path"].rpartition("/")[2]
        size = page_size(request.query_params.get("per_page"), 30, 100)
        number = integer(request.query_params.get("page")) or 1
        start, length = (number - 1) * size, self._users.count(account, incoming=relation == "followers")
        nodes, after = self.page(account, relation == "followers", start, size) if length else ([], None)
        pages = {"prev": number - 1, "first": 1} if number > 1 else {}
        if after is not None:
            pages |= {"next": number + (after > start), "last": -(-length // size)}
        url = f"{base}/user/{self.served_id(account)}/{relation}?per_page={size}"
        link = ", ".join(f'<{url}&page={page}>; rel="{name}"' for name, page in pages.items())
        body = [self._simple(node, base) for node in nodes if self._users.exists(node)]
        return reply(body, headers={"link": link} if link else None)

    async def everyone(self, request: Request) -> Response:
        """`per_page` accounts (up to 100) with IDs above `since`, organizations included."""
        size, base = page_size(request.query_params.get("per_page"), 30, 100), origin(request) + self._root
        later = self._users.roster.after(integer(request.query_params.get("since")) or 0)
        body = [self._simple(account, base) for account in islice(filter(self._users.exists, later), size)]
        links = [f'<{base}/users?per_page={size}&since={body[-1]["id"]}>; rel="next"'] if body else []
        return reply(body, headers={"link": ", ".join([*links, f'<{base}/users{{?since}}>; rel="first"'])})

    async def search_users(self, request: Request) -> Response:
        """`q`, `sort`, `per_page` (up to 100) and `page` (from 1). Only the first 1,000 results can be reached."""
        query, base = request.query_params, origin(request) + self._root
        size, number = page_size(query.get("per_page"), 30, 100), integer(query.get("page")) or 1
        start = (number - 1) * size
        if not query.get("q", "").strip():
            raise self.error(422, "Validation Failed")
        if start >= MOST_FOUND:
            raise self.error(422, f"Only the first {MOST_FOUND} search results are available")
        found = self._users.search(query["q"], by_followers=query.get("sort") == "followers")
        nodes, after = page_of(found[:MOST_FOUND], start, size)
        headers = {}
        if after is not None:
            headers["link"] = f'<{request.url.include_query_params(page=number + (after > start))}>; rel="next"'
        items = [self._simple(node, base) | {"score": 1.0} for node in nodes]
        return reply({"total_count": len(found), "incomplete_results": False, "items": items}, headers=headers)

    def _find(self, key: str, request: Request) -> int:
        roster = self._users.roster
        account = (
            roster.find(key) if request.scope["path"].startswith(f"{self._root}/users/") else roster.at(integer(key))
        )
        if account is None or not self._users.exists(account):
            raise self.error(404, "Not Found")
        return account

    def _simple(self, account: int, base: str) -> dict[str, Any]:
        login, row = self._users.roster.handle(account), self._users.roster.row(account)
        return {
            "login": login,
            "id": row,
            "node_id": self._users.node_id(account),
            "avatar_url": f"https://avatars.github.test/u/{row}",
            "gravatar_id": "",
            "url": f"{base}/users/{login}",
            "html_url": self._users.url(account),
            **{f"{name}_url": f"{base}/users/{login}/{path}" for name, path in _LINKED.items()},
            "type": self._users.kind(account),
            "user_view_type": "public",
            "site_admin": False,
        }


def _is_search(request: Request) -> bool:
    return bool(request.scope["path"].removeprefix("/api/v3") == "/search/users")


def _is_graphql(request: Request) -> bool:
    return bool(request.scope["path"] in ("/graphql", "/api/graphql"))
