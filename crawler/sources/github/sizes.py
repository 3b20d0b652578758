"""How many users one page may ask for. GitHub ends a query that is too heavy, and says nothing of the limit.

The search halves a batch that fails. It cannot halve a page, whose size only the adapter knows.
"""

from collections.abc import Awaitable, Callable
from typing import TypeVar

from crawler.engine.failures.errors import Cause, RequestFailed
from crawler.state import records
from crawler.state.ledger import Ledger

T = TypeVar("T")

LARGEST = 100
_SMALLEST = 3
_RECORD = records.setup("size of a page")
_HALVED_PAGES_TO_REMEMBER = 2
"""In a row. A single one may have met an unrelated gateway error."""
_SUCCESSES_BEFORE_DOUBLING = 200
"""A slow hour passes, and a size learnt in it should not halve the quota for good."""


def should_halve(failure: RequestFailed, size: int) -> bool:
    is_too_heavy = failure.cause is Cause.TOO_LARGE or failure.status in (502, 504)
    return is_too_heavy and not failure.retry_after and size > _SMALLEST


class PageSize:
    def __init__(self) -> None:
        self._size = LARGEST
        self._successes = 0
        self._halved_in_a_row = 0

    def recall(self, ledger: Ledger) -> None:
        self._size = min(self._size, (ledger.get(_RECORD) or [LARGEST])[0])

    async def ask(self, ledger: Ledger, query: Callable[[int], Awaitable[T]]) -> T:
        """Call `query(size)`, and with half the size for as long as that is too heavy."""
        size = self._size
        while True:
            try:
                answer = await query(size)
                break
            except RequestFailed as failure:
                if not should_halve(failure, size):
                    raise
                size = min((size + 1) // 2, self._size)

        # Only a size that has worked is kept, because an outage makes every size fail.
        self._successes += 1
        self._halved_in_a_row = self._halved_in_a_row + 1 if size < self._size else 0
        if self._halved_in_a_row >= _HALVED_PAGES_TO_REMEMBER:
            self._keep(ledger, size)
        elif self._successes >= _SUCCESSES_BEFORE_DOUBLING and self._size < LARGEST:
            self._keep(ledger, min(2 * self._size, LARGEST))
        return answer

    def _keep(self, ledger: Ledger, size: int) -> None:
        self._size, self._successes, self._halved_in_a_row = size, 0, 0
        ledger.put(_RECORD, [size])
