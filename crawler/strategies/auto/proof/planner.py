"""The cheapest way to an exposure: count more draws, or verify the nodes that have votes."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crawler.strategies.auto.survey import Survey
from crawler.strategies.auto.witnesses import Witnesses
from crawler.strategies.votes import best

MOST_DRAG = 0.6
"""Hidden lists end a proof once they would undo this share of each draw, and so cost 2.5 times the requests."""
_ROUND = 1 / 6
"""The requests of a round, as a share of all before it. The proof learns little from a reply, so rounds are large."""
_MOST_DRAWS_A_ROUND = 8192
"""Their lists are all in memory at once."""
_THRESHOLDS = (*range(1, 13), 16, 24, 32, 48, 64, 96, 128)


class Plan(NamedTuple):
    """Count draws until there are `draws`, then verify every node that has had less than `exposure`."""

    requests: float
    draws: int
    exposure: float


def cheapest_plan(
    exposure: float,
    look_ups: Callable[[int, int], float],
    *,
    kappa: float,
    draw_price: float,
    batch_size: int,
    counted: int = 0,
    hidden: int = 0,
    least_votes: int = 0,
) -> Plan:
    """The cost of a proof, for the search and for its forecasts.

    Each further `kappa` times the exposure, in draws, spares the look-ups of the nodes with one more vote.
    `look_ups(votes, draws)` is how many unverified nodes will have at least that many votes after that many draws.
    `counted` draws are paid for, `hidden` of them vote for every node, and any node may have `least_votes`.
    """
    plans: list[Plan] = []
    for threshold in (votes + least_votes for votes in _THRESHOLDS):
        draws = max(counted, math.ceil(exposure * (1 + kappa * (threshold - 1 + hidden))))
        drawing = (draws - counted) * draw_price
        if plans and drawing > min(plans).requests:
            break
        plans.append(Plan(drawing + math.ceil(look_ups(threshold, draws) / batch_size), draws, exposure))
    chosen = min(plans)
    # Forecasts are rough, so look again at the first point where some plan could finish.
    earlier = [plan.draws for plan in plans if counted < plan.draws < chosen.draws]
    return chosen._replace(draws=min(earlier, default=chosen.draws))


class Planner:
    def __init__(self, survey: Survey, witnesses: Witnesses) -> None:
        self._survey = survey
        self._witnesses = witnesses

    def plan(self, exposure: float) -> Plan:
        table, pending = self._survey.table, self._survey.table.pending()
        due = _at_least(table.votes[pending[table.peak[pending] < exposure]])
        voted = _at_least(table.votes[: len(table)])

        def look_ups(votes: int, draws: int) -> float:
            count = _count(due, votes) + self._newly_due(voted, votes, draws)
            unseen_are_exposed = table.draws >= exposure * (1 + table.kappa * table.hidden)
            return min(count, _count(due, 1)) if unseen_are_exposed else count  # Then no node becomes due anew.

        # Hidden lists go on coming, and each one sets all nodes back by a vote.
        drag = min(table.kappa * exposure * max(0, table.hidden - 1) / max(1, table.draws), MOST_DRAG)
        return cheapest_plan(
            exposure,
            look_ups,
            kappa=table.kappa,
            draw_price=self._witnesses.draw_price / (1 - drag),
            batch_size=self._survey.batch_size,
            counted=table.draws,
            hidden=table.hidden,
            least_votes=table.most_dropped,
        )

    async def advance(self, plan: Plan) -> bool:
        """Play one round of the plan. Returns False if it leaves nothing to do."""
        survey, session, table, witnesses = self._survey, self._survey.session, self._survey.table, self._witnesses
        missing = plan.draws - table.draws
        if missing > 0 and witnesses.available:
            # Far from the goal, a large round wastes nothing.
            requests = session.round_size(1 / 2 if missing > 2 * table.draws else _ROUND)
            await witnesses.hear(int(min(missing, requests / min(witnesses.draw_price, 1), _MOST_DRAWS_A_ROUND)))
            return True
        rows = table.pending()
        exposures = table.exposures(rows, strict=True)
        if not (due := int(np.count_nonzero(exposures < plan.exposure))):
            return False
        # A batch costs the same however full it is, so fill it with the next best.
        count = min(math.ceil(due / survey.batch_size), session.round_size(_ROUND)) * survey.batch_size
        # The least exposed go first, so that the confidence rises all the way. The hunt's weights break ties.
        weights = table.weight[rows].astype(float)
        await survey.verify(best(rows, weights / (1000 * weights.max() + 1) - exposures, count))
        return True

    def _newly_due(self, voted: NDArray[Any], votes: int, draws: int) -> float:
        """For Poisson votes, the number of nodes with t or more grows as all votes to the power t f(t) / f(>= t)."""
        now = _count(voted, votes)
        if not now or self._survey.session.traits.entries_tell_degree:
            return 0.0
        growth = (draws + 1) / (self._survey.table.draws + 1)
        power = votes * (1 - _count(voted, votes + 1) / now)
        return now * math.expm1(min(power * math.log(growth), 50))


def _at_least(votes: NDArray[Any]) -> NDArray[Any]:
    """How many nodes have at least 0, 1, 2, ... votes."""
    return np.cumsum(np.bincount(votes, minlength=1)[::-1])[::-1]


def _count(at_least: NDArray[Any], votes: int) -> float:
    return float(at_least[votes]) if votes < len(at_least) else 0.0
