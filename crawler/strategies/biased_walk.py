"""A walk that crosses the edge {x, y} in proportion to (d(x) d(y)) ** b. It suits entries that carry degrees.

Cooper, Radzik and Siantos, "A Fast Algorithm to Find All High-Degree Vertices in Graphs with a Power-Law
Degree Sequence", Internet Mathematics 10, 2014. For a power law c they take b = (c - 1)(c - 2) / (2c - 3),
which is 2/3 for preferential attachment. Their graph is connected and undirected, so restarts, paging and
following only out-links on a directed source are additions.
"""

import random
from dataclasses import dataclass, field
from typing import ClassVar

from crawler.engine.session import Session
from crawler.engine.task import Strategy
from crawler.errors import UsageError, require_amount, require_count
from crawler.oracle import Cursor, Node
from crawler.strategies.known import KnownNodes
from crawler.strategies.uniform import require_budget

_KEPT_ENTRIES = 500_000
_TRAPPED = 300
"""After this many steps over lists that it has read already, the walk restarts."""
_FUTILE_RESTARTS = 100
"""Without random IDs, this many restarts in a row that lead to no request end the search."""
_STEEPEST = 10


@dataclass(frozen=True, kw_only=True)
class BiasedWalk(Strategy):
    """The degree-biased walk, as a `strategy` for `find_top`."""

    name: ClassVar[str] = "biased-walk"

    b: float = 2 / 3
    restart: float = 0.03
    """The chance that a step goes to one of a batch of random nodes, chosen by the same weights."""
    max_pages: int = field(default=1, metadata={"help": "the most pages read of a list"})
    """It applies to one visit. The next visit reads on, and a step chooses among the entries read so far."""

    def check(self, k: int, budget: int | None) -> None:
        require_budget(self.name, budget)
        require_count("max-pages", self.max_pages)
        for name, value, most in (("b", self.b, _STEEPEST), ("restart", self.restart, 1)):
            require_amount(name, value)
            if value > most:
                raise UsageError(f"{name} must be at most {most}, not {value}")

    async def run(self, session: Session) -> str:
        known = KnownNodes(session)
        walker = Walker(session, known, self.b, self.max_pages)
        start = await known.records(session.start)
        here, free_steps, futile = walker.choose(start), 0, 0
        while not known.complete and futile < _FUTILE_RESTARTS:
            asked = session.asked
            if here is None or free_steps >= _TRAPPED or walker.random.random() < self.restart:
                drawn = await known.random()
                here = walker.choose(start if drawn is None else drawn)
                free_steps, futile = 0, futile + (drawn is None)
            else:
                here = await walker.step(here)
                free_steps, futile = (free_steps + 1, futile) if session.asked == asked else (0, 0)
        return "exhausted"


@dataclass
class _Links:
    """A list as far as it was read: where it leads, with the running sum of the weights."""

    names: list[str] = field(default_factory=list)
    sums: list[float] = field(default_factory=list)
    cursor: Cursor = None
    is_whole: bool = False


class Walker:
    def __init__(self, session: Session, known: KnownNodes, b: float, max_pages: int) -> None:
        self.random = random.Random(session.seed)
        self._session, self._known, self._b, self._max_pages = session, known, b, max_pages
        self._lists: dict[str, _Links] = {}
        self._kept = 0

    def choose(self, nodes: list[Node]) -> str | None:
        return self._pick(self._extend(_Links(), nodes))

    async def step(self, here: str) -> str | None:
        """The next node, or None at a dead end. The factor d(x) ** b is the same for every edge of x."""
        if self._kept > _KEPT_ENTRIES:
            self._lists, self._kept = {}, 0
        if (links := self._lists.get(here)) is None:
            links = self._lists[here] = _Links()
        for _ in range(self._max_pages):
            if links.is_whole:
                break
            (page,) = await self._session.pages([(here, "out", links.cursor)])
            links.cursor, links.is_whole = page.next, page.next is None
            self._extend(links, await self._known.records(page.neighbors))
            self._kept += len(page.neighbors) + 1
        return self._pick(links)

    def _extend(self, links: _Links, nodes: list[Node]) -> _Links:
        total = links.sums[-1] if links.sums else 0.0
        for node in nodes:
            if self._known.length(node):  # its degree is known by now, and a visit would bring nothing
                total += (node.degree or 1) ** self._b
                links.names.append(node.id)
                links.sums.append(total)
        return links

    def _pick(self, links: _Links) -> str | None:
        return self.random.choices(links.names, cum_weights=links.sums)[0] if links.names else None
