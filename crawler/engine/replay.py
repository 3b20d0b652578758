"""Serves a state file's replies to a run, and notices when the run leaves the path that bought them.

On the same path, a resumed crawl is a plain replay, and ends as an unbroken one would. Another release, seed
or k takes another path and would never ask for most of the file. The search then starts over, and the strategy
is handed all stored replies at once.
"""

from typing import TypeVar

from crawler.state.journal import Journal, Stored

T = TypeVar("T")


class OffPath(Exception):
    """The file holds replies that this run has passed by."""


class Replay:
    def __init__(self, journal: Journal, start: int) -> None:
        self.journal = journal
        self.start = start
        """The replies up to this position are handed over at once."""
        self.position = 0
        """The furthest position of any reply so far, so that the budget runs down as it did the first time."""
        self.oldest: float | None = None
        """When the oldest reused reply arrived."""
        self.is_buying = False
        """Whether the strategy has run out of stored replies."""
        self._end = journal.last_position()
        self._unasked: set[int] | None = None

    def hand_over(self) -> None:
        """From now on, passing a reply by counts. It does not for a strategy that could not use it."""
        self.position = max(self.position, self.start)
        self._unasked = self.journal.rows_after(self.start)

    def reuse(self, stored: Stored[T] | None) -> T | None:
        if stored is None:
            return None
        self.position = max(self.position, stored.position)
        if stored.position <= self._end:
            self.oldest = min(stored.time, self.oldest or stored.time)
        if self._unasked:
            self._unasked.discard(stored.row)
        return stored.reply

    def advance_to(self, position: int) -> None:
        """A new reply has been stored. One that is bought before the replay has caught up moves nothing."""
        if self.is_buying:
            self.position = position

    def require_on_path(self) -> None:
        """Call before paying for anything, and before ending."""
        if self._unasked is not None and (self._unasked or self.position < self._end):
            raise OffPath
