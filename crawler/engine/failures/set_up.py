"""For the requests that an oracle makes inside `describe`. The handler sees them as one call, and can only retry it."""

from collections.abc import Awaitable, Callable, Sequence
from typing import TypeVar

from crawler.engine.failures.errors import Cause, RequestFailed

T = TypeVar("T")

_SMALLEST_BATCH = 32
_NOT_THE_BATCHS_FAULT = (Cause.THROTTLED, Cause.UNAVAILABLE)


async def twice_if_empty(ask: Callable[[], Awaitable[list[T]]]) -> list[T]:
    """A set-up reply is kept for good, so one that names nobody must be confirmed at once."""
    return await ask() or await ask()


async def look_up_sample(look_up: Callable[[Sequence[str]], Awaitable[Sequence[T]]], ids: Sequence[str]) -> list[T]:
    """Look up a sample of IDs, in halves if the batch fails.

    Of two smallest batches, one that fails is left out: a bad account may spoil it, and the rest is still a sample.
    """
    try:
        return list(await look_up(ids))
    except RequestFailed as failure:
        if len(ids) <= _SMALLEST_BATCH or failure.cause in _NOT_THE_BATCHS_FAULT:
            raise

    found: list[T] = []
    has_left_one_out = False
    for half in (ids[0::2], ids[1::2]):
        try:
            found += await look_up_sample(look_up, half)
        except RequestFailed:
            if len(half) > _SMALLEST_BATCH or has_left_one_out:
                raise
            has_left_one_out = True
    return found
