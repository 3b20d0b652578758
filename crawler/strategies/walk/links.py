"""Follows one link of a node, reading as few pages as the source allows and trusting none of them.

A count may exceed its list, pages may be short or empty, and cursors and entries may repeat. A choice
that falls on no entry is made again, jump included, so the step is that of the links which exist.
"""

import math
import random
from collections.abc import Generator
from typing import TypeVar

from crawler.engine.session import Session
from crawler.oracle import Cursor, Direction, Node, Page, PageKey
from crawler.strategies.walk.cache import Cache

_Outcome = TypeVar("_Outcome")
PageReader = Generator[PageKey, Page, _Outcome]
"""Yields the pages that it needs and is sent each in turn, so that many readers can share a round."""

_TRIES = 32
_SHORT_LISTS = 10_000


class Links:
    def __init__(self, session: Session, max_pages: int, generator: random.Random) -> None:
        self._session = session
        self._source = session.source
        self._max_pages = max_pages
        self._random = generator
        self.ends: Cache[tuple[str, Direction], int] = Cache(_SHORT_LISTS, worth=int)
        """Where lists that were shorter than their counts are known to end, at the latest."""

    def follow(self, node: Node, direction: Direction, entry: int, alpha: float) -> PageReader[str | None]:
        """The neighbour at the chosen entry, or the outcome of a new choice. None stands for a jump."""
        find = self._seek if self._source.seekable and self._source.page_size else self._page_through
        for _ in range(_TRIES):
            if entry < self.ends.get((node.id, direction), math.inf):
                name = yield from find(node.id, direction, entry)
                if name is not None:
                    return name
            inward, outward = self._length(node, "in"), self._length(node, "out")
            choice = self._random.random() * (inward + outward + alpha)
            if choice >= inward + outward:
                return None
            direction, entry = ("in", int(choice)) if choice < inward else ("out", int(choice) - inward)
        self._session.warn("the walk was approximate: it jumped off lists that were mostly gaps")
        return None

    def read(self, node: str, direction: Direction, wanted: float = math.inf) -> PageReader[tuple[list[str], bool]]:
        """The distinct entries of pages enough for `wanted` of them, and whether the page cap cut in."""
        entries: dict[str, None] = {}
        cursor: Cursor = None
        for _ in range(self._max_pages):
            page = yield node, direction, cursor
            entries.update(dict.fromkeys(page.neighbors))
            cursor = page.next
            if cursor is None or len(entries) >= wanted:
                return list(entries), False
        self._warn_of_cap()
        return list(entries), True

    def _length(self, node: Node, direction: Direction) -> int:
        if self._source.directed:
            count = (node.degree if direction == "in" else node.out_degree) or 0
        else:
            count = (node.degree or 0) if direction == "out" else 0
        return min(count, self.ends.get((node.id, direction), count))

    def _seek(self, node: str, direction: Direction, entry: int) -> PageReader[str | None]:
        offset = entry - entry % (self._source.page_size or 1)
        while True:
            page = yield node, direction, offset or None
            if entry - offset < len(page.neighbors):
                return page.neighbors[entry - offset]
            following = page.next
            if following is None or (isinstance(following, int) and following <= offset):
                self._ends_by(node, direction, offset + len(page.neighbors))
                return None
            if isinstance(following, str) or following > entry:
                return None  # a gap, as where a deleted account was left out
            offset = following

    def _page_through(self, node: str, direction: Direction, entry: int) -> PageReader[str | None]:
        if (size := self._source.page_size) and entry >= size * self._max_pages:
            entry = self._random.randrange(size * self._max_pages)
            self._warn_of_cap()
        entries, capped = yield from self.read(node, direction, entry + 1)
        if entry < len(entries):
            return entries[entry]
        if capped and entries:
            return self._random.choice(entries)
        self._ends_by(node, direction, len(entries))
        return None

    def _ends_by(self, node: str, direction: Direction, end: int) -> None:
        self.ends[node, direction] = min(end, self.ends.get((node, direction), end))

    def _warn_of_cap(self) -> None:
        self._session.warn(f"the walk was approximate: on long lists it chose within the first {self._max_pages} pages")
