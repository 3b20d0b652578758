"""Maximum observed degree: read the unread node with most votes; restart at random when none is left."""

from dataclasses import dataclass, field
from typing import ClassVar

from crawler.engine.session import Session
from crawler.engine.task import Strategy
from crawler.errors import require_count
from crawler.strategies.draws import DistinctDraws
from crawler.strategies.uniform import require_budget
from crawler.strategies.votes import VoteTable, best


@dataclass(frozen=True, kw_only=True)
class Greedy(Strategy):
    """The greedy method, as a `strategy` for `find_top`."""

    name: ClassVar[str] = "greedy"

    max_pages: int = field(default=1, metadata={"help": "the most pages read of a list"})
    reads_per_look_up: int = 4
    """Where lists do not tell degrees, a batch of the most-voted nodes is looked up after this many pages."""

    def check(self, k: int, budget: int | None) -> None:
        require_budget(self.name, budget)
        require_count("max-pages", self.max_pages)
        require_count("reads_per_look_up", self.reads_per_look_up)

    async def run(self, session: Session) -> str:
        table, draws = VoteTable(session.top.k), DistinctDraws(session)
        await table.inherit(session)
        table.rows(session.start)
        look_ups_due = 0.0
        while True:
            table.learn(session.news())
            rows = table.unread()
            names = table.named(best(rows, table.weight[rows], session.round_size(1 / 32)))
            if not names and (restart := await draws.take(1)):
                table.rows(restart)
                continue
            before = session.asked
            lists = await session.read(names, self.max_pages)
            table.learn(session.news())
            table.vote(lists)
            if not session.lists_verify:
                look_ups_due += (session.asked - before) / self.reads_per_look_up
            if requests := int(look_ups_due) if names else session.round_size(1):
                look_ups_due %= 1
                rows = table.unverified()
                if not names and not len(rows):
                    return "exhausted"
                await session.look_up(table.named(best(rows, table.weight[rows], requests * session.source.batch_size)))
            table.trim()
