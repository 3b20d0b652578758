"""What `auto` has learnt so far, and the two ways to learn more: read a page, or verify a degree."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from crawler.engine.session import SKIMMED_ENTRIES, News, Session
from crawler.oracle import Cursor, Page, PageKey, Source
from crawler.strategies.auto.regions import Regions
from crawler.strategies.auto.table import NodeTable
from crawler.strategies.votes import GONE, UNVERIFIED, Floats, Rows, best

FEWEST_HUBS = 20
"""A short list says little by itself, so it is judged together with its runners-up."""
UNCOUNTED_PAGES = 10
"""The most pages that the hunt reads of a list of unknown length."""
FOUND_AGAIN_AFTER = 1.25
"""A mention finds a node again only once the search is this many times as old. Just after a hub is found, the hunt
reads its neighbours' lists, whose mentions say nothing of how easy it was to find."""
_CHEAP_BATCH = 8
_ELIGIBLE_OWNER_WEIGHT = 4
_BLANK_LOOK_UPS = 10
"""If this many look-ups tell no degree and none has told one, none will."""


def look_ups_are_cheap(source: Source) -> bool:
    return source.batch_size >= _CHEAP_BATCH


def kappa(source: Source) -> float:
    """How far a vote sets a node's exposure back. Where look-ups are costly, many votes stay unverified, so less."""
    return 1.5 if look_ups_are_cheap(source) else 0.5


@dataclass
class SampledList:
    """The list of a drawn node, kept until its turn comes to be counted."""

    entries: dict[str, None] = field(default_factory=dict)
    pages: int = 0
    count: int | None = None
    """How many entries it should have, where its pages say."""
    ended: bool = False
    withheld: bool = False
    free: bool = False
    """It came inside a record."""


