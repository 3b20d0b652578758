"""One step of the random walk with uniform jumps, for many walkers at once, as cheaply as the source allows.

From a node with d links the walk jumps to a uniform node with probability alpha / (d + alpha), and
otherwise follows a uniform link. On a directed source, in- and out-links count alike.
"""

import random
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from crawler.oracle import Cursor, Direction, Node, Page
from crawler.rounds import PageKey
from crawler.session import Session
from crawler.strategies.cache import Cache
from crawler.strategies.draws import Draws

CACHED_NODES = 60_000
CACHED_ENTRIES = 400_000
_PAGE_OVERHEAD = 6
"""What a cached page weighs beyond its entries, in entries."""


class _Seek(NamedTuple):
    """A walker on its way to entry number `entry` of a list, which lies `skip` entries into the page `key`."""

    walker: int
    key: PageKey
    entry: int
    skip: int
    pages: int = 1


class Stepper:
    def __init__(self, session: Session, max_pages: int) -> None:
        self.discovered = 0
        """Visits to nodes that were not in the cache."""
        self.random = random.Random(f"walk {session.seed}")
        self.draws = Draws(session)
        self._session = session
        self._source = session.source
        self._max_pages = max_pages
        self._nodes: Cache[str, Node] = Cache(CACHED_NODES)
        self._pages: Cache[PageKey, Page] = Cache(CACHED_ENTRIES)
        self._visiting: dict[str, Node] = {}
        session.on_node = self._remember

    def links(self, node: Node) -> int:
        if self._source.directed:
            return (node.degree or 0) + (node.out_degree or 0)
        return node.degree or 0

    async def uniform(self, count: int) -> list[str]:
        """Jump targets. With no random IDs to be had, start nodes stand in, if there are any."""
        names = await self.draws.take(count)
        if len(names) < count and self._session.start:
            names += self.random.choices(self._session.start, k=count - len(names))
        return names

    async def visit(self, names: Sequence[str]) -> list[Node]:
        """Learn the degrees of the nodes that the walkers stand on."""
        cached = self._nodes.get
        self._visiting = nodes = {name: node for name in names if (node := cached(name))}
        if unknown := [name for name in dict.fromkeys(names) if name not in nodes]:
            self.discovered += len(unknown)
            source = self._source
            if source.batch_size == 1 and (source.page_size is None or self._session.lists_tell_degree):
                # For the same price as the degree alone, the list may bring it along.
                await self._fetch([(name, "out", None) for name in unknown])
                unknown = [name for name in unknown if name not in nodes]
            if unknown:
                await self._session.look_up(unknown)
        if self._source.directed:
            await self._count_out_links([nodes[name] for name in dict.fromkeys(names)])
        return [nodes[name] for name in names]

    async def step(self, nodes: Sequence[Node], alpha: float) -> list[str]:
        """Move a walker on from each of the visited `nodes`."""
        positions = [node.id for node in nodes]
        jumpers: list[int] = []
        seeks: list[_Seek] = []
        uniform, directed = self.random.random, self._source.directed
        for walker, node in enumerate(nodes):
            inward = node.degree or 0
            links = inward + (node.out_degree or 0) if directed else inward
            choice = uniform() * (links + alpha)
            if choice >= links:
                if alpha or node.degree is None:  # with alpha = 0, an isolated node keeps its walker
                    jumpers.append(walker)
            elif not directed:
                seeks.append(self._seek(walker, node.id, "out", links))
            elif choice < inward:
                seeks.append(self._seek(walker, node.id, "in", inward))
            else:
                seeks.append(self._seek(walker, node.id, "out", links - inward))
        while seeks:
            seeks = await self._follow(seeks, positions, jumpers)
        for walker, target in zip(jumpers, await self.uniform(len(jumpers)), strict=False):
            positions[walker] = target
        return positions

    def _seek(self, walker: int, node: str, direction: Direction, length: int) -> _Seek:
        size = self._source.page_size
        if size and not self._source.seekable and length > size * self._max_pages:
            length = size * self._max_pages
            self._warn_of_cap()
        entry = int(self.random.random() * length)
        offset = entry - entry % size if size and self._source.seekable else 0
        return _Seek(walker, (node, direction, offset or None), entry, entry - offset)

    async def _follow(self, seeks: list[_Seek], positions: list[str], jumpers: list[int]) -> list[_Seek]:
        """Fetch one page for each walker, and return the walkers that need another."""
        pages = await self._fetch([seek.key for seek in seeks])
        unfinished = []
        for walker, key, entry, skip, pages_read in seeks:
            page = pages[key]
            if skip < len(page.neighbors):
                positions[walker] = page.neighbors[skip]
                continue
            skip -= len(page.neighbors)
            node, direction, _ = key
            if page.next is not None and pages_read < self._max_pages:
                unfinished.append(_Seek(walker, (node, direction, page.next), entry, skip, pages_read + 1))
                continue
            if page.next is not None:
                self._warn_of_cap()
            if (length := entry - skip) and not page.withheld:
                # The list is shorter than its count. Choosing again among what exists keeps it uniform.
                unfinished.append(self._seek(walker, node, direction, length))
            else:
                jumpers.append(walker)
        return unfinished

    async def _count_out_links(self, nodes: Iterable[Node]) -> None:
        counts = {node.id: 0 for node in nodes if node.out_degree is None and node.degree is not None}
        cursors: dict[str, Cursor] = dict.fromkeys(counts)
        for _ in range(self._max_pages):
            if not cursors:
                break
            pages = await self._fetch([(name, "out", cursor) for name, cursor in cursors.items()])
            for (name, _, _), page in pages.items():
                counts[name] += len(page.neighbors)
            cursors = {key[0]: page.next for key, page in pages.items() if page.next not in (None, key[2])}
        if cursors:
            self._warn_of_cap()
        for name, count in counts.items():
            self._remember(self._visiting[name]._replace(out_degree=count))

    async def _fetch(self, keys: Sequence[PageKey]) -> dict[PageKey, Page]:
        cached = self._pages.get
        pages = {key: page for key in keys if (page := cached(key))}
        if missing := [key for key in dict.fromkeys(keys) if key not in pages]:
            for key, page in zip(missing, await self._session.pages(missing), strict=True):
                pages[key] = page = page._replace(known=()) if page.known else page
                self._pages.put(key, page, len(page.neighbors) + _PAGE_OVERHEAD)
        return pages

    def _remember(self, node: Node) -> None:
        if self._source.directed and node.out_degree is None and (known := self._nodes.get(node.id)):
            node = known
        self._visiting[node.id] = node
        self._nodes.put(node.id, node)

    def _warn_of_cap(self) -> None:
        self._session.warnings["page cap"] = (
            f"the walk was approximate: on long lists it chose within the first {self._max_pages} pages"
        )
