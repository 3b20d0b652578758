"""When to try again, and when to give up."""

import math
import random
from dataclasses import dataclass

_FIRST_BACKOFF = 0.025
_LONGEST_BACKOFF = 20.0
_BRIEF_ATTEMPTS = 8  # About three seconds of backoff.


@dataclass(frozen=True, kw_only=True)
class Patience:
    """The bounds on one request."""

    deadline: float = 30.0
    """Seconds for one attempt, from connecting to the last byte."""
    attempts: int = 16
    """Tries before a request fails for good. Being throttled does not use them up."""
    max_bytes: int = 32 * 2**20
    """The largest reply, as sent and after decompression."""


class Fault(Exception):
    """An attempt failed, and another may succeed. The message says what went wrong."""

    def __init__(self, message: str, *, answered: bool = False, attempts: int | None = None) -> None:
        super().__init__(message)
        self.answered = answered
        """Something is up and running at the address, though it may not be the API."""
        self.attempts = attempts
        """Set where trying again is unlikely to help."""


class ServerError(Fault):
    """The reply's status says that the server failed."""


class Oversized(Fault):
    def __init__(self, message: str) -> None:
        super().__init__(message, answered=True, attempts=_BRIEF_ATTEMPTS)


class Throttled(Exception):
    """Raise this in a `parse` callback when a reply says "slow down" in its body.

    All requests then pause: for `Retry-After`; failing that, until the reset of a used-up quota;
    failing that, for `at_least` seconds, and longer each time.
    """

    def __init__(self, at_least: float = 1.0) -> None:
        self.at_least = at_least


class Unexpected(Exception):
    """Raise this in a `parse` callback to have the reply treated as if its status were not in `expect`."""


def backoff(failures: int) -> float:
    """Doubles from almost nothing, so that a lone fault costs little and an outage few requests."""
    return min(_FIRST_BACKOFF * 2.0 ** min(failures - 1, 20), _LONGEST_BACKOFF) * random.uniform(0.7, 1.3)


class Health:
    """How the source has fared lately, over all requests. One that has worked earns more patience."""

    def __init__(self, patience: Patience) -> None:
        self._patience = patience
        self.has_worked = False
        self._slowest = 0.5
        self._probation = 0
        self._start_over()

    def give_up(self) -> None:
        """Later requests get little patience until two have succeeded, so that a check on the source is quick."""
        self._probation = 2
        self._start_over()

    def _start_over(self) -> None:
        self.outage = 0
        """Failures in a row. Requests that were in flight together count once."""
        self._failed_at = -math.inf
        self._stalled = 0.0
        self._refusals = 0
        self._paused = 0.0

    @property
    def is_down(self) -> bool:
        return self.outage >= 4

    def deadline(self, timeouts: int) -> float:
        """A reply far slower than any of late has probably stalled. If not, its next try gets longer."""
        return min(max(10 * self._slowest, 3.0) * 2.0 ** min(timeouts, 20), self._patience.deadline)

    def succeed(self, seconds: float) -> None:
        self._slowest = max(seconds, 0.995 * self._slowest) if self.has_worked else seconds
        self.has_worked = True
        self._probation = max(0, self._probation - 1)
        self._start_over()

    def fail(self, sent: float, now: float) -> None:
        if sent >= self._failed_at:
            self.outage += 1
            self._failed_at = now
            self._stalled += now - sent

    def is_hopeless(self, fault: Fault, failures: int) -> bool:
        """Whether to give up, after a request's own `failures` and the outage that all have seen."""
        attempts, deadlines = self._patience.attempts, 6
        if self._probation or not self.has_worked:
            attempts, deadlines = min(attempts, _BRIEF_ATTEMPTS), 2
        if failures >= min(attempts, fault.attempts or attempts) or self.outage >= attempts:
            return True
        return self.is_down and self._stalled > deadlines * self._patience.deadline

    def pause_for_refusal(self, asked: float | None, at_least: float) -> float | None:
        """How long to pause after one more refusal in a row, or None if they look endless."""
        self._refusals += 1
        if self._refusals > (60 if self.has_worked else 8) or (self._refusals > 5 and self._paused > 7200):
            return None
        if asked is None:
            asked = max(at_least, min(at_least * 2.0 ** (self._refusals - 1), 60 + self._paused / 8))
        seconds = asked or min(backoff(self._refusals), 1.0)
        self._paused += seconds
        return seconds
