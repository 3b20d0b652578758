"""All that a strategy may touch: questions to the source, the candidate list, and its own report."""

import asyncio
import math
import random
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from crawler.candidates import CandidateList
from crawler.ledger import Ledger
from crawler.oracle import Cursor, Direction, Node, Page, Source
from crawler.result import Confidence
from crawler.rounds import Draw, PageKey, Rounds

LARGEST_ROUND = 1024
SKIMMED_ENTRIES = 200_000
_ROUNDS_PER_PAUSE = 32


class Listing(NamedTuple):
    """A node's list, as far as it was read, with no entry twice."""

    neighbors: list[str]
    whole: bool


class Session:
    """Every degree that any reply tells is offered to `top`, and passed to `on_node`."""

    def __init__(
        self, source: Source, rounds: Rounds, ledger: Ledger, *, k: int, seed: int, start: Sequence[str]
    ) -> None:
        self.source = source
        self.top = CandidateList(min(k, source.nodes or k))
        self.seed = seed
        self.start = start
        self.on_node: Callable[[Node], None] | None = None
        self.on_round: Callable[[], None] = lambda: None
        self.lists_tell_degree = source.page_size is None and not source.directed
        """Whether reading a list verifies its owner; learnt from the replies."""
        self.skipped = 0
        self.asked = 0
        """Questions so far: the strategy's clock. Unlike requests, it ignores retries and stored replies."""

        # The strategy's report, kept current because a search can be cut off at any moment.
        self.confidence = Confidence()
        self.requests_left: float | None = None
        self.steps: int | None = None
        self.warnings: dict[str, str] = {}

        self._rounds = rounds
        self._ledger = ledger
        self._rounds_ended = 0
        self._next_draw = random.Random(f"draws {seed}").getrandbits(30)

    @property
    def spent(self) -> int:
        """Requests up to this point of the search. A replay sees what the first run saw."""
        return self._ledger.journal.position if self._ledger.journal else self._ledger.sent

    @property
    def remaining(self) -> float:
        return math.inf if self._ledger.budget is None else self._ledger.budget - self.spent

    def round_size(self, share: float) -> int:
        """Requests for the next round: a share of those asked, so that asking ahead wastes little."""
        size = min(int(self.asked * share), LARGEST_ROUND)
        if size > 32:
            size -= size % 32  # whole waves at the usual concurrencies
        return int(max(1, min(size, self.remaining)))

    async def end_round(self) -> None:
        self.on_round()
        self._rounds_ended += 1
        if self._rounds_ended % _ROUNDS_PER_PAUSE == 0:
            # Replies from memory or the journal never suspend the search, so nothing could cancel it.
            await asyncio.sleep(0)

    async def pages(self, keys: Sequence[PageKey], shorten: Callable[[Page], Page] | None = None) -> list[Page]:
        self.asked += len(keys)
        replies: list[Page | None] = [None] * len(keys)
        try:
            await self._rounds.pages(keys, replies, shorten)
        finally:
            pages = [self._absorb(key, page) for key, page in zip(keys, replies, strict=True) if page]
        await self.end_round()
        return pages

    async def read(self, nodes: Sequence[str], max_pages: int, direction: Direction = "out") -> list[Listing]:
        """Read the nodes' lists side by side, each up to `max_pages` pages."""
        entries: dict[str, dict[str, None]] = {node: {} for node in nodes}
        cursors: dict[str, Cursor] = dict.fromkeys(nodes)
        followed: set[tuple[str, Cursor]] = set()
        cut: set[str] = set()
        for _ in range(max_pages):
            if not cursors:
                break
            keys = [(node, direction, cursor) for node, cursor in cursors.items()]
            cursors = {}
            for (node, _, _), page in zip(keys, await self.pages(keys), strict=True):
                entries[node].update(dict.fromkeys(page.neighbors))
                if page.withheld or (node, page.next) in followed:
                    cut.add(node)
                elif page.next is not None:
                    followed.add((node, page.next))
                    cursors[node] = page.next
        return [Listing(list(entries[node]), node not in cursors and node not in cut) for node in nodes]

    async def skim(self, nodes: Sequence[str]) -> list[list[str]]:
        """Read first pages, and keep an equal share of SKIMMED_ENTRIES from each: one page can hold millions."""
        if not nodes:
            return []
        shorten = partial(self._shorten, SKIMMED_ENTRIES // len(nodes))
        pages = await self.pages([(node, "out", None) for node in nodes], shorten)
        return [list(dict.fromkeys(page.neighbors)) for page in pages]

    async def look_up(self, names: Sequence[str]) -> list[Node]:
        """Buy degrees in batches. A node that is gone comes back with the degree None."""
        self.asked += math.ceil(len(names) / self.source.batch_size)
        replies: dict[str, Node] = {}
        try:
            await self._rounds.nodes(names, self.source.batch_size, replies)
        finally:
            nodes = [replies[name] for name in names if name in replies]
            for node in nodes:
                self.skipped += node.degree is None
                self._learn(node)
        await self.end_round()
        return nodes

    async def draw(self, requests: int = 1) -> list[str]:
        """Buy random IDs. The stream depends on the seed alone, so strategies reuse each other's."""
        seeds = range(self._next_draw, self._next_draw + requests)
        self._next_draw += requests
        self.asked += requests
        replies: list[Draw | None] = [None] * requests
        try:
            await self._rounds.draws(self.source.random_size, seeds, replies)
        finally:
            drawn = [entry for reply in replies for entry in reply or ()]
            names = [entry if isinstance(entry, str) else self._learn_if_told(entry) for entry in drawn]
        await self.end_round()
        return names

    def _shorten(self, most: int, page: Page) -> Page:
        if len(page.neighbors) <= most:
            return page
        degree = page.degree
        if degree is None and self.lists_tell_degree and page.next is None and not self.source.directed:
            degree = len(set(page.neighbors))
        # The cursor is never followed. It keeps what is left from passing for a whole list.
        return page._replace(neighbors=page.neighbors[:most], next=most, degree=degree)

    def _absorb(self, key: PageKey, page: Page) -> Page:
        for node in page.known:
            self._learn_if_told(node)
        if page.degree is not None:
            self.lists_tell_degree = True
        elif page.withheld:
            self.skipped += 1
            return page
        elif page.neighbors and page.next is None and key[2] is None and not self.source.directed:
            page = Page(page.neighbors, None, len(set(page.neighbors)), page.known)
        else:
            return page
        self._learn(Node(key[0], page.degree))
        return page

    def _learn_if_told(self, node: Node) -> str:
        if node.degree is not None:
            self._learn(node)
        return node.id

    def _learn(self, node: Node) -> None:
        if node.label or node.url or (node.degree or 0) > self.top.cutoff:
            self.top.offer(node)
        if self.on_node:
            self.on_node(node)
