"""The proof: how much of the true top the list must hold, on any graph. docs/internals/bound.md has the mathematics.

`bound.py` is the arithmetic, `checks.py` tests its assumptions, and `planner.py` buys the evidence at the least cost.
"""

from crawler.findings import Confidence, Doubt
from crawler.strategies.auto.goal import Goal
from crawler.strategies.auto.proof import checks
from crawler.strategies.auto.proof.bound import Bound, covered_share
from crawler.strategies.auto.proof.planner import MOST_DRAG, Plan, Planner
from crawler.strategies.auto.survey import Survey
from crawler.strategies.auto.witnesses import Witnesses


class Proof:
    """How far the witnesses have got. Call `update` after each round."""

    def __init__(self, survey: Survey, witnesses: Witnesses, goal: Goal) -> None:
        self.doubts: dict[Doubt, str] = {}
        """The assumptions that fail. With any, there is no proof."""
        self.bound: Bound | None = None
        self.exposure = 0.0
        self.planner = Planner(survey, witnesses)
        self.plan: Plan | None = None
        """The cheapest way to the goal, or None if there can be no proof."""
        self._survey, self._witnesses = survey, witnesses
        self._allowed, self._exact = goal.allowed_misses(survey.session.top.k), goal.is_exact
        self._visible_exposure = 0.0
        """The exposure behind `covers`, in which hidden lists count for what they show."""

    @property
    def is_met(self) -> bool:
        return self.bound is not None and self.bound.misses(self.exposure, exact=self._exact) <= self._allowed

    def update(self) -> None:
        survey, source = self._survey, self._survey.session.source
        self.bound = self.plan = None
        self._note_exposures()
        self.doubts = checks.doubts_about_the_source(survey, self._witnesses)
        nodes = source.id_range or source.nodes
        if nodes and not self.doubts:
            self._update_bound(nodes)
        self.doubts |= checks.doubts_about_the_ranking(survey)
        if self.doubts:
            self.bound = self.plan = None

    def confidence(self) -> Confidence | None:
        """What is proved, or None if that is next to nothing."""
        top, bound = self._survey.session.top, self.bound
        # If no witness has listed anybody although some node has a degree, the lists may be broken.
        if bound is None or (not self._witnesses.entries and any(top.degrees())):
            return None
        found = len(top.members)
        recall = min(1 - bound.misses(self.exposure) / top.k, found / top.k)
        if recall < 0.01:
            return None
        exact = max(0.0, 1 - bound.misses(self.exposure, exact=True)) if top.full else 0.0
        return Confidence(recall, exact, "bound", rows=tuple((1 - bound.row_risks(self.exposure)[:found]).tolist()))

    def covers(self) -> float | None:
        """It needs independent draws, but neither a node count nor honest degrees."""
        if not self._witnesses.independent:
            return None
        return covered_share(self._visible_exposure, self._survey.session.top.k, self._survey.table.kappa)

    def _update_bound(self, nodes: float) -> None:
        survey, table, witnesses, top = self._survey, self._survey.table, self._witnesses, self._survey.session.top
        vote_rate = (table.draws - witnesses.unread) / nodes
        shortfall = checks.shortfall(survey, vote_rate)
        self.doubts |= checks.doubts_about_the_votes(survey, vote_rate, shortfall)
        if shortfall.standard_errors > checks.SUSPECT_SHORTFALL:
            nodes *= shortfall.factor  # A larger n only weakens the bound.
        self.bound = Bound(top.degrees(), top.k, nodes, table.kappa)
        needed = self.bound.exposure_for(self._allowed, exact=self._exact)
        self.plan = self.planner.plan(needed)

        # Each hidden list counts as a vote for every node. With too many, the goal is out of reach.
        drag = table.kappa * max(0, table.hidden - 1) / max(1, table.draws) * needed
        if drag > MOST_DRAG and self.exposure < needed:
            self.doubts[Doubt.HIDDEN_LISTS] = (
                f"{table.hidden:,} of {witnesses.live:,} random nodes were gone, or the source showed only part of"
                " their lists, and a node that no list shows is missed"
            )

    def _note_exposures(self) -> None:
        """What was true at any moment stays true: an unverified node was unverified then too."""
        table, witnesses = self._survey.table, self._witnesses
        if not witnesses.independent:
            return
        self.exposure = max(self.exposure, table.exposure(strict=True))
        if witnesses.live == table.draws and not witnesses.cut_short:
            visible = table.exposure(strict=False) if table.hidden else self.exposure
        else:  # Dead IDs are no part of the population, and a list that the search itself cut is a vote for all.
            most_votes = max(table.most_dropped, int(table.votes[table.pending()].max(initial=0)))
            visible = witnesses.live / (1 + table.kappa * (most_votes + witnesses.cut_short))
        self._visible_exposure = max(self._visible_exposure, visible)
