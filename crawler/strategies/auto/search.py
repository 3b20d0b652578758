"""The loop of the default search: each round goes to the hunt or to the proof, until something ends it."""

import math
from enum import Enum, auto

from crawler.engine.session import Report, Session
from crawler.findings import Confidence, Doubt, Reason
from crawler.strategies.auto import census
from crawler.strategies.auto.goal import Goal
from crawler.strategies.auto.hunt import Hunt
from crawler.strategies.auto.inheritance import inherit
from crawler.strategies.auto.proof import Proof
from crawler.strategies.auto.proof.planner import Plan
from crawler.strategies.auto.standing import FAR_MORE, HUNT_SHARE, MOST_SILENT, Standing, with_hunt
from crawler.strategies.auto.survey import Survey
from crawler.strategies.auto.turns import Turns
from crawler.strategies.auto.witnesses import Witnesses
from crawler.strategies.search_start import search_results

_SAFETY = 1.5
"""Under a budget alone, the hunt leaves this multiple of the proof's forecast cost."""


class Ending(Enum):
    GOAL = auto()
    EARLY = auto()
    """A search for matches has settled, and its goal is far off."""
    CENSUS = auto()
    """Looking up every node is now the cheaper way."""
    SILENT = auto()
    """The source's lists name nobody."""
    EXHAUSTED = auto()


class Search:
    """`run` is the whole search. A pilot takes its steps one by one."""

    def __init__(self, session: Session, goal: Goal) -> None:
        self.survey = Survey(session)
        self.witnesses = Witnesses(self.survey)
        self.hunt = Hunt(self.survey, self.witnesses)
        self.proof = Proof(self.survey, self.witnesses, goal)
        self.standing = Standing(self.survey, self.witnesses, self.proof, goal)
        self._session, self._goal = session, goal
        self._turns = Turns(session)

    async def run(self) -> str:
        try:
            await self.begin()
            while not (ending := await self.step()):
                pass
        finally:  # A round that was cut short may have changed the list too.
            self.take_stock()
        match ending:
            case Ending.GOAL if reason := self.standing.stop_reason():
                return reason
            case Ending.EARLY:
                self._session.report = self.standing.early_report()
                return "settled"
            case Ending.CENSUS:
                await census.take(self.survey, self.witnesses)
            case Ending.SILENT:
                text = f"none of {self.witnesses.live:,} random nodes listed any neighbour"
                self._session.report = Report(Confidence(reasons=(Reason(Doubt.NO_EVIDENCE, text),), likely=0.0))
        return "exhausted"

    async def begin(self) -> None:
        """Take over from earlier runs, and verify the start nodes and what the source's own search finds."""
        await inherit(self.survey, self.witnesses)
        self.take_stock()
        await self.survey.begin_at([*self._session.start, *await search_results(self._session)])

    async def step(self) -> Ending | None:
        """Play one round, or return why the rounds are over."""
        self.take_stock()
        if self._stop():
            # Asking again for what failed may change the list, or show that an assumption is wrong.
            await self._session.second_pass()
            self.take_stock()
            if ending := self._stop():
                return ending
        if self._census_is_due():
            return Ending.CENSUS
        if self._lists_are_silent():
            return Ending.SILENT
        await census.watch_for_repeats(self.survey, self.witnesses)
        return None if await self._play_round() else Ending.EXHAUSTED

    def take_stock(self) -> None:
        """Bring the proof, the standing and the session's report up to date."""
        self.survey.learn()
        self.survey.trim()
        self.proof.update()
        self.standing = Standing(self.survey, self.witnesses, self.proof, self._goal)
        self._session.report = self.standing.report()

    def _stop(self) -> Ending | None:
        if self._goal.stops and self.standing.stop_reason():
            return Ending.GOAL
        return Ending.EARLY if self.standing.ends_early_now else None

    def _lists_are_silent(self) -> bool:
        """Whether very many witnesses have listed nobody, where that proves nothing."""
        if self.witnesses.live < MOST_SILENT or self.witnesses.entries:
            return False
        return self.proof.plan is None or self.survey.table.hidden > self.survey.table.draws / 2

    def _census_is_due(self) -> bool:
        session, cost = self._session, census.cost(self.survey, self.witnesses)
        if cost == math.inf or cost > session.remaining:
            return False
        if not self._goal.stops:
            # Hunt for as long as the budget allows, so that an interrupted run has a good list.
            return session.asked >= cost or session.remaining <= 1.25 * cost + census.NEGLIGIBLE_REQUESTS
        if (cost <= census.NEGLIGIBLE_REQUESTS and not session.asked) or not self.witnesses.available:
            return True
        if self.proof.plan is None and session.asked >= cost / 2:
            return True  # An estimate that is still short of its goal has no sure end, and a census has.
        # An early forecast overstates the cost of the goal, since it rests on a poor list.
        return session.asked >= cost / 6 and cost <= 1.25 * self.standing.requests_to_goal

    async def _play_round(self) -> bool:
        plan = self._plan_to_follow()
        if plan is None:
            return await self.hunt.advance(looks_apart=self._must_look_apart())
        # Once the draws are in, all that is left is to verify, which improves the list as well as anything.
        needs_draws = self.survey.table.draws < plan.draws
        shares = {"prove": 1 - HUNT_SHARE, "hunt": HUNT_SHARE} if needs_draws else {"prove": 1.0}
        with self._turns.take(shares) as turn:
            return (turn == "prove" and await self.proof.planner.advance(plan)) or await self.hunt.advance()

    def _plan_to_follow(self) -> Plan | None:
        """The plan for a proof, or None if the round should go to the hunt."""
        proof, standing, remaining = self.proof, self.standing, self._session.remaining
        # A budget that is too small for the proof goes to the hunt.
        if proof.plan is None or proof.plan.requests > remaining or self._hunts_matches_first():
            return None
        if proof.is_met:
            # What is left of a budget raises the level, in a large step if it can.
            plans = (proof.planner.plan(factor * proof.exposure) for factor in (2, 1.2))
            return next((plan for plan in plans if with_hunt(plan.requests) <= remaining), None)
        has_requests_to_spare = not self._goal.stops and remaining > _SAFETY * standing.requests_to_goal
        is_worth_hunting = not standing.is_settled or self._session.asked < standing.least_requests
        return None if has_requests_to_spare and is_worth_hunting else proof.plan

    def _must_look_apart(self) -> bool:
        """Whether only the hubs that lie apart keep an estimate from its goal."""
        if self.proof.plan or not (self.standing.hunt_is_done and self.standing.requests_to_cover):
            return False
        if self.survey.is_filtered:  # Covering all matches is so costly that only a goal is worth it.
            return self._goal.stops and not self._hunts_matches_first()
        return True

    def _hunts_matches_first(self) -> bool:
        """The hunt finds matches far sooner than witnesses do, so it goes on until the goal is the cheaper part."""
        standing = self.standing
        affordable = self._session.asked * (FAR_MORE if standing.hunt_is_done else 1)
        return standing.may_end_early and standing.requests_to_goal > affordable
