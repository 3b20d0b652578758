"""How long one attempt may take."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass

_SHORTEST = 3.0
_GROWTH = 10 / 3
_MOST_REMEMBERED = 10_000


@dataclass(frozen=True, kw_only=True)
class Patience:
    """The bounds on one request."""

    deadline: float = 30.0
    """Seconds for one attempt at most, from connecting to the last byte."""
    attempts: int | None = None
    """Tries before a request fails for good, in an outage too. By default the search decides."""
    max_bytes: int = 32 * 2**20
    """The largest reply, as sent and after decompression."""


class Timeouts:
    """A reply far slower than any of late has probably stalled. In case it has not, its next try gets longer."""

    def __init__(self, longest: float) -> None:
        self.longest = longest
        self._slowest_reply: float | None = None
        self._timed_out: Counter[Hashable] = Counter()

    def seconds_for(self, request: Hashable) -> float:
        usual = max(10 * (0.5 if self._slowest_reply is None else self._slowest_reply), _SHORTEST)
        timeouts = self._timed_out[request]
        if timeouts > 1:
            return self.longest
        return min(max(usual * _GROWTH, self.longest / 3) if timeouts else usual, self.longest)

    def note_timeout(self, request: Hashable) -> None:
        if len(self._timed_out) > _MOST_REMEMBERED:
            self._timed_out.clear()
        self._timed_out[request] += 1

    def note_reply(self, seconds: float) -> None:
        # One slow reply is slowly forgotten.
        self._slowest_reply = max(seconds, 0.995 * (self._slowest_reply or 0))
