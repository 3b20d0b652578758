"""A small crawl that measures a network. The default search can use all that it buys."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple

import numpy as np

from crawler.engine.session import Report, Session
from crawler.engine.task import Strategy
from crawler.errors import UsageError
from crawler.planning.forecast import NetworkShape, Range
from crawler.state.ledger import BudgetSpent
from crawler.strategies.auto import census
from crawler.strategies.auto.goal import DEFAULT_RECALL, Goal
from crawler.strategies.auto.search import Ending, Search
from crawler.strategies.auto.survey import Survey
from crawler.strategies.auto.witnesses import Witnesses
from crawler.strategies.votes import UNVERIFIED, Floats, Rows, best

LEAST_BUDGET = 50
_HUNTING_ENDS, _SEARCHING_ENDS, _WITNESSES_END = 0.45, 0.7, 0.9
"""The shares of the budget by which each stage ends. The rest looks up a fair sample of the votes."""
_HUBS = 100
_FEWEST_WITNESSES = 10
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
    """A strategy whose product is `shape`, which stays None if it found no node.

    Where there can be a proof, it hunts and then reads witnesses, and the cost follows from the degrees. Elsewhere it
    begins the default search itself, and takes that search's own forecast.
    """

    name: ClassVar[str] = "pilot"

    recall: float | None = None
    """The goal of the search to be forecast, if the user names one."""
    shape: NetworkShape | None = field(default=None, init=False)

    def check(self, k: int, budget: int | None) -> None:
        if budget is None or budget < LEAST_BUDGET:
            raise UsageError(f"a pilot needs a budget of at least {LEAST_BUDGET} requests")

    async def run(self, session: Session) -> str:
        search = Search(session, Goal("recall", self.recall or DEFAULT_RECALL, is_explicit=self.recall is not None))
        survey, witnesses, budget = search.survey, search.witnesses, session.spent + session.remaining
        hunted, own_forecast, has_ended = _Known.of(survey), None, False
        with suppress(BudgetSpent):
            await search.begin()
            if search.proof.doubts or survey.is_filtered:
                needs_witnesses = session.source.random_size and not survey.is_filtered
                requests = budget * (_SEARCHING_ENDS if needs_witnesses else 1)
                own_forecast, has_ended = await _begin_the_search(search, requests)
            else:
                while session.spent < _HUNTING_ENDS * budget and await search.hunt.advance():
                    pass
            hunted = _Known.of(survey)
            while (room := _WITNESSES_END * budget - session.spent) > 0 and witnesses.available:
                await witnesses.hear(math.ceil(room / 2 / witnesses.draw_price))
        survey.learn()
        votes = await _sample_votes(survey, witnesses.entries / max(1, witnesses.live))
        search.take_stock()
        # A pilot is no search, so it has no confidence or forecast of its own to report.
        session.report = Report()
        has_nodes = session.top.members or (survey.is_filtered and len(survey.table))
        if has_nodes:
            self.shape = replace(_shape(search, hunted, *votes), own_forecast=own_forecast, has_ended=has_ended)
        return "budget"


async def _begin_the_search(search: Search, requests: float) -> tuple[Range | None, bool]:
    """Run the search for this many requests. Returns its forecast of its whole cost, if any, and whether it ended."""
    session, ending = search.survey.session, None
    with suppress(BudgetSpent):
        while session.spent < requests and not (ending := await search.step()):
            pass
    search.take_stock()
    left = session.report.requests_left
    if ending:
        left = census.cost(search.survey, search.witnesses) if ending is Ending.CENSUS else 0
    if left is None:
        return None, False
    # Another seed would give another figure, and a list that changes late costs more than is foreseen.
    total = session.spent + left
    return Range(total / 1.5, total, total * 2.5), ending is not None


async def _sample_votes(survey: Survey, mean_degree: float) -> tuple[Floats, Floats]:
    """Degrees, and the share of witness votes that goes to each. A random few stand for all the unverified."""
    session, table = survey.session, survey.table
    pending = table.pending()
    count = int(min(len(pending), max(0, session.remaining) * session.source.batch_size))
    chosen = np.random.default_rng(abs(session.seed)).permutation(pending)[:count]
    with suppress(BudgetSpent):
        await survey.look_up(chosen)
    survey.learn()
    weights, degrees = table.votes.astype(float), table.degree.astype(float)
    chosen = chosen[table.degree[chosen] != UNVERIFIED]
    if len(chosen):
        weights[chosen] *= weights[pending].sum() / max(1, weights[chosen].sum())
    else:  # A used state file leaves no budget for the sample. Without these nodes, all votes would go to hubs.
        degrees[pending] = max(1, mean_degree)
    voted = np.flatnonzero((weights > 0) & (degrees > 0))
    return degrees[voted], weights[voted] / max(1, weights[voted].sum())


def _shape(search: Search, hunted: _Known, degrees: Floats, shares: Floats) -> NetworkShape:
    survey, witnesses = search.survey, search.witnesses
    session, source, table = survey.session, survey.session.source, survey.table
    counted = (source.id_range or source.nodes) if witnesses.independent else None
    nodes = Range(counted, counted, counted) if counted else _estimated_nodes(survey, witnesses, hunted)
    live_share = (witnesses.live + 1) / (table.draws + 1)
    mean_degree = witnesses.entries / max(1, witnesses.live)
    if survey.is_filtered:
        top = [Range(degree, degree, degree) for degree in session.top.degrees()]
    else:
        top = _top_degrees(survey, nodes.likely, degrees, nodes.likely * live_share * mean_degree * shares)
    provable = bool(counted) and table.hidden <= 1 and not search.standing.will_end_early
    return NetworkShape(
        source=source,
        nodes=Range(*(count * live_share for count in nodes)),
        mean_degree=mean_degree,
        top=top,
        vote_degrees=degrees,
        vote_shares=shares,
        witness_price=witnesses.draw_price / live_share,
        provable=provable,
        degrees_come_free=session.traits.entries_tell_degree,
        is_filtered=survey.is_filtered,
        slack=1.3 if provable else 2,
        warnings=tuple(_warnings(search, is_counted=bool(counted))),
    )


def _warnings(search: Search, *, is_counted: bool) -> Iterator[str]:
    survey, session = search.survey, search.survey.session
    found = len(session.top.members)
    if not session.source.random_size:
        yield "the source has no random IDs, so the search runs until its list stops changing, and proves nothing"
    elif not is_counted:
        yield "the node count is estimated from how often random nodes list the largest ones"
    if survey.is_filtered:
        if found:
            yield f"the degrees are those of the best matches that the pilot found ({found:,}); larger ones may turn up"
        if found and search.standing.will_end_early:
            yield "the search will end once its list stops changing, and can miss matches that no other match links to"
        return
    if session.source.random_size and search.witnesses.live < _FEWEST_WITNESSES:
        yield f"the pilot read only {search.witnesses.live} random nodes, so this is rough; give it a larger --budget"
    if not session.top.full:
        yield f"the pilot saw only {found:,} nodes; the other degrees are extrapolated"
    if (gamma := _tail_exponent(survey)) and gamma > _STEEPEST_POWER_LAW:
        yield (
            f"the tail does not look like a power law: the largest degrees seen lie too close together (exponent"
            f" {gamma:.1f}), so a forecast from gamma and C would mislead; this one uses the degrees seen"
        )


def _estimated_nodes(survey: Survey, witnesses: Witnesses, hunted: _Known) -> Range:
    table = survey.table
    if witnesses.independent and (by_repeats := witnesses.population) < math.inf:
        return Range(by_repeats / 1.5, by_repeats, by_repeats * 1.5)
    # A used state file leaves no budget for new witnesses. Earlier ones overstate the votes a little, but are many.
    if table.draws - hunted.draws < _FEWEST_WITNESSES:
        hunted = hunted._replace(votes=0, draws=0)
    votes = int(table.votes[hunted.rows].sum()) - hunted.votes
    exposure = (table.draws - hunted.draws) * int(table.degree[hunted.rows].sum())
    likely = max(exposure / (votes + 0.5), len(table))
    # A few long lists cast most of the votes, so these vary more than a Poisson count.
    _, draws = table.votes_for(hunted.rows)
    error = math.sqrt((float((np.bincount(draws) ** 2).sum()) + 1) / (len(draws) + 1) / (votes + 0.5))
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
