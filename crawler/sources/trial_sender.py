"""Sends the calls of `hubseek check`. Like a search, it retries them, and halves a batch that is too heavy."""

from collections.abc import Awaitable, Callable
from functools import partial
from typing import TypeVar

from crawler.engine.adapt import MeteredOracle
from crawler.engine.failures.errors import Cause, RequestFailed
from crawler.engine.failures.retry import TRIES_OUTSIDE_A_SEARCH, Retry
from crawler.state.ledger import Ledger

T = TypeVar("T")

_SMALLEST_BATCH = 10


class TrialSender:
    def __init__(self, oracle: MeteredOracle, ledger: Ledger) -> None:
        oracle.attempts.retry = False
        self._ledger = ledger
        self._retry = Retry()

    async def send(self, call: Callable[[], Awaitable[T]]) -> T:
        """Raises the user's mistake, where a refusal or an unreadable reply suggests one."""
        try:
            return await self._retry.run(call, self._ledger, TRIES_OUTSIDE_A_SEARCH)
        except RequestFailed as failure:
            raise failure.mistake or failure from None

    async def send_batch(self, call: Callable[[int], Awaitable[T]], size: int) -> tuple[T, int]:
        """The reply to `call(size)`, or to a smaller one, and the size that worked."""
        while size > _SMALLEST_BATCH:
            try:
                return await call(size), size
            except RequestFailed as failure:
                if not _is_too_heavy(failure):
                    break
            size = (size + 1) // 2
        return await self.send(partial(call, size)), size


def _is_too_heavy(failure: RequestFailed) -> bool:
    """A status that refuses the size, such as 414, is not meant here: that is a `batch_size` to put right."""
    if failure.cause is Cause.TOO_LARGE:
        return failure.status is None
    return failure.cause is Cause.SERVER_ERROR and failure.status in (502, 504)
