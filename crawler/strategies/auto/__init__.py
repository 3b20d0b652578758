"""The default search: vote and verify. docs/internals/methods.md describes it, and docs/internals/bound.md its promise.

Rounds go to the hunt, which improves the list, or to the proof, which bounds what the list can
still lack. Both draw on one survey, so neither pays for what the other has learnt.
"""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

from crawler.engine.run import Strategy
from crawler.engine.session import Report, Session
from crawler.errors import UsageError, require_share
from crawler.findings import Confidence, Doubt, Reason
from crawler.strategies.auto import constants
from crawler.strategies.auto.census import census_cost, take_census, watch_for_repeats
from crawler.strategies.auto.hunt import Hunt
from crawler.strategies.auto.inheritance import inherit
from crawler.strategies.auto.planner import Plan, Planner
from crawler.strategies.auto.probe import Probe
from crawler.strategies.auto.proof import Proof, lowered
from crawler.strategies.auto.survey import Survey
from crawler.strategies.auto.turns import Turns
from crawler.strategies.auto.witnesses import Witnesses

_NO_RANDOM_IDS = Reason(
    Doubt.NO_RANDOM_IDS,
    "with no more random IDs to be had, it is the share of the list that was found in the first third of the"
    " search; a hub far from the nodes seen can be missed entirely",
)


@dataclass(frozen=True, kw_only=True)
class Auto(Strategy):
    name: ClassVar[str] = "auto"

    recall: float | None = None
    exact: float | None = None

    def check(self, k: int, budget: int | None) -> None:
        if self.recall is not None and self.exact is not None:
            raise UsageError("give either recall or exact, not both")
        for name, value in (("recall", self.recall), ("exact", self.exact)):
            if value is not None:
                require_share(name, value)

    def goal(self, budget: int | None) -> dict[str, float | str]:
        if self.exact is not None:
            return {"exact": float(self.exact)}
        return {"recall": float(self.recall or constants.DEFAULT_RECALL)} if self.recall or not budget else {}

    async def run(self, session: Session) -> str:
        if self.exact is not None:
            return await _Search(session, "exact", 1 - self.exact).finish()
        goal = "recall" if self.recall or session.remaining == math.inf else None
        return await _Search(session, goal, session.top.k * (1 - (self.recall or constants.DEFAULT_RECALL))).finish()


