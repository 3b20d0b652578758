from dataclasses import dataclass
from typing import ClassVar

from crawler.session import Session
from crawler.strategies.draws import DistinctDraws
from crawler.strategies.votes import VoteTable, best


@dataclass(frozen=True, kw_only=True)
class Auto:
    name: ClassVar[str] = "auto"
    recall: float | None = None
    exact: float | None = None

    def check(self, k: int, budget: int | None) -> None:
        pass

    async def run(self, session: Session) -> str:
        table, draws = VoteTable(), DistinctDraws(session)
        session.on_node = table.verify
        table.rows(session.start)
        while session.spent < 1500:
            count = session.round_size(1 / 8)
            rows = table.unread()
            names = await draws.take(count) + table.named(best(rows, table.votes(rows), count))
            names = list(dict.fromkeys(names))
            lists = await session.read(names, 1)
            table.vote(names, (listing.neighbors for listing in lists), witnesses=True)
            rows = table.unverified()
            if not names and not len(rows):
                return "exhausted"
            await session.look_up(
                table.named(best(rows, table.votes(rows), count * session.source.batch_size))
            )
        return "budget"