class Survey:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.table = NodeTable(session.top.k, kappa(session.source))
        self.regions = Regions(self.table)
        self.is_filtered = not session.eligibility.is_everyone
        """Whether only some nodes may be ranked, as with `match`."""
        self.waiting: Counter[str] = Counter()
        """The drawn nodes that are yet to be counted. Whoever reads their lists keeps them."""
        self.sampled_lists: dict[str, SampledList] = {}
        self.given: list[str] = []
        """The start nodes, which needed no mention to be found."""
        self._cursors: dict[str, Cursor] = {}
        self._only_lists_tell = self._look_ups_tell = False

    @property
    def reading_verifies(self) -> bool:
        """Whether a node's list tells its degree, for the price of the degree alone."""
        return self._only_lists_tell or (self.batch_size == 1 and self.session.lists_verify)

    @property
    def batch_size(self) -> int:
        return 1 if self._only_lists_tell else self.session.source.batch_size

    def hubs(self, *, eligible: bool = True) -> Rows:
        """The list's members and their runners-up, largest first. Without `eligible`, the largest of all verified."""
        table = self.table
        rows = np.flatnonzero(table.degree[: len(table)] >= 0)
        if eligible and self.is_filtered:
            rows = rows[table.eligible[rows]]
        return best(rows, table.degree[rows], max(self.session.top.k, FEWEST_HUBS))

    def learn(self, news: News | None = None) -> None:
        """Take in the degrees that replies have told, and the lists that came inside records."""
        table, news = self.table, news or self.session.news()
        rows = table.rows([node.id for node in news.nodes])
        newly_verified = rows[table.degree[rows] < 0]
        table.last_found[newly_verified] = self.session.asked
        table.learn(news, rows)
        if self.is_filtered:
            eligible = [node.id for node in news.nodes if node.degree is not None and self.session.eligibility(node)]
            rows = table.rows([*news.wanted, *eligible])
            table.eligible[rows] = True
        for node in news.nodes:
            if node.neighbors is None:
                continue
            row = table.row(node.id)
            table.whole_length[row] = len(node.neighbors)
            if self._is_kept(node.id) or not table.read[row]:
                entries = self._take_page((node.id, "out", None), Page(node.neighbors))
                self._mention(node.id, entries, is_witness=node.id in self.waiting)
                if sampled := self.sampled_lists.get(node.id):
                    sampled.free = True

    async def begin_at(self, names: Sequence[str]) -> None:
        """Verify the start nodes. Where all may be ranked they are few, and their lists are read at once."""
        table = self.table
        self.given = list(dict.fromkeys(names))
        rows = table.rows(self.given)
        if not self.is_filtered:
            await self.read(table.named(rows[table.pages[rows] == 0]))
        rows = rows[table.degree[rows] == UNVERIFIED]
        await self.look_up(rows)

    async def verify(self, rows: Rows) -> None:
        if self.reading_verifies:
            await self.read(self.table.named(rows[self.table.pages[rows] == 0]))
            rows = rows[self.table.degree[rows] == UNVERIFIED]
        await self.look_up(rows)

    async def look_up(self, rows: Rows) -> None:
        if len(rows):
            found = await self.session.look_up(self.table.named(rows))
            self.learn()
            self._look_ups_tell |= any(node.degree is not None for node in found)
            self._notice_blank_look_ups()

    async def read(self, names: Sequence[str], *, are_witnesses: bool = False) -> list[Rows]:
        """Read the next page of each list, and return the rows that each page mentioned."""
        return await self.read_pages([self.next_page(name) for name in names], are_witnesses=are_witnesses)

    async def read_pages(self, keys: Sequence[PageKey], *, pay: bool = True, are_witnesses: bool = False) -> list[Rows]:
        pages = await self.session.skim(keys, pay=pay, whole=any(self._is_kept(key[0]) for key in keys))
        mentioned = [(key[0], self._take_page(key, page)) for key, page in zip(keys, pages, strict=True) if page]
        for (owner, _, cursor), page in zip(keys, pages, strict=True):
            if page is None:
                continue
            is_whole = cursor is None and page.next is None and not page.withheld
            if is_whole and len(page.neighbors) < SKIMMED_ENTRIES // len(keys):
                row = self.table.row(owner)
                self.table.whole_length[row] = len(page.neighbors)
        for owner, rows in mentioned:
            self._mention(owner, rows, is_witness=are_witnesses)
        self.learn()
        return [rows for _, rows in mentioned]

    def note(self, names: Sequence[str], *, as_mentions: bool) -> None:
        """Give rows to the entries of a page that is no part of a list read from its start."""
        rows = self.table.rows(names)
        self.table.weight[rows] += as_mentions
        self.table.mentions[rows] += as_mentions
        self.learn()

    def lengths(self, rows: Rows) -> Rows:
        """How many entries each node's list has, or UNVERIFIED where that is not known."""
        table = self.table
        lengths = table.out_degree[rows] if self.session.source.directed else np.maximum(table.degree[rows], UNVERIFIED)
        return lengths.astype(np.intp)

    def has_short_lists(self) -> bool:
        """Whether any list that came whole has fewer entries than its owner's count."""
        rows = np.flatnonzero(self.table.whole_length[: len(self.table)] >= 0)
        return bool((self.table.whole_length[rows] < self.lengths(rows)).any())

    def next_page(self, name: str) -> PageKey:
        """A witness's list is needed in full, so one that was begun before it was drawn begins again."""
        begins_again = name in self.waiting and name not in self.sampled_lists
        return name, "out", None if begins_again else self._cursors.get(name)

    def has_more(self, name: str) -> bool:
        return name in self._cursors

    def next_entries(self, rows: Rows) -> Floats:
        """How many entries the next page of each list should hold. Without pages, 100 count as a full one."""
        pages, size, lengths = self.table.pages[rows], self.session.source.page_size or 100, self.lengths(rows)
        guess = np.where(pages == 0, size / 2, size * (pages < UNCOUNTED_PAGES))
        return np.where(lengths >= 0, np.clip(lengths - pages * size, 0, size), guess)

    def trim(self) -> None:
        if len(self.table) > self.table.capacity:
            self.table.trim()
            self._cursors = {
                name: at for name, at in self._cursors.items() if name in self.table or name in self.waiting
            }

    def _notice_blank_look_ups(self) -> None:
        """Some sources tell a degree only with a list. The nodes that seemed gone there are not."""
        if self._look_ups_tell:
            self._only_lists_tell = False
        elif not self._only_lists_tell and len(gone := np.flatnonzero(self.table.degree == GONE)) >= _BLANK_LOOK_UPS:
            self._only_lists_tell = True
            self.table.degree[gone] = UNVERIFIED

    def _is_kept(self, name: str) -> bool:
        return name in self.waiting and not (name in self.sampled_lists and self.sampled_lists[name].ended)

    def _take_page(self, key: PageKey, page: Page) -> Rows:
        """Note how far the list has been read. Returns the rows of its entries, unless the page was read before."""
        table, (name, _, cursor) = self.table, key
        owner, goes_on = table.row(name), page.next is not None and not page.withheld
        number = 1 if cursor is None else table.pages[owner] + 1
        if cursor is None and self._is_kept(name):
            self.sampled_lists[name] = SampledList()
        sampled = self.sampled_lists.get(name)
        if sampled and not sampled.ended and cursor in (None, self._cursors.get(name)):
            sampled.entries.update(dict.fromkeys(page.neighbors))
            sampled.pages = number = sampled.pages + 1
            sampled.ended, sampled.withheld = not goes_on, page.withheld
            if self.session.traits.pages_tell_degree and not self.session.source.directed:
                sampled.count = page.degree
        if goes_on:
            self._cursors[name] = page.next
        else:
            self._cursors.pop(name, None)
        is_new = number > table.pages[owner]
        table.read[owner] = not goes_on
        table.pages[owner] = max(number, table.pages[owner])
        return table.rows(list(dict.fromkeys(page.neighbors)) if is_new else ())

    def _mention(self, owner: str, rows: Rows, *, is_witness: bool) -> None:
        """Count a page's entries. Each also gains a weight, which is the order in which the hunt verifies."""
        table = self.table
        if not len(rows):
            return
        # A page of mostly unseen nodes comes from a region that is hardly covered, so each of its entries stands for
        # many more. A page of known nodes is a clique that mentions itself.
        novelty = (np.count_nonzero(table.mentions[rows] == 0) + 0.5) / (len(rows) + 1)
        # Later mentions weigh more, because a node that was mentioned early and never again is probably small.
        weight = novelty**0.5 * (self.session.asked + 10) ** 0.75
        # Eligible nodes list one another, which matters where only a look-up tells who is eligible.
        owner_row = table.row(owner)
        table.weight[rows] += weight * (_ELIGIBLE_OWNER_WEIGHT if table.eligible[owner_row] else 1)
        is_found_again = (table.degree[rows] >= 0) & (table.mentions[rows] > 0)
        again = rows[is_found_again & (table.last_found[rows] * FOUND_AGAIN_AFTER < self.session.asked)]
        table.found_again[again] += 1
        table.last_found[again] = self.session.asked
        table.mentions[rows] += 1
        self.regions.join(np.append(rows, owner_row))
        if not is_witness:
            table.hunted[rows[table.degree[rows] < 0]] = True
