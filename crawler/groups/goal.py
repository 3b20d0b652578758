"""A sample's goal, and how many more requests it needs to get there."""

import math
from typing import Literal, NamedTuple

from crawler.findings import Confidence

_LEAST_RIGHT = 0.02
_TYPICAL_MISSES = 0.8
"""Misses for each right row, times the square root of the last row's followers in the sample."""


class Goal(NamedTuple):
    name: Literal["recall", "exact"]
    level: float

    def reached(self, confidence: Confidence) -> float:
        """The cautious figure that is held against the level."""
        return (confidence.exact if self.name == "exact" else confidence.recall) or 0.0


def requests_to_goal(spent: float, rest: float, reached: float, goal: float) -> float:
    """`spent` requests bought the recall `reached`, and `rest` more would read the whole group.

    The odds of a miss go with the sampling error, whose square goes with the unread share over the read share.
    """
    if reached >= goal:
        return 0
    shrinkage = _odds_of_a_miss(goal) / _odds_of_a_miss(max(reached, _LEAST_RIGHT))
    unread_to_read = rest / max(spent, 1) * shrinkage**2
    return max(0, (spent + rest) / (1 + unread_to_read) - spent)


def typical_recall(hits: float, unread: float) -> float:
    """The recall that real networks give where `hits` sampled members follow the last row.

    It forecasts better than a very small sample's own estimate. `unread` is the share of the group that is unread.
    """
    without_luck = max(hits - math.sqrt(hits), 0.5)
    return 1 / (1 + _TYPICAL_MISSES * math.sqrt(unread / without_luck))


def _odds_of_a_miss(recall: float) -> float:
    return (1 - recall) / recall
