"""From the contenders' counts to a ranking, with its intervals and its confidence: pure arithmetic."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from crawler.findings import Confidence
from crawler.groups.shrinkage import Evidence, chance_to_contend, draw_totals
from crawler.groups.strata import Floats, Strata, wilson

LEAST_SHARE = 0.01
LEAST_FOLLOWERS = 3
"""A distinctive account is followed by at least that share of the group, and by this many of its members."""

_DRAWS = 400
_LARGEST_ERROR = 0.3
"""A list is trusted once any account as popular as its last row is measured to this relative error."""
_FEWEST_HITS = 4
"""With fewer followers in the sample, an interval reaches down to what was counted. Fewer members tell nothing."""
_SMALL_COUNT = 20
_MARGIN = 1.1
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


@dataclass(frozen=True)
class ByCount:
    scales: Floats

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
    """How many members must follow an account for it to be ranked."""

    def true(self, totals: Floats) -> Floats:
        return self.sampled(totals, totals)

    def sampled(self, totals: Floats, lows: Floats) -> Floats:
        bounds, _ = wilson(np.minimum(1.0, lows / self.scales), self.scales)
        return np.where(totals >= self.least, bounds, 0.0)


Scoring = ByCount | ByOverlap
"""A way to rank. `true` scores the totals of a full count, and `sampled` a sample's totals and their lower bounds.