class _Search:
    """With no `goal`, only the budget ends it, and `allowed` is what it tries to prove first."""

    def __init__(self, session: Session, goal: str | None, allowed: float) -> None:
        self._session = session
        self._goal = goal
        self._allowed = allowed
        self._survey = Survey(session)
        self._witnesses = Witnesses(self._survey)
        self._hunt = Hunt(self._survey, self._witnesses)
        self._probe = Probe(self._survey)
        self._proof = Proof(self._survey, self._witnesses, allowed, exact=goal == "exact")
        self._planner = Planner(self._survey, self._witnesses)
        self._turns = Turns(session)

    async def finish(self) -> str:
        session, survey, witnesses = self._session, self._survey, self._witnesses
        await inherit(survey, witnesses)
        self._take_stock()
        await survey.begin_at(session.start)
        while True:
            plan = self._take_stock()
            if reason := self._reason_to_stop():
                return reason
            if self._census_is_due(plan):
                await take_census(survey, witnesses)
                return "exhausted"
            if witnesses.useless:
                text = f"none of {witnesses.live:,} random nodes listed any neighbour"
                session.report = Report(Confidence(reasons=(Reason(Doubt.NO_EVIDENCE, text),)))
                return "exhausted"
            await watch_for_repeats(survey, witnesses)
            if not await self._play(plan):
                return "exhausted"

    def _take_stock(self) -> Plan | None:
        """Report the confidence, and return the cheapest plan that reaches the goal, if that can be told yet."""
        session, proof, k = self._session, self._proof, self._session.top.k
        self._survey.trim()
        proof.update()
        plan = self._planner.cheapest(proof.needed, strict=proof.strict) if proof.bound else None
        confidence, left = proof.confidence(), None
        if plan and self._goal:
            left = plan.requests / (1 - constants.HUNT_SHARE * (self._survey.table.draws < plan.draws))
        if not (self._witnesses.available or proof.is_met):
            confidence = Confidence(1 - self._newcomers() / k, None, "estimate", covers=confidence.covers)
            confidence = replace(confidence, reasons=(_NO_RANDOM_IDS,))
        elif self._is_uneven:
            confidence = lowered(confidence, self._newcomers() + proof.misses_unseen(), k)
            if left is not None:
                left = max(left, self._requests_to_settle())
        table = self._survey.table
        members = table.rows(list(session.top.members))
        often_named = (table.named_by[members].sum(axis=1) + table.votes[members] >= 3).sum() / k
        likely = 0.98 * often_named * (1 - self._newcomers() / k / 3)
        session.report = Report(replace(confidence, likely=max(likely, confidence.recall or 0)), left)
        return plan

    def _reason_to_stop(self) -> str | None:
        session, proof = self._session, self._proof
        if not self._goal:
            return None
        settled = self._newcomers() <= self._allowed + 1e-9
        if not proof.is_met:
            is_old = session.asked >= constants.least_to_settle(session.top.k)
            return "settled" if settled and is_old and not self._witnesses.available else None
        if not session.top.full:
            return "exhausted" if session.eligibility.match else None
        if self._is_uneven:
            return "settled" if settled or proof.exposure >= constants.LONGEST_OVERTIME * proof.needed else None
        return self._goal

    async def _play(self, plan: Plan | None) -> bool:
        session, proof, planner = self._session, self._proof, self._planner
        probing = constants.UNEVEN_PROBE_SHARE if self._is_uneven else 0.0
        if not (self._is_uneven or self._witnesses.independent):
            probing = constants.PROBE_SHARE
        if not self._goal or (plan and plan.requests > session.remaining):
            plan, hunting = self._spend_a_budget(plan)
        elif plan is None or session.asked < plan.requests / 10:
            hunting = constants.EARLY_HUNT_SHARE
        else:
            hunting = constants.HUNT_SHARE if self._survey.table.draws < plan.draws and not probing else 0
        if self._goal and proof.is_met:  # only uneven coverage, or a list with empty places, keeps it going
            plan = planner.cheapest(1.2 * proof.exposure, strict=proof.strict)
        probing *= bool(proof.bound)
        shares = {"hunt": hunting * (1 - probing), "prove": (1 - hunting) * (1 - probing), "probe": probing}
        nodes = proof.bound.nodes if proof.bound else None
        with self._turns.take({turn: share for turn, share in shares.items() if share}) as turn:
            return (
                (turn == "probe" and await self._probe.advance())
                or (turn == "prove" and await planner.advance(plan))
                or await self._hunt.advance(nodes)
                or await planner.advance(None)
            )

    def _spend_a_budget(self, plan: Plan | None) -> tuple[Plan | None, float]:
        """Hunt while that pays and no proof is near. After that, buy what confidence there is."""
        session, proof = self._session, self._proof
        remaining, newest = session.remaining, max(session.top.entered.values(), default=0)
        if plan is None and self._survey.table.draws * self._witnesses.draw_price < (session.spent + remaining) / 6:
            # Only witnesses can tell whether a proof is in reach.
            return None, 1 if remaining > 20 * session.asked else 0.5
        if plan and not proof.is_met and remaining <= constants.SAFETY * plan.requests + session.asked / 8:
            if plan.requests <= remaining / constants.SAFETY**0.5:
                return plan, constants.HUNT_SHARE * (self._survey.table.draws < plan.draws)
            if plan.requests <= constants.SAFETY**2 * remaining:  # a list that lacks hubs overstates the cost
                hunting = constants.HUNT_SHARE * (plan.requests > constants.SAFETY * remaining)
                return self._strongest(remaining * (1 - hunting), 1.04 * proof.needed) or plan, hunting
        if session.asked <= constants.PATIENCE * newest + constants.TRIFLE:
            return None, 1
        hunting = constants.HUNT_SHARE if remaining > session.asked / 2 else 0
        if plan and (proof.is_met or plan.requests > remaining * (1 - hunting)):
            plan = self._strongest(remaining * (1 - hunting), 2 * proof.exposure if proof.is_met else proof.needed)
        return plan, hunting

    def _strongest(self, requests: float, most: float) -> Plan | None:
        # What is left over can still raise the level, but a plan that falls short leaves it low.
        return self._planner.strongest(0.95 * requests, self._proof.exposure, most, strict=self._proof.strict)

    def _census_is_due(self, plan: Plan | None) -> bool:
        session = self._session
        cost = census_cost(self._survey, self._witnesses)
        if cost == math.inf or cost > session.remaining:
            return False
        if not self._goal:
            # Hunt for as long as the budget allows, so that an interrupted run has a good list.
            return session.asked >= cost or session.remaining <= 1.25 * cost + constants.TRIFLE
        if (cost <= constants.TRIFLE and not session.asked) or not self._witnesses.available:
            return True
        # An early plan overstates the cost of the proof, since it rests on a poor list.
        return session.asked >= cost / 6 and (plan is None or cost <= 1.25 * plan.requests)

    @property
    def _is_uneven(self) -> bool:
        return Doubt.UNEVEN_COVERAGE in self._proof.reasons

    def _newcomers(self) -> int:
        """The places in the list that are empty or lately filled. About as many hubs may be still to come."""
        top, long_ago = self._session.top, self._session.asked / constants.PATIENCE
        return top.k - sum(when <= long_ago for when in top.entered.values())

    def _requests_to_settle(self) -> float:
        entered = sorted(self._session.top.entered.values())
        last_that_must_age = entered[max(0, len(entered) - 1 - int(self._allowed))] if entered else 0
        return max(0, constants.PATIENCE * last_that_must_age - self._session.asked)
