"""Runs a function on many items, a few at a time."""

import asyncio
from collections.abc import AsyncGenerator, Callable, Coroutine, Sequence
from itertools import islice
from typing import Any, TypeVar

from crawler.errors import SourceError
from crawler.state.ledger import BudgetSpent

Item = TypeVar("Item")
Value = TypeVar("Value")


async def as_completed(
    function: Callable[[Item], Coroutine[Any, Any, Value]], items: Sequence[Item], workers: int
) -> AsyncGenerator[tuple[int, Value], None]:
    """Yield each item's index and result as it arrives. A call starts only once an earlier result has been taken.

    When the budget or the source gives out, nothing new starts, but the calls in flight may finish: they are paid for.
    """
    if workers == 1 or len(items) == 1:
        for index, item in enumerate(items):
            yield index, await function(item)
        return

    waiting = enumerate(items)
    running: dict[asyncio.Task[Value], int] = {}
    finished: asyncio.Queue[asyncio.Task[Value]] = asyncio.Queue()
    first_error: Exception | None = None

    def start(count: int) -> None:
        for index, item in islice(waiting, count):
            task = asyncio.create_task(function(item))
            task.add_done_callback(finished.put_nowait)
            running[task] = index

    try:
        start(workers)
        while running:
            task = await finished.get()
            index = running.pop(task)
            try:
                value = task.result()
            except (BudgetSpent, SourceError) as error:
                first_error = first_error or error
            else:
                yield index, value
            if first_error is None:
                start(1)
    finally:
        for task in running:
            task.cancel()
        await asyncio.gather(*running, return_exceptions=True)
    if first_error:
        raise first_error
