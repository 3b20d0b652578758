"""`--by`: whom a group follows most. The sample grows, and is assessed after each stretch, until the goal is met."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar

from crawler.engine.session import Report, Session
from crawler.groups.assessment import Assessor
from crawler.groups.counts import Counts
from crawler.groups.estimate import cautious_figure
from crawler.groups.goal import Goal, requests_to_goal, typical_recall
from crawler.groups.listing import Listing
from crawler.groups.question import DEFAULT_RECALL, GroupQuestion, Workspace, open_workspace
from crawler.groups.sample import Sample
from crawler.state.ledger import BudgetSpent

_FIRST_LEVEL = 8
_FEWEST_MEMBERS = 100
"""A smaller sample says too little of its own error to stop on."""
_LEAST_GROWTH, _MOST_GROWTH = 1.05, 1.6
_CHEAP_REST, _CHEAP_SHARE = 100, 0.15
"""Exact shares are worth this many requests more, or this share of those spent."""
_LONG_CRAWL = 10_000
_FEW_HITS = 30


@dataclass(frozen=True, kw_only=True)
class By(GroupQuestion):
    name: ClassVar[str] = "by"

    def goal(self, budget: int | None) -> dict[str, float | str]:
        goal = self._goal(has_budget=budget is not None)
        return {goal.name: goal.level} if goal else {}

    async def run(self, session: Session) -> str:
        with open_workspace(self, session) as workspace:
            Assessor.publish_nothing(workspace)
            for listing in workspace.listings:
                await _list_all(workspace, listing)
            return await Poll(workspace, self._goal(has_budget=session.remaining < math.inf)).finish()

    def _goal(self, *, has_budget: bool) -> Goal | None:
        if self.exact is not None:
            return Goal("exact", float(self.exact))
        return Goal("recall", float(self.recall or DEFAULT_RECALL)) if self.recall or not has_budget else None


async def _list_all(workspace: Workspace, listing: Listing) -> None:
    try:
        await listing.begin()
        listing.announce(for_sample=True)
        async for _ in listing.batches():
            Assessor.publish_nothing(workspace)
    finally:
        Assessor.publish_nothing(workspace)


class Poll:
    """Samples a group that has been listed. Without a goal, only the budget or the group's end stops it."""

    def __init__(self, workspace: Workspace, goal: Goal | None) -> None:
        assert workspace.by
        self._session = workspace.session
        self._goal = goal
        self._listed_share = workspace.listed_share
        counts = Counts(workspace.scratch, workspace.within.members if workspace.within else None)
        counts.exclude(listing.owner for listing in workspace.listings if listing.owner)
        self.assessor = Assessor(workspace, counts)
        self.sample = Sample(self._session, workspace.by.members, counts, workspace.profiles, self.assessor.reserve)
        self._started_at = self._session.asked
        self._expected_total: float | None = None
        self._has_told_cost = False

    @property
    def spent(self) -> int:
        """Requests for the sample, whether they were paid now or in an earlier run."""
        return self._session.asked - self._started_at

    async def finish(self) -> str:
        sample, level = self.sample, float(_FIRST_LEVEL)
        while True:
            try:
                await sample.grow(level, self._count_down)
            except BudgetSpent:
                with suppress(BudgetSpent):
                    await self.assessor.assess(sample, is_final=True)
                raise
            await self.assessor.assess(sample, is_final=sample.is_complete)
            if self._may_stop():
                await self.assessor.assess(sample, is_final=True)
            if self.assessor.is_short_of_requests:
                raise BudgetSpent
            if sample.is_complete:
                return "exhausted"
            if self._goal and self._may_stop():
                return self._goal.name if self._is_goal_in_reach else "settled"
            level *= self._growth()

    @property
    def _reached(self) -> float:
        """The figure to hold against the goal. If partial lists put that out of reach, it is for what is visible."""
        confidence = self._session.report.confidence if self._is_goal_in_reach else self.assessor.of_visible_follows
        return self._goal.reached(confidence) if self._goal else 0.0

    @property
    def _is_goal_in_reach(self) -> bool:
        """Whether partial lists and listings use up at most a quarter of the misses that the goal allows."""
        visible = self.sample.visible_share * self._listed_share
        return not self._goal or 1 - visible <= (1 - self._goal.level) / 4

    def requests_left(self, rest: float) -> float:
        """Until the stop, if reading all the other members would take `rest` requests."""
        if not self._goal:
            return rest
        reached, hits = self._reached, self.assessor.last_row_hits
        if self._goal.name == "recall" and hits is not None and hits < _FEW_HITS:
            typical = typical_recall(hits, rest / max(1, rest + self.spent))
            reached = max(reached, cautious_figure(typical))
        return requests_to_goal(self.spent, rest, reached, self._goal.level)

    def _may_stop(self) -> bool:
        sample, session = self.sample, self._session
        if not self._goal or self._reached < self._goal.level:
            return False
        rest = sample.requests_to_finish()
        is_rest_cheap = rest <= min(max(_CHEAP_REST, _CHEAP_SHARE * self.spent), session.remaining / 2)
        return (sample.read >= _FEWEST_MEMBERS or sample.has_drawn_all) and not is_rest_cheap

    def _growth(self) -> float:
        """Go a third of the way to where the goal is expected."""
        if self.sample.read < _FEWEST_MEMBERS / 2 and not self.sample.has_drawn_all:
            return _MOST_GROWTH
        left = self.requests_left(self.sample.requests_to_finish())
        self._expected_total = self.spent + left
        self._count_down()
        self._tell_of_a_long_crawl(left)
        return min(_MOST_GROWTH, max(_LEAST_GROWTH, 1 + left / max(1, self.spent) / 3))

    def _count_down(self) -> None:
        if self._expected_total is not None:
            # While it goes on, at least one more stretch is to come.
            left = max(self._expected_total - self.spent, (_LEAST_GROWTH - 1) * self.spent)
            self._session.report = Report(self._session.report.confidence, left)

    def _tell_of_a_long_crawl(self, left: float) -> None:
        is_long = min(left, self._session.remaining) > _LONG_CRAWL
        if is_long and self.spent > _LONG_CRAWL / 10 and not self._has_told_cost:
            self._has_told_cost = True
            self._session.tell(
                f"finishing may take about {float(f'{left:.2g}'):,.0f} more requests. Ctrl-C stops with the best list"
                " so far; a budget, a time limit or a lower recall shortens the search"
            )
