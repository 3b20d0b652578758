"""A small crawl that measures a network. The default search can use all that it buys."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from crawler.engine.run import Strategy
from crawler.engine.session import Session
from crawler.errors import UsageError
from crawler.planning.forecast import NetworkShape, Range
from crawler.state.ledger import BudgetSpent
from crawler.strategies.auto.bound import Floats
from crawler.strategies.auto.coverage import measure
from crawler.strategies.auto.hunt import Hunt
from crawler.strategies.auto.inheritance import inherit
from crawler.strategies.auto.survey import Survey
from crawler.strategies.auto.witnesses import Witnesses
from crawler.strategies.votes import UNVERIFIED, Rows, best

LEAST_BUDGET = 50
_HUNTED, _HEARD = 0.45, 0.9
"""The shares of the budget by which each stage ends. The rest looks up a fair sample of the votes."""
_HUBS = 100
_TAIL = 30
"""The top degrees that the tail's exponent is read from."""
_STEEPEST_POWER_LAW = 3.5


class _Known(NamedTuple):
    """The largest nodes verified at some moment. Their later votes owe next to nothing to how they were found."""

    rows: Rows
    votes: int
    draws: int

    @classmethod
    def of(cls, survey: Survey) -> "_Known":
        verified = np.flatnonzero(survey.table.degree > 0)
        rows = best(verified, survey.table.degree[verified], _HUBS)
        return cls(rows, int(survey.table.votes[rows].sum()), survey.table.draws)


@dataclass
class Pilot(Strategy):
    """A strategy whose product is `shape`, which stays None if it found no node."""

    name: ClassVar[str] = "pilot"

    shape: NetworkShape | None = field(default=None, init=False)

    def check(self, k: int, budget: int | None) -> None:
        if budget is None or budget < LEAST_BUDGET:
            raise UsageError(f"a pilot needs a budget of at least {LEAST_BUDGET} requests")

    async def run(self, session: Session) -> str:
        survey = Survey(session)
        witnesses = Witnesses(survey)
        hunt = Hunt(survey, witnesses)
        await inherit(survey, witnesses)
        budget = session.spent + session.remaining
        hunting = budget * (_HUNTED if session.source.random_size else 1)
        hunted = _Known.of(survey)
        with suppress(BudgetSpent):
            await survey.begin_at(session.start)
            while session.spent < hunting and await hunt.advance(session.source.nodes):
                pass
            hunted = _Known.of(survey)
            while (room := _HEARD * budget - session.spent) > 0 and witnesses.available:
                await witnesses.hear(math.ceil(room / 2 / witnesses.draw_price))
        survey.learn()
        votes = await _sample_votes(survey)
        self.shape = _shape(survey, witnesses, hunted, *votes) if session.top.members else None
        return "budget"


async def _sample_votes(survey: Survey) -> tuple[Floats, Floats]:
    """Degrees, and the share of witness votes that goes to each. A random few stand for all the unverified."""
    session, table = survey.session, survey.table
    pending = table.pending()
    count = int(min(len(pending), max(0, session.remaining) * session.source.batch_size))
    chosen = np.random.default_rng(abs(session.seed)).permutation(pending)[:count]
    with suppress(BudgetSpent):
        await survey.look_up(chosen)
    survey.learn()
    weights = table.votes.astype(float)
    chosen = chosen[table.degree[chosen] != UNVERIFIED]
    weights[chosen] *= weights[pending].sum() / max(1, weights[chosen].sum())
    voted = np.flatnonzero((table.votes > 0) & (table.degree > 0))
    return table.degree[voted].astype(float), weights[voted] / max(1, weights[voted].sum())


