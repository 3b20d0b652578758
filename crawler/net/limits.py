"""The three kinds of limit: configured by the user, announced in headers, and inferred from refusals.

All times are on `time.monotonic`, which asyncio-throttle uses. Only `Window` reads it.
"""

# mypy: allow-untyped-calls
import math
import time
from bisect import bisect_left, insort
from collections import deque
from typing import NamedTuple

from asyncio_throttle import Throttler  # type: ignore[attr-defined]

from crawler.net.rates import Rate

_LONGEST_LOG = 50_000
_SURPLUS_THAT_REFUTES = 100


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
        """Use a slot, and return its stamp."""
        await self.acquire()
        return self._task_logs[-1]

    def postpone(self, stamp: float, seconds: float) -> None:
        """The server counts a request when it arrives, so one that was held up keeps its slot for longer."""
        index = bisect_left(self._task_logs, stamp)
        if index < len(self._task_logs) and self._task_logs[index] == stamp:
            del self._task_logs[index]
            insort(self._task_logs, min(stamp + seconds, time.monotonic()))

    def restore(self, sends: list[float]) -> None:
        self._task_logs = self._task_logs or deque(sends)


class Announced:
    """How many requests the headers leave us, and until when."""

    def __init__(self) -> None:
        self.remaining = math.inf
        self.resets_at = -math.inf
        self.limits: deque[int | None] = deque(maxlen=8)
        """The sizes of the limits that accepted requests were last told of."""
        self._heard_at = -math.inf

    def hear(self, remaining: int, resets_at: float, sent: float, now: float) -> None:
        # Replies overtake each other: only a request sent after the last news can bring better news.
        if sent >= self._heard_at or remaining <= self.remaining:
            self.remaining, self.resets_at, self._heard_at = remaining, resets_at, now

    def spend(self, sent: float) -> None:
        """A reply said nothing of this limit. Count it ourselves, or forget a limit that has lapsed."""
        self.remaining = self.remaining - 1 if sent < self.resets_at else math.inf


class Refusal(NamedTuple):
    """When a request was refused, and the bounds on when the server has room again."""

    sent: float
    closed_until: float
    open_by: float


class Inferred:
    """A limit that the server keeps without announcing it.

    If it accepted n requests and then none until t seconds after the first, the guess is n per t.
    A stray 429 gives a wrong guess and limits change, so the guess is tested by going past it, one
    request at a time: at once when it is new, and ever more rarely while refusals confirm it.
    """

    def __init__(self) -> None:
        self.rate: Rate | None = None
        self.accepted: list[float] = []
        self.confirmations = 0
        self._refusal: Refusal | None = None
        self._reopened = -math.inf
        self._pause = math.inf
        self._just_waited = False
        self._testing_since: float | None = None
        self._surplus = 0

    def delay(self, now: float, in_flight: int) -> float:
        """Seconds until the guess has room for a request, or until a reply allows the next test."""
        if self.rate is None or (self._refusal and self._refusal.open_by < math.inf):
            return 0.0
        room = self.rate.requests - in_flight
        if room > len(self.accepted):
            return 0.0
        oldest = self.accepted[-room] if room > 0 else now
        delay = oldest + with_margin(self.rate.seconds) - now
        if delay <= 0 or self._refusal:
            return max(delay, 0.0)
        if self._testing_since is None and not in_flight and self._test_is_due(self.rate, oldest, delay):
            self._testing_since = now
        if self._testing_since is None:
            self._just_waited = True
        elif in_flight <= self._surplus // 8:
            self._just_waited = False
            return 0.0
        return delay

    def restore(self, rate: Rate, confirmations: int, sends: list[float], now: float) -> None:
        if self.rate is None:
            self.rate, self.confirmations, self.accepted, self._reopened = rate, confirmations, sends, now

    def refuse(self, refusal: Refusal) -> None:
        self._refusal = refusal._replace(sent=self._refusal.sent) if self._refusal else refusal

    def accept(self, sent: float, arrived: float, *, fresh: bool) -> bool:
        """Log a request that the server counted, and say if the guess has changed.

        `fresh` means that it was sent after the latest pause.
        """
        rate, confirmations = self.rate, self.confirmations
        if self._refusal and fresh:
            self._fit(self._refusal, sent)
        elif self._testing_since is not None:
            self._surplus += 1
            if self._surplus > _SURPLUS_THAT_REFUTES:
                self.rate, self._testing_since, self.confirmations = None, None, 0
        self._just_waited = False
        insort(self.accepted, arrived)
        if len(self.accepted) > 2 * _LONGEST_LOG:
            del self.accepted[:_LONGEST_LOG]
        return self.rate is not rate or self.confirmations != confirmations

    def _test_is_due(self, rate: Rate, oldest: float, delay: float) -> bool:
        if not self.confirmations:
            return oldest >= self._reopened or delay > self._pause + 1
        return oldest >= self._reopened + rate.seconds * 8 ** min(self.confirmations, 3)

    def _fit(self, refusal: Refusal, reopened: float) -> None:
        old, start = self.rate, self._reopened
        if old:
            start = max(start, (self._testing_since or refusal.sent) - with_margin(old.seconds))
        requests = len(self.accepted) - bisect_left(self.accepted, start)
        if old and self._just_waited:  # We came back too early: the window is longer than we thought.
            requests = min(old.requests, len(self.accepted))
        if requests:
            first = self.accepted[-requests]
            low = max(refusal.closed_until, self.accepted[-1]) - first
            high = min(refusal.open_by, reopened) - first
            # A window that is fixed to the clock may have opened a little before our first request.
            if not (old and requests == old.requests and low < old.seconds <= 1.25 * high + 1):
                self.rate = Rate(requests, _roundest(low, high))
            self.confirmations = self.confirmations + 1 if self.rate == old else 0
        self._reopened, self._pause = reopened, reopened - refusal.sent
        self._refusal, self._testing_since, self._surplus = None, None, 0


def _roundest(low: float, high: float) -> float:
    """People choose round windows, while `Retry-After` and our own tries only bracket them."""
    for unit in (3600, 300, 60, 10):
        if (seconds := (low // unit + 1) * unit) <= high:
            return seconds
    return low // 1 + 1
