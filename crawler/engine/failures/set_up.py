"""For the requests that an oracle makes inside `describe`. The handler sees them as one call, and can only retry it."""

from collections.abc import Awaitable, Callable, Sequence
from typing import TypeVar

from crawler.engine.failures.errors import CAUSES_OF_A_PAUSE, RequestFailed
from crawler.state.ledger import Ledger

T = TypeVar("T")

_SMALLEST_BATCH = 8


async def twice_if_empty(ask: Callable[[], Awaitable[list[T]]]) -> list[T]:
    """A set-up reply is kept for good, so one that names nobody must be confirmed at once."""
    return await ask() or await ask()


class SampleLookUp:
    """Looks up a sample of numbered IDs, in halves if the batch fails. Each part that has worked is paid for once."""

    def __init__(self, look_up: Callable[[Sequence[int]], Awaitable[list[int]]]) -> None:
        self._look_up = look_up
        self._failed: set[str] = set()

    async def found(self, ledger: Ledger, step: str, ids: Sequence[int]) -> list[int]:
        """Those that are in use. `step` names this part of the set-up in the state file."""
        if step not in self._failed:
            try:
                return list(await ledger.once(step, lambda: twice_if_empty(lambda: self._look_up(ids))))
            except RequestFailed as failure:
                if len(ids) <= _SMALLEST_BATCH or failure.cause in CAUSES_OF_A_PAUSE:
                    raise
                self._failed.add(step)

        # Of two smallest batches, one that fails is left out: a bad account may spoil it, and the rest is a sample too.
        found: list[int] = []
        has_left_one_out = False
        for letter, half in (("a", ids[0::2]), ("b", ids[1::2])):
            try:
                found += await self.found(ledger, step + letter, half)
            except RequestFailed:
                if len(half) > _SMALLEST_BATCH or has_left_one_out:
                    raise
                has_left_one_out = True
        return found
