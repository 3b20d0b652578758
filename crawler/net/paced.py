"""Rate limits for an oracle that makes its own calls, over HTTP or anything else."""

from collections.abc import Awaitable, Callable, Iterable, Sequence
from typing import TypeVar

from crawler.ledger import Ledger
from crawler.net.pacer import Pacer
from crawler.oracle import Cursor, Direction, NeighborOracle, Node, Page, Source

T = TypeVar("T")


class PacedOracle:
    """Keeps `oracle` to `rates`, counting each call as one request.

    A rate may name the lane "neighbors", "degrees" or "random". `identity` tells the source from
    others in a state file; the default is the oracle's own, or else the name of its class.
    """

    def __init__(self, oracle: NeighborOracle, rates: Iterable[str], *, identity: str | None = None) -> None:
        self._oracle = oracle
        self._pacer = Pacer(rates, ("neighbors", "degrees", "random"))
        self.identity: str = identity or getattr(oracle, "identity", None) or type(oracle).__qualname__

    def attach(self, ledger: Ledger) -> None:
        self._pacer.attach(ledger)

    async def resolve(self, name: str) -> str:
        return name

    async def describe(self) -> Source:
        return await self._oracle.describe()

    async def neighbors(self, node: str, direction: Direction, cursor: Cursor) -> Page:
        return await self._paced("neighbors", lambda: self._oracle.neighbors(node, direction, cursor))

    async def degrees(self, nodes: Sequence[str]) -> Sequence[Node]:
        return await self._paced("degrees", lambda: self._oracle.degrees(nodes))

    async def random_ids(self, count: int, seed: int) -> Sequence[str | Node]:
        return await self._paced("random", lambda: self._oracle.random_ids(count, seed))

    async def _paced(self, lane: str, call: Callable[[], Awaitable[T]]) -> T:
        ticket = await self._pacer.admit([lane])
        try:
            return await call()
        finally:
            self._pacer.answered(ticket)
