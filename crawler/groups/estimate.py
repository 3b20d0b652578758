"""From the contenders' counts to a ranking, with its intervals and its confidence: pure arithmetic."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from crawler.findings import Confidence
from crawler.groups.shrinkage import Evidence, chance_to_contend, draw_totals
from crawler.groups.strata import Floats, Strata, wilson

LEAST_SHARE = 0.01
LEAST_FOLLOWERS = 3
"""A distinctive account is followed by at least that share of the group, and by this many of its members."""

_DRAWS = 400
_FEWEST_HITS = 4
"""With fewer followers in the sample, an interval reaches down to what was counted."""
_MARGIN = 1.15
"""The cautious figures allow for this many times the misses that are expected."""


class Contenders(NamedTuple):
    """The accounts that may be ranked and have a chance, most followed first."""

    ids: list[str]
    counts: Floats
    """How many read members follow each account (rows), by stratum (columns)."""
    least_share: float
    """No account with this estimated share or more has been left out."""
    degrees: Floats | None = None
    """Their follower counts, where the ranking needs those."""


class Estimate(NamedTuple):
    rows: list[int]
    """The listed contenders, best first."""
    shares: Floats
    lows: Floats
    highs: Floats
    confidence: Confidence


class Scoring(Protocol):
    """A way to rank. A score of 0 keeps an account off the list."""

    @property
    def scales(self) -> Floats:
        """See `Evidence.scales`."""

    @property
    def least(self) -> float:
        """How many members must follow an account for it to be ranked."""

    def true(self, totals: Floats) -> Floats:
        """The scores that a full count with these totals would give."""

    def sampled(self, totals: Floats, lows: Floats) -> Floats:
        """The scores by which a sample is ranked, from the estimated totals and their lower bounds."""


@dataclass(frozen=True)
class ByCount:
    scales: Floats
    least: float = 1

    def true(self, totals: Floats) -> Floats:
        return totals

    def sampled(self, totals: Floats, lows: Floats) -> Floats:
        return totals


@dataclass(frozen=True)
class ByOverlap:
    """Ranks by a lower bound of the overlap, so that 3 of 3 followers do not beat 90 of 100."""

    scales: Floats
    """The follower counts."""
    least: float

    def true(self, totals: Floats) -> Floats:
        return self.sampled(totals, totals)

    def sampled(self, totals: Floats, lows: Floats) -> Floats:
        bounds, _ = wilson(np.minimum(1.0, lows / self.scales), self.scales)
        return np.where(totals >= self.least, bounds, 0.0)


def least_followers(members: float) -> float:
    return max(LEAST_FOLLOWERS, LEAST_SHARE * members)


def estimate(strata: Strata, contenders: Contenders, k: int, rng: np.random.Generator) -> Estimate:
    counts, size = contenders.counts, strata.size
    shares = strata.shares(counts)
    lows, highs = strata.intervals(counts)
    totals = counts @ strata.filled_weights
    scoring = _scoring(contenders, size)
    scores = scoring.sampled(totals, np.round(lows * size))
    rows = [int(row) for row in np.argsort(-scores, kind="stable")[:k] if scores[row] > 0]
    if strata.is_complete:
        return Estimate(rows, shares[rows], shares[rows], shares[rows], certain(len(rows)))
    if not rows:
        return Estimate(rows, shares[rows], lows[rows], highs[rows], Confidence())

    evidence = _as_plain_sample(strata, contenders, scoring, _near_the_cutoff(scores, len(rows)))
    drawn = draw_totals(evidence, _DRAWS, rng)
    true_scores, stands_for = scoring.true(drawn), 1 / chance_to_contend(evidence, drawn)
    belongs = _belongs(true_scores, stands_for, k)
    places = np.full(_DRAWS, float(k))
    if chance_to_contend(evidence, np.array([scoring.least]))[0] > 0.95 and scoring.least >= evidence.least_hits:
        # The sample shows nearly every account that may be ranked, so it can tell that there are fewer than k.
        places = np.clip((stands_for * (true_scores > 0)).sum(axis=1), 1, k)
    # An account is listed partly for its luck, which the interval of a single share knows nothing of.
    shrunk = np.quantile(drawn[:, rows], 0.025, axis=0) / size
    seen = counts[rows].sum(axis=1)
    lows = np.maximum(np.minimum(lows[rows], shrunk) * (seen >= _FEWEST_HITS), seen / size)
    shares = shares[rows]
    return Estimate(
        rows, shares, np.minimum(lows, shares), np.maximum(highs[rows], shares), _confidence(belongs[:, rows], places)
    )


def certain(rows: int) -> Confidence:
    return Confidence(1.0, 1.0, "bound", rows=(1.0,) * rows, likely=1.0, likely_rows=(1.0,) * rows)


def _scoring(contenders: Contenders, members: float) -> Scoring:
    if contenders.degrees is None:
        return ByCount(np.ones(len(contenders.ids)))
    # A source's count can lag behind its lists.
    return ByOverlap(np.maximum(contenders.degrees, contenders.counts.sum(axis=1)), least_followers(members))


def _near_the_cutoff(scores: Floats, listed: int) -> list[int]:
    """The accounts whose order decides the list."""
    return [int(row) for row in np.argsort(-scores, kind="stable")[listed // 2 : listed + listed // 2 + 1]]


def _as_plain_sample(strata: Strata, contenders: Contenders, scoring: Scoring, deciding: list[int]) -> Evidence:
    members = max(2, round(strata.size))
    sampled = min(members - 1, max(1, round(strata.effective_size(contenders.counts[deciding]))))
    return Evidence(
        hits=strata.shares(contenders.counts) * sampled,
        sampled=sampled,
        members=members,
        least_hits=max(1, math.floor(contenders.least_share * sampled + 0.5)),
        scales=scoring.scales,
    )


def _belongs(scores: Floats, stands_for: Floats, k: int) -> Floats:
    """For each draw and contender, 1 if it is in the top k or ties with the last of them.

    A contender that had half a chance to be seen stands for two accounts: itself and one that was missed.
    """
    order = np.argsort(-scores, axis=1)
    ranked = np.take_along_axis(scores, order, axis=1)
    weights = np.take_along_axis(stands_for, order, axis=1)
    places = np.cumsum(weights, axis=1) - (weights - 1) / 2
    last = np.maximum(0, (places < k + 0.5).sum(axis=1) - 1)
    cutoffs = ranked[np.arange(len(scores)), last]
    return np.asarray((scores >= cutoffs[:, None]) & (scores > 0), dtype=float)


def _confidence(belongs: Floats, places: Floats) -> Confidence:
    """Empty places count as misses. No figure reaches 1, since the draws are few and the group is not fully read."""
    draws = len(belongs)
    rows = belongs.sum(axis=0) / (draws + 1)
    likely = float((belongs.sum(axis=1) / places).sum() / (draws + 1))
    whole = float((belongs.sum(axis=1) >= np.maximum(places.round(), belongs.shape[1])).sum() / (draws + 1))
    return Confidence(
        _cautious(likely),
        _cautious(whole),
        "estimate",
        rows=tuple(map(_cautious, rows.tolist())),
        likely=likely,
        likely_rows=tuple(rows.tolist()),
    )


def _cautious(chance: float) -> float:
    return max(0.0, 1 - _MARGIN * (1 - chance))
