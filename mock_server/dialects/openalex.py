"""OpenAlex: works, and the citations between them."""

import random
import re
from collections.abc import Sequence
from itertools import islice
from typing import Any

from fastapi import FastAPI
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from mock_server.accounts import chance
from mock_server.dialects.base import Dialect, Refusal, integer, origin, reply
from mock_server.dialects.roster import Roster
from mock_server.graphs.network import Network
from mock_server.settings import Settings
from mock_server.traffic.limits import Window

_SITE = "https://openalex.org/"
_FIELDS = ("id", "title", "display_name", "cited_by_count", "referenced_works", "referenced_works_count")
_DEEPEST = 10_000  # Both the largest sample, and how far `page` reaches.
_CREDITS_TO_A_DOLLAR = 10_000
_YEARS = range(2000, 2025)
_MOST_SCANNED = 200_000


class Openalex(Dialect):
    count_fields = ("cited_by_count", "referenced_works_count")

    def __init__(self, network: Network, settings: Settings) -> None:
        super().__init__(network, settings)
        self._roster = Roster(network, extras=0.02)  # The extras were merged into other works.
        free, self._credit = (20, 50_000) if "prepaid" in settings.quirks else (10_000, 0)
        self._speed, self._budget = Window(100, 1, announced=False), Window(free + self._credit, 86400, aligned=True)
        self._unseeded = random.Random(settings.seed)

    def add_routes(self, app: FastAPI) -> None:
        app.get("/works")(self.works)
        app.get("/works/{id:path}")(self.work)

    def served_id(self, node: int) -> str:
        return f"{_SITE}W{self._roster.row(node)}"

    def error(self, status: int, message: str) -> Refusal:
        names = {400: "Invalid query parameters error.", 401: "Invalid API key", 429: "Rate limit exceeded"}
        return Refusal(status, {"error": names.get(status, message), "message": message})

    def authorize(self, request: Request) -> Response | None:
        return None if request.query_params.get("api_key") == self.settings.token else super().authorize(request)

    def windows(self, request: Request) -> Sequence[Window]:
        return [self._speed, self._budget] if request.scope["path"] == "/works" else [self._speed]

    def limit_headers(self, request: Request, window: Window, now: float) -> dict[str, str]:
        """A list costs one credit. Prepaid ones are drawn on, with no refusal, once the day's free ones are spent."""
        bought = self._credit if window is self._budget else 0
        free, credit = max(window.remaining - bought, 0), min(window.remaining, bought)
        return {
            "x-ratelimit-limit": str(window.limit - bought),
            "x-ratelimit-remaining": str(free),
            "x-ratelimit-reset": str(window.wait(now)),
            "x-ratelimit-credits-used": "1",
            "x-ratelimit-onetime-remaining": str(credit),
            "x-ratelimit-cost-usd": _dollars(1),
            "x-ratelimit-limit-usd": _dollars(window.limit - bought),
            "x-ratelimit-remaining-usd": _dollars(free),
            "x-ratelimit-prepaid-remaining-usd": _dollars(credit),
        }

    def throttled(self, request: Request, window: Window, now: float) -> Response:
        response = self.error(429, f"At most {window.limit} requests in {window.seconds:g} seconds.").response
        response.headers["retry-after"] = str(window.wait(now))
        return response

    async def work(self, id: str, request: Request) -> Response:
        """One work, with its whole outgoing list. `select` picks the fields."""
        account = self._account(id)
        if account is not None and self._roster.is_extra(account):
            survivor = self._roster.row(account % self.network.size)
            url = f"{origin(request)}/works/W{survivor}?{request.url.query}"
            return RedirectResponse(url.removesuffix("?"), 301)
        if account is None or self.accounts.deleted(account):
            raise self.error(404, "Not Found")
        return reply(self._work(account, self._selected(request)))

    async def works(self, request: Request) -> Response:
        """`filter` (openalex, cites, cited_by or publication_year), `search`, or `sample` and `seed`.

        It is paged by `per-page`, and `cursor` or `page`.
        """
        query, fields = request.query_params, self._selected(request)
        size = integer(query.get("per-page", query.get("per_page", "25")))
        number, cursor = integer(query.get("page", "1")), query.get("cursor")
        if not size or size > 200:
            raise self.error(400, "per-page must be between 1 and 200.")
        if not number or number * size > _DEEPEST:
            raise self.error(400, f"page must be from 1, and reaches only {_DEEPEST:,} results. Use a cursor.")
        if cursor is not None and ("sample" in query or not re.fullmatch(r"\*|Ils[0-9a-f]{1,15}", cursor)):
            raise self.error(400, "Invalid cursor value. A sample is paged with page and seed.")
        start = (number - 1) * size if cursor is None else 0 if cursor == "*" else int(cursor[3:], 16)
        kind, _, value = query.get("filter", "").partition(":")
        if kind in ("cites", "cited_by") and "sample" not in query:
            node, incoming = self._node(value), kind == "cites"
            nodes, after = ([], None) if node is None else self.page(node, incoming, start, size)
            count = 0 if node is None else self.list_length(node, incoming)
        else:
            chosen = self._chosen(request, kind, value)
            count, nodes = len(chosen), list(chosen[start : start + size])
            after = start + size if start + size < count else None
        meta = {
            "count": count,
            "page": None if cursor else number,
            "per_page": size,
            "next_cursor": f"Ils{after:x}" if cursor and after is not None else None,
        }
        results = [self._work(node, fields) for node in nodes if not self.accounts.deleted(node)]
        return reply({"meta": meta, "results": results, "group_by": []})

    def _chosen(self, request: Request, kind: str, value: str) -> Sequence[int]:
        query, everything = request.query_params, range(self.network.size)
        if "sample" in query:
            count = integer(query["sample"])
            if kind or not count or count > _DEEPEST:
                raise self.error(400, f"sample must be between 1 and {_DEEPEST:,}, with no filter.")
            generator = random.Random(query["seed"]) if "seed" in query else self._unseeded
            drawn = generator.sample(everything, min(2 * count, len(everything)))
            return list(islice((node for node in drawn if not self.accounts.deleted(node)), count))
        if "search" in query:
            return self.search(query["search"])
        if not kind:
            return everything
        if kind == "publication_year":
            year = integer(value)
            return [node for node in everything[:_MOST_SCANNED] if _year(node) == year]
        if kind not in ("openalex", "openalex_id", "ids.openalex"):
            raise self.error(400, f"{kind} is not a valid field. Use openalex, cites, cited_by or publication_year.")
        if value.count("|") >= 100:
            raise self.error(400, "A filter takes at most 100 values.")
        return sorted({node for node in self.look_up(map(self._node, value.split("|"))) if node is not None})

    def _selected(self, request: Request) -> Sequence[str]:
        fields = request.query_params["select"].split(",") if "select" in request.query_params else _FIELDS
        if unknown := [field for field in fields if field not in _FIELDS]:
            raise self.error(400, f"{unknown[0]} is not a valid select field.")
        return fields

    def _account(self, id: str) -> int | None:
        key = id.removeprefix(_SITE)
        account = self._roster.at(integer(key[1:])) if key[:1] in ("W", "w") else None
        return None if account is None else self.accounts.survivor(account)

    def _node(self, id: str) -> int | None:
        account = self._account(id)
        return None if account is None or self._roster.is_extra(account) or self.accounts.deleted(account) else account

    def _work(self, node: int, fields: Sequence[str]) -> dict[str, Any]:
        cited = self.network.neighbors(node) if "referenced_works" in fields else []
        work = {
            "id": self.served_id(node),
            "title": self._roster.name(node),
            "display_name": self._roster.name(node),
            "cited_by_count": self.accounts.counter(node),
            "referenced_works": [self.served_id(self.accounts.as_listed(other)) for other in cited],
            "referenced_works_count": self.network.out_degree(node),
        }
        return {field: work[field] for field in fields}


def _year(node: int) -> int:
    return _YEARS[int(chance("year", node) * len(_YEARS))]


def _dollars(credits: int) -> str:
    return f"{credits / _CREDITS_TO_A_DOLLAR:g}"
