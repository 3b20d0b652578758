"""Random IDs, bought in batches and handed out as needed."""

import math
from collections import deque

from crawler.session import LARGEST_ROUND, Session

REMEMBERED = 200_000
_EMPTY_REPLIES = 200
"""So many random-ID replies in a row with no ID in them mean that the source has none to give."""


class Draws:
    """Independent draws, with replacement."""

    def __init__(self, session: Session) -> None:
        self.count = 0
        self.requests = 0
        self.pool: deque[str] = deque()
        self._session = session
        self._empty_replies = 0 if session.source.random_size else _EMPTY_REPLIES

    @property
    def dry(self) -> bool:
        """Whether nothing more can be bought."""
        return self._empty_replies >= _EMPTY_REPLIES

    @property
    def price(self) -> float:
        """Requests per ID, as seen so far."""
        return (self.requests + 1) / (self.count + max(1, self._session.source.random_size))

    async def take(self, count: int) -> list[str]:
        """The next `count` IDs; fewer only once the source has run dry."""
        while len(self.pool) < count and not self.dry:
            requests = min(math.ceil((count - len(self.pool)) * self.price), LARGEST_ROUND, self.requests + 1)
            names = await self._session.draw(requests)
            self.requests += requests
            self.count += len(names)
            self._empty_replies = 0 if names else self._empty_replies + requests
            self._add(names)
        return [self.pool.popleft() for _ in range(min(count, len(self.pool)))]

    def _add(self, names: list[str]) -> None:
        self.pool.extend(names)


class DistinctDraws(Draws):
    """Draws without replacement, while there are few enough of them to remember."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.seen: dict[str, None] = {}

    @property
    def distinct(self) -> bool:
        return len(self.seen) < REMEMBERED

    @property
    def complete(self) -> bool:
        """Whether every node is known to have been drawn."""
        return len(self.seen) == self._session.source.nodes

    @property
    def dry(self) -> bool:
        # After n (ln n + c) draws, some node is still undrawn with probability below exp(-c).
        margin = 7 if self._session.source.nodes is None else 20
        found = len(self.seen) + 1
        saturated = self.distinct and self.count >= found * (math.log(found) + margin)
        return super().dry or self.complete or saturated

    def _add(self, names: list[str]) -> None:
        for name in names:
            if name not in self.seen:
                self.pool.append(name)
                if len(self.seen) < REMEMBERED:
                    self.seen[name] = None
