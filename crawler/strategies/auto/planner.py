"""The cheapest way to an exposure: count more draws, or verify the nodes that have votes."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crawler.strategies.auto import constants
from crawler.strategies.auto.survey import Survey
from crawler.strategies.auto.witnesses import Witnesses
from crawler.strategies.votes import best

THRESHOLDS = (*range(1, 13), 16, 24, 32, 48, 64, 96, 128)


class Plan(NamedTuple):
    """Count draws until there are `draws`, then verify every node that has had less than `exposure`."""

    requests: float
    draws: int
    exposure: float
    strict: bool


class Planner:
    def __init__(self, survey: Survey, witnesses: Witnesses) -> None:
        self._survey = survey
        self._witnesses = witnesses

    def cheapest(self, exposure: float, *, strict: bool) -> Plan:
        """Each further `kappa` times the exposure, in draws, excuses the nodes with one more vote."""
        table, batch_size = self._survey.table, self._survey.batch_size
        counted, price, blind = table.draws, self._witnesses.draw_price, table.hidden * strict
        pending = table.pending()
        due = _at_least(table.votes[pending[table.peak[pending] < exposure]])
        voted = _at_least(table.votes[: len(table)])
        # Hidden lists go on coming, and each one sets all nodes back by a vote.
        drag = min(table.kappa * exposure * max(0, blind - 1) / max(1, counted), constants.MOST_DRAG)
        plans: list[Plan] = []
        for threshold in (t + table.most_dropped for t in THRESHOLDS):
            draws = max(counted, math.ceil(exposure * (1 + table.kappa * (threshold - 1 + blind))))
            hearing = (draws - counted) * price / (1 - drag)
            if plans and hearing > min(plans).requests:
                break
            look_ups = _count(due, threshold) + self._newly_due(voted, threshold, draws)
            if counted >= exposure * (1 + table.kappa * blind):  # from here on, no node becomes due anew
                look_ups = min(look_ups, _count(due, 1))
            plans.append(Plan(hearing + math.ceil(look_ups / batch_size), draws, exposure, strict))
        chosen = min(plans)
        # Stop to look again at the first point where some plan could finish: forecasts are rough.
        return chosen._replace(
            draws=min((p.draws for p in plans if counted < p.draws < chosen.draws), default=chosen.draws)
        )

    def strongest(self, requests: float, least: float, most: float, *, strict: bool) -> Plan | None:
        """The plan with most exposure, between `least` and `most`, that `requests` can buy."""
        plan, least = None, max(least, 1)
        while most > 1.04 * least:
            middle = self.cheapest(math.sqrt(least * most), strict=strict)
            if middle.requests <= requests:
                plan, least = middle, middle.exposure
            else:
                most = middle.exposure
        return plan

    async def advance(self, plan: Plan | None) -> bool:
        """Play one round of the plan. Return False if it leaves nothing to do."""
        survey, session, table, witnesses = self._survey, self._survey.session, self._survey.table, self._witnesses
        missing = plan.draws - table.draws if plan else math.inf
        if missing > 0 and witnesses.available:
            # Far from the goal, a large round wastes nothing.
            requests = session.round_size(1 / 2 if plan and missing > 2 * table.draws else constants.PROOF_ROUND)
            await witnesses.hear(
                int(min(missing, requests / min(witnesses.draw_price, 1), constants.MOST_DRAWS_A_ROUND))
            )
            return True
        rows = table.pending()
        exposures = table.exposures(rows, strict=bool(plan and plan.strict))
        if not (due := int(np.count_nonzero(exposures < plan.exposure)) if plan else len(rows)):
            return False
        # A batch costs the same however full it is, so fill it with the next best.
        batch_size = survey.batch_size
        count = min(math.ceil(due / batch_size), session.round_size(constants.PROOF_ROUND)) * batch_size
        # The least exposed go first, so that the confidence rises all the way.
        promise = survey.promise(rows)
        await survey.verify(best(rows, promise / (1000 * promise.max() + 1) - exposures, count))
        return True

    def _newly_due(self, voted: NDArray[Any], threshold: int, draws: int) -> float:
        """For Poisson votes, the number of nodes with t or more grows as all votes to the power t f(t) / f(>= t)."""
        table = self._survey.table
        growth = (draws + 1) / (table.draws + 1)
        if not (now := _count(voted, threshold)):
            return 0.0
        power = threshold * (1 - _count(voted, threshold + 1) / now)
        unverified_share = 1.0 if not self._survey.session.traits.entries_tell_degree else 0.0
        return unverified_share * now * math.expm1(min(power * math.log(growth), 50))


def _at_least(votes: NDArray[Any]) -> NDArray[Any]:
    """How many nodes have at least 0, 1, 2, ... votes."""
    return np.cumsum(np.bincount(votes, minlength=1)[::-1])[::-1]


def _count(at_least: NDArray[Any], votes: int) -> float:
    return float(at_least[votes]) if votes < len(at_least) else 0.0
