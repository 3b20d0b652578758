"""`hubseek plan` for groups: the beginning of the real crawl, and a forecast of the rest."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from crawler.engine.session import Session
from crawler.engine.task import Strategy
from crawler.groups.assessment import Assessor
from crawler.groups.by import Poll
from crawler.groups.goal import Goal
from crawler.groups.listing import Listing
from crawler.groups.question import DEFAULT_RECALL, GroupQuestion, Workspace, open_workspace
from crawler.groups.within import needs_look_up
from crawler.state.ledger import BudgetSpent

_LISTING_SHARE = 0.7
"""Listing may take this share of a pilot's requests. A group that needs more is cut much sooner."""
_SLACK = 1.5
"""The members that a goal needs can be off by this factor, beside the error in what a member costs."""


class Cost(NamedTuple):
    low: float
    likely: float
    high: float


class GroupForecast(NamedTuple):
    """Costs are requests for the whole crawl, with the listing and the pilot."""

    sizes: dict[str, int]
    listing: int
    to_goal: Cost | None
    """None where the pilot read no member's list."""
    to_read_all: Cost | None
    warnings: list[str]


@dataclass
class GroupPilot(Strategy):
    """A strategy whose product is `forecast`, which stays None if the budget ends before the sizes are known."""

    name: ClassVar[str] = "pilot"
    owns_ranking: ClassVar[bool] = True

    question: GroupQuestion
    requests: int
    forecast: GroupForecast | None = field(default=None, init=False)

    def check(self, k: int, budget: int | None) -> None:
        self.question.check(k, budget)

    def check_source(self, group_kinds: frozenset[str]) -> None:
        self.question.check_source(group_kinds)

    def subject(self) -> str:
        return self.question.subject()

    async def run(self, session: Session) -> str:
        with open_workspace(self.question, session) as workspace:
            Assessor.publish_nothing(workspace)
            for listing in workspace.listings:
                await listing.begin()
            allowance = _LISTING_SHARE * min(self.requests, session.remaining) / len(workspace.listings)
            unknown = [await _list_some(session, listing, allowance) for listing in workspace.listings]
            listing_cost = sum(max(listing.cost or 0, listing.requests) for listing in workspace.listings)
            if workspace.by:
                costs = await self._sample(workspace, workspace.by)
            else:
                look_ups = math.ceil(unknown[0] * workspace.listings[0].size / session.source.batch_size)
                costs = [Cost(look_ups, look_ups, look_ups)] * 2
            totals = [cost and Cost(*(listing_cost + requests for requests in cost)) for cost in costs]
            sizes = {str(listing.group): listing.size for listing in workspace.listings}
            self.forecast = GroupForecast(sizes, listing_cost, totals[0], totals[1], _warnings(workspace))
        return "budget"

    async def _sample(self, workspace: Workspace, listing: Listing) -> list[Cost | None]:
        """The requests to the goal, and for reading all, without the listing."""
        goal = Goal("recall", self.question.recall or DEFAULT_RECALL)
        poll, has_finished = Poll(workspace, goal), False
        with suppress(BudgetSpent):
            await poll.finish()
            has_finished = listing.is_done
        if not poll.sample.read:
            return [None, None]
        spent = poll.spent
        whole = (spent + poll.sample.requests_to_finish()) * listing.size / len(listing.members)
        error = 1.0 if poll.sample.is_complete and listing.is_done else 1 + 4 / math.sqrt(poll.sample.read)
        read_all = Cost(max(spent, whole / error), whole, whole * error)
        if has_finished:
            return [Cost(spent, spent, spent), read_all]
        likely = spent + poll.requests_left(whole - spent)
        slack = _SLACK * error
        return [Cost(max(spent, likely / slack), likely, min(read_all.high, likely * slack)), read_all]


async def _list_some(session: Session, listing: Listing, allowance: float) -> float:
    """Returns the share of the members that `--within` would have to look up."""
    if (listing.cost or 0) > allowance:
        allowance /= 4
    unknown = 0
    async for entries in listing.batches():
        unknown += sum(needs_look_up(session, entry) and entry.id not in listing.unwanted for entry in entries)
        if listing.requests > allowance and listing.members:
            break
    return 0 if listing.group.names else unknown / len(listing.members)


def _warnings(workspace: Workspace) -> list[str]:
    warnings = [doubt.text for listing in workspace.listings for doubt in listing.doubts]
    for listing in workspace.listings:
        if not listing.is_done and listing.expected is None:
            warnings.append(f"the source does not tell the size of {listing.group}, so all figures are lower limits")
        elif not listing.is_done and workspace.by:
            warnings.append(
                f"the pilot saw only the first {len(listing.members):,} members of {listing.group}, who may differ"
                " from the rest"
            )
    return warnings + workspace.session.warnings
