"""The mock server's own protocol, which any server may speak."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Annotated, Any, TypeVar

import httpx
from pydantic import BaseModel, BeforeValidator, Field, StrictBool, StrictStr

from crawler.config.values import Url
from crawler.errors import StateError
from crawler.net.client import Client, Params, Patience, Reply, Token, Unexpected
from crawler.oracle import Cursor, Direction, Node, Page, Source
from crawler.sources.base import HttpOracle, HttpTable, Options, body
from crawler.sources.values import Count, Entries, Id, read_count
from crawler.state import records
from crawler.state.ledger import Ledger

T = TypeVar("T")
_MOST_ID_BYTES = 16_000  # Escaping can triple them, and servers refuse a URL of 64 KiB.
_Size = Annotated[int, BeforeValidator(read_count), Field(ge=1)]
_Offset = Annotated[int, BeforeValidator(read_count)]
# A list can hold millions, so one of plain text is not walked in Python.
_Ids = Annotated[list[StrictStr] | Entries[Id], Field(union_mode="left_to_right")]


class NativeTable(HttpTable):
    url: Url

    def build(self, options: Options) -> HttpOracle:
        return NativeOracle(options.base_url or self.url, rates=self.limits(options))


class _Info(BaseModel):
    directed: StrictBool
    nodes: Count = None
    page_size: _Size | None
    batch_size: _Size
    random_size: _Offset


class _Counts(BaseModel):
    """The degrees that a server may tell of the nodes that any reply names."""

    degrees: dict[str, Count] | None = None
    out_degrees: dict[str, Count] | None = None

    def nodes(self, names: Iterable[str]) -> list[Node]:
        if not (degrees := self.degrees):
            return []
        out_degrees = self.out_degrees or {}
        return [Node(name, degrees[name], out_degrees.get(name)) for name in dict.fromkeys(names) if name in degrees]


class _Neighbors(_Counts):
    neighbors: _Ids
    degree: Count = None
    next: _Offset | None


class _Degrees(_Counts):
    degrees: dict[str, Count] | None


class _Random(_Counts):
    ids: _Ids


class NativeOracle(HttpOracle):
    """The network served at `url`, as by `hubseek serve`.

    `rates` are texts such as "300/5m". `token` is sent as a bearer token, and defaults to the
    environment's HUBSEEK_TOKEN.
    """

    def __init__(
        self,
        url: str,
        *,
        rates: Iterable[str] = (),
        token: str | None = None,
        identity: str | None = None,
        patience: Patience | None = None,
        transport: httpx.AsyncBaseTransport | None = None,
    ) -> None:
        client = Client(url, rates=rates, token=Token("HUBSEEK_TOKEN", token), patience=patience, transport=transport)
        super().__init__(client, identity=identity)
        self._fingerprint: str | None = None

    def attach(self, ledger: Ledger) -> None:
        super().attach(ledger)
        self._fingerprint = ledger.get(records.FINGERPRINT)

    async def describe(self) -> Source:
        async def fetch() -> dict[str, Any]:
            return await self._get("info", {}, lambda reply: _Info.model_validate(body(reply)).model_dump())

        info = await self.ledger.once("info", fetch)
        return Source(**info | {"nodes": read_count(info["nodes"])}, seekable=True)

    async def neighbors(self, node: str, direction: Direction, cursor: Cursor) -> Page:
        params = {"id": node, "offset": cursor or 0, "direction": direction}
        return await self._get("neighbors", params, self._page, expect=(403, 404))

    async def degrees(self, nodes: Sequence[str]) -> Sequence[Node]:
        def parse(reply: Reply) -> list[Node]:
            counts = _Degrees.model_validate(body(reply))
            return counts.nodes([*nodes, *(counts.degrees or ())])  # A merged account comes under its new ID.

        if len(nodes) > 1 and len("".join(nodes).encode(errors="replace")) > _MOST_ID_BYTES:
            half = len(nodes) // 2
            return [*await self.degrees(nodes[:half]), *await self.degrees(nodes[half:])]
        return await self._get("degrees", {"id": nodes}, parse) if nodes else []

    async def random_ids(self, count: int, seed: int) -> Sequence[str | Node]:
        def parse(reply: Reply) -> list[str | Node]:
            drawn = _Random.model_validate(body(reply))
            told = {node.id: node for node in drawn.nodes(drawn.ids) if node.degree is not None}
            return [told.get(name, name) for name in drawn.ids[:count]]

        return await self._get("random", {"count": count, "seed": seed}, parse)

    def _page(self, reply: Reply) -> Page:
        if reply.status == 200:
            page = _Neighbors.model_validate(body(reply))
            return Page(page.neighbors, page.next, page.degree, page.nodes(page.neighbors) or ())
        if reply.status == 404 or (isinstance(reply.data, dict) and reply.data.get("error") == "private"):
            return Page(withheld=True)
        raise Unexpected

    async def _get(self, route: str, params: Params, parse: Callable[[Reply], T], expect: Collection[int] = ()) -> T:
        def checked(reply: Reply) -> T:
            self._check_graph(reply)
            return parse(reply)

        return await self.client.get(f"/v1/{route}", checked, params=params, expect=expect)

    def _check_graph(self, reply: Reply) -> None:
        fingerprint = self.client.quote(reply.headers.get("x-graph-fingerprint", ""))
        if not fingerprint or fingerprint == self._fingerprint:
            return
        if self._fingerprint:
            raise StateError(
                f"{self.client.url} now serves another graph than when this crawl began: "
                "serve the first one again, or start a fresh crawl"
            )
        self._fingerprint = fingerprint
        self.ledger.put(records.FINGERPRINT, fingerprint)
