"""One step of the random walk with uniform jumps, for many walkers at once, as cheaply as the source allows.

From a node with d links the walk jumps to a uniform node with probability alpha / (d + alpha), and
otherwise follows a uniform link. On a directed source, in- and out-links count alike.
"""

import math
import random
from collections.abc import Iterable, Sequence
from typing import TypeVar

from crawler.engine.session import Session
from crawler.oracle import Direction, Node, Page, PageKey
from crawler.strategies.draws import Draws
from crawler.strategies.walk.cache import Cache
from crawler.strategies.walk.links import Links, PageReader

_Key = TypeVar("_Key")
_Outcome = TypeVar("_Outcome")

CACHED_NODES = 60_000
CACHED_ENTRIES = 400_000
_PAGE_OVERHEAD = 4
"""What a cached page weighs beyond its entries, in entries."""


class Stepper:
    """Call `visit` and `step` in turn. Walkers share the caches and nothing else, so each is independent."""

    def __init__(self, session: Session, max_pages: int) -> None:
        self.random = random.Random(f"walk {session.seed}")
        self.draws = Draws(session)
        self.links = _links_both_ways if session.source.directed else _degree
        self.nodes: Cache[str, Node] = Cache(CACHED_NODES, worth=self.links)
        self.pages: Cache[PageKey, Page] = Cache(CACHED_ENTRIES, worth=_weight, weight=_weight)
        self._session = session
        self._source = source = session.source
        self._lists = Links(session, max_pages, self.random)
        # A list's first page tells an undirected degree, unless the list is long. Whether whole
        # directed lists come with the degree has to be tried.
        self._lists_may_tell = (not source.directed or source.page_size is None) and not session.eligibility.match

    async def uniform(self, count: int) -> list[str]:
        """Jump targets. With no random IDs to be had, start nodes stand in, if there are any."""
        names = await self.draws.take(count)
        if len(names) < count and self._session.start:
            names += self.random.choices(self._session.start, k=count - len(names))
        return names

    async def visit(self, names: Sequence[str]) -> list[Node]:
        """Learn the degrees of the nodes that the walkers stand on."""
        self._remember()
        for cache in (self.nodes, self.pages, self._lists.ends):
            cache.trim()
        await self._session.end_round()  # a round that the caches answer must be open to Ctrl-C too
        nodes, session, directed = self.nodes, self._session, self._source.directed
        unknown = list({name: None for name in names if name not in nodes})
        if unknown and self._source.batch_size == 1 and (self._lists_may_tell or session.lists_verify):
            # For the price of the degree alone, the list may bring it along.
            await self._fetch([(name, "out", None) for name in unknown])
            unknown = [name for name in unknown if name not in nodes]
            self._lists_may_tell = not directed
        if unknown:
            await session.look_up(unknown)
            self._remember()
        if directed:
            await self._count_out_links(nodes[name] for name in names)
        return [nodes[name] for name in names]

    async def step(self, nodes: Sequence[Node], alpha: float) -> list[str]:
        """Move a walker on from each of the visited `nodes`."""
        positions = [node.id for node in nodes]
        jumpers: list[int] = []
        # Most choices fall on a first page, which needs no reader unless it turns out short.
        near: list[tuple[int, PageKey, int]] = []
        far: dict[int, PageReader[str | None]] = {}
        uniform, directed, follow = self.random.random, self._source.directed, self._lists.follow
        page_size = self._source.page_size or math.inf
        direction: Direction
        for walker, node in enumerate(nodes):
            degree = node.degree or 0
            links = degree + (node.out_degree or 0) if directed else degree
            choice = uniform() * (links + alpha)
            if choice >= links:
                if alpha or node.degree is None:  # with alpha = 0, an isolated node keeps its walker
                    jumpers.append(walker)
                continue
            direction, entry = "out", int(choice)
            if directed:
                direction, entry = ("in", entry) if entry < degree else ("out", entry - degree)
            if entry < page_size:
                near.append((walker, (node.id, direction, None), entry))
            else:
                far[walker] = follow(node, direction, entry, alpha)

        targets = await self._run(far, along=[key for _, key, _ in near])
        short, pages = {}, self.pages
        for walker, key, entry in near:
            if entry < len(neighbors := pages[key].neighbors):
                positions[walker] = neighbors[entry]
            else:
                short[walker] = follow(nodes[walker], key[1], entry, alpha)
        for walker, target in (targets | await self._run(short)).items():
            if target is None:
                jumpers.append(walker)
            else:
                positions[walker] = target
        for walker, target in zip(jumpers, await self.uniform(len(jumpers)), strict=False):
            positions[walker] = target
        return positions

    async def _count_out_links(self, nodes: Iterable[Node]) -> None:
        uncounted = (node.id for node in nodes if node.out_degree is None and node.degree is not None)
        lists = await self._run({name: self._lists.read(name, "out") for name in uncounted})
        for name, (entries, _) in lists.items():
            self.nodes[name] = self.nodes[name]._replace(out_degree=len(entries))

    async def _run(
        self, readers: dict[_Key, PageReader[_Outcome]], along: Sequence[PageKey] = ()
    ) -> dict[_Key, _Outcome]:
        """Finish the readers side by side. The pages `along` are fetched with their first ones."""
        outcomes: dict[_Key, _Outcome] = {}
        waiting: dict[_Key, PageKey] = {}
        while readers or along:
            for owner, reader in readers.items():
                try:
                    key = waiting.get(owner) or next(reader)
                    while page := self.pages.get(key):
                        key = reader.send(page)
                    waiting[owner] = key
                except StopIteration as end:
                    outcomes[owner] = end.value
                    waiting.pop(owner, None)
            await self._fetch([*along, *waiting.values()])
            readers, along = {owner: readers[owner] for owner in waiting}, ()
        return outcomes

    async def _fetch(self, keys: Sequence[PageKey]) -> None:
        cached = self.pages
        if missing := list({key: None for key in keys if key not in cached}):
            pages = await self._session.pages(missing)
            cached.add(missing, [_bare(page) for page in pages])
            self._remember()

    def _remember(self) -> None:
        nodes = self.nodes
        for node in self._session.news().nodes:
            # The first word on a node stands, unless a later one adds the out-degree.
            if node.out_degree is not None or node.id not in nodes:
                nodes[node.id] = node


def _degree(node: Node) -> int:
    return node.degree or 0


def _links_both_ways(node: Node) -> int:
    return (node.degree or 0) + (node.out_degree or 0)


def _weight(page: Page) -> int:
    return len(page.neighbors) + _PAGE_OVERHEAD


def _bare(page: Page) -> Page:
    """The page with no entry twice, and without the profiles that came with it."""
    if page.degree == len(page.neighbors) and not page.known:
        return page  # the count shows that the list is whole
    return Page(tuple(dict.fromkeys(page.neighbors)), page.next, withheld=page.withheld)
