"""How good the list probably is, judged by how the search has gone. It needs no node count and no uniform IDs.

There are two figures. `likely` is the best estimate of the recall. The cautious figure is the worst of three signs
that hubs are missing, and a search that can prove nothing stops when that one meets its goal.
"""

import math
from typing import NamedTuple

import numpy as np

from crawler.strategies.auto.survey import Survey
from crawler.strategies.votes import UNVERIFIED, UNWANTED, Floats, Rows

_OLD = 0.5
"""A member is a newcomer unless it entered the list within this first share of the search."""
_MOST_MENTIONS = 7
"""Nodes with this many mentions or more are taken to be alike."""


class Signs(NamedTuple):
    """The inputs of a logistic regression for the recall."""

    constant: float
    barely_found: float
    """The log odds of the share of the hubs that were seldom or never found again."""
    backlog: float
    """The log of how many unverified nodes should belong on the list, for each of its rows."""
    newcomers: float
    """Their share of the list."""
    cutoff_votes: float
    """The votes that the witnesses so far give, on average, to a node as large as the list's last."""


WEIGHTS = Signs(constant=0.7, barely_found=-0.78, backlog=-0.36, newcomers=-0.5, cutoff_votes=0.5)
"""A blend of fits on the tuning graphs and on generated ones. `python -m tests.benchmarks.likely --fit` makes such a
fit. The signs go together, so single weights vary between fits far more than the estimate does."""


class Estimate:
    """Of the list as it stands."""

    def __init__(self, survey: Survey) -> None:
        table, top, hubs = survey.table, survey.session.top, survey.hubs()
        self.k, self.found = top.k, len(top.members)
        self._asked, self._entered = survey.session.asked, sorted(top.entered.values())
        self.newcomers = sum(when > _OLD * self._asked for when in self._entered)

        largest = survey.hubs(eligible=False) if survey.is_filtered else hubs
        self._draws, self._largest_total = table.draws, max(float(table.degree[largest].sum()), 1)
        # A hub that only witnesses led to would be unknown but for its first vote, so that one says nothing.
        needed_a_vote = ~table.hunted[largest] | survey.regions.apart_from(largest, largest)
        votes = np.maximum(table.votes[largest] - needed_a_vote, 0).sum()
        self.vote_rate = float(votes) / self._largest_total
        """The votes that the witnesses so far give to a node, for each unit of its degree."""

        self.signs = Signs(
            constant=1.0,
            barely_found=_log_odds(_barely_found(survey, hubs), 0.1 / math.sqrt(top.k)),
            backlog=math.log(_backlog(survey, hubs[: top.k]) / top.k + 0.1),
            newcomers=self.newcomers / max(self.found, 1),
            cutoff_votes=self.vote_rate * max(top.cutoff, 0),
        )
        self._share_right = 1 / (1 + math.exp(-float(np.dot(WEIGHTS, self.signs))))

        # No list leads from the other hubs to one that lies apart, so only a witness can find its like. One more is
        # taken to be there, as large as the list's last. Where only some nodes may be ranked, all may lie apart.
        members = hubs[: top.k]
        apart = table.degree[members[survey.regions.apart_from(hubs, members)]]
        unseen = [top.cutoff] * (2 if top.k < 10 else 1)  # A short list has few rows that could show such hubs.
        degrees = np.full(top.k, top.cutoff) if survey.is_filtered else np.append(apart, unseen)
        self._degrees_apart: Floats = np.maximum(degrees, 1.0)
        # A vote finds such a hub only if it is followed up.
        voted = np.flatnonzero((table.votes[: len(table)] > 0) & (table.degree[: len(table)] != UNWANTED))
        voted = voted[survey.regions.apart_from(hubs, voted)]
        self._followed_up = (np.count_nonzero(table.degree[voted] != UNVERIFIED) + 1) / (len(voted) + 1)

    @property
    def likely(self) -> float:
        return self._share_right * self.found / self.k

    @property
    def misses_in_reach(self) -> float:
        """A cautious count of the wrong rows, if the lists being read lead to every hub.

        While hubs keep turning up, about as many are taken to be still to come.
        """
        return max(self.newcomers, (1 - self._share_right) * self.found)

    @property
    def misses_apart(self) -> float:
        """A cautious count of the missing hubs that only witnesses lead to."""
        return min(self.k, self._misses_apart(self.vote_rate * self._followed_up)) if self.vote_rate else self.k

    def requests_to_settle(self, allowed: float) -> float | None:
        """Until `misses_in_reach` comes down to `allowed`. None while the list is too poor to tell."""
        if not self.found or self._share_right < 0.5:
            return None
        odds, allowed_odds = 1 / self._share_right - 1, allowed / max(self.found - allowed, 1e-9)
        if odds <= allowed_odds:
            return max(0.0, self.requests_when_steady(allowed) - self._asked)
        # More rows are still to enter. The odds of a wrong one fall about as the cube of the requests.
        last_entry: float = self._asked * (odds / allowed_odds) ** (1 / 3)
        return last_entry / _OLD - self._asked

    def requests_when_steady(self, allowed: float) -> float:
        """The length of the search at which only `allowed` rows are newcomers, if no more enter."""
        return self._entered[max(0, self.found - 1 - int(allowed))] / _OLD if self.found else 0.0

    def draws_to_cover(self, allowed: float) -> float:
        """The further witnesses that bring `misses_apart` down to `allowed`, if their votes are followed up."""
        if self.misses_apart <= allowed:
            return 0
        vote_rate = self.vote_rate or 1 / self._largest_total  # With no vote yet, the first is about to come.
        growth = 1.0
        while self._misses_apart(growth * vote_rate) > allowed:
            growth *= 1.1
        return max(1.0, (self._draws + 1) * growth - self._draws)

    def _misses_apart(self, vote_rate: float) -> float:
        """A hub that expects v votes is found with the chance 1 - exp(-v), so it stands for 1 / (exp(v) - 1) more."""
        return float((1 / np.expm1(np.minimum(vote_rate * self._degrees_apart, 50))).sum())


def _log_odds(share: float, margin: float) -> float:
    return math.log((share + margin) / (1 - share + margin))


def _barely_found(survey: Survey, hubs: Rows) -> float:
    """A hub that is found again and again would have been found anyway, and so would any like it.

    One that was never found again counts in full, and each time that it was leaves 0.3 of that.
    """
    table = survey.table
    if survey.given:  # A start node that no list mentions says nothing of what lists miss.
        given = table.rows([name for name in survey.given if name in table])
        hubs = np.setdiff1d(hubs, given[table.mentions[given] == 0])
    return float((0.3 ** table.found_again[hubs]).mean()) if len(hubs) else 1.0


def _backlog(survey: Survey, members: Rows) -> float:
    """An unverified node is taken to belong on the list as often as the verified ones with as many mentions do."""
    table = survey.table
    mentions, degree = np.minimum(table.mentions[: len(table)], _MOST_MENTIONS), table.degree[: len(table)]
    is_verified = degree >= 0
    if survey.is_filtered and survey.session.source.whole_entries:  # Then only eligible nodes wait to be verified.
        is_verified &= table.eligible[: len(table)]
    unverified, verified, listed = (
        np.bincount(mentions[rows], minlength=_MOST_MENTIONS + 1)[1:]
        for rows in (degree == UNVERIFIED, is_verified, members)
    )
    return float(unverified @ (listed / (verified + 1)))
