"""The largest batch of each kind that the source has been seen to take, where a larger one failed."""

import math
from collections import Counter

from crawler.engine.requests import Request
from crawler.state import records
from crawler.state.ledger import Ledger

_BATCHES_BEFORE_DOUBLING = 200
"""A server that is slow for a while should not keep the batches small for good."""


class BatchSizes:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._limits = ledger.get(records.BATCH_SIZES) or {}
        self._before_doubling: dict[str, int] = {}
        self._parts_sent: Counter[str] = Counter()
        """Since each limit was set."""

    def split(self, request: Request) -> list[Request]:
        """The request, in as few parts as are each within the limit."""
        kind = request.kind
        if kind not in self._limits or request.size <= self._limits[kind]:
            return [request]
        parts = request.split(math.ceil(request.size / self._limits[kind]))
        self._parts_sent[kind] += len(parts)
        if self._parts_sent[kind] >= _BATCHES_BEFORE_DOUBLING:
            self._before_doubling[kind] = self._limits[kind]
            self._set_limit(kind, 2 * self._limits[kind])
        return parts

    def note_too_large(self, request: Request, largest_part_that_worked: int) -> None:
        # If a doubling went too far, the size before it is still the best one known.
        before = self._before_doubling.get(request.kind, 0)
        self._set_limit(request.kind, max(largest_part_that_worked, before if before < request.size else 0))

    def _set_limit(self, kind: str, size: int) -> None:
        self._limits[kind], self._parts_sent[kind] = size, 0
        self._ledger.put(records.BATCH_SIZES, self._limits)
