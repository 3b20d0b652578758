"""The mock's own protocol."""

from collections.abc import Callable, Iterable
from typing import Annotated, Any, Literal, get_origin
from urllib.parse import unquote_plus

from fastapi import FastAPI, Query
from fastapi.routing import APIRoute
from pydantic import BaseModel, Field, ValidationError, validate_call
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from mock_server.dialects.base import Dialect, reply
from mock_server.graphs.network import Network, random_nodes
from mock_server.prices import PRICES
from mock_server.settings import Settings


class Info(BaseModel):
    directed: bool
    nodes: int | None = Field(description="Null when hidden.")
    page_size: int | None = Field(description="Neighbours per request; null when unlimited.")
    batch_size: int = Field(description="Degrees per request.")
    random_size: int = Field(description="Random IDs per request.")


class Neighbors(BaseModel):
    neighbors: list[str]
    degree: int | None = Field(description="Under classic prices; the in-degree on a directed graph.")
    out_degree: int | None = Field(None, description="Under classic prices, on a directed graph.")
    next: int | None = Field(description="The next offset; null on the last page.")


class Degrees(BaseModel):
    degrees: dict[str, int] = Field(description="In-degrees on a directed graph.")
    out_degrees: dict[str, int] | None = Field(None, description="On a directed graph.")


class RandomIds(BaseModel):
    ids: list[str]


class RichNeighbors(Degrees, Neighbors):
    pass


class RichRandomIds(Degrees, RandomIds):
    pass


class Error(BaseModel):
    error: str


class Native(Dialect):
    count_fields = ("degree", "out_degree", "degrees", "out_degrees")
    usual_share = 0.0

    def __init__(self, network: Network, settings: Settings) -> None:
        super().__init__(network, settings)
        self._prices = PRICES[settings.prices]

    def add_routes(self, app: FastAPI) -> None:
        errors = "400: a bad parameter. 401: a bad token. 403: private. 404: unknown. 429: over the limit."
        rich = self._prices.entries_tell_degree
        for endpoint, model in (
            (self.neighbors, RichNeighbors if rich else Neighbors),
            (self.degrees, Degrees),
            (self.random, RichRandomIds if rich else RandomIds),
            (self.info, Info),
        ):
            app.router.add_api_route(
                f"/v1/{endpoint.__name__}",
                endpoint,
                response_model=model,
                responses={"4XX": {"model": Error, "description": errors}},
                route_class_override=_QueryRoute,
            )

    def served_id(self, node: int) -> str:
        return self.network.name(node)

    def info(self) -> Response:
        """What the graph is, and what one request buys."""
        info = Info(
            directed=self.network.directed,
            nodes=None if self.settings.hide_count else self.network.size,
            page_size=self._prices.page_size,
            batch_size=self._prices.batch_size,
            random_size=self._prices.random_size,
        )
        return reply(info.model_dump())

    def neighbors(
        self, id: str, offset: Annotated[int, Query(ge=0)] = 0, direction: Literal["out", "in"] = "out"
    ) -> Response:
        """One page of a node's list, from any offset."""
        network = self.network
        node = self._find(id)
        if node is None or self.accounts.deleted(node):
            raise self.error(404, "unknown id")
        if self.accounts.private(node):
            raise self.error(403, "private")
        nodes, after = self.page(node, direction == "in", offset, self._prices.page_size)
        if not self._prices.entries_tell_degree:
            nodes = [*map(self.accounts.as_listed, nodes)]
        body: dict[str, object] = {"neighbors": [*map(network.name, nodes)], "degree": None, "next": after}
        if self._prices.list_tells_degree:
            body["degree"] = self.accounts.counter(node)
            if network.directed:
                body["out_degree"] = network.out_degree(node)
        return reply(body | self._free_degrees(nodes))

    def degrees(self, id: Annotated[list[str], Query()]) -> Response:
        """The degrees of up to `batch_size` nodes. Unknown and deleted ones are left out."""
        if len(id) > self._prices.batch_size:
            raise self.error(400, f"id: at most {self._prices.batch_size} in one request, not {len(id)}")
        found = (node for node in self.look_up(map(self._find, id)) if node is not None)
        return reply(self._degrees((self.network.name(node), node) for node in found))

    def random(self, count: Annotated[int, Query(ge=0)] = 1, seed: int = 0) -> Response:
        """Up to `random_size` uniform draws with replacement: a function of `seed` and `count`."""
        if count > self._prices.random_size:
            raise self.error(400, f"count: at most {self._prices.random_size} in one request, not {count}")
        nodes = random_nodes(self.network, count, seed)
        return reply({"ids": [*map(self.network.name, nodes)], **self._free_degrees(nodes)})

    def _find(self, id: str) -> int | None:
        node = self.network.index(id)
        return None if node is None else self.accounts.survivor(node)

    def _free_degrees(self, nodes: list[int]) -> dict[str, dict[str, int]]:
        if not self._prices.entries_tell_degree:
            return {}
        return self._degrees((self.network.name(node), node) for node in nodes)

    def _degrees(self, named: Iterable[tuple[str, int]]) -> dict[str, dict[str, int]]:
        network, deleted = self.network, self.accounts.deleted
        found = [(name, node) for name, node in named if not deleted(node)]
        body = {"degrees": {name: self.accounts.counter(node) for name, node in found}}
        if network.directed:
            body["out_degrees"] = {name: network.out_degree(node) for name, node in found}
        return body


class _QueryRoute(APIRoute):
    """Checks the query against the endpoint's signature in one pydantic call.

    FastAPI's general solver of dependencies would cost more than all the rest of a request.
    """

    def __init__(self, path: str, endpoint: Callable[..., Response], **options: Any) -> None:
        super().__init__(path, endpoint, **options)
        self._call = validate_call(endpoint)
        fields = self.dependant.query_params
        self._repeats = {field.name: get_origin(field.field_info.annotation) is list for field in fields}

    async def handle(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["method"] != "GET":
            return await super().handle(scope, receive, send)
        try:
            response = self._call(**self._parse(scope["query_string"].decode(errors="replace")))
        except ValidationError as error:
            first = error.errors()[0]
            response = reply({"error": f"{first['loc'][0]}: {first['msg']}"}, 400)
        return await response(scope, receive, send)

    def _parse(self, text: str) -> dict[str, Any]:
        query: dict[str, Any] = {}
        for pair in text.split("&"):
            name, _, value = pair.partition("=")
            if "%" in value or "+" in value:
                value = unquote_plus(value)
            if self._repeats.get(name):
                query.setdefault(name, []).append(value)
            elif name in self._repeats:
                query[name] = value
        return query
