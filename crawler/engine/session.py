"""All that a strategy may touch: questions to the source, the candidate list, and its own report."""

import asyncio
import math
import random
from collections import OrderedDict
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from crawler.engine.candidates import CandidateList
from crawler.engine.rounds import Answers, Rounds, owner_degree
from crawler.findings import Confidence
from crawler.oracle import Cursor, Direction, Node, Page, PageKey, Source
from crawler.state.ledger import Ledger

T = TypeVar("T")
Match = Callable[[Node], object]
Drawn = list[str | None] | None
"""One reply's random IDs, with None for a dead ID in the source's `id_range`. None if the request failed for good."""

LARGEST_ROUND = 1024
SKIMMED_ENTRIES = 200_000
FREE_ENTRIES = 400_000
"""Lists that came inside a record are kept up to so many entries, beside those in the state file."""
_ROUNDS_PER_PAUSE = 32
_STREAM_LENGTH = 10**7


class Listing(NamedTuple):
    """A node's list, as far as it was read, with no entry twice."""

    neighbors: list[str]
    whole: bool


class News(NamedTuple):
    nodes: list[Node]
    """Those whose degree a reply told, and with the degree None those that a look-up did not find."""
    unwanted: list[str]
    """Those whose text rules them out of the list, so that their degrees need not be bought."""


class Report(NamedTuple):
    """How a strategy stands. It is kept current, because a search can be cut off at any moment."""

    confidence: Confidence = Confidence()
    requests_left: float | None = None
    steps: int | None = None


class Inheritance(NamedTuple):
    """What earlier runs bought. Asking for any of it again is free."""

    nodes: Iterator[News]
    draws: list[Drawn]
    pages: list[PageKey]


def detail_for(match: Match | None, source: Source) -> int:
    """The least that a stored record must hold: 0 a degree, 1 some text, 2 what a look-up told."""
    return 0 if not match else 1 if source.whole_entries else 2


