"""Reads the lists of a growing random sample of a group's members.

Members stand in one random order. At the level t, the sample holds the first t of those with short lists, and the
members of a later stratum as far as t times that stratum's rate. A member that is not yet in the sample waits.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

from crawler.engine.session import Session
from crawler.groups.counts import Counts
from crawler.groups.members import Members, list_length
from crawler.groups.pages import looks_cut, read_pages
from crawler.groups.profiles import Profiles
from crawler.groups.strata import SHORT_PAGES, STRATA, Strata, sampling_rate, stratum_of
from crawler.oracle import Cursor, Page
from crawler.state.ledger import BudgetSpent

_MEMBERS_PER_STEP = 256
_CHEAP_BATCH = 10
"""Where a request looks up this many accounts, every sampled member is looked up first. Its list may come along."""


@dataclass(slots=True)
class _Reading:
    """A member, and how far its list has been read."""

    id: str
    place: int
    """In the random order, from 1."""
    follows: int | None
    remote: bool
    is_looked_up: bool = False
    cursor: Cursor = None
    pages: int = 0
    entries: int = 0
    is_done: bool = False
    is_withheld: bool = False

    def take(self, page: Page) -> None:
        self.pages += 1
        self.entries += len(page.neighbors)
        self.cursor, self.is_withheld = page.next, page.withheld
        self.is_done = page.withheld or page.next is None

    @property
    def is_unreadable(self) -> bool:
        """Some servers answer with an empty list where it is hidden."""
        return not self.entries and (self.is_withheld or (bool(self.follows) and not self.remote))

    def is_partial(self, page_size: int | None) -> bool:
        is_cut = self.is_withheld or looks_cut(self.entries, self.follows, page_size)
        return not self.is_unreadable and (self.remote or is_cut)

    @property
    def missing_share(self) -> float:
        """How much of a partial list is missing. Without a count to tell, half."""
        return max(0.0, 1 - self.entries / self.follows) if self.follows else 0.5


class Sample:
    """`strata` and the counts always describe a whole level: a step that is cut short leaves no trace in them."""

    def __init__(self, session: Session, members: Members, counts: Counts, profiles: Profiles, reserve: int) -> None:
        self.level = 0.0
        self.partial = [0] * STRATA
        self.pages_read = 0
        self._session = session
        self._size = len(members)
        self._order = enumerate(members.shuffled(), 1)
        self._counts = counts
        self._profiles = profiles
        self._reserve = reserve
        """Requests of the budget that reading must leave."""
        self._drawn = 0
        self._waiting: list[_Reading] = []
        self._read = [0] * STRATA
        self._unreadable = [0] * STRATA
        self._missing_shares = 0.0
        self._looks_up_all = session.source.batch_size >= _CHEAP_BATCH
        self._longest_checked = 0
        self._long_lists: list[tuple[int, int]] = []
        """The place and stratum of each finished member beyond stratum 0."""

    @property
    def read(self) -> int:
        return sum(self._read)

    @property
    def unreadable(self) -> int:
        return sum(self._unreadable)

    @property
    def visible_share(self) -> float:
        """How much of its list the source shows for the average member that was read."""
        return 1 - self._missing_shares / max(1, self.read)

    @property
    def has_drawn_all(self) -> bool:
        return self.level >= self._size

    @property
    def is_complete(self) -> bool:
        return self.read + self.unreadable == self._size

    @property
    def strata(self) -> Strata:
        long_lists = self._long_lists + [(member.place, self._stratum(member)) for member in self._waiting]
        offered, taken = [self._size], [min(self._size, math.floor(self.level))]
        for phase in range(1, STRATA):
            limit = self.level * sampling_rate(phase - 1)
            places = [place for place, stratum in long_lists if stratum >= phase and place <= limit]
            offered.append(len(places))
            taken.append(sum(place <= self.level * sampling_rate(phase) for place in places))
        return Strata.from_phases(offered, taken, self._read, self._unreadable)

    def requests_to_finish(self) -> float:
        """About what reading all the other members would cost."""
        waiting = sum(self._pages_known(member) - member.pages for member in self._waiting)
        per_member = (self.pages_read + waiting) / max(1, self._drawn)
        if self._looks_up_all:
            per_member += 1 / self._session.source.batch_size
        return waiting + per_member * (self._size - self._drawn)

    async def grow(self, level: float, on_round: Callable[[], None]) -> None:
        """Raises BudgetSpent where only the reserve is left."""
        while self.level < level:
            await self._step(min(level, self.level + self._step_size()), on_round)

    def _step_size(self) -> float:
        """Steps shrink towards the end of a budget, since an unfinished one cannot be used."""
        affordable = (self._session.remaining - self._reserve) * max(1, self.level) / max(1, self.pages_read)
        return max(1, min(self.level if self.has_drawn_all else _MEMBERS_PER_STEP, affordable / 4))

    async def _step(self, level: float, on_round: Callable[[], None]) -> None:
        new = [
            _Reading(member.id, place, member.follows, member.remote)
            for place, member in islice(self._order, min(self._size, math.floor(level)) - self._drawn)
        ]
        members = self._waiting + new
        due = members
        while True:
            await self._look_up([member for member in due if self._needs_look_up(member)])
            if not (due := [member for member in due if self._is_sampled(member, level) and not member.is_done]):
                break
            await self._read_a_page_each(due)
            on_round()
        await self._check_longest([member for member in members if member.is_done])
        self._waiting = [member for member in members if not self._is_sampled(member, level)]
        self._count([member for member in members if self._is_sampled(member, level)])
        self._drawn += len(new)
        self.level = level

    async def _check_longest(self, members: list[_Reading]) -> None:
        """Where members are not looked up, a source could cut its lists unnoticed. It would cut the longest."""
        longest = max(members, key=lambda member: member.entries, default=None)
        if self._looks_up_all or not longest or longest.entries <= self._longest_checked:
            return
        self._longest_checked = longest.entries
        if longest.follows is None:
            await self._look_up([longest])
            if longest.is_partial(self._session.source.page_size):
                self._looks_up_all = True
                await self._look_up([member for member in members if self._needs_look_up(member)])

    def _needs_look_up(self, member: _Reading) -> bool:
        """Its count saves reading on in a list that is too long for the sample, and tells hidden from empty."""
        if member.is_looked_up or member.is_withheld:
            return False
        is_in_doubt = not member.entries if member.is_done else member.pages >= SHORT_PAGES
        return self._looks_up_all or (member.follows is None and is_in_doubt)

    async def _look_up(self, members: list[_Reading]) -> None:
        names = [member.id for member in members]
        self._require(self._profiles.cost(names))
        for member, node in zip(members, await self._profiles.look_up(names), strict=True):
            if member.follows is None:
                member.follows = list_length(node, directed=self._session.source.directed)
            member.remote |= node.remote
            member.is_looked_up = True

    async def _read_a_page_each(self, members: list[_Reading]) -> None:
        for start in range(0, len(members), _MEMBERS_PER_STEP):
            some = members[start : start + _MEMBERS_PER_STEP]
            self._require(len(some))
            pages = await read_pages(self._session, [(member.id, "out", member.cursor) for member in some])
            self._counts.exclude(self._session.news().unwanted)
            self.pages_read += len(pages)
            for member, page in zip(some, pages, strict=True):
                member.take(page)
                self._counts.keep_page(member.id, page.neighbors)

    def _require(self, requests: int) -> None:
        if requests and requests > self._session.remaining - self._reserve:
            raise BudgetSpent

    def _count(self, members: list[_Reading]) -> None:
        by_stratum: defaultdict[int, list[str]] = defaultdict(list)
        for member in members:
            if stratum := self._stratum(member):
                self._long_lists.append((member.place, stratum))
            if member.is_unreadable:
                self._unreadable[stratum] += 1
                continue
            self._read[stratum] += 1
            by_stratum[stratum].append(member.id)
            if member.is_partial(self._session.source.page_size):
                self.partial[stratum] += 1
                self._missing_shares += member.missing_share
        for stratum, names in by_stratum.items():
            self._counts.count(names, stratum)

    def _is_sampled(self, member: _Reading, level: float) -> bool:
        return member.place <= level * sampling_rate(self._stratum(member))

    def _stratum(self, member: _Reading) -> int:
        return stratum_of(self._pages_known(member))

    def _pages_known(self, member: _Reading) -> int:
        """The list's length in pages: by the source's count, or by what reading it has shown, whichever is more."""
        page_size = self._session.source.page_size
        told = math.ceil((member.follows or 0) / page_size) if page_size else 1
        return max(told, member.pages + (not member.is_done))
