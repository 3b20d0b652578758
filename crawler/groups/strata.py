"""The sample's design: members are split by the length of their lists, and long lists are read at lower rates.

Stratum 0 holds the lists of up to SHORT_PAGES pages, and each further stratum those of up to twice the length.
This is multi-phase sampling: each stratum's sample is drawn from the members that the one before found too long.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

SHORT_PAGES = 10
STRATA = 12
_Z_95 = 1.96


def stratum_of(pages: int) -> int:
    return min(STRATA - 1, math.ceil(math.log2(max(1, pages / SHORT_PAGES))))


def sampling_rate(stratum: int) -> float:
    """Relative to stratum 0. Twice the cost gets 1/√2 of the rate, which is Neyman's allocation."""
    return math.sqrt(0.5**stratum)


@dataclass(frozen=True)
class Strata:
    """What a sample stands for. A row of `counts` says how many read members of each stratum follow an account."""

    members: int
    read: Floats
    """Members whose lists were counted, by stratum."""
    unreadable: Floats
    """Sampled members whose lists are hidden, by stratum."""
    weights: Floats
    """How many members each sampled one stands for."""
    unrepresented: float
    """About how many members have longer lists than any that was read."""

    @classmethod
    def from_phases(
        cls, offered: Sequence[int], taken: Sequence[int], read: Sequence[int], unreadable: Sequence[int]
    ) -> Self:
        """Phase h took `taken[h]` of `offered[h]` members, all of them in stratum h or a later one."""
        weights, weight, unrepresented = np.zeros(len(read)), 1.0, 0.0
        for stratum, (candidates, chosen) in enumerate(zip(offered, taken, strict=True)):
            if not any(read[stratum:]):
                unrepresented = weight * (candidates - sum(unreadable[stratum:]))
                break
            weights[stratum] = weight = weight * candidates / chosen
        return cls(offered[0], np.array(read, dtype=float), np.array(unreadable, dtype=float), weights, unrepresented)

    @property
    def size(self) -> float:
        """The estimated number of members whose lists can be read. Shares are shares of these."""
        return float(self.read @ self.weights) + self.unrepresented

    @property
    def largest_size(self) -> float:
        """What `size` would be if all members that were not tried could be read."""
        return self.members - float(self.unreadable.sum())

    @property
    def is_complete(self) -> bool:
        return bool(self.read.sum() == self.largest_size)

    @property
    def is_certain(self) -> bool:
        return bool(self.read.sum() == self.members)

    @property
    def filled_weights(self) -> Floats:
        """The weights for an estimate: the longest lists that were read also stand for the unrepresented."""
        weights = self.weights.copy()
        if self.unrepresented and self.read.any():
            longest = np.flatnonzero(self.read)[-1]
            weights[longest] += self.unrepresented / self.read[longest]
        return weights

    def shares(self, counts: Floats) -> Floats:
        return np.minimum(1.0, counts @ self.filled_weights / self.size)

    def effective_hits(self, counts: Floats) -> Floats:
        """How many equally weighted followers would be worth as much as each account's, by Kish's formula."""
        return (counts @ self.weights) ** 2 / (counts @ self.weights**2)

    def limits(self, counts: Floats) -> tuple[Floats, Floats]:
        """The least and the most that the shares can be, whatever the unread lists hold."""
        seen = counts.sum(axis=1)
        return seen / self.largest_size, (seen + self.largest_size - self.read.sum()) / self.largest_size

    def intervals(self, counts: Floats) -> tuple[Floats, Floats]:
        """95% intervals for the shares: Wilson's, at each account's effective sample size.

        They allow for all or none of the unrepresented members following the account.
        """
        represented = self.size - self.unrepresented
        shares = np.minimum(1.0, counts @ self.weights / represented)
        variance = self._variance_of_totals(counts, shares) / represented**2
        smoothed = _smoothed(shares, self.read.sum())
        with np.errstate(divide="ignore"):
            low, high = wilson(shares, smoothed * (1 - smoothed) / variance)
        # Followers come in whole numbers.
        fewest = np.floor(low * represented + 1e-6)
        most = np.ceil(high * represented + self.unrepresented - 1e-6)
        least_possible, most_possible = self.limits(counts)
        return np.maximum(fewest / self.size, least_possible), np.minimum(most / self.size, most_possible)

    def effective_size(self, counts: Floats) -> float:
        """The size of a plain random sample that would tell these accounts apart as well as this one does.

        A sample with too many long lists raises similar accounts alike, so only the variance within strata counts.
        """
        weights = self.filled_weights
        by_stratum = _smoothed(counts.mean(axis=0) / np.maximum(self.read, 1), self.read * len(counts))
        variance = (self.read * weights * (weights - 1)) @ (by_stratum * (1 - by_stratum))
        overall = float(_smoothed(self.shares(counts).mean(), self.read.sum()))
        # Members that are unrepresented, or represented by a single one, show no variance. They matter once
        # they are numerous enough to put an account on the list by themselves, and then count as a coin toss.
        unknown = max(self.unrepresented, weights.max() - 1)
        variance += (unknown * min(1, unknown / (overall * self.size))) ** 2 / 4
        return float(1 / (1 / self.size + variance / self.size**2 / (overall * (1 - overall))))

    def worst_error(self, total: float) -> float:
        """The relative standard error of an account that this many members follow: those with the longest lists."""
        unseen = min(total, self.unrepresented)
        at_or_above = np.minimum(np.cumsum((self.read * self.weights)[::-1]), total - unseen)
        followers = np.diff(at_or_above, prepend=0)[::-1]
        return math.sqrt(unseen**2 + followers @ np.maximum(self.weights - 1, 0)) / total

    def _variance_of_totals(self, counts: Floats, shares: Floats) -> Floats:
        """Each phase adds the variance of sampling, without replacement, from the members offered to it.

        A share is a ratio, so the variable is: 1 for a follower, less the share for any member who can be read.
        """
        variance, earlier_weight = np.zeros(len(counts)), 1.0
        for phase in range(np.flatnonzero(self.read)[-1] + 1):
            read, weights = self.read[phase:], self.weights[phase:]
            readable = read @ weights
            members = readable + self.unreadable[phase:] @ weights
            own = _smoothed(counts[:, phase:] @ weights / readable, read.sum())
            openness = _smoothed(readable / members, read.sum()) if self.unreadable.any() else 1.0
            spread = openness * (own * (1 - own) + (1 - openness) * (own - shares) ** 2)
            variance += members * (weights[0] - earlier_weight) * spread
            earlier_weight = weights[0]
        return variance


def wilson(shares: Floats, trials: Floats) -> tuple[Floats, Floats]:
    """Wilson's 95% interval for a proportion. Infinitely many trials close it."""
    spread = _Z_95**2 / trials
    middle = (shares + spread / 2) / (1 + spread)
    half_width = np.sqrt(spread * shares * (1 - shares) + spread**2 / 4) / (1 + spread)
    return middle - half_width, middle + half_width


def _smoothed(shares: Floats, trials: Floats | float) -> Floats:
    """With half a follower and half a non-follower added, so that a few like answers do not pass for no variance."""
    return (shares * trials + 0.5) / (trials + 1)
