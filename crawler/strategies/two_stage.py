"""Read the lists of random witnesses, then look up the nodes that they name most often.

Avrachenkov, Litvak, Ostroumova Prokhorenkova and Suyargulova, "Quick Detection of High-degree
Entities in Large Directed Networks", ICDM 2014.
"""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from crawler.engine.session import Report, Session
from crawler.engine.task import Strategy
from crawler.errors import require_count, require_share
from crawler.findings import Confidence
from crawler.strategies.draws import DistinctDraws
from crawler.strategies.uniform import require_budget, require_random_ids
from crawler.strategies.votes import VoteTable, best, poisson_tail


@dataclass(frozen=True, kw_only=True)
class TwoStage(Strategy):
    """The two-stage method, as a `strategy` for `find_top`."""

    name: ClassVar[str] = "two-stage"

    witness_share: float | None = field(default=None, metadata={"help": "the share of the budget for stage one"})
    """By default 0.7, or 0.9 where look-ups come in batches."""
    max_pages: int = field(default=1, metadata={"help": "the most pages read of a list"})

    def check(self, k: int, budget: int | None) -> None:
        require_budget(self.name, budget)
        require_count("max-pages", self.max_pages)
        if self.witness_share is not None:
            require_share("witness-share", self.witness_share)

    async def run(self, session: Session) -> str:
        require_random_ids(self.name, session)
        table, draws = VoteTable(session.top.k), DistinctDraws(session)
        await table.inherit(session)
        try:
            return await self._search(session, table, draws)
        finally:
            table.learn(session.news())
            session.report = Report(Confidence(likely=_likely_recall(session, table, draws)))

    async def _search(self, session: Session, table: VoteTable, draws: DistinctDraws) -> str:
        batch_size = session.source.batch_size
        share = self.witness_share or (0.7 if batch_size == 1 else 0.9)
        while True:  # once, unless the votes run out before the budget does
            reserve = session.remaining * (1 - share)
            room = 1
            while room > 0 and (witnesses := await draws.take(min(session.round_size(1), max(1, room // 2)))):
                table.learn(session.news())
                rows = table.rows(witnesses)
                empty = (table.out_degree if session.source.directed else table.degree)[rows] == 0
                lists = await session.read(table.named(rows[~empty]), self.max_pages)
                table.learn(session.news())
                table.vote(lists)
                table.trim()
                room = round(session.remaining - reserve)

            while len(rows := table.unverified()):
                count = session.round_size(1) * batch_size
                await session.look_up(table.named(best(rows, table.weight[rows], count)))
                table.learn(session.news())
            if draws.dry and not draws.pool:
                return "exhausted"


def _likely_recall(session: Session, table: VoteTable, draws: DistinctDraws) -> float | None:
    """The chance that a node as large as a member gets the votes to be looked up. It needs uniform IDs and a count."""
    source, degrees = session.source, np.array(session.top.degrees(), dtype=float)
    if not (source.uniform and source.nodes and degrees.any() and session.eligibility.is_everyone):
        return None
    votes, unverified = table.weight[: len(table)], table.weight[table.unverified()]
    # Witnesses' lists may have been read only in part, which the members' own votes show.
    member_votes = float(table.weight[table.rows(list(session.top.members))].sum())
    expected = degrees * min((len(draws.seen) - len(draws.pool)) / source.nodes, member_votes / degrees.sum())
    # Stage two has looked up all nodes with more votes than `level`, and a share of those with that many.
    level = max(1, int(unverified.max(initial=0)))
    share = 1 - np.count_nonzero(unverified == level) / max(1, int(np.count_nonzero(votes == level)))
    chances = share * poisson_tail(expected, level) + (1 - share) * poisson_tail(expected, level + 1)
    return float(chances.sum()) / session.top.k
