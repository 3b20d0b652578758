"""`hubseek plan` with `--by` or `--within`."""

import json
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from crawler.cli.terminal import console, say, table, waiting_seconds, waiting_time
from crawler.engine.task import Task
from crawler.errors import UsageError
from crawler.groups import group_question
from crawler.groups.pilot import Cost, GroupPilot
from crawler.net.pacing.rates import Rate
from crawler.state import spending
from crawler.state.journal import Journal
from crawler.text import counted


def group_pilot(search: Mapping[str, Any], recall: float, budget: int) -> GroupPilot | None:
    """`search` holds the flags and the config's keys. None if they name no group."""
    question = group_question(
        by=search.get("by"), within=search.get("within"), rank=search.get("rank", "count"), recall=recall
    )
    return GroupPilot(question, budget) if question else None


def beyond_stored_requests(task: Task, state: Path | None) -> Task:
    """A budget counts what earlier runs sent for the same question, but a pilot's budget is for new requests."""
    if not (task.budget and state and state.is_file()):
        return task
    with closing(Journal(state, None)) as journal:
        if not journal.format:
            return task
        others = sum(map(len, spending.of_other_questions(journal, task.question)))
        return replace(task, budget=task.budget + journal.requests_sent() - others)


def print_group_forecast(pilot: GroupPilot, rates: Sequence[Rate], form: str, *, pilot_requests: int) -> None:
    if (forecast := pilot.forecast) is None:
        raise UsageError("the pilot's budget ended before the group was listed; give a larger --budget")
    question, listing = pilot.question, Cost(*[forecast.listing] * 3)
    known = {"listing": listing, question.name: forecast.to_goal, "all": forecast.to_read_all}
    costs = {name: cost for name, cost in known.items() if cost}
    warnings = list(forecast.warnings)
    if forecast.to_goal is None:
        warnings.append("the pilot read no member's list, so only the listing is forecast; give a larger --budget")
    if form == "json":
        sizes = list(forecast.sizes.values())
        report = {
            "group": {
                "by": question.by and str(question.by),
                "within": question.within and str(question.within),
                "size": sizes[0],
                "within_size": sizes[-1] if question.within else None,
            },
            "requests": {name: {key: round(n) for key, n in cost._asdict().items()} for name, cost in costs.items()},
            "hours": {
                name: waiting_seconds(cost.likely, rates) / 3600 if rates else None for name, cost in costs.items()
            },
            "pilot_requests": pilot_requests,
            "warnings": warnings,
        }
        print(json.dumps(report, indent=2))
    else:
        print(f"Forecast from a pilot ({counted(pilot_requests, 'new request')})")
        for name, size in forecast.sizes.items():
            print(f"The group {name} has {counted(size, 'member')}")
        print()
        labels = {"listing": "only listing the members", "within": "ranking all members"}
        if question.by:
            goal = f"{100 * question.recall:g}% of the top" if question.recall else "the top"
            labels |= {"by": f"a sample that finds {goal}", "all": "reading all members"}
        rows = [[labels[name], *_cells(cost, rates)] for name, cost in costs.items() if name in labels]
        waiting = [f"waiting at {', '.join(map(str, rates))}"] if rates else []
        console().print(table(["crawl", "requests", "range", *waiting], rows))
    for warning in warnings:
        say(f"warning: {warning}")


def _cells(cost: Cost, rates: Sequence[Rate]) -> list[int | str]:
    spread = f"{cost.low:,.0f} to {cost.high:,.0f}" if cost.low < cost.high else ""
    return [round(cost.likely), spread, *([waiting_time(cost.likely, rates)] if rates else [])]