A score of 0 keeps an account off the list. `scales` are those of `Evidence`.
"""


def least_followers(members: float) -> float:
    return max(LEAST_FOLLOWERS, LEAST_SHARE * members)


def estimate(strata: Strata, contenders: Contenders, k: int, rng: np.random.Generator) -> Estimate:
    counts, size = contenders.counts, strata.size
    lows, highs = strata.intervals(counts)
    scores = _scoring(contenders, size).sampled(counts @ strata.filled_weights, np.round(lows * size))
    rows = [int(row) for row in np.argsort(-scores, kind="stable")[:k] if scores[row] > 0]
    shares, lows, highs = strata.shares(counts[rows]), lows[rows], highs[rows]
    if strata.is_certain:
        return Estimate(rows, shares, shares, shares, certain(len(rows)))
    if not rows or (strata.read.sum() < _FEWEST_HITS and not strata.is_complete):
        lows, _ = strata.limits(counts[rows])
        return Estimate(rows, shares, lows, highs, _confidence(np.zeros((1, len(rows))), np.ones(1)))

    evidence = _as_plain_sample(strata, contenders, _near_the_cutoff(scores, len(rows)))
    drawn = draw_totals(evidence, _DRAWS, rng)
    confidence = _score_list(rows, drawn, evidence, _scoring(contenders, evidence.members), k, rng)
    confidence = _allowing_for_long_lists(confidence, strata, float(shares.min()) * size)

    # An account is listed partly for its luck, which the interval of a single share knows nothing of.
    shrunk = np.quantile(drawn[:, rows], 0.025, axis=0) / evidence.members
    lows = np.where(strata.effective_hits(counts[rows]) >= _FEWEST_HITS, np.minimum(lows, shrunk), 0)
    lows = np.maximum(lows, strata.limits(counts[rows])[0])
    return Estimate(rows, shares, np.minimum(lows, shares), np.maximum(highs, shares), confidence)


def certain(rows: int) -> Confidence:
    return Confidence(1.0, 1.0, "bound", rows=(1.0,) * rows, likely=1.0, likely_rows=(1.0,) * rows)


def scaled(confidence: Confidence, *, cautious: float, likely: float = 1.0) -> Confidence:
    """With the cautious figures and the best estimates multiplied by these factors."""
    return replace(
        confidence,
        recall=confidence.recall and confidence.recall * cautious,
        exact=confidence.exact and confidence.exact * cautious,
        rows=tuple(row * cautious for row in confidence.rows),
        likely=confidence.likely and confidence.likely * likely,
        likely_rows=tuple(row * likely for row in confidence.likely_rows),
    )


def _scoring(contenders: Contenders, members: float) -> Scoring:
    if contenders.degrees is None:
        return ByCount(np.ones(len(contenders.ids)))
    # A source's count can lag behind its lists.
    return ByOverlap(np.maximum(contenders.degrees, contenders.counts.sum(axis=1)), least_followers(members))


def _near_the_cutoff(scores: Floats, listed: int) -> list[int]:
    """The accounts whose order decides the list."""
    return [int(row) for row in np.argsort(-scores, kind="stable")[listed // 2 : listed + listed // 2 + 1]]


def _as_plain_sample(strata: Strata, contenders: Contenders, deciding: list[int]) -> Evidence:
    """Hidden lists count as unread, so that even a full count of the others leaves the close places open."""
    members = max(2, strata.members)
    sampled = min(members - 1, max(1, round(strata.effective_size(contenders.counts[deciding]))))
    return Evidence(
        hits=strata.shares(contenders.counts) * sampled,
        sampled=sampled,
        members=members,
        least_hits=max(1, math.floor(contenders.least_share * sampled + 0.5)),
        scales=_scoring(contenders, members).scales,
    )


def _score_list(
    rows: list[int], drawn: Floats, evidence: Evidence, scoring: Scoring, k: int, rng: np.random.Generator
) -> Confidence:
    """How the listed rows fare in the drawn full counts."""
    scores, stands_for = scoring.true(drawn), 1 / chance_to_contend(evidence, drawn)
    belongs, places = _belongs(scores, stands_for, k)[:, rows], np.full(len(drawn), float(k))
    if isinstance(scoring, ByCount):
        # Fewer contenders than places have no rivals to lose to, which means little if they were barely seen.
        seen = 1 / stands_for[:, rows] if scores.shape[1] < k else 1.0
        # Many accounts tie at a small count, and one follower more can put them all off the list.
        # So the cautious figures do not rely on those ties.
        untied = scores + (scores < _SMALL_COUNT) * rng.random(scores.shape)
        return _confidence(belongs * seen, places, strictly=_belongs(untied, stands_for, k)[:, rows] * seen)
    # The smallest accounts that may be ranked can have the highest overlap, so the sample must be able to show them.
    # Once it shows nearly all of them, it can also tell that there are fewer than k.
    visible = float(chance_to_contend(evidence, np.array([scoring.least]))[0]) * (scoring.least >= evidence.least_hits)
    if visible > 0.95:
        places = np.clip((stands_for * (scores > 0)).sum(axis=1), 1, k)
    return scaled(_confidence(belongs, places), cautious=visible)


def _allowing_for_long_lists(confidence: Confidence, strata: Strata, last_total: float) -> Confidence:
    """The draws know only accounts like those seen. One that long lists favour can hide until enough are read."""
    error = strata.worst_error(last_total)
    if error <= _LARGEST_ERROR:
        return confidence
    # The best estimates already allow for the error of an ordinary account. Half of the excess is held against them.
    ordinary = math.sqrt((strata.weights[0] - 1) / last_total)
    most = (1 + max(_LARGEST_ERROR, ordinary) / error) / 2
    rows = np.minimum(confidence.likely_rows, most)
    likely = (confidence.likely or 0) * float(rows.sum()) / max(sum(confidence.likely_rows), 1e-9)
    return replace(scaled(confidence, cautious=_LARGEST_ERROR / error), likely=likely, likely_rows=tuple(rows.tolist()))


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


def _confidence(belongs: Floats, places: Floats, *, strictly: Floats | None = None) -> Confidence:
    """The cautious figures come from `strictly`, where that is given. Empty places count as misses.

    No figure reaches 1, since the draws are few and the group is not fully read.
    """
    strictly = belongs if strictly is None else strictly
    draws, right = len(belongs) + 1, strictly.sum(axis=1)
    is_whole = right >= np.maximum(places.round(), belongs.shape[1])
    return Confidence(
        cautious_figure(float((right / places).sum() / draws)),
        cautious_figure(float(is_whole.sum() / draws)),
        "estimate",
        rows=tuple(map(cautious_figure, (strictly.sum(axis=0) / draws).tolist())),
        likely=float((belongs.sum(axis=1) / places).sum() / draws),
        likely_rows=tuple((belongs.sum(axis=0) / draws).tolist()),
    )


def cautious_figure(chance: float) -> float:
    return max(0.0, 1 - _MARGIN * (1 - chance))