def _shape(survey: Survey, witnesses: Witnesses, hunted: _Known, degrees: Floats, shares: Floats) -> NetworkShape:
    session, source, table = survey.session, survey.session.source, survey.table
    coverage = measure(table, witnesses, _HUBS, session.top.cutoff, None)
    counted = (source.id_range or source.nodes) if witnesses.independent else None
    nodes = Range(counted, counted, counted) if counted else _estimated_nodes(survey, witnesses, hunted)
    live_share = (witnesses.live + 1) / (table.draws + 1)
    mean_degree = witnesses.entries / max(1, witnesses.live)
    warnings = []
    if not source.random_size:
        warnings.append("the source has no random IDs, so the search runs until its list settles, and promises nothing")
    elif not counted:
        warnings.append("the node count is estimated from how often random nodes list the largest ones")
    if not session.top.full:
        warnings.append(f"the pilot saw only {len(session.top.members):,} nodes; the other degrees are extrapolated")
    if (gamma := _tail_exponent(survey)) and gamma > _STEEPEST_POWER_LAW:
        warnings.append(
            f"the tail does not look like a power law: the largest degrees seen lie too close together (exponent"
            f" {gamma:.1f}), so a forecast from gamma and C would mislead; this one uses the degrees seen"
        )
    return NetworkShape(
        source=source,
        nodes=Range(*(count * live_share for count in nodes)),
        mean_degree=mean_degree,
        top=_top_degrees(survey, nodes.likely, degrees, nodes.likely * live_share * mean_degree * shares),
        vote_degrees=degrees,
        vote_shares=shares,
        witness_price=witnesses.draw_price / live_share * coverage.clumping,
        provable=bool(counted) and table.hidden <= 1,
        degrees_come_free=session.traits.entries_tell_degree,
        last_find=max(session.top.entered.values()),
        slack=1.3 if source.uniform else 2,
        warnings=tuple(warnings),
    )


def _estimated_nodes(survey: Survey, witnesses: Witnesses, hunted: _Known) -> Range:
    table = survey.table
    if witnesses.independent and (by_repeats := witnesses.population) < math.inf:
        return Range(by_repeats / 1.5, by_repeats, by_repeats * 1.5)
    votes = int(table.votes[hunted.rows].sum()) - hunted.votes
    exposure = (table.draws - hunted.draws) * int(table.degree[hunted.rows].sum())
    likely = max(exposure / (votes + 0.5), len(table))
    # A few long lists cast most of the votes, so these vary more than a Poisson count.
    _, groups = table.votes_for(hunted.rows)
    error = math.sqrt((float((np.bincount(groups) ** 2).sum()) + 1) / (len(groups) + 1) / (votes + 0.5))
    factor = math.exp(2.5 * min(error, 1))
    return Range(likely / factor, likely, likely * factor)


def _top_degrees(survey: Survey, nodes: float, degrees: Floats, links: Floats) -> list[Range]:
    """What the hunt found, raised towards what the witnesses imply: about `links` links end at each of `degrees`."""
    session, top = survey.session, survey.session.top
    found, ranks = np.array(top.degrees(), dtype=float), np.arange(1, top.k + 1)
    found = np.maximum(1, np.r_[found, found[-1] * (ranks[len(found) :] / len(found)) ** -0.5])
    order = np.argsort(-degrees)
    counts = (links / degrees)[order]
    implied = np.exp(
        np.interp(
            np.log(ranks), np.log(np.r_[1, 1 + np.cumsum(counts) - counts / 2]), np.log(np.r_[found[0], degrees[order]])
        )
    )
    # The chance that a node of that degree has gone unseen.
    doubt = np.exp(-session.asked * found / nodes / 4)
    likely = np.sort(found * np.maximum(implied / found, 1.1) ** doubt)[::-1]
    most = max(nodes, found[0])
    low, high = np.sqrt(found * likely) ** doubt * found ** (1 - doubt), likely * (1 + doubt)
    return [Range(*row) for row in np.minimum(np.sort([low, likely, high])[:, ::-1], most).T.tolist()]


def _tail_exponent(survey: Survey) -> float | None:
    """Hill's estimate from the largest degrees verified."""
    degrees = np.sort(survey.table.degree[: len(survey.table)])[-_TAIL - 1 :]
    if len(degrees) <= _TAIL or degrees[0] <= 0:
        return None
    return 1 / max(float(np.log(degrees[1:] / degrees[0]).mean()), 0.01)
