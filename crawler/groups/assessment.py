"""Turns the sample so far into the session's ranking and report, so that a run can be cut off at any moment."""

import math

import numpy as np

from crawler.engine.candidates import Ranking
from crawler.engine.session import Report
from crawler.findings import Confidence, Doubt, Reason, Share
from crawler.groups.contenders import Selector
from crawler.groups.counts import Counts
from crawler.groups.estimate import Contenders, Estimate, certain, estimate, scaled
from crawler.groups.question import Workspace
from crawler.groups.sample import Sample
from crawler.groups.strata import Strata
from crawler.oracle import Node
from crawler.text import counted, printable

_PROFILE_SHARE = 0.05
"""Before the end, this share of the requests goes to the leaders' profiles, so that an interrupted run has them."""
_RETRIES = 2


class Assessor:
    def __init__(self, workspace: Workspace, counts: Counts) -> None:
        self._workspace = workspace
        self._session = session = workspace.session
        self._k = min(session.top.k, len(workspace.within.members)) if workspace.within else session.top.k
        self._selector = Selector(session, counts, workspace.profiles, self._k)
        self._is_distinctive = workspace.question.rank == "distinctive"
        self._needs_profiles = self._is_distinctive or not session.eligibility.is_everyone
        self._profiles_bought_at = session.asked
        self.of_visible_follows = Confidence()
        """The latest confidence, before it is lowered for the follows that the source does not show."""
        self.last_row_hits: float | None = None
        """How many sampled members follow the last row of a full list that is ranked by count."""
        self._assessed: tuple[int, bool] | None = None

    @property
    def reserve(self) -> int:
        """The requests of a budget that the last assessment needs, though never more than a quarter of it."""
        remaining = self._session.remaining
        if remaining == math.inf:
            return 0
        profiles = math.ceil(self._k / self._session.source.batch_size) + _RETRIES
        return math.ceil(min(remaining / 4, profiles + self._needs_profiles * remaining / 10))

    @property
    def is_short_of_requests(self) -> bool:
        return self._needs_profiles and self._selector.is_short_of_requests

    @staticmethod
    def publish_nothing(workspace: Workspace) -> None:
        """How things stand before any member's list has been read."""
        reason = Reason(Doubt.NO_EVIDENCE, "no member's list has been read")
        workspace.session.ranking = Ranking((), (), workspace.summary())
        workspace.session.report = Report(workspace.doubted(Confidence(), reason))

    async def assess(self, sample: Sample, *, is_final: bool) -> None:
        """`is_final` buys the listed accounts' profiles, whatever they cost."""
        progress = sample.read + sample.unreadable
        if self._assessed in ((progress, is_final), (progress, True)):
            return
        self._assessed = (progress, is_final)
        if not sample.read:
            self._publish(sample, (), (), Confidence())
            return
        strata = sample.strata
        contenders = await self._contenders(strata, is_final=is_final)
        if self.is_short_of_requests and self._session.ranking and self._session.ranking.top:
            return  # The earlier list, from a smaller sample, lacks nobody.
        if not contenders.ids:
            is_certain = strata.is_certain and not self.is_short_of_requests
            self._publish(sample, (), (), certain(0) if is_certain else Confidence())
            return
        found = estimate(strata, contenders, self._k, np.random.default_rng([self._session.first_draw, progress]))
        if len(found.rows) == self._k and not self._is_distinctive:
            self.last_row_hits = float(found.shares[-1]) * sample.read
        profiles = self._workspace.profiles
        top = tuple(profiles.get(name := contenders.ids[row]) or Node(name) for row in found.rows)
        confidence = Confidence() if self.is_short_of_requests else found.confidence
        self._publish(sample, top, _shares(found, top, strata, sample.partial), confidence)

    async def _contenders(self, strata: Strata, *, is_final: bool) -> Contenders:
        if self._is_distinctive:
            return await self._selector.distinctive(strata)
        while True:
            contenders = await self._selector.by_count(strata, needs_profiles=self._needs_profiles)
            leaders, gone = self._workspace.profiles.unknown(contenders.ids[: self._k]), len(self._selector.gone)
            if not is_final:
                requests = int(_PROFILE_SHARE * (self._session.asked - self._profiles_bought_at))
                leaders = leaders[: requests * self._session.source.batch_size]
            if leaders:
                await self._selector.check(leaders)
                self._profiles_bought_at = self._session.asked
            if len(self._selector.gone) == gone:
                return contenders

    def _publish(self, sample: Sample, top: tuple[Node, ...], shares: tuple[Share, ...], sure: Confidence) -> None:
        workspace, partial = self._workspace, sum(sample.partial)
        group = workspace.summary(read=sample.read, unreadable=sample.unreadable, partial=partial)
        self._session.ranking = Ranking(top, shares, group)
        self.of_visible_follows = sure
        # The hidden part of a list may name other accounts than the visible part, which no sample can make up for.
        sure = scaled(sure, cautious=sample.visible_share, likely=sample.visible_share)
        self._session.report = Report(workspace.doubted(sure, *self._reasons(sample)))

    def _reasons(self, sample: Sample) -> list[Reason]:
        reasons, tried = [], counted(sample.read + sample.unreadable, "member")
        if sample.unreadable:
            text = f"{sample.unreadable:,} of the {tried} tried had no readable list, so the shares are of the others"
            reasons.append(Reason(Doubt.HIDDEN_LISTS, text))
        if partial := sum(sample.partial):
            text = (
                f"the source shows only a part of the lists of {partial:,} of the {tried} tried, so the ranking is"
                " that of the visible follows, and shares may be too low"
            )
            reasons.append(Reason(Doubt.HIDDEN_LISTS, text))
        if self.is_short_of_requests:
            reasons.append(Reason(Doubt.UNRANKED_NODES, "the budget ended before all contenders were looked up"))
        if gone := sorted(self._selector.gone):
            names = printable(", ".join(name[:80] for name in gone[:3])) + ", ..." * (len(gone) > 3)
            text = f"members follow {counted(len(gone), 'account')} that could not be looked up or ranked ({names})"
            reasons.append(Reason(Doubt.SKIPPED_ACCOUNTS, text))
        return reasons


def _shares(found: Estimate, top: tuple[Node, ...], strata: Strata, partial: list[int]) -> tuple[Share, ...]:
    """A member whose list is partly hidden may follow any account, so the intervals reach that much higher."""
    hidden = float(strata.shares(np.array([partial], dtype=float))[0])
    return tuple(
        Share(share, low, min(1.0, high + hidden), min(1.0, share * strata.size / node.degree) if node.degree else None)
        for node, share, low, high in zip(
            top, found.shares.tolist(), found.lows.tolist(), found.highs.tolist(), strict=True
        )
    )
