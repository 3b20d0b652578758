"""How often the lists that were read name each account, and which degree the source gave it.

Strategies keep counts of their own. These are for checking the source, so they take in lists of every origin.
"""

from collections import Counter, deque
from collections.abc import Iterable

from crawler.oracle import Cursor, Node, Page

_MOST_ACCOUNTS = 100_000
_RECENT = 64


class Mentions:
    """It forgets the least named accounts when it is full, so its counts can be too low, but not too high."""

    def __init__(self, k: int) -> None:
        self.counts: Counter[str] = Counter()
        self.degrees: dict[str, int] = {}
        self.missing: dict[str, None] = {}
        """The accounts whose degree was asked for and did not come, in order."""
        self.profiles: dict[str, Node] = {}
        """List entries with text, kept where a look-up may not repeat that text."""
        self.recent: deque[str] = deque(maxlen=_RECENT)
        """A few accounts that replies have named lately, and that probably exist."""
        self._capacity = max(_MOST_ACCOUNTS, 4 * k)
        self._pages_counted: set[int] = set()
        self._long_lists: dict[str, set[str]] = {}
        """The entries so far of the latest lists that have several pages."""
        self._entries_kept = 0

    def add_page(self, owner: str, cursor: Cursor, page: Page) -> None:
        """Count a page of an out-list. A list names an account once, however often it is read or repeats itself."""
        key = hash((owner, cursor))
        if not page.neighbors or key in self._pages_counted:
            return
        if len(self._pages_counted) > 2 * self._capacity:
            self._pages_counted.clear()
        self._pages_counted.add(key)

        entries = set(page.neighbors[: self._capacity])
        if cursor is not None or page.next is not None:
            entries = self._new_in_long_list(owner, entries)
        self.counts.update(entries)
        self.recent.append(page.neighbors[-1])
        if len(self.counts) > self._capacity:
            self._forget_least_named()

    def add_record(self, node: Node) -> None:
        if node.degree is not None:
            self.degrees[node.id] = node.degree
            self.missing.pop(node.id, None)
        elif node.id not in self.degrees:
            self.missing[node.id] = None
        if len(self.degrees) + len(self.missing) > 2 * self._capacity:
            self._forget_least_named()

    def add_profiles(self, entries: Iterable[Node]) -> None:
        self.profiles.update((node.id, node) for node in entries if node.has_text and node.id in self.counts)

    def _new_in_long_list(self, owner: str, entries: set[str]) -> set[str]:
        if self._entries_kept > _MOST_ACCOUNTS:
            self._long_lists, self._entries_kept = {}, 0
        earlier = self._long_lists.setdefault(owner, set())
        new = entries - earlier
        earlier |= new
        self._entries_kept += len(new)
        return new

    def _forget_least_named(self) -> None:
        least = 1
        while len(self.counts) > self._capacity // 2:
            self.counts = Counter({name: count for name, count in self.counts.items() if count > least})
            least *= 2
        self.degrees = {name: degree for name, degree in self.degrees.items() if name in self.counts}
        self.missing = {name: None for name in self.missing if name in self.counts}
        self.profiles = {name: node for name, node in self.profiles.items() if name in self.counts}
