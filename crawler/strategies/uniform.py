"""The naive baseline: look up the degrees of random nodes."""

import math
from dataclasses import dataclass
from typing import ClassVar

from crawler.engine.session import Report, Session
from crawler.engine.task import Strategy
from crawler.errors import UsageError
from crawler.findings import Confidence
from crawler.strategies.draws import DistinctDraws


def require_budget(strategy: str, budget: int | None) -> None:
    if budget is None:
        raise UsageError(f"the strategy {strategy} cannot tell when to stop; give it a --budget")


def require_random_ids(strategy: str, session: Session) -> None:
    if not session.source.random_size:
        raise UsageError(f"the strategy {strategy} needs random IDs, and this source has none; use auto or greedy")


@dataclass(frozen=True)
class Uniform(Strategy):
    name: ClassVar[str] = "uniform"

    def check(self, k: int, budget: int | None) -> None:
        require_budget(self.name, budget)

    async def run(self, session: Session) -> str:
        require_random_ids(self.name, session)
        draws = DistinctDraws(session)
        told: set[str] = set()
        verified = 0
        batch_size = session.source.batch_size
        while draws.pool or not draws.dry:
            wanted = session.round_size(1 / 4) * batch_size
            if len(draws.pool) < batch_size and not draws.dry:
                # A few at a time: a budget that ends on IDs never looked up is wasted.
                await draws.buy(min(math.ceil(wanted * draws.price), session.round_size(1 / 32)))
                continue
            names = await draws.take(min(wanted, len(draws.pool) // batch_size * batch_size or len(draws.pool)))
            told.update(node.id for node in session.news().nodes)
            await session.look_up([name for name in names if name not in told])
            told.intersection_update(draws.pool)
            verified += len(names)
            if session.source.uniform and session.source.nodes:
                # A top node is as likely as any other to have been drawn.
                session.report = Report(Confidence(likely=min(1.0, verified / session.source.nodes)))
        return "exhausted"
