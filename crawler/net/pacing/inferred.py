"""Learning a limit from the server's refusals alone. Times are passed in, on any one clock.

1. If the server accepted n requests and then none until t seconds after the first, the guess is n per t.
2. A guess holds requests back only once it has predicted a later refusal. Stray refusals predict nothing.
3. A rate is dropped if we are refused although we kept to it, or if the server accepts far more than it allows.
4. Limits change, so now and then we probe: we go past the rate, one request at a time, until we are refused.
"""

import math
from bisect import bisect_left, insort
from typing import NamedTuple

from crawler.net.pacing.limits import with_margin
from crawler.net.pacing.rates import Rate

_LONGEST_LOG = 50_000
_PROBE_BACKOFF = 8
"""The first probe comes after this many windows, and each confirmation multiplies the interval by it."""
_MOST_WINDOWS_BETWEEN_PROBES = 512
_SURPLUS_THAT_REFUTES = 100
_TOO_MANY_FOR_CHANCE = 10
_CONFIRMATIONS_OF_A_SMALL_RATE = 2
_LONGEST_UNPROBED_SMALL_RATE = 300.0
_ROUND_WINDOWS = (3600, 300, 60, 10)


class Refusal(NamedTuple):
    """Bounds on when the server has room again."""

    closed_until: float
    open_by: float


