"""Rate limits for an oracle that makes its own calls, over HTTP or anything else."""

from collections.abc import Iterable
from typing import Any

from crawler.engine.adapt import PlainOracle
from crawler.net.pacing.pacer import Pacer
from crawler.oracle import NeighborOracle
from crawler.state.ledger import Ledger

_LANES = {
    "neighbors": "neighbors",
    "degrees": "degrees",
    "random_ids": "random",
    "list_members": "neighbors",
    "search": "neighbors",
    "look_up_names": "degrees",
}


class PacedOracle(PlainOracle):
    """Keeps `oracle` to `rates`, counting each call as one request.

    A rate may name the lane "neighbors", "degrees" or "random". `identity` tells the source from
    others in a state file; the default is the oracle's own.
    """

    def __init__(self, oracle: NeighborOracle, rates: Iterable[str], *, identity: str | None = None) -> None:
        super().__init__(oracle, identity)
        self.pacer = Pacer(rates, tuple(dict.fromkeys(_LANES.values())))
        self._describe_is_a_request = False

    def attach(self, ledger: Ledger) -> None:
        super().attach(ledger)
        self.pacer.attach(ledger)

    async def _paid_call(self, method: str, question: tuple[Any, ...]) -> Any:
        ticket = await self.pacer.admit([_LANES[method]])
        try:
            return await self._call(method, question)
        finally:
            self.pacer.answered(ticket)
