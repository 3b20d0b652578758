"""The largest batch of each kind that the source has been seen to take, where a larger one failed."""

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
        self._split: Counter[str] = Counter()
        """How many parts have been cut to each limit since it was set."""

    def split(self, request: Request) -> list[Request]:
        """The request, halved until each part is within the limit."""
        kind = request.kind
        if kind not in self._limits or request.size <= self._limits[kind]:
            return [request]
        parts = [request]
        while parts[0].size > self._limits[kind]:
            parts = [half for part in parts for half in (part.halves() if part.size > 1 else [part])]
        self._split[kind] += len(parts)
        if self._split[kind] >= _BATCHES_BEFORE_DOUBLING:
            self.set_limit(kind, 2 * self._limits[kind])
        return parts

    def set_limit(self, kind: str, size: int) -> None:
        self._limits[kind], self._split[kind] = size, 0
        self._ledger.put(records.BATCH_SIZES, self._limits)
