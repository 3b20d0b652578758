"""What `auto` has learnt so far, and the two ways to learn more: read a page, or verify a degree."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from crawler.engine.session import News, Session
from crawler.oracle import Cursor, Page, PageKey
from crawler.strategies.auto import constants
from crawler.strategies.auto.bound import Floats
from crawler.strategies.auto.tally import Kind, Tally
from crawler.strategies.votes import GONE, UNVERIFIED, Rows


@dataclass
class Testimony:
    """The list of a drawn node, kept until its turn comes to be counted."""

    entries: dict[str, None] = field(default_factory=dict)
    cursors: set[Cursor] = field(default_factory=set)
    ended: bool = False
    cut: bool = False
    free: bool = False
    """It came whole inside a record."""


class Survey:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.table = Tally(session.top.k, constants.kappa(session.source.batch_size))
        self.waiting: Counter[str] = Counter()
        """The drawn nodes that are yet to be counted. Whoever reads their lists keeps them."""
        self.testimonies: dict[str, Testimony] = {}
        self._cursors: dict[str, Cursor] = {}
        self._only_lists_tell = self._look_ups_tell = False

    @property
    def reading_verifies(self) -> bool:
        """Whether a node's list tells its degree, for the price of the degree alone."""
        return self._only_lists_tell or (self.batch_size == 1 and self.session.lists_verify)

    @property
    def batch_size(self) -> int:
        return 1 if self._only_lists_tell else self.session.source.batch_size

    def learn(self, news: News | None = None) -> None:
        """Take in the degrees that replies have told, and the lists that came inside records."""
        table, news = self.table, news or self.session.news()
        table.learn(news)
        for node in news.nodes:
            if node.neighbors is None:
                continue
            row = table.row(node.id)
            if self._is_kept(node.id) or not table.read[row]:
                self._weigh([node.id], [self._take_page((node.id, "out", None), Page(node.neighbors))])
                if testimony := self.testimonies.get(node.id):
                    testimony.free = True

    async def begin_at(self, names: Sequence[str]) -> None:
        table = self.table
        rows = table.rows(names)
        await self.read(table.named(rows[table.pages[rows] == 0]))
        await self.look_up(rows[table.degree[rows] == UNVERIFIED])

    async def verify(self, rows: Rows) -> list[Rows]:
        """Return the votes that came along, if the lists had to be read for it."""
        votes = []
        if self.reading_verifies:
            votes = await self.read(self.table.named(rows[self.table.pages[rows] == 0]))
            rows = rows[self.table.degree[rows] == UNVERIFIED]
        await self.look_up(rows)
        return votes

    async def look_up(self, rows: Rows) -> None:
        if len(rows):
            found = await self.session.look_up(self.table.named(rows))
            self.learn()
            self._look_ups_tell |= any(node.degree is not None for node in found)
            self._notice_blank_look_ups()

    async def read(self, names: Sequence[str]) -> list[Rows]:
        """Read the next page of each list, and return the rows that each page voted for."""
        return await self.read_pages([self.next_page(name) for name in names])

    async def read_pages(self, keys: Sequence[PageKey], *, pay: bool = True) -> list[Rows]:
        pages = await self.session.skim(keys, pay=pay, whole=any(self._is_kept(key[0]) for key in keys))
        news = self.session.news()
        votes = [self._take_page(key, page) for key, page in zip(keys, pages, strict=True) if page]
        self.learn(news)
        self._weigh([key[0] for key, page in zip(keys, pages, strict=True) if page], votes)
        return votes

    def note(self, names: Sequence[str], *, as_votes: bool) -> None:
        """Give rows to the entries of a page that is no part of a list read from its start."""
        rows = self.table.rows(names)
        self.table.weight[rows] += as_votes
        self.learn()

    def lengths(self, rows: Rows) -> Rows:
        """How many entries each node's list has, or UNVERIFIED where that is not known."""
        table = self.table
        lengths = table.out_degree[rows] if self.session.source.directed else np.maximum(table.degree[rows], UNVERIFIED)
        return lengths.astype(np.intp)

    def next_page(self, name: str) -> PageKey:
        """A witness must testify in full, so a list that was begun before it was drawn begins again."""
        return name, "out", None if name in self.waiting and name not in self.testimonies else self._cursors.get(name)

    def has_more(self, name: str) -> bool:
        return name in self._cursors

    def worth_reading(self) -> Rows:
        """The verified nodes whose next page should have entries."""
        unread = self.table.unread()
        unread = unread[self.table.degree[unread] >= 0]
        return unread[self.next_entries(unread) > 0]

    def next_entries(self, rows: Rows) -> Floats:
        """How many entries the next page of each list should hold. Without pages, 100 count as a full one."""
        pages, size, lengths = self.table.pages[rows], self.session.source.page_size or 100, self.lengths(rows)
        guess = np.where(pages == 0, size / 2, size * (pages < constants.UNCOUNTED_PAGES))
        return np.where(lengths >= 0, np.clip(lengths - pages * size, 0, size), guess)

    def promise(self, rows: Rows) -> Floats:
        """How likely each node is to be a hub, on no particular scale. Votes from random nodes count extra."""
        table = self.table
        scores = table.weight[rows] * (1.0 + table.votes[rows] + table.named_by[rows, Kind.SCOUTED] / 2)
        if self.reading_verifies:  # the node's list comes too, and that of a hub's neighbour is worth more
            scores *= np.sqrt(1 + table.voter_degrees[rows] / (self.session.top.cutoff + 2))
        return np.asarray(scores, dtype=float)

    def trim(self) -> None:
        if len(self.table) > self.table.capacity:
            self.table.trim()
            self._cursors = {
                name: at for name, at in self._cursors.items() if name in self.table or name in self.waiting
            }

    def _notice_blank_look_ups(self) -> None:
        """Some sources tell a degree only with a list. The nodes that seemed gone there are not."""
        self._only_lists_tell &= not self._look_ups_tell
        if self._look_ups_tell or self._only_lists_tell:
            return
        if len(gone := np.flatnonzero(self.table.degree == GONE)) >= constants.BLANK_LOOK_UPS:
            self._only_lists_tell = True
            self.table.degree[gone] = UNVERIFIED

    def _is_kept(self, name: str) -> bool:
        return name in self.waiting and not (name in self.testimonies and self.testimonies[name].ended)

    def _take_page(self, key: PageKey, page: Page) -> Rows:
        table, (name, _, cursor) = self.table, key
        goes_on = page.next is not None and page.next != cursor and not page.withheld
        if cursor is None and self._is_kept(name):
            self.testimonies[name] = Testimony()
        if (
            (testimony := self.testimonies.get(name))
            and not testimony.ended
            and cursor in (None, self._cursors.get(name))
        ):
            testimony.entries.update(dict.fromkeys(page.neighbors))
            testimony.cursors.add(cursor)
            goes_on &= page.next not in testimony.cursors
            testimony.ended, testimony.cut = not goes_on, page.withheld or (page.next is not None and not goes_on)
        if goes_on:
            self._cursors[name] = page.next
        else:
            self._cursors.pop(name, None)
        voter = table.row(name)
        table.read[voter] = not goes_on
        table.pages[voter] = 1 if cursor is None else table.pages[voter] + 1
        return table.rows(list(dict.fromkeys(page.neighbors)))

    def _weigh(self, voters: Sequence[str], votes: Sequence[Rows]) -> None:
        table, cutoff = self.table, self.session.top.cutoff + 2
        for voter, rows in zip(table.rows(voters), votes, strict=True):
            # A list that is mostly new comes from a region that we have hardly covered, so each of its
            # votes stands for many unseen ones. A list of old acquaintances is a clique voting for itself.
            novelty = (np.count_nonzero(table.weight[rows] == 0) + 0.5) / (len(rows) + 1)
            # Later votes count more: a node that had its votes early and was passed over has had its chance.
            table.weight[rows] += novelty * (self.session.asked + 10) ** constants.RECENCY_POWER
            degree = table.degree[voter]
            table.voter_degrees[rows] += min(degree if degree >= 0 else len(rows), 2 * cutoff)
