"""Read the longest unread list, and now and then some random nodes. It suits entries that carry degrees."""

import heapq
import math
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from crawler.engine.session import Session
from crawler.engine.task import Strategy
from crawler.errors import require_amount, require_count, require_share
from crawler.oracle import Cursor, Node
from crawler.strategies.known import CAPACITY, KnownNodes
from crawler.strategies.uniform import require_budget


@dataclass(frozen=True, kw_only=True)
class Climber(Strategy):
    """The plain climber, as a `strategy` for `find_top`."""

    name: ClassVar[str] = "climber"

    random_share: float = 0.15
    """The share of requests that go to random nodes."""
    noise: float = 0.3
    """A page's length is multiplied by e to a normal power with this deviation. With 0, the largest node wins a tie."""
    max_pages: int = field(default=1, metadata={"help": "the most pages read of a list"})

    def check(self, k: int, budget: int | None) -> None:
        require_budget(self.name, budget)
        require_share("random_share", self.random_share)
        require_amount("noise", self.noise)
        require_count("max-pages", self.max_pages)

    async def run(self, session: Session) -> str:
        known = KnownNodes(session)
        unread = _Unread(known, session.source.page_size or math.inf, self.noise, session.seed)
        unread.meet(await known.records(session.start))
        on_random, dry = 0, False
        while not known.complete:
            if not dry and (not unread or on_random < self.random_share * session.asked):
                before, drawn = session.asked, await known.random()
                on_random, dry = on_random + session.asked - before, drawn is None
                unread.meet(drawn or [])
                continue
            if not (turn := unread.take(session.round_size(1 / 32))):
                break
            pages = await session.pages([(one.name, "out", one.cursor) for one in turn])
            for one, page in zip(turn, pages, strict=True):
                if page.next is not None and one.number < self.max_pages:
                    unread.read_on(one, page.next)
            unread.meet(await known.records([name for page in pages for name in page.neighbors]))
        return "exhausted"


class _NextPage(NamedTuple):
    minus_worth: float
    minus_degree: int
    name: str
    entries_left: float
    cursor: Cursor = None
    number: int = 1


class _Unread:
    """The pages that can be asked for, the fullest first."""

    def __init__(self, known: KnownNodes, page_size: float, noise: float, seed: int) -> None:
        self._known, self._page_size = known, page_size
        self._random, self._noise = np.random.default_rng(seed), noise
        self._heap: list[tuple[Any, ...]] = []  # of the fields of _NextPage: plain tuples are quicker to make
        self._met: set[str] = set()
        self._read: set[str] = set()

    def __len__(self) -> int:
        return len(self._heap)

    def meet(self, nodes: list[Node]) -> None:
        nodes = [node for node in nodes if node.id not in self._met]
        self._met.update([node.id for node in nodes])
        for node, noise in zip(nodes, self._random.lognormal(0, self._noise, len(nodes)).tolist(), strict=True):
            if length := self._known.length(node):
                heapq.heappush(
                    self._heap, (-min(length, self._page_size) * noise, -(node.degree or 0), node.id, length)
                )
        if len(self._met) - len(self._read) > CAPACITY:
            self._heap = sorted(self._heap)[: CAPACITY // 2]
            self._met = self._read | {_NextPage(*one).name for one in self._heap}

    def read_on(self, last: _NextPage, cursor: Cursor) -> None:
        left = max(1, last.entries_left - self._page_size)
        worth = min(left, self._page_size) * self._random.lognormal(0, self._noise)
        heapq.heappush(self._heap, (-worth, last.minus_degree, last.name, left, cursor, last.number + 1))

    def take(self, count: int) -> list[_NextPage]:
        turn = [_NextPage(*heapq.heappop(self._heap)) for _ in range(min(count, len(self._heap)))]
        self._read.update(one.name for one in turn)
        return turn
