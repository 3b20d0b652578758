"""Decides which replies that name nobody are suspicious. It only counts, and sends nothing.

Such replies are common: accounts get deleted, and many follow nobody. But a broken server in front of an API gives
them too. Replies are judged in the order asked, so that the same ones are suspicious at any concurrency.
"""

import math
from collections import Counter
from collections.abc import Iterable

from crawler.engine.failures.retry import tries_needed
from crawler.engine.requests import DEGREES, Outcome, Status

_TOO_UNLIKELY = 1e-3
_SHORTEST_SUSPICIOUS_STREAK = 2
_SPOT_CHECK_SHARE = 0.005


class ProvisionalReplies:
    """For one kind of request."""

    def __init__(self) -> None:
        self.streak: list[Outcome] = []
        """The latest replies, as far back as none of them names anybody."""
        self._statuses: Counter[Status] = Counter()
        """Of the replies before that."""
        self._spot_checks = 0
        self.false_gone = 0

    def suspicious_streaks(self, outcomes: Iterable[Outcome]) -> list[Outcome]:
        """Take in new replies. Return those, old or new, that belong to a streak too long for chance."""
        suspicious = []
        for outcome in outcomes:
            if outcome.is_provisional:
                self.streak.append(outcome)
            elif outcome.status is Status.FOUND:
                if self._is_streak_too_long():
                    suspicious += self.streak
                else:
                    self.accept(self.streak)
                self.streak = []
                self._statuses[Status.FOUND] += 1
        if self._is_streak_too_long():
            suspicious += self.streak
            self.streak = []
        return suspicious

    def accept(self, outcomes: Iterable[Outcome]) -> None:
        """Count replies as ordinary. The more there are, the longer a streak must be to be suspicious."""
        for outcome in outcomes:
            self._statuses[outcome.status] += 1

    def repeats_for_gone(self) -> int:
        """How many more times to ask, after a lone "gone"."""
        replies = self._statuses.total() + 1
        # Once one has turned out false, each is asked again, and more often the more common that is.
        if self.false_gone:
            return tries_needed(self.false_gone / (replies + self.false_gone)) - 1
        # Until then, spot checks keep to a small share of the requests.
        if self._spot_checks > _SPOT_CHECK_SHARE * replies:
            return 0
        self._spot_checks += 1
        return 1

    def note_false_gone(self) -> None:
        self.false_gone += 1

    def _is_streak_too_long(self) -> bool:
        # A look-up that finds none of several accounts counts for several replies.
        statuses = [outcome.status for outcome in self.streak for _ in range(_weight(outcome))]
        if len(statuses) < _SHORTEST_SUSPICIOUS_STREAK:
            return False
        # The added counts keep a rate away from 0 and 1 while there are few replies.
        replies = self._statuses.total() + 3
        return math.prod((self._statuses[status] + 1) / replies for status in statuses) < _TOO_UNLIKELY


def _weight(outcome: Outcome) -> int:
    return len(outcome.request.accounts) if outcome.request.kind == DEGREES else 1
