"""How many more requests a sample needs to reach its goal."""

from crawler.findings import Confidence

_LEAST_RIGHT = 0.02


def requests_to_goal(spent: float, rest: float, reached: float, goal: float) -> float:
    """`spent` requests bought the recall `reached`, and `rest` more would read the whole group.

    The odds of a miss go with the sampling error, whose square goes with the unread share over the read share.
    """
    if reached >= goal:
        return 0
    shrinkage = _odds_of_a_miss(goal) / _odds_of_a_miss(max(reached, _LEAST_RIGHT))
    unread_to_read = rest / max(spent, 1) * shrinkage**2
    return max(0, (spent + rest) / (1 + unread_to_read) - spent)


def standing(confidence: Confidence, goal: str) -> float:
    """The cautious figure that a goal of this name is held against."""
    return (confidence.exact if goal == "exact" else confidence.recall) or 0.0


def _odds_of_a_miss(recall: float) -> float:
    return (1 - recall) / recall
