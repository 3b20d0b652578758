"""A lane is a group of requests under the same limits."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from crawler.net.pacing.inferred import InferredLimit
from crawler.net.pacing.limits import Announced, Window
from crawler.net.pacing.rates import Rate

_LONGEST_WAIT_FOR_TRIAL = 1.0
"""Seconds after which the next request leaves, even if the one that went ahead has no reply yet."""


class Hold(NamedTuple):
    """Why a request cannot leave yet. Without a reason, it waits for a reply and is not worth telling."""

    seconds: float
    reason: str = ""
    window: Window | None = None


class Lane:
    """Every request passes the lane named "", and any others that it names."""

    def __init__(self, name: str, rates: Iterable[Rate]) -> None:
        self.name = name
        self.windows = [Window(rate) for rate in rates if rate.lane == name]
        self.announced = Announced()
        self.inferred = InferredLimit()
        self.in_flight = 0
        self.last_sent = -math.inf
        # When we cannot tell whether the server has room, one goes ahead as a trial and the rest wait for it.
        self.trial_since: float | None = -math.inf

    def holds(self, now: float) -> Iterable[Hold]:
        """Everything that may keep a request back: configured, announced and inferred limits, and a trial."""
        for window in self.windows:
            yield Hold(window.delay(), f"keeping to the rate {window.rate}", window)

        used_up = self.announced.remaining <= self.in_flight
        if used_up:
            quota = f"the server's {self.name + ' ' if self.name else ''}quota is used up"
            yield Hold(self.announced.resets_at - now, "" if self.in_flight else quota)

        if delay := self.inferred.delay(now, self.in_flight):
            # A rate that was confirmed only once may be wrong, so each of its windows begins with one request.
            if not self.in_flight and self.inferred.confirmations == 1:
                self.trial_since = now
            learnt = f"keeping to the rate {self.inferred.rate}, learnt from the server's refusals"
            yield Hold(delay, "" if self.in_flight else learnt)

        if self.in_flight and (used_up or self.trial_since is not None):
            yield Hold(self.last_sent + _LONGEST_WAIT_FOR_TRIAL - now)
