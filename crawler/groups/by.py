"""`--by`: whom a group follows most. The sample grows, and is assessed after each stretch, until the goal is met."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar

from crawler.engine.session import Report, Session
from crawler.groups.assessment import Assessor
from crawler.groups.cost import requests_to_goal, standing
from crawler.groups.counts import Counts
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


@dataclass(frozen=True, kw_only=True)
class By(GroupQuestion):
    name: ClassVar[str] = "by"

    def goal(self, budget: int | None) -> dict[str, float | str]:
        if self.exact is not None:
            return {"exact": float(self.exact)}
        return {"recall": float(self.recall or DEFAULT_RECALL)} if self.recall or not budget else {}

    async def run(self, session: Session) -> str:
        with open_workspace(self, session) as workspace:
            Assessor.publish_nothing(workspace)
            for listing in workspace.listings:
                await _list_all(workspace, listing)
            goal = next(iter(self.goal(None if session.remaining == math.inf else 1).items()), None)
            return await Poll(workspace, (goal[0], float(goal[1])) if goal else None).finish()


async def _list_all(workspace: Workspace, listing: Listing) -> None:
    try:
        await listing.begin()
        listing.announce(needs_all=True)
        async for _ in listing.batches():
            Assessor.publish_nothing(workspace)
    finally:
        Assessor.publish_nothing(workspace)


class Poll:
    """`goal` is "recall" or "exact" with its level. Without one, only the budget or the group's end stops it."""

    def __init__(self, workspace: Workspace, goal: tuple[str, float] | None) -> None:
        assert workspace.by
        self._session = workspace.session
        self._goal = goal
        counts = Counts(workspace.scratch, workspace.within.members if workspace.within else None)
        counts.exclude(listing.owner for listing in workspace.listings if listing.owner)
        self.assessor = Assessor(workspace, counts)
        self.sample = Sample(self._session, workspace.by.members, counts, workspace.profiles, self.assessor.reserve)
        self._started_at = self._session.asked
        self._has_told_cost = False

    @property
    def spent(self) -> int:
        """Requests for the sample, whether they were paid now or in an earlier run."""
        return self._session.asked - self._started_at

    async def finish(self) -> str:
        sample, level = self.sample, float(_FIRST_LEVEL)
        while True:
            try:
                await sample.grow(level)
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
                return self._goal[0]
            level *= self._growth()

    def requests_left(self) -> float:
        rest = self.sample.requests_to_finish()
        if not self._goal:
            return rest
        name, level = self._goal
        return requests_to_goal(self.spent, rest, standing(self._session.report.confidence, name), level)

    def _may_stop(self) -> bool:
        sample, session = self.sample, self._session
        if not self._goal or standing(session.report.confidence, self._goal[0]) < self._goal[1]:
            return False
        rest = sample.requests_to_finish()
        is_rest_cheap = rest <= min(max(_CHEAP_REST, _CHEAP_SHARE * self.spent), session.remaining / 2)
        return (sample.read >= _FEWEST_MEMBERS or sample.has_drawn_all) and not is_rest_cheap

    def _growth(self) -> float:
        """Go halfway to where the goal is expected, and tell the user if that is far."""
        session, left = self._session, self.requests_left()
        if self.sample.read < _FEWEST_MEMBERS / 2:
            session.report = Report(session.report.confidence)
            return _MOST_GROWTH
        session.report = Report(session.report.confidence, left)
        if min(left, session.remaining) > _LONG_CRAWL and self.spent > _LONG_CRAWL / 10 and not self._has_told_cost:
            self._has_told_cost = True
            session.tell(
                f"finishing may take about {float(f'{left:.2g}'):,.0f} more requests. Ctrl-C stops with the best list"
                " so far; a budget, a time limit or a lower recall shortens the search"
            )
        return min(_MOST_GROWTH, max(_LEAST_GROWTH, 1 + left / max(1, self.spent) / 2))