class InferredLimit:
    """A limit that the server keeps without announcing it."""

    def __init__(self) -> None:
        self.rate: Rate | None = None
        self.confirmations = 0
        """How many refusals the rate has predicted."""
        self._accepted: list[float] = []
        """When each accepted request reached the server, in order."""
        self._refusal: Refusal | None = None
        """The latest refusal, until the server accepts a request again."""
        self._reopened_at = -math.inf
        self._surplus: int | None = None
        """During a probe, how many requests the server has accepted beyond the rate."""

    @property
    def is_in_force(self) -> bool:
        """A small count can repeat by chance, as when one list is always refused, so it must do so twice."""
        if self.rate is None:
            return False
        return self.confirmations >= (
            1 if self.rate.requests >= _TOO_MANY_FOR_CHANCE else _CONFIRMATIONS_OF_A_SMALL_RATE
        )

    def delay(self, now: float, in_flight: int) -> float:
        """Seconds until the rate has room for a request. A reply may shorten the wait."""
        rate = self.rate
        if rate is None or not (self.is_in_force or self._was_refused_at(rate.requests)):
            return 0.0
        if self._refusal and self._refusal.open_by < math.inf:
            return 0.0  # The server has said how long to wait, and it knows better.

        room = rate.requests - in_flight
        if room > len(self._accepted):
            return 0.0
        window_start = self._accepted[-room] if room > 0 else now
        delay = max(window_start + with_margin(rate.seconds) - now, 0.0)

        may_probe = delay > 0 and not in_flight and not self._refusal
        if may_probe and (self._surplus is not None or window_start >= self._next_probe_at(rate)):
            self._surplus = self._surplus or 0
            return 0.0
        return delay

    def restore(self, rate: Rate, confirmations: int, sends: list[float], now: float) -> None:
        """Take over what an earlier process learnt, unless this one has a rate of its own."""
        if self.rate is None:
            self.rate, self.confirmations = rate, confirmations
            self._accepted, self._reopened_at = sends, now

    def note_refusal(self, refusal: Refusal) -> None:
        self._refusal = refusal

    def note_accepted(self, sent: float, arrived: float, *, after_pause: bool) -> bool:
        """Log a request that the server counted, and say if the rate or its confirmations have changed."""
        before = self.rate, self.confirmations
        if self._refusal and after_pause:
            self._learn(self._refusal, reopened_at=sent)
        elif self._surplus is not None:
            self._surplus += 1

        insort(self._accepted, arrived)
        if self.rate and self._is_refuted(self.rate, arrived):
            self.rate, self.confirmations, self._surplus = None, 0, None
        if len(self._accepted) > 2 * _LONGEST_LOG:
            del self._accepted[:_LONGEST_LOG]
        return (self.rate, self.confirmations) != before

    def _is_refuted(self, rate: Rate, now: float) -> bool:
        """A fixed window may end at any moment and let one more allowance through, which refutes nothing."""
        in_last_window = self._count(max(now - rate.seconds, self._reopened_at))
        return in_last_window > 2 * rate.requests or (self._surplus or 0) > rate.requests + _SURPLUS_THAT_REFUTES

    def _was_refused_at(self, requests: int) -> bool:
        """Whether we are being refused after the same number of requests as last time, and too many for chance.

        A guess may then say when to try again, which saves the tries that would find out.
        """
        return bool(self._refusal) and requests >= _TOO_MANY_FOR_CHANCE and requests == self._count(self._reopened_at)

    def _count(self, since: float) -> int:
        return len(self._accepted) - bisect_left(self._accepted, since)

    def _next_probe_at(self, rate: Rate) -> float:
        if rate.requests >= _TOO_MANY_FOR_CHANCE:
            return self._reopened_at + _windows_between_probes(self.confirmations) * rate.seconds
        # A small rate is the likeliest to be wrong, and then costs most. It is probed at once, and never seldom.
        backoffs = self.confirmations - _CONFIRMATIONS_OF_A_SMALL_RATE
        if backoffs <= 0:
            return -math.inf
        longest = max(_LONGEST_UNPROBED_SMALL_RATE, 2 * rate.seconds)
        return self._reopened_at + min(_windows_between_probes(backoffs) * rate.seconds, longest)

    def _learn(self, refusal: Refusal, reopened_at: float) -> None:
        """The server accepts requests again, so the refusal can be explained now."""
        if self._accepted:
            refusal = Refusal(max(refusal.closed_until, self._accepted[-1]), min(refusal.open_by, reopened_at))
            kept_to_rate = self.is_in_force and self._surplus is None
            if self.rate and not kept_to_rate and self._predicts(self.rate, refusal):
                self.confirmations += 1
            else:
                self.rate, self.confirmations = self._guess(refusal), 0
        self._reopened_at, self._refusal, self._surplus = reopened_at, None, None

    def _guess(self, refusal: Refusal) -> Rate | None:
        # Count the requests since the last refusal. If a rate has held us back since, only its last window was full.
        start = self._reopened_at
        if self.rate and self.is_in_force:
            start = max(start, self._accepted[-1] - self.rate.seconds)
        requests = self._count(start)
        if not requests:
            return None
        first = self._accepted[-requests]
        return Rate(requests, _roundest(refusal.closed_until - first, refusal.open_by - first))

    def _predicts(self, rate: Rate, refusal: Refusal) -> bool:
        """Whether the window that ended when the server reopened held just as many requests as the rate allows."""
        if len(self._accepted) < rate.requests:
            return False
        first = self._accepted[-rate.requests]
        previous = self._accepted[-rate.requests - 1] if len(self._accepted) > rate.requests else -math.inf
        holds_first = first + rate.seconds > refusal.closed_until
        holds_previous = previous + rate.seconds >= refusal.open_by

        # A window that is fixed to the clock may have opened long before the first request. That fits a known
        # rate, but is too weak to confirm a guess.
        is_as_long_as_guessed = rate.seconds <= 1.25 * (refusal.open_by - first) + 1
        return holds_first and not holds_previous and (self.is_in_force or is_as_long_as_guessed)


def _windows_between_probes(backoffs: int) -> float:
    return min(math.pow(_PROBE_BACKOFF, min(backoffs, 10)), _MOST_WINDOWS_BETWEEN_PROBES)


def _roundest(low: float, high: float) -> float:
    """People choose round windows, while `Retry-After` and our own tries only bracket them."""
    for unit in _ROUND_WINDOWS:
        if (seconds := (low // unit + 1) * unit) <= high:
            return seconds
    return low // 1 + 1
