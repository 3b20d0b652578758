"""How sure the witnesses make us, and whether that is a bound or only an estimate."""

import math
from dataclasses import replace

import numpy as np

from crawler.findings import Confidence, Doubt, Reason
from crawler.strategies.auto import constants
from crawler.strategies.auto.bound import Bound, covered_share
from crawler.strategies.auto.coverage import Coverage, measure
from crawler.strategies.auto.survey import Survey
from crawler.strategies.auto.witnesses import Witnesses
from crawler.strategies.votes import GONE


class Proof:
    """`allowed` is the goal: the misses allowed, or with `exact` the chance of a wrong list."""

    def __init__(self, survey: Survey, witnesses: Witnesses, allowed: float, *, exact: bool) -> None:
        self.coverage = Coverage()
        self.bound: Bound | None = None
        self.exposure = 0.0
        self.needed = math.inf
        """The exposure at which the goal is met."""
        self.strict = False
        """Whether a list that could not be read in full counts as a vote for every node."""
        self.reasons: dict[Doubt, str] = {}
        self._allowed, self._exact = allowed, exact
        self._survey, self._witnesses = survey, witnesses
        self._exposures = {True: 0.0, False: 0.0}
        self._sampled = {True: 0.0, False: 0.0}
        """The exposure behind `covers`, by whether the draws pass for independent."""
        self._measured_at = (-1, -1)

    @property
    def is_met(self) -> bool:
        enough_replies = self._witnesses.independent or self._witnesses.replies >= constants.FEWEST_REPLIES
        bound = self.bound
        return bool(enough_replies and bound and bound.misses(self.exposure, exact=self._exact) <= self._allowed)

    def update(self) -> None:
        self._update(afresh=False)
        if self.is_met:
            self._update(afresh=True)

    def confidence(self) -> Confidence:
        top, table = self._survey.session.top, self._survey.table
        covers = covered_share(self._sampled[self._witnesses.independent], top.k, table.kappa)
        reasons = [Reason(*reason) for reason in self.reasons.items()]
        if self.bound is None:
            return Confidence(covers=covers, reasons=(_NO_EVIDENCE, *reasons))
        found = len(top.members)
        recall = max(0.0, min(1 - self.bound.misses(self.exposure) / top.k, found / top.k))
        rows = tuple((1 - self.bound.row_risks(self.exposure)[:found]).tolist())
        if recall < constants.LEAST_RECALL:
            return Confidence(0.0, 0.0, "none", covers=covers, rows=rows, reasons=(_NO_EVIDENCE, *reasons))
        return Confidence(
            recall,
            max(0.0, 1 - self.bound.misses(self.exposure, exact=True)) * top.full,
            "estimate" if self.reasons else "bound",
            covers=covers,
            rows=rows,
            reasons=tuple(reasons),
        )

    def misses_unseen(self) -> float:
        """Under uneven coverage, the hubs that may be dimmer still than the dim ones on the list."""
        return constants.DIMMER_STILL * self.coverage.dim_share * self._survey.session.top.k

    def _update(self, *, afresh: bool) -> None:
        top, table, witnesses = self._survey.session.top, self._survey.table, self._witnesses
        degrees = top.degrees()
        count = self._survey.session.source.id_range or self._survey.session.source.nodes
        self.reasons = self._source_doubts(count, max(degrees, default=0))
        count = None if self.reasons else count
        visible_count = count and count * (table.draws + 1) / (table.draws + 1 - witnesses.unread)
        draws_then, cutoff_then = self._measured_at
        if afresh or table.draws > draws_then * constants.REMEASURE or top.cutoff > cutoff_then * constants.REMEASURE:
            self._measured_at = (table.draws, top.cutoff)
            self.coverage = measure(table, witnesses, top.k, top.cutoff, visible_count)
        self._note_exposures()

        self.strict = bool(count and self._is_strict(count, degrees))
        if count and not self.strict:
            self.reasons[Doubt.HIDDEN_LISTS] = (
                f"{table.hidden:,} of {witnesses.live:,} random nodes were gone, or hid all or part of their lists"
            )
        nodes = self._nodes_for(count, visible_count)
        self.reasons |= self._doubts_in_the_votes(provable=bool(count))
        self.exposure = self._exposures[self.strict]
        self.bound = Bound(degrees, top.k, nodes, table.kappa) if nodes and not witnesses.are_mute else None
        self.needed = self.bound.exposure_for(self._allowed, exact=self._exact) if self.bound else math.inf

    def _note_exposures(self) -> None:
        """What was true at any moment stays true: an unverified node was unverified then too."""
        table, witnesses = self._survey.table, self._witnesses
        for strict in (False, True):
            now = table.exposure(strict=strict) if table.hidden or not strict else self._exposures[False]
            self._exposures[strict] = max(self._exposures[strict], now)
        if witnesses.independent and witnesses.live == table.draws and not witnesses.cut_short:
            sampled = self._exposures[False]
        else:  # a reply is one draw, with fractional votes
            most = max(table.most_dropped, int(table.votes[table.pending()].max(initial=0)))
            draws = witnesses.live if witnesses.independent else witnesses.live_in_whole_replies
            sampled = draws / (witnesses.largest_group + table.kappa * (most + witnesses.cut_short))
        self._sampled[witnesses.independent] = max(self._sampled[witnesses.independent], sampled)

    def _is_strict(self, count: int, degrees: list[int]) -> bool:
        """Hidden lists are allowed for in the bound, unless they are so many that it would never be reached."""
        table = self._survey.table
        if table.hidden <= 1:
            return True
        bound = Bound(degrees, self._survey.session.top.k, count, table.kappa)
        needed = bound.exposure_for(self._allowed, exact=self._exact)
        drag = table.kappa * (table.hidden - 1) / table.draws * needed
        return drag <= constants.MOST_DRAG or self._exposures[True] >= needed

    def _nodes_for(self, count: int | None, visible_count: float | None) -> float | None:
        """The n of the bound. Where the source's own count will not do, the hubs' votes stand in for it."""
        measured = self.coverage.safe_nodes
        if not visible_count:
            return measured and measured * self.coverage.clumping
        if self.coverage.shortfall > constants.SUSPECT_SHORTFALL:
            return max(measured or 4 * visible_count, visible_count)
        return count if self.strict else max(measured or 0, visible_count)

    def _source_doubts(self, count: int | None, largest: int) -> dict[Doubt, str]:
        source, reasons = self._survey.session.source, {}
        if not source.uniform:
            reasons[Doubt.BIASED_IDS] = "the source's random IDs are not uniform"
        elif not self._witnesses.independent:
            reasons[Doubt.BIASED_IDS] = "the source's random IDs repeat too often to be uniform"
        if count is None:
            reasons[Doubt.UNKNOWN_COUNT] = "the source does not say how many nodes it has"
        elif largest > count:
            reasons[Doubt.WRONG_COUNT] = "a degree is above the source's node count"
        return reasons

    def _doubts_in_the_votes(self, *, provable: bool) -> dict[Doubt, str]:
        top, table, coverage, reasons = self._survey.session.top, self._survey.table, self.coverage, {}
        if coverage.shortfall > constants.SURE_SHORTFALL:
            reasons[Doubt.TOO_FEW_MENTIONS] = (
                "the leaders turn up in fewer lists than their degrees imply, as when counts include deleted accounts"
            )
        sure = coverage.sure_unevenness > constants.SURELY_UNEVEN
        if sure or (coverage.unevenness > constants.UNEVEN and (not provable or self.reasons or reasons)):
            reasons[Doubt.UNEVEN_COVERAGE] = (
                "random nodes rarely lead to some of the leaders, so others like them may have been missed"
            )
        if top.full and len(gone := np.flatnonzero(table.degree[: len(table)] == GONE)):
            members = table.rows(list(top.members)[:1000])
            usual = max(2, float(np.median(table.votes[members])))
            if unranked := int(np.count_nonzero(table.votes[gone] >= usual)):
                reasons[Doubt.UNRANKED_NODES] = (
                    f"{unranked:,} nodes that are listed as often as the leaders have no degree to rank them by"
                )
        return reasons


def lowered(confidence: Confidence, misses: float, k: int) -> Confidence:
    """The confidence, were it to allow for so many misses at least."""
    recall = max(0.0, 1 - misses / k)
    rows = tuple(min(sure, max(0.0, 1 - misses / (k - at))) for at, sure in enumerate(confidence.rows))
    exact = confidence.exact and min(confidence.exact, max(0.0, 1 - misses))
    return replace(confidence, recall=min(confidence.recall or 0, recall), exact=exact, rows=rows)


_NO_EVIDENCE = Reason(Doubt.NO_EVIDENCE, "too few random nodes were read to tell how much of the true top is missing")
