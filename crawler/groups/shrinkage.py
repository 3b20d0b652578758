"""What a full count might show, given a sample. This is empirical Bayes.

The leaders of a sample are overrated: many accounts are followed by a few members, and some of those are lucky.
So the distribution of the true shares is estimated first, from all contenders together, and serves as the prior.
"""

import math
from dataclasses import dataclass

import numpy as np

from crawler.groups.strata import Floats

_EM_STEPS = 50
"""Run to its end, EM would gather the prior in a few points. Stopping early keeps it smooth."""
_FEWEST_POINTS, _MOST_POINTS = 100, 1000
_TINY = 1e-12


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """A sample, restated as a plain one: `hits` of `sampled` members follow each contender."""

    hits: Floats
    sampled: int
    members: int
    least_hits: int
    """Accounts with fewer hits are no contenders, and are missing from `hits`."""
    scales: Floats
    """The prior is that of share / scale. With follower counts as scales, it is a prior of the overlap."""


def draw_totals(evidence: Evidence, draws: int, rng: np.random.Generator) -> Floats:
    """For each draw (rows) and contender (columns), how many members follow it in all."""
    shares = _candidate_shares(evidence)
    cumulative = np.cumsum(_posteriors(evidence, shares), axis=1)
    drawn = np.empty((draws, len(evidence.hits)))
    for column, (own_shares, own_cumulative) in enumerate(zip(shares, cumulative, strict=True)):
        drawn[:, column] = own_shares[np.searchsorted(own_cumulative, rng.random(draws) * own_cumulative[-1])]
    # Hits are fractions where lists are weighted. Rounding at random adds no bias.
    seen = np.floor(evidence.hits + rng.random(drawn.shape))
    return np.asarray(seen + rng.binomial(evidence.members - evidence.sampled, drawn))


def chance_to_contend(evidence: Evidence, totals: Floats) -> Floats:
    """The probability that an account with this many followers in the group gets enough hits to be a contender."""
    knots: Floats = np.geomspace(evidence.least_hits, max(evidence.least_hits, totals.max()), 200).round()
    fraction = np.full(len(knots), evidence.sampled / evidence.members)
    return np.asarray(np.interp(totals, knots, binomial_tail(evidence.least_hits, knots, fraction)))


def binomial_tail(least: int, trials: Floats, chances: Floats) -> Floats:
    """P(at least `least` successes), for each number of trials and its chance. No `trials` may be below `least`."""
    chances = np.clip(chances, _TINY, 1 - _TINY)[:, None]
    fewer = np.arange(least)
    # Each term of the distribution is the one before times this ratio.
    ratios = (trials[:, None] - fewer) / (fewer + 1) * chances / (1 - chances)
    logs = trials[:, None] * np.log1p(-chances) + np.cumsum(np.log(ratios), axis=1) - np.log(ratios)
    return np.asarray(np.clip(1 - np.exp(logs).sum(axis=1), _TINY, 1))


def _candidate_shares(evidence: Evidence) -> Floats:
    """The prior's grid, as a share for each contender (rows). Its steps are finer than the sample's noise."""
    observed = evidence.hits / evidence.sampled / evidence.scales
    low = observed.min() * math.exp(-4 / math.sqrt(evidence.least_hits))
    high = min(observed.max() * math.exp(3 / math.sqrt(max(1, evidence.hits.min()))), 1 / evidence.scales.min())
    points = np.clip(2 * math.log(high / low) * math.sqrt(evidence.hits.max()), _FEWEST_POINTS, _MOST_POINTS)
    return np.clip(np.outer(evidence.scales, np.geomspace(low, high, int(points))), _TINY, 1 - _TINY)


def _posteriors(evidence: Evidence, shares: Floats) -> Floats:
    """Fit the prior by EM, allowing for the accounts with too few hits to be seen. Rows are not normalised."""
    hits = evidence.hits[:, None]
    logs = hits * np.log(shares) + (evidence.sampled - hits) * np.log1p(-shares)
    likelihood = np.exp(logs - logs.max(axis=1, keepdims=True))
    knots = np.geomspace(shares.min(), shares.max(), 400)
    seen = np.interp(shares, knots, binomial_tail(evidence.least_hits, np.full(400, evidence.sampled), knots))
    prior = np.ones(shares.shape[1])
    for _ in range(_EM_STEPS):
        found = (1 / (likelihood @ prior)) @ likelihood
        expected = (1 / (seen @ prior)) @ seen
        prior *= found / expected
        prior = np.maximum(prior / prior.sum(), _TINY**2)
    return np.asarray(likelihood * prior)
