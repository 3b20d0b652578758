"""Semantic Scholar's Academic Graph API: papers, and the citations between them."""

import re
from collections.abc import Sequence
from hashlib import sha1
from typing import Any

from fastapi import FastAPI
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from mock_server.dialects.base import Dialect, Refusal, integer, reply
from mock_server.dialects.roster import Roster
from mock_server.graphs.network import Network
from mock_server.settings import Settings
from mock_server.traffic.limits import Window

_FIELDS = ("paperId", "corpusId", "title", "url", "citationCount", "referenceCount")
_NESTED = "references."
_MOST_IDS, _MOST_NESTED, _LARGEST_PAGE, _DEEPEST = 500, 9999, 1000, 10_000
_MOST_IDS_IF_SLOW = 100
_ELIDED = "The paper's publisher has had its references left out."


class Semanticscholar(Dialect):
    count_fields = ("citationCount", "referenceCount")

    def __init__(self, network: Network, settings: Settings) -> None:
        super().__init__(network, settings)
        self._roster = Roster(network)
        self._speed = Window(1, 1, announced=False)

    def add_routes(self, app: FastAPI) -> None:
        app.post("/graph/v1/paper/batch")(self.batch)
        app.get("/graph/v1/paper/{id}")(self.paper)
        app.get("/graph/v1/paper/{id}/references")(self.links)
        app.get("/graph/v1/paper/{id}/citations")(self.links)

    def served_id(self, node: int) -> str:
        return str(self._roster.row(node))

    def error(self, status: int, message: str) -> Refusal:
        return Refusal(status, {"message" if status in (403, 429, 504) else "error": message})

    def authorize(self, request: Request) -> Response | None:
        is_known = self.settings.token in (None, request.headers.get("x-api-key"))
        return None if is_known else self.error(403, "Forbidden").response

    def windows(self, request: Request) -> Sequence[Window]:
        return [self._speed]

    def throttled(self, request: Request, window: Window, now: float) -> Response:
        return self.error(429, "Too Many Requests").response

    async def paper(self, id: str, request: Request) -> Response:
        """`id` is CorpusId:NUMBER, and `fields` picks the fields."""
        return reply(self._records([self._existing(id)], request)[0])

    async def batch(self, request: Request) -> Response:
        """A JSON body with up to 500 `ids`. An unknown one gets null in its place."""
        try:
            ids = (await request.json())["ids"]
            nodes = self.look_up(map(self._find, ids))
        except (ValueError, TypeError, KeyError, RecursionError, ClientDisconnect):
            raise self.error(400, "Invalid input JSON") from None
        if len(ids) > _MOST_IDS:
            raise self.error(400, f"At most {_MOST_IDS} ids can be asked for")
        is_heavy = len(ids) > _MOST_IDS_IF_SLOW and _NESTED in request.query_params.get("fields", "")
        if is_heavy and "slow-batches" in self.settings.quirks:
            raise self.error(504, "Endpoint request timed out")
        if all(node is None for node in nodes):
            raise self.error(400, "No valid paper ids given")
        return reply(self._records(nodes, request))

    async def links(self, id: str, request: Request) -> Response:
        """`offset`, `limit` (up to 1,000) and `fields`. Only the first 9,999 entries can be reached."""
        node, query = self._existing(id), request.query_params
        incoming, fields = request.scope["path"].endswith("citations"), self._fields(request)
        offset, limit = integer(query.get("offset", "0")), integer(query.get("limit", "100"))
        if offset is None or not limit or limit > _LARGEST_PAGE or offset + limit >= _DEEPEST:
            raise self.error(400, f"limit must be <= {_LARGEST_PAGE}, and offset + limit must be < {_DEEPEST}")
        if self._is_elided(node) and not incoming:
            return reply({"data": None, "citingPaperInfo": {"openAccessPdf": {"disclaimer": _ELIDED}}})
        nodes, after = self.page(node, incoming, offset, limit)
        data = [{"citingPaper" if incoming else "citedPaper": self._paper(other, fields)} for other in nodes]
        return reply({"offset": offset, "data": data} | ({} if after is None else {"next": after}))

    def _records(self, nodes: Sequence[int | None], request: Request) -> list[dict[str, Any] | None]:
        fields, room = self._fields(request), _MOST_NESTED
        nested = [field.removeprefix(_NESTED) for field in fields if field.startswith(_NESTED)]
        records = [None if node is None else self._paper(node, fields) for node in nodes]
        for node, record in zip(nodes, records, strict=True):
            if nested and record and node is not None:
                # Past the cap, lists come cut or empty, and nothing says so.
                cited = None if self._is_elided(node) else self.network.neighbors(node, stop=room)
                room -= len(cited or ())
                record["references"] = cited and [self._paper(other, nested, nested=True) for other in cited]
        return records

    def _is_elided(self, node: int) -> bool:
        asked_for = self.settings.private is not None or "elided-references" in self.settings.quirks
        return asked_for and self.accounts.private(node)

    def _fields(self, request: Request) -> list[str]:
        fields = request.query_params.get("fields", "title").split(",")
        if unknown := [field for field in fields if field.removeprefix(_NESTED) not in _FIELDS]:
            raise self.error(400, f"Unrecognized or unsupported fields: [{unknown[0]}]")
        return fields

    def _find(self, id: str) -> int | None:
        match = re.fullmatch("corpusid:([0-9]{1,18})", id, re.IGNORECASE)
        node = self._roster.at(int(match[1])) if match else None
        node = None if node is None else self.accounts.survivor(node)
        return None if node is None or self.accounts.deleted(node) else node

    def _existing(self, id: str) -> int:
        if (node := self._find(id)) is None:
            raise self.error(404, f"Paper with id {id} not found")
        return node

    def _paper(self, node: int, fields: Sequence[str], *, nested: bool = False) -> dict[str, Any]:
        """A deleted node stands for a reference that was never matched to a paper: it has a title only."""
        row = self._roster.row(node)
        digest = sha1(b"%d" % row, usedforsecurity=False).hexdigest()
        paper: dict[str, Any] = dict.fromkeys(_FIELDS) | {"title": self._roster.name(node)}
        if not self.accounts.deleted(node):
            paper |= {
                "paperId": digest,
                "corpusId": self.served_id(self.accounts.as_listed(node)) if nested else row,
                "url": f"https://semanticscholar.test/paper/{digest}",
                "citationCount": self.accounts.counter(node),
                "referenceCount": self.network.out_degree(node),
            }
        return {field: paper[field] for field in ("paperId", *fields) if field in paper}
