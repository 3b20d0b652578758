"""Asks the oracle a round of questions at once, from the journal where it can.

Replies are handed over in the order asked, whatever order they came in, so a seed fixes the
answer at any concurrency and a resumed crawl is a plain replay.
"""

import asyncio
import random
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, TypeVar

from crawler.errors import SourceError
from crawler.ledger import BudgetSpent, Ledger
from crawler.oracle import Cursor, Direction, NeighborOracle, Node, Page
from crawler.tidy import tidy_id, tidy_node, tidy_page

PageKey = tuple[str, Direction, Cursor]
Draw = list[str | Node]
_Reply = TypeVar("_Reply")


class Rounds:
    """Each method fills the caller's `replies`, so that those paid for survive an error or a spent budget."""

    def __init__(self, oracle: NeighborOracle, ledger: Ledger, concurrency: int, *, pay_per_call: bool) -> None:
        self._oracle = oracle
        self._ledger = ledger
        self._journal = ledger.journal
        self._concurrency = concurrency
        self._pay_per_call = pay_per_call

    async def pages(
        self, keys: Sequence[PageKey], replies: list[Page | None], shorten: Callable[[Page], Page] | None = None
    ) -> None:
        """Each page is stored whole, and then passed through `shorten` before the next is read."""
        journal = self._journal

        async def fetch(node: str, direction: Direction, cursor: Cursor) -> Page:
            page = tidy_page(await self._oracle.neighbors(node, direction, cursor))
            if journal:
                journal.store_page(node, direction, cursor, page, self._ledger.total)
            return shorten(page) if shorten else page

        if journal:
            stored = (journal.page(*key) for key in keys)
            replies[:] = [shorten(page) if page and shorten else page for page in stored]
        await self._ask(fetch, keys, replies)

    async def draws(self, count: int, seeds: Sequence[int], replies: list[Draw | None]) -> None:
        async def fetch(seed: int) -> Draw:
            drawn: Draw = [
                entry if type(entry) is str else tidy_node(entry) if isinstance(entry, Node) else tidy_id(entry)
                for entry in await self._oracle.random_ids(count, seed)
            ]
            # Strategies may use only the first few, and a source may hand a fair sample over sorted.
            random.Random(seed).shuffle(drawn)
            if self._journal:
                self._journal.store_draw(count, seed, drawn, self._ledger.total)
            return drawn

        if self._journal:
            replies[:] = [self._journal.draw(count, seed) for seed in seeds]
        await self._ask(fetch, [(seed,) for seed in seeds], replies)

    async def nodes(self, names: Sequence[str], batch_size: int, replies: dict[str, Node]) -> None:
        """A node that the source leaves out gets the degree None."""

        async def fetch(batch: Sequence[str]) -> bool:
            found = {node.id: node for node in map(tidy_node, await self._oracle.degrees(batch))}
            nodes = {name: found.get(name) or Node(name) for name in batch}
            replies.update(nodes)
            if self._journal:
                self._journal.store_nodes(nodes.values(), self._ledger.total)
            return True

        if self._journal:
            replies.update((name, node) for name in names if (node := self._journal.node(name)))
            names = [name for name in names if name not in replies]
        batches = [(names[start : start + batch_size],) for start in range(0, len(names), batch_size)]
        done: list[bool | None] = [None] * len(batches)
        await self._ask(fetch, batches, done)

    async def _ask(
        self,
        fetch: Callable[..., Awaitable[_Reply]],
        questions: Sequence[tuple[Any, ...]],
        replies: list[_Reply | None],
    ) -> None:
        ledger = self._ledger
        unanswered = [index for index, reply in enumerate(replies) if reply is None]
        # Cut the round beforehand: which questions the budget covers must not depend on timing.
        affordable = unanswered if ledger.budget is None else unanswered[: max(0, ledger.budget - ledger.total)]
        queue = iter(affordable)
        failures: list[Exception] = []

        async def work() -> None:
            try:
                for index in queue:
                    if failures:
                        return
                    if self._pay_per_call:
                        ledger.charge()
                    replies[index] = await fetch(*questions[index])
            except (BudgetSpent, SourceError) as failure:
                # Ask nothing new, but let the requests in flight arrive: they are paid for.
                failures.append(failure)

        await _together(work, min(self._concurrency, len(affordable)))
        if failures:
            raise failures[0]
        if len(affordable) < len(unanswered):
            raise BudgetSpent


async def _together(work: Callable[[], Awaitable[None]], workers: int) -> None:
    if workers <= 1:
        return await work()
    tasks = [asyncio.ensure_future(work()) for _ in range(workers)]
    try:
        await asyncio.gather(*tasks)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    return None
