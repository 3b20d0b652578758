"""The census: on a small graph, looking up every node is cheaper than any proof, and exact."""

import math

from crawler.result import Confidence
from crawler.strategies.auto.survey import Survey
from crawler.strategies.draws import REMEMBERED, UNSEEN_EXPONENT, DistinctDraws


def census_cost(survey: Survey, draws: DistinctDraws) -> float:
    """The expected requests to finish a census; infinite if there can be none."""
    source, table = survey.session.source, survey.table
    nodes = draws.population
    if not (source.uniform and source.random_size) or nodes >= REMEMBERED:
        return math.inf
    unverified = max(0, nodes - len(table) + len(table.unverified()))
    return math.ceil(unverified / source.batch_size) + (draws.requests_to_finish if len(table) < nodes else 0)


async def watch_for_repeats(survey: Survey, draws: DistinctDraws) -> None:
    """Where the node count is hidden, buy IDs early enough for their repeats to reveal a small graph."""
    session = survey.session
    hidden = session.source.uniform and draws.population == math.inf and not draws.dry
    if hidden and draws.requests + 1 <= 0.6 * math.sqrt(session.asked):
        await draws.buy(1)


async def take_census(survey: Survey, draws: DistinctDraws) -> None:
    session, table = survey.session, survey.table
    nodes, batch_size = session.source.nodes, session.source.batch_size
    while True:
        all_named = len(table) >= (nodes or math.inf) or (draws.dry and not draws.pool)
        rows = table.unverified()
        session.requests_left = census_cost(survey, draws)
        if not all_named and len(rows) < batch_size * 32:
            table.rows(await draws.take(len(draws.pool) or 1))
        elif len(rows):
            count = min(
                session.round_size(1) * batch_size,
                len(rows) if all_named else len(rows) // batch_size * batch_size,
            )
            await session.look_up(table.named(rows[:count]))
        else:
            break
    if len(table) == nodes:
        session.confidence = Confidence(1.0, 1.0, "bound")
        session.warnings.pop("estimate", None)
    elif nodes is None and draws.count:
        sure = 1 - math.exp(-UNSEEN_EXPONENT)
        session.confidence = Confidence(sure, sure, "estimate")
        session.warnings["estimate"] = "the node count is unknown, but random IDs stopped bringing new nodes"
    else:
        session.confidence = Confidence()
        session.warnings["estimate"] = f"the source's random IDs led to {len(table):,} nodes, and all were looked up"
