"""Shares requests out between moves, in given proportions."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from crawler.engine.session import Session


class Turns:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._owed: defaultdict[str, float] = defaultdict(float)

    @contextmanager
    def take(self, shares: dict[str, float]) -> Iterator[str]:
        """Yield the move that is owed most, and charge it for what it then asks. The first move wins a tie."""
        move = max(shares, key=self._owed.__getitem__)
        before = self._session.asked
        yield move
        cost = max(self._session.asked - before, 0.5)  # A move that was free must give way too.
        self._owed[move] -= cost
        for other, share in shares.items():
            self._owed[other] += cost * share / sum(shares.values())
