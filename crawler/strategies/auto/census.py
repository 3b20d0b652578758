"""The census: on a small graph, looking up every node is cheaper than any proof, and exact."""

import math
from dataclasses import replace

import numpy as np

from crawler.engine.session import Report
from crawler.findings import Confidence, Doubt, Reason
from crawler.strategies.auto.survey import Survey
from crawler.strategies.auto.witnesses import Witnesses
from crawler.strategies.draws import REMEMBERED, UNSEEN_EXPONENT
from crawler.strategies.votes import GONE, UNVERIFIED, UNWANTED

NEGLIGIBLE_REQUESTS = 25


def cost(survey: Survey, draws: Witnesses) -> float:
    """The expected requests to finish a census; infinite if there can be none."""
    source = survey.session.source
    nodes = draws.population
    if not (draws.independent and source.random_size) or nodes >= REMEMBERED:
        return math.inf
    named = _named(survey, draws)
    unverified = max(0, nodes - named) + len(survey.table.unverified())
    return math.ceil(unverified / survey.batch_size) + 1 + (draws.requests_to_finish if named < nodes else 0)


async def watch_for_repeats(survey: Survey, draws: Witnesses) -> None:
    """Where the node count is hidden, buy IDs early enough for their repeats to reveal a small graph."""
    session = survey.session
    hidden = session.source.uniform and draws.population == math.inf and not draws.dry
    if hidden and draws.requests + 1 <= 0.6 * math.sqrt(session.asked):
        await draws.buy(1)


async def take(survey: Survey, draws: Witnesses) -> None:
    session, table = survey.session, survey.table
    nodes, batch_size = session.source.nodes, session.source.batch_size
    has_checked = False
    while True:
        if _named(survey, draws) == nodes and not has_checked:  # a count that is too low shows in the next draw
            has_checked = True
            await draws.buy(1)
            table.rows(await draws.take(len(draws.pool)))
        all_named = _named(survey, draws) == nodes or (draws.dry and not draws.pool)
        rows = table.unverified()
        session.report = Report(_so_far(survey, draws), cost(survey, draws))
        if not all_named and len(rows) < batch_size * 32:
            table.rows(await draws.take(len(draws.pool) or 1))
        elif len(rows):
            most = len(rows) if all_named else len(rows) // batch_size * batch_size
            look_ups_are_blank = survey.batch_size < batch_size
            verify = survey.verify if look_ups_are_blank else survey.look_up
            await verify(rows[: min(session.round_size(1) * batch_size, most)])
        else:
            break
    session.report = Report(_confidence(survey, draws))


def _so_far(survey: Survey, draws: Witnesses) -> Confidence:
    """In case the census is cut short: a top node is as likely as any other to have been looked up."""
    confidence, table = survey.session.report.confidence, survey.table
    looked_up = np.count_nonzero(table.degree[: len(table)] != UNVERIFIED) / max(draws.population, len(table), 1)
    return replace(confidence, likely=max(confidence.likely or 0, float(looked_up)))


def _named(survey: Survey, draws: Witnesses) -> int:
    """Lists can name accounts that are gone, which are not among the source's nodes. A look-up or a draw tells."""
    table = survey.table
    degrees = table.degree[: len(table)]
    unsure = sum(name not in draws.seen for name in table.named(np.flatnonzero(degrees == UNWANTED)))
    return int(np.count_nonzero(degrees != GONE)) - unsure


def _confidence(survey: Survey, draws: Witnesses) -> Confidence:
    session, table = survey.session, survey.table
    nodes, verified, rows = session.source.nodes, _named(survey, draws), len(session.top.members)
    if verified == nodes:
        return Confidence(1.0, 1.0, "bound", covers=0.0, rows=(1.0,) * rows, likely=1.0)
    doubt = "the source does not say how many nodes it has" if nodes is None else f"the source counts {nodes:,} nodes"
    doubt += f"; random IDs stopped bringing new ones, and {verified:,} were looked up"
    if gone := int(np.count_nonzero(table.degree == GONE)):
        doubt += f"; {gone:,} more have no degree to rank them by"
    reasons = (Reason(Doubt.UNKNOWN_COUNT if nodes is None else Doubt.WRONG_COUNT, doubt),)
    if not verified:
        return Confidence(reasons=reasons, likely=0.0)
    # Nodes that the count promises and no draw brought may be hubs as well as any.
    sure = min(1 - math.exp(-UNSEEN_EXPONENT), verified / (nodes or verified))
    covers = session.report.confidence.covers
    likely = max(sure, session.report.confidence.likely or 0)
    exact = max(0.0, 1 - rows * (1 - sure)) if nodes else sure
    return Confidence(sure, exact, "estimate", covers=covers, rows=(sure,) * rows, reasons=reasons, likely=likely)