class Session:
    """Every degree that any reply tells is offered to `top`, and waits in `news`."""

    def __init__(
        self,
        source: Source,
        rounds: Rounds,
        ledger: Ledger,
        *,
        k: int,
        seed: int,
        first_draw: int,
        start: Sequence[str] = (),
        match: Match | None = None,
        observe: Callable[["Session"], None] = lambda session: None,
    ) -> None:
        self.source = source
        self.top = CandidateList(min(k, source.nodes or k))
        self.seed = seed
        self.start = start
        self.match = match
        self.lists_tell_degree = source.page_size is None and not source.directed and not match
        """Whether reading a list verifies its owner; learnt from the replies."""
        self.entries_tell_degree = False
        self.lists_come_free = False
        """Whether random nodes come with their lists."""
        self.skipped = 0
        self.asked = 0
        """Questions so far: the strategy's clock. Unlike requests, it ignores retries and stored replies."""
        self.report = Report()
        self.warnings: list[str] = []

        self._rounds = rounds
        self._ledger = ledger
        self._observe = observe
        self._news = News([], [])
        self._free_lists: OrderedDict[str, Sequence[str]] = OrderedDict()
        self._free_entries = self._rounds_ended = 0
        self._next_draw = first_draw

    @property
    def spent(self) -> int:
        """Requests up to this point of the search. A replay sees what the first run saw."""
        return self._rounds.replay.position if self._rounds.replay else self._ledger.sent

    @property
    def remaining(self) -> float:
        return math.inf if self._ledger.budget is None else self._ledger.budget - self.spent

    def round_size(self, share: float) -> int:
        """Requests for the next round: a share of those asked, so that asking ahead wastes little."""
        size = min(int(self.asked * share), LARGEST_ROUND)
        if size > 32:
            size -= size % 32  # whole waves at the usual concurrencies
        return int(max(1, min(size, self.remaining)))

    def news(self) -> News:
        """What was learnt of nodes since the last call."""
        news, self._news = self._news, News([], [])
        return news

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    async def end_round(self) -> None:
        self._observe(self)
        self._rounds_ended += 1
        if self._rounds_ended % _ROUNDS_PER_PAUSE == 0:
            # Replies from memory or the state file never suspend the search, so nothing could cancel it.
            await asyncio.sleep(0)

    async def inherit(self) -> Inheritance:
        """Take over from earlier runs. A strategy that can use their replies calls this first."""
        if not (replay := self._rounds.replay):
            return Inheritance(iter(()), [], [])
        replay.hand_over()
        stream = range(self._next_draw, self._next_draw + _STREAM_LENGTH)
        # Every run sees the draws in one order, so that one proof covers them all. It goes on at the first gap.
        stored = set(replay.journal.draw_keys(replay.start))
        keys = sorted(key for key in stored if key[1] not in stream)
        while (key := (self.source.random_size, self._next_draw)) in stored:
            keys.append(key)
            self._next_draw += 1
        draws = [draw for at in range(0, len(keys), 64) for draw in await self._draw(keys[at : at + 64], learn=False)]
        self.asked = replay.start

        def nodes() -> Iterator[News]:
            records = replay.journal.nodes(replay.start, profile=detail_for(self.match, self.source))
            while some := list(islice(records, 20_000)):
                for one in some:
                    self._learn(replay.reuse(one) or one.reply, one.position)
                yield self.news()

        return Inheritance(nodes(), draws, replay.journal.page_keys(replay.start))

    async def pages(self, keys: Sequence[PageKey]) -> list[Page]:
        return [page for page in await self._pages(keys) if page]

    async def skim(self, keys: Sequence[PageKey], *, pay: bool = True, whole: bool = False) -> list[Page | None]:
        """Like `pages`, but one page can hold millions: unless `whole`, each keeps an equal share of SKIMMED_ENTRIES.

        Without `pay`, only what costs nothing is fetched, and the rest is None.
        """
        return await self._pages(keys, None if whole else SKIMMED_ENTRIES // len(keys), pay=pay) if keys else []

    async def read(self, nodes: Sequence[str], max_pages: int, direction: Direction = "out") -> dict[str, Listing]:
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
        return {node: Listing(list(names), node not in cursors and node not in cut) for node, names in entries.items()}

    async def look_up(self, names: Sequence[str]) -> list[Node]:
        """Buy degrees in batches. A node that is gone comes back with the degree None."""
        self.asked += math.ceil(len(names) / self.source.batch_size)
        answers = await self._rounds.nodes(names, self.source.batch_size)
        nodes = [node for node in answers.replies if node]
        for node in nodes:
            self._learn(node)
        return await self._end(answers, nodes)

    async def draw(self, requests: int = 1) -> list[Drawn]:
        """Buy random IDs, and return them reply by reply."""
        seeds = range(self._next_draw, self._next_draw + requests)
        self._next_draw += requests
        self.asked += requests
        return await self._draw([(self.source.random_size, seed) for seed in seeds], learn=True)

    async def _draw(self, keys: Sequence[tuple[int, int]], *, learn: bool) -> list[Drawn]:
        answers = await self._rounds.draws(keys)
        draws: list[Drawn] = []
        for (count, seed), reply in zip(keys, answers.replies, strict=True):
            names: list[str | None] = [one if isinstance(one, str) else one.id for one in reply or ()]
            records = [one for one in reply or () if isinstance(one, Node)]
            self.lists_come_free |= any(one.neighbors for one in records)
            self._overhear(records if learn else ())
            if self.source.id_range and reply is not None:
                names += [None] * (count - len(names))
                random.Random(f"dead {seed}").shuffle(names)
            draws.append(None if reply is None else names)
        return await self._end(answers, draws)

    async def _pages(self, keys: Sequence[PageKey], most: int | None = None, *, pay: bool = True) -> list[Page | None]:
        free = {key: Page(names) for key in keys if (names := self._free_list(key)) is not None}
        wanted = [key for key in keys if key not in free] if free else keys
        self.asked += len(wanted) * pay
        answers = await self._rounds.pages(wanted, most, pay=pay)
        pages = [page and self._take_in(key, page) for key, page in zip(wanted, answers.replies, strict=True)]
        if free:
            bought = iter(pages)
            pages = [free.get(key) or next(bought) for key in keys]
        return await self._end(answers, pages)

    def _free_list(self, key: PageKey) -> Sequence[str] | None:
        if not self._free_lists or key[1:] != ("out", None):
            return None
        if (names := self._free_lists.get(key[0])) is None and (replay := self._rounds.replay):
            stored = replay.journal.node(key[0])
            return stored.reply.neighbors if stored and stored.position <= replay.position else None
        return names

    async def _end(self, answers: Answers[Any], outcome: T) -> T:
        if answers.failure:
            raise answers.failure
        await self.end_round()
        return outcome

    def _take_in(self, key: PageKey, page: Page) -> Page:
        self._overhear(page.known)
        self.entries_tell_degree |= bool(page.known) and page.known[0].degree is not None
        degree = owner_degree(key, page, directed=self.source.directed)
        if degree is None:
            self.skipped += page.withheld
            return page
        self.lists_tell_degree |= page.degree is not None and not self.match
        if not self.match:
            self._learn(Node(key[0], degree))
        return page if page.degree is not None else Page(page.neighbors, None, degree, page.known)

    def _overhear(self, nodes: Sequence[Node]) -> None:
        """Take in records that came unasked. Only one with all its text can be held against `match`."""
        for node in nodes:
            if self.match and not (node.has_text and self.source.whole_entries):
                continue
            if node.degree is not None:
                self._learn(node)
            elif self.match and not self.match(node):
                self._news.unwanted.append(node.id)

    def _learn(self, node: Node, when: int | None = None) -> None:
        top = self.top
        if node.degree is None:
            self.skipped += 1
        elif node.id in top.members or (node.degree > top.cutoff and (not self.match or self.match(node))):
            top.offer(node, self.asked if when is None else when)
        if node.neighbors is not None and node.id not in self._free_lists:
            self._free_lists[node.id] = node.neighbors
            self._free_entries += len(node.neighbors) + 1
            while self._free_entries > FREE_ENTRIES and len(self._free_lists) > 1:
                self._free_entries -= len(self._free_lists.popitem(last=False)[1]) + 1
        self._news.nodes.append(node)
