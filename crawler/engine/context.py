"""The parts of a run that outlive a restart of its strategy."""

from collections.abc import Sequence

from crawler.engine.adapt import MeteredOracle
from crawler.engine.failures.handler import FailureHandler
from crawler.engine.mentions import Mentions
from crawler.engine.paging import Paging
from crawler.oracle import Source
from crawler.state.ledger import Ledger


class RunContext:
    def __init__(self, oracle: MeteredOracle, ledger: Ledger, *, k: int, concurrency: int) -> None:
        self.oracle = oracle
        self.ledger = ledger
        self.mentions = Mentions(k)
        self.paging = Paging(ledger.journal)
        self.failures = FailureHandler(oracle, ledger, self.mentions, self.paging, concurrency)
        self.source = Source()
        self.start: list[str] = []
        """The IDs of the start nodes."""

    async def set_up(self, start: Sequence[str] = ()) -> None:
        """Find the start nodes by the names that the user gave, and ask the source what it is."""
        self.start = list(dict.fromkeys([await self.failures.resolve(name) for name in start]))
        self.source = await self.failures.describe()
