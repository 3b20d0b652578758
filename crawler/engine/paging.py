"""Follows the cursors of every list, so that no strategy has to guard against a list that never ends."""

from itertools import islice
from typing import NamedTuple

from crawler.oracle import Cursor, Page
from crawler.state.journal import AnyPageKey, Journal

_MOST_PAGES = 100_000
_MOST_PAGES_WITHOUT_NEWS = 10
"""A filter can empty a few pages in a row, but not this many."""


class _Place(NamedTuple):
    """How a list went before one of its pages."""

    depth: int = 0
    """How many pages came before."""
    previous: Cursor = None
    last_entries: int = 0
    """A hash of the latest page that had any."""
    pages_without_news: int = 0


class Paging:
    def __init__(self, journal: Journal | None) -> None:
        self.deepest = 0
        """The greatest depth at which the source has served a page."""
        self.endless: set[str] = set()
        """The lists that were cut because their pages went on with nothing new."""
        self._journal = journal
        self._places: dict[AnyPageKey, _Place] = {}

    def depth(self, key: AnyPageKey) -> int:
        """How many pages come before this one."""
        return self._place(key).depth

    def follow(self, key: AnyPageKey, page: Page) -> Page:
        """Take note of a page. If its cursor leads nowhere, the list ends here, and the rest counts as withheld."""
        if page.withheld or (key[2] is None and page.next is None):
            return page
        return self._advance(key, self._place(key), page)

    def _advance(self, key: AnyPageKey, place: _Place, page: Page) -> Page:
        owner, direction, cursor = key
        self.deepest = max(self.deepest, place.depth)
        if page.next is None:
            return page

        entries = hash(tuple(page.neighbors)) if page.neighbors else place.last_entries
        pages_without_news = place.pages_without_news + 1 if entries == place.last_entries else 0
        is_endless = pages_without_news >= _MOST_PAGES_WITHOUT_NEWS
        if is_endless:
            self.endless.add(owner)
        if is_endless or self._leads_back(key, page.next):
            return page._replace(next=None, withheld=True)

        if len(self._places) >= _MOST_PAGES:
            self._places = dict(islice(self._places.items(), _MOST_PAGES // 2, None))
        self._places[owner, direction, page.next] = _Place(place.depth + 1, cursor, entries, pages_without_news)
        return page

    def _leads_back(self, key: AnyPageKey, following: Cursor) -> bool:
        """Whether `following` is the cursor of this page, or of one on the way to it."""
        owner, direction, cursor = key
        if following == cursor:
            return True
        known = self._places.get((owner, direction, following))
        if known is None or known.previous == cursor:
            return False
        for _ in range(self.depth(key)):
            cursor = self._places.get((owner, direction, cursor), _Place()).previous
            if cursor == following:
                return True
        return False

    def _place(self, key: AnyPageKey) -> _Place:
        if key[2] is None:
            return _Place()
        if key not in self._places:
            self._follow_stored_pages(key)
        return self._places.get(key, _Place(depth=1))

    def _follow_stored_pages(self, goal: AnyPageKey) -> None:
        """A later run may take a list up in the middle."""
        key: AnyPageKey = (goal[0], goal[1], None)
        while self._journal and key != goal and (stored := self._journal.page(key)):
            page = self._advance(key, self._places.get(key, _Place()), stored.reply)
            if page.next is None:
                return
            key = (goal[0], goal[1], page.next)
