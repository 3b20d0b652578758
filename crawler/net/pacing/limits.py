"""The limits that we are told of: by the user, and by the server's headers.

All times are on `time.monotonic`, which asyncio-throttle uses.
"""

# mypy: allow-untyped-calls
import math
import time
from bisect import bisect_left, insort
from collections import deque

from asyncio_throttle import Throttler  # type: ignore[attr-defined]

from crawler.net.pacing.rates import Rate

LONGEST_TRUSTED_WAIT = 3900.0
"""An hourly quota, and a little more."""
_COUNTDOWN_SLACK = 5
"""A request may cost several points, and others may share the quota."""


def with_margin(seconds: float) -> float:
    """A little longer, because our clock and the server's never quite agree."""
    return seconds + min(0.005 * seconds, 1.0)


class Window(Throttler):
    """A configured rate: asyncio-throttle's sliding window, with a log that can be read and corrected."""

    def __init__(self, rate: Rate) -> None:
        super().__init__(rate.requests, with_margin(rate.seconds))
        self.rate = rate

    def flush(self) -> None:
        """The throttler calls this before each poll, so it can poll just once, at the right moment."""
        super().flush()
        self.retry_interval = 0.0
        if len(self._task_logs) >= self.rate_limit:
            frees_at = self._task_logs[-self.rate_limit] + self.period
            self.retry_interval = max(frees_at - time.monotonic(), 0.0) + 0.001

    def delay(self) -> float:
        """Seconds until there is room for a request."""
        self.flush()
        return float(self.retry_interval)

    async def wait(self) -> None:
        """Let the throttler hold us until it has room. The slot goes back: other limits have a say too."""
        await self.acquire()
        self._task_logs.pop()

    async def take(self) -> float:
        """Use a slot, and return the time that it was logged at."""
        await self.acquire()
        return self._task_logs[-1]

    def postpone(self, logged_at: float, seconds: float) -> None:
        """The server counts a request when it arrives, so one that was held up keeps its slot for longer."""
        index = bisect_left(self._task_logs, logged_at)
        if index < len(self._task_logs) and self._task_logs[index] == logged_at:
            del self._task_logs[index]
            insort(self._task_logs, min(logged_at + seconds, time.monotonic()))

    def restore(self, sends: list[float]) -> None:
        """Take over a state file's sends, unless this process remembers as many: they would be the same ones."""
        self.flush()
        if len(sends) > len(self._task_logs):
            self._task_logs = deque(sends)


class Announced:
    """How many requests the headers leave us, and until when.

    A quota that was counted down to zero is believed. Any other zero may be stale, or not about us, and a
    wait of hours costs too much to take on trust: there, one more request finds out.
    """

    def __init__(self) -> None:
        self.remaining = math.inf
        self.resets_at = -math.inf
        self.limits: deque[int | None] = deque(maxlen=8)
        """The sizes of the limits that accepted requests were last told of."""
        self.is_refuted = False
        """The server accepted a request although its headers left none."""
        self._updated_at = -math.inf
        self._doubted_until = -math.inf
        self._counts_down = False

    def note_headers(self, remaining: int, resets_at: float, sent: float, now: float, in_flight: int) -> None:
        # Replies overtake each other: only a request sent after the last update can raise what remains.
        is_newer = sent >= self._updated_at
        if not is_newer and remaining > self.remaining:
            return

        if remaining:
            self.is_refuted, self._doubted_until = False, -math.inf
        elif is_newer and sent < self._doubted_until:
            # The request that was to find out has been accepted, and the headers still say zero.
            self.is_refuted, self.remaining = True, math.inf
            return
        else:
            if self.remaining:
                was_nearly_used_up = self.remaining <= in_flight + _COUNTDOWN_SLACK
                self._counts_down = was_nearly_used_up or self.limits[-1] == 1
            if not self._counts_down or resets_at - now > LONGEST_TRUSTED_WAIT:
                self._doubted_until, resets_at = resets_at, now
        self.remaining, self.resets_at, self._updated_at = remaining, resets_at, now

    def restore(self, resets_at: float) -> None:
        self.remaining, self.resets_at, self._counts_down = 0, resets_at, True

    def note_request(self, sent: float) -> None:
        """A reply said nothing of this limit. Count it ourselves, but only the server may say that none is left."""
        if sent >= self.resets_at:
            self.remaining = math.inf
        elif self.remaining > 1:
            self.remaining -= 1
