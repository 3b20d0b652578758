"""Random IDs, bought in batches and handed out as needed."""

import math
from collections import deque

from crawler.engine.session import LARGEST_ROUND, Drawn, Session

REMEMBERED = 200_000
UNSEEN_EXPONENT = 7
_TELLING_REPEATS = 20
_EMPTY_REPLIES = 200
"""This many random-ID replies in a row with no ID in them mean that the source has none to give."""


class Draws:
    """Independent draws, with replacement."""

    def __init__(self, session: Session) -> None:
        self.count = 0
        self.requests = 0
        self.pool: deque[str] = deque()
        self._session = session
        self._source = session.source
        self._empty_replies = 0 if session.source.random_size else _EMPTY_REPLIES

    @property
    def dry(self) -> bool:
        """Whether nothing more can be bought."""
        return self._empty_replies >= _EMPTY_REPLIES

    @property
    def price(self) -> float:
        """Requests per ID, as seen so far."""
        return (self.requests + 1) / (self.count + max(1, self._source.random_size))

    async def take(self, count: int) -> list[str]:
        """The next `count` IDs; fewer only once the source has run dry."""
        while len(self.pool) < count and not self.dry:
            await self.buy(self.requests_for((count - len(self.pool)) * self.price))
        return [self.pool.popleft() for _ in range(min(count, len(self.pool)))]

    def requests_for(self, needed: float) -> int:
        """How many to buy at once. Buying a little ahead spares most rounds a wait for their IDs."""
        ahead = min(self.requests // 4, self._session.round_size(1 / 100))
        return min(max(math.ceil(needed), ahead), LARGEST_ROUND, self.requests + 1)

    async def buy(self, requests: int) -> None:
        replies = await self._session.draw(requests)
        self.requests += requests
        self.add(replies)

    def add(self, replies: list[Drawn]) -> None:
        for reply in replies:
            names = [name for name in reply or () if name is not None]
            self.count += len(names)
            self._empty_replies = 0 if names else self._empty_replies + 1
            self._add(names)

    def _add(self, names: list[str]) -> None:
        self.pool.extend(names)


class DistinctDraws(Draws):
    """Draws without replacement, while there are few enough of them to remember."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.seen: dict[str, int] = {}

    @property
    def distinct(self) -> bool:
        return len(self.seen) < REMEMBERED

    @property
    def complete(self) -> bool:
        """Whether every node is known to have been drawn."""
        return len(self.seen) == self._source.nodes

    @property
    def dry(self) -> bool:
        saturated = self.distinct and self.count >= self._draws_to_saturate(len(self.seen) + 1)
        return super().dry or self.complete or saturated

    @property
    def population(self) -> float:
        """The node count; where it is hidden, an estimate from how often draws repeat."""
        if (nodes := self._source.nodes) is not None:
            return nodes
        repeats = self.count - len(self.seen)
        if repeats < _TELLING_REPEATS or not self.distinct:
            return math.inf
        estimate = self.count**2 / (2 * repeats)
        for _ in range(20):
            estimate = len(self.seen) / -math.expm1(-self.count / estimate)
        return estimate

    @property
    def requests_to_finish(self) -> float:
        """The expected cost of drawing until `dry`."""
        if self.dry:
            return 0
        nodes = self.population
        if self._source.nodes is None:
            return max(1, (self._draws_to_saturate(nodes) - self.count) * self.price)
        return nodes * (math.log(max(1, nodes - len(self.seen))) + 0.58) * self.price

    def _draws_to_saturate(self, nodes: float) -> float:
        # After n (ln n + c) draws, some node is still undrawn with probability below exp(-c).
        return nodes * (math.log(nodes) + (UNSEEN_EXPONENT if self._source.nodes is None else 20))

    def _add(self, names: list[str]) -> None:
        for name in names:
            if name not in self.seen:
                self.pool.append(name)
                if len(self.seen) < REMEMBERED:
                    self.seen[name] = 0
