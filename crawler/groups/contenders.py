"""Picks the accounts that have a chance of being listed, and buys the profiles that this takes."""

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice, takewhile

import numpy as np

from crawler.engine.session import Session
from crawler.groups.counts import Counts, Followed
from crawler.groups.estimate import LEAST_FOLLOWERS, Contenders, least_followers
from crawler.groups.profiles import Profiles
from crawler.groups.strata import STRATA, Strata
from crawler.state.ledger import BudgetSpent

_MOST_BEYOND_THE_LIST = 1000
_REACH = 1.5
"""The square root of a count has a standard error of 1/2, so this is three of them."""


class Selector:
    def __init__(self, session: Session, counts: Counts, profiles: Profiles, k: int) -> None:
        self._session = session
        self._counts = counts
        self._profiles = profiles
        self._k = k
        self.is_short_of_requests = False
        """The budget did not cover the look-ups of the latest choice, which may therefore lack accounts."""
        self.gone: set[str] = set()
        """Contenders that a look-up did not find."""

    async def by_count(self, strata: Strata, *, needs_profiles: bool) -> Contenders:
        """With `needs_profiles`, only a look-up tells who may be ranked."""
        # An account that one sampled member follows cannot be told from the rest, and is not worth a look-up.
        least_seen = 2 if needs_profiles and not strata.is_complete else 1
        most = self._k + (0 if strata.is_certain else max(_MOST_BEYOND_THE_LIST, self._k))
        queue = self._counts.most_followed(strata.filled_weights, least_seen, -1 if needs_profiles else most)
        chosen: list[Followed] = []
        floor = 0.0
        self.is_short_of_requests = False
        step = max(self._k, self._session.source.batch_size)
        while len(chosen) < most and not self.is_short_of_requests:
            if not (some := [one for one in islice(queue, step) if one.total >= floor]):
                break
            chosen += await self._eligible(some) if needs_profiles else some
            if len(chosen) >= self._k:
                floor = _within_reach(chosen[self._k - 1].total, strata)
        chosen = [one for one in chosen if one.total >= floor]
        if len(chosen) >= most:
            floor = chosen[-1].total
        return _contenders(chosen, max(floor / strata.size, (least_seen - 0.5) / strata.read.sum()))

    async def distinctive(self, strata: Strata) -> Contenders:
        least_seen = LEAST_FOLLOWERS if strata.is_complete else 2
        floor = _within_reach(least_followers(strata.size), strata)
        queue = self._counts.most_followed(strata.filled_weights, least_seen)
        self.is_short_of_requests = False
        chosen = await self._eligible(list(takewhile(lambda one: one.total >= floor, queue)))
        degrees = {one.id: node.degree for one in chosen if (node := self._profiles.get(one.id)) and node.degree}
        chosen = [one for one in chosen if one.id in degrees]
        least_share = max(floor / strata.size, (least_seen - 0.5) / strata.read.sum())
        return _contenders(chosen, least_share)._replace(degrees=np.array([*degrees.values()], dtype=float))

    async def check(self, names: Sequence[str]) -> set[str]:
        """Look accounts up as far as the budget allows. Return those that may be ranked, and exclude the rest."""
        session = self._session
        unknown = self._profiles.unknown(names)
        affordable = int(min(len(unknown), max(0, session.remaining) * session.source.batch_size))
        self.is_short_of_requests |= affordable < len(unknown)
        if any(node.degree is None for node in await self._profiles.look_up(unknown[:affordable])):
            with suppress(BudgetSpent):
                await self._profiles.second_pass()
        nodes = [node for node in map(self._profiles.get, names) if node]
        self.gone.update(node.id for node in nodes if node.degree is None and not node.has_text)
        eligible = {node.id for node in nodes if node.id not in self.gone and session.eligibility(node)}
        self._counts.exclude(node.id for node in nodes if node.id not in eligible)
        return eligible

    async def _eligible(self, accounts: list[Followed]) -> list[Followed]:
        eligible = await self.check([one.id for one in accounts])
        return [one for one in accounts if one.id in eligible]


def _within_reach(total: float, strata: Strata) -> float:
    """The lowest estimated total from which a full count could still rise to `total`."""
    if strata.is_certain:
        return total
    members_per_hit = float(strata.size / strata.read.sum())
    return max(0, math.sqrt(total / members_per_hit) - _REACH) ** 2 * members_per_hit


def _contenders(chosen: list[Followed], least_share: float) -> Contenders:
    counts = np.array([one.counts for one in chosen], dtype=float).reshape(-1, STRATA)
    return Contenders([one.id for one in chosen], counts, least_share)
