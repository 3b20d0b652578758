"""How a search stands after a round: whether its goal is met, what is left, and the confidence to report."""

import math
from dataclasses import replace

from crawler.engine.likely import row_chances
from crawler.engine.session import Report
from crawler.findings import Confidence, Doubt, Reason
from crawler.strategies.auto import census
from crawler.strategies.auto.estimate import Estimate
from crawler.strategies.auto.goal import Goal
from crawler.strategies.auto.proof import Proof
from crawler.strategies.auto.survey import Survey
from crawler.strategies.auto.witnesses import Witnesses

HUNT_SHARE = 0.15
"""The hunt's share of the requests while a proof needs witnesses. A better list makes the proof cheaper."""
FAR_MORE = 10
"""A search for matches ends early only if going on would cost this many times the requests so far."""
MOST_SILENT = 3000
"""If this many witnesses have listed no hub, more of them will not help."""

_TOO_FEW_WITNESSES = Reason(Doubt.NO_EVIDENCE, "too few random nodes were read for a proof")


def with_hunt(requests: float) -> float:
    """What a proof of this many requests costs with the hunt beside it."""
    return requests / (1 - HUNT_SHARE)


class Standing:
    """It holds until the next round. The proof decides where there can be one, and otherwise the estimate."""

    def __init__(self, survey: Survey, witnesses: Witnesses, proof: Proof, goal: Goal) -> None:
        self._survey, self._witnesses, self._proof, self._goal = survey, witnesses, proof, goal
        self._top, self._asked = survey.session.top, survey.session.asked
        self._allowed = goal.allowed_misses(self._top.k) + 1e-9
        self._estimate = estimate = Estimate(survey)
        self._to_settle = estimate.requests_to_settle(self._allowed)

        self.is_settled = estimate.found > 0 and estimate.misses_in_reach <= self._allowed * estimate.found / estimate.k
        """Whether the hunt has stopped improving the list, as far as the goal cares."""
        self.least_requests = 100 + 10 * estimate.k
        """Where witnesses do not back the list, this many requests must pass before a steady one means anything."""
        self.may_end_early = survey.is_filtered and goal.stops and not goal.is_explicit
        """Matches are small, so covering all of them can take a hundred times as long as finding the best."""

        self._witnesses_help = witnesses.available and (estimate.vote_rate > 0 or witnesses.live < MOST_SILENT)
        self.requests_to_cover: float = max(0, self.least_requests - self._asked)
        """Without a proof: until the hubs that lie apart from the others would have been found too."""
        if self._witnesses_help and not proof.plan:
            self.requests_to_cover = estimate.draws_to_cover(self._allowed) * witnesses.draw_price

    # When to stop

    def stop_reason(self) -> str | None:
        """The reason, if the goal is met."""
        if self._proof.plan is None:
            if not (self._top.full and self.is_settled and self.requests_to_cover == 0):
                return None
            return self._goal.measure if self._witnesses_help else "settled"
        if not (self._proof.is_met and self._proof.confidence()):
            return None
        if self._top.full:
            return self._goal.measure
        return "exhausted" if self._survey.is_filtered else None  # Any other match would have been seen.

    @property
    def hunt_is_done(self) -> bool:
        """Whether only witnesses are likely to improve the list."""
        return self.is_settled or (self._survey.is_filtered and self._asked >= self._requests_at_early_end)

    @property
    def ends_early_now(self) -> bool:
        is_due = self.may_end_early and self._asked >= self._requests_at_early_end
        return is_due and self._requests_to_go_on > FAR_MORE * self._asked

    @property
    def will_end_early(self) -> bool:
        return self.may_end_early and self.requests_to_goal > FAR_MORE * self._requests_at_early_end

    # What is left

    @property
    def requests_to_goal(self) -> float:
        """A rough figure to decide by. It is far too high while the list is poor."""
        if plan := self._proof.plan:
            return with_hunt(plan.requests) if self._survey.table.draws < plan.draws else plan.requests
        return math.inf if self._to_settle is None else max(self._to_settle, self.requests_to_cover)

    @property
    def _requests_to_go_on(self) -> float:
        """What an early end saves."""
        to_goal = self.requests_to_goal if self._proof.plan else self.requests_to_cover
        return min(to_goal, census.cost(self._survey, self._witnesses))

    @property
    def _requests_at_early_end(self) -> float:
        # Stray matches, which do not link to one another, never look good to the estimate. There it is enough that
        # none has come lately, but only after long: the matches that do link may be still to be found.
        estimate = self._estimate
        allowed = self._allowed * estimate.found / estimate.k
        by_steadiness = max(estimate.requests_when_steady(allowed), FAR_MORE * self.least_requests)
        if not self._top.full:
            return by_steadiness
        if self._to_settle is None:  # Most rows are probably wrong, so more will come.
            return max(by_steadiness, 2 * self._asked)
        return min(max(self._asked + self._to_settle, self.least_requests), by_steadiness)

    def _forecast(self) -> float | None:
        """The requests left, for users. None until it has a basis: a list near the true one, or much work done."""
        if not (self._goal.stops and self._top.full):
            return None
        if self._to_settle is None:
            return self.requests_to_goal if self.requests_to_goal <= 3 * self._asked else None
        if self.will_end_early:
            return self._requests_at_early_end - self._asked
        needs_a_vote_rate = self._proof.plan is None and self._witnesses_help
        return None if needs_a_vote_rate and not self._estimate.vote_rate else self.requests_to_goal

    # What is reported

    def report(self) -> Report:
        estimate, reasons = self._estimate, tuple(map(Reason._make, self._proof.doubts.items()))
        if reasons and estimate.found:
            # Until the least requests have passed, a search without witnesses may have seen any part of the network.
            unbacked = estimate.k * self.requests_to_cover / self.least_requests
            confidence = self._estimated(estimate.misses_apart if self._witnesses_help else unbacked, reasons)
        else:
            nothing = Confidence(0.0, 0.0, rows=(0.0,) * estimate.found, reasons=reasons or (_TOO_FEW_WITNESSES,))
            confidence = self._proof.confidence() or nothing

        covers, covers_rows = self._proof.covers(), 0
        if covers:
            least_votes = covers * self._witnesses.live
            covers_rows = sum(degree * estimate.vote_rate >= least_votes for degree in self._top.degrees())
        likely = max(estimate.likely, confidence.recall or 0)
        return Report(replace(confidence, likely=likely, covers=covers, covers_rows=covers_rows), self._forecast())

    def early_report(self) -> Report:
        """It leaves out the matches that lie apart from the others, and says so."""
        more = float(f"{self._requests_to_go_on:.2g}")
        why = (
            "the search ended once the list stopped changing. It can miss a matching account that few or no other"
            " matching accounts follow or link to. Looking for those too"
        )
        if not self._estimate.found:
            why = "the search ended because no match had turned up. Making sure that there is none"
        text = f"{why} would take about {more:,.0f} more requests: give --recall {self._goal.level:g} to go on"
        confidence = self._estimated(0, (Reason(Doubt.ENDED_EARLY, text),))
        return Report(replace(confidence, likely=self._estimate.likely), 0)

    def _estimated(self, misses_apart: float, reasons: tuple[Reason, ...]) -> Confidence:
        """The cautious figures, where nothing is proved."""
        k, empty_places = self._estimate.k, self._estimate.k - self._estimate.found
        misses = min(k, max(empty_places + self._estimate.misses_in_reach, misses_apart))
        rows = tuple(row_chances(self._top.degrees(), k - misses).tolist())
        return Confidence(1 - misses / k, max(0.0, 1 - misses), "estimate", rows=rows, reasons=reasons)
