"""Checks the proof's assumptions against what the replies have shown. A check can only fail to find a violation."""

import math
from typing import NamedTuple

import numpy as np

from crawler.findings import Doubt
from crawler.strategies.auto.survey import Survey
from crawler.strategies.auto.table import NodeTable
from crawler.strategies.auto.witnesses import Witnesses
from crawler.strategies.votes import GONE, Rows
from crawler.text import counted

SUSPECT_SHORTFALL = 2.0
"""In standard errors. From here on the proof counts on the measured rate of votes, so it goes on and learns more."""
_SURE_SHORTFALL = 3.5
"""From here on there is no proof. An honest source gets here about once in 4,000 looks."""
_RARELY = 0.1
_SURE_LOG_ODDS = 7.0
"""There is no proof once these odds say that some hub gets only `_RARELY` times the votes that its degree implies."""
_MOST_HUBS = 2000


class Shortfall(NamedTuple):
    """How far the hubs' votes fall short of what their degrees imply."""

    standard_errors: float = 0.0
    factor: float = 1.0


def doubts_about_the_source(survey: Survey, witnesses: Witnesses) -> dict[Doubt, str]:
    session, source = survey.session, survey.session.source
    if not source.random_size:
        text = "the source offers no random accounts, so a large one far from the start can be missed entirely"
        return {Doubt.NO_RANDOM_IDS: text}
    doubts, count = {}, source.id_range or source.nodes
    if not source.uniform:
        doubts[Doubt.BIASED_IDS] = "the source's random IDs are not uniform"
    elif not witnesses.independent:
        doubts[Doubt.BIASED_IDS] = "the source's random IDs repeat too often to be uniform"
    if count is None:
        doubts[Doubt.UNKNOWN_COUNT] = "the source does not say how many nodes it has"
    elif max(session.top.degrees(), default=0) > count:
        doubts[Doubt.WRONG_COUNT] = "a degree is above the source's node count"

    # A short list is charged to the bound. That cannot be done if others like it may have passed as whole.
    has_cut_lists = witnesses.short or not (source.directed or session.traits.lengths_are_degrees)
    if witnesses.unchecked and (has_cut_lists or survey.has_short_lists()):
        doubts[Doubt.HIDDEN_LISTS] = (
            "some of the source's lists are shorter than its own counts say, and a node that they leave out is missed"
        )
    return doubts


def shortfall(survey: Survey, vote_rate: float) -> Shortfall:
    """The worse of that of the list, and that of all verified nodes near it. `vote_rate` is per unit of degree."""
    table, top = survey.table, survey.session.top
    near = np.flatnonzero(table.degree[: len(table)] >= max(top.cutoff / 2, 1))
    return max(_shortfall(table, _thinned(rows), vote_rate) for rows in (survey.hubs()[: top.k], near))


def doubts_about_the_votes(survey: Survey, vote_rate: float, short_by: Shortfall) -> dict[Doubt, str]:
    doubts = {}
    if short_by.standard_errors > _SURE_SHORTFALL:
        doubts[Doubt.TOO_FEW_MENTIONS] = (
            "the largest nodes turn up in fewer lists than their counts imply, as when counts include deleted accounts"
        )
    elif _log_odds_of_a_rarely_listed_hub(survey.table, vote_rate) > _SURE_LOG_ODDS:
        doubts[Doubt.UNEVEN_COVERAGE] = (
            "random nodes hardly ever list some of the largest nodes, so others like them may have been missed"
        )
    return doubts


def doubts_about_the_ranking(survey: Survey) -> dict[Doubt, str]:
    table, top = survey.table, survey.session.top
    if top.full and len(gone := np.flatnonzero(table.degree[: len(table)] == GONE)):
        usual = max(2, float(np.median(table.votes[table.rows(list(top.members)[:_MOST_HUBS])])))
        if unranked := int(np.count_nonzero(table.votes[gone] >= usual)):
            text = f"the source gave no degree for {counted(unranked, 'node')} listed as often as those in the result"
            return {Doubt.UNRANKED_NODES: text}
    return {}


def _thinned(rows: Rows) -> Rows:
    return rows[:: len(rows) // _MOST_HUBS + 1]


def _shortfall(table: NodeTable, rows: Rows, vote_rate: float) -> Shortfall:
    """A hub may be known only because it had a vote, so each count is compared given that it is at least 1."""
    places, draws = table.votes_for(rows)
    votes = np.bincount(places, minlength=len(rows))
    expected = np.minimum(vote_rate * table.degree[rows][votes > 0], table.draws)
    if not len(expected := expected[expected > 0]):
        return Shortfall()
    means = expected / -np.expm1(-expected)
    # Hubs with the same followers rise and fall together, which shows in the many votes of one draw.
    together = float((np.bincount(draws) ** 2).sum()) / len(draws)
    variance = together * float((means * (1 + expected - means)).sum())
    missing = float(means.sum() - votes.sum() - 0.5)
    return Shortfall(missing / math.sqrt(variance + 0.25), 1 + missing / (float(votes.sum()) - len(means) + 1))


def _log_odds_of_a_rarely_listed_hub(table: NodeTable, vote_rate: float) -> float:
    """The mean of the hubs' likelihood ratios. It is valid however the hubs share their followers."""
    expected = np.minimum(vote_rate * table.degree[: len(table)], table.draws / 2)
    rows = np.flatnonzero((1 - _RARELY) * expected > _SURE_LOG_ODDS)  # No other could reach those odds.
    if not len(rows):
        return 0.0
    log_odds = (1 - _RARELY) * expected[rows] + table.votes[rows] * math.log(_RARELY)
    return float(np.logaddexp.reduce(log_odds)) - math.log(len(rows))
