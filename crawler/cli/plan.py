"""`hubseek plan`."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from crawler.cli import options
from crawler.cli.terminal import console, say, table, waiting_seconds, waiting_time
from crawler.errors import UsageError, require_share
from crawler.text import counted

if TYPE_CHECKING:
    from crawler.cli.sources import SourceChoice
    from crawler.engine.task import Task
    from crawler.net.pacing.rates import Rate
    from crawler.planning.forecast import NetworkShape, Range

_KNOWN = "Known parameters, in place of SOURCE"


def plan(
    source: Annotated[
        str | None, Argument(metavar="[SOURCE]", help="What to run a pilot crawl on, as for find.")
    ] = None,
    k: options.K = 10,
    match: Annotated[str | None, Option(metavar="REGEX", help="Rank only those that match, as for find.")] = None,
    by: options.By = None,
    within: options.Within = None,
    rank: options.Rank = None,
    recall: Annotated[float | None, Option(help="The share of the true top k that you want; 0.9 by default.")] = None,
    budget: Annotated[int, Option(help="Requests for the pilot.")] = 300,
    seed: Annotated[int | None, Option(min=0, help="Fixes the pilot.")] = None,
    start: Annotated[
        list[str] | None, Option(metavar="NODE", help="A node to begin at, where there are no random IDs. Repeatable.")
    ] = None,
    state: options.State = None,
    fresh: options.Fresh = False,
    form: Annotated[str, Option("--format", metavar="table|json")] = "table",
    nodes: Annotated[int | None, Option(help="The node count.", rich_help_panel=_KNOWN)] = None,
    mean_degree: Annotated[float | None, Option(help="The mean degree.", rich_help_panel=_KNOWN)] = None,
    gamma: Annotated[float | None, Option(help="In P(degree > x) = C x^-gamma.", rich_help_panel=_KNOWN)] = None,
    c: Annotated[float | None, Option("--c", "-C", help="C in the same law.", rich_help_panel=_KNOWN)] = None,
    rate: options.Rates = None,
    base_url: options.BaseUrl = None,
    local: options.Local = False,
    directed: options.Directed = None,
    prices: options.Prices = None,
    hide_count: options.HideCount = False,
) -> None:
    """Predict the top degrees, and the requests and time that a search will take."""
    from crawler.cli.plan_group import group_pilot, print_group_forecast
    from crawler.cli.sources import SourceChoice, run
    from crawler.engine.matching import as_match
    from crawler.engine.task import Task
    from crawler.graphs.prices import describe_prices
    from crawler.net.pacing.rates import parse_rates
    from crawler.planning.forecast import from_parameters
    from crawler.planning.pilot import Pilot
    from crawler.strategies.auto.goal import DEFAULT_RECALL
    from mock_server.prices import PRICES

    asked_for, recall = recall, DEFAULT_RECALL if recall is None else recall
    require_share("recall", recall)
    if form not in ("table", "json"):
        raise UsageError(f"--format must be table or json, not {form!r}")
    rates = parse_rates(rate or ())
    if source is None:
        if by or within or match:
            raise UsageError("--by, --within and --match need a SOURCE for a pilot crawl")
        if nodes is None or mean_degree is None or gamma is None or c is None:
            raise UsageError("give a SOURCE for a pilot crawl, or all of --nodes, --mean-degree, --gamma and --c")
        described = describe_prices(prices or "social", directed=bool(directed), nodes=nodes)
        free = PRICES[prices or "social"].entries_tell_degree
        shape = from_parameters(
            k, nodes=nodes, mean_degree=mean_degree, gamma=gamma, c=c, source=described, degrees_come_free=free
        )
        return _print(shape, recall, rates, form, pilot_requests=None)
    if (nodes, mean_degree, gamma, c) != (None,) * 4:
        raise UsageError("give either a SOURCE or --nodes, --mean-degree, --gamma and --c, not both")

    choice = SourceChoice(
        text=source,
        base_url=base_url,
        rates=rate or (),
        local=local,
        directed=directed,
        prices=prices,
        hide_count=hide_count,
        pace_graphs=False,
    )
    pilot, config = Pilot(asked_for), choice.config()
    flags: dict[str, Any] = {"match": match, "by": by, "within": within, "rank": rank, "start": start or None}
    search = (config.search if config else {}) | {key: value for key, value in flags.items() if value is not None}
    for_group = group_pilot(search, recall, budget)
    task = Task(
        k=k,
        strategy=for_group or pilot,
        budget=budget,
        seed=seed,
        start=search.get("start", ()),
        match=as_match(search.get("match")),
    )

    async def forecast() -> None:
        requests, limits = await _run_pilot(choice, task, state, fresh)
        if for_group:
            print_group_forecast(for_group, rates or limits, form, pilot_requests=requests)
            return
        if pilot.shape is None:
            raise UsageError("the pilot found no nodes: the network is empty, or the budget went on setting up")
        _print(pilot.shape, recall, rates or limits, form, pilot_requests=requests)

    return run(forecast())


async def _run_pilot(choice: SourceChoice, task: Task, state: Path | None, fresh: bool) -> tuple[int, Sequence[Rate]]:
    from crawler.cli.plan_group import beyond_stored_requests
    from crawler.cli.progress import CrawlDisplay
    from crawler.cli.repeat import StateFile, read_max_age
    from crawler.engine.run import Run

    async with choice.open() as opened:
        max_age = read_max_age(None, default_state=state is None)
        state = StateFile.choose(state, opened, task, fresh=fresh, max_age=max_age, tell=say).path
        if task.owns_ranking:
            task = beyond_stored_requests(task, state)
        with CrawlDisplay(()) as display:
            result = await Run(task, display.observe).finish(opened.oracle, state)
    for warning in () if task.owns_ranking else result.warnings:  # A group's forecast has warnings of its own.
        say(f"warning: {warning}")
    if state:
        say(f"find will reuse the pilot's replies from {state}")
    return result.requests, opened.rates


def _print(shape: NetworkShape, recall: float, rates: Sequence[Rate], form: str, *, pilot_requests: int | None) -> None:
    from crawler.planning.forecast import search_requests, walk_requests

    costs = {
        "auto": search_requests(shape, recall),
        "walk": None if shape.is_filtered else walk_requests(shape, recall),
    }
    if form == "json":
        report = {
            "nodes": round(shape.nodes.likely),
            "nodes_range": _rounded(shape.nodes),
            "basis": "bound" if shape.provable else "estimate",
            "mean_degree": shape.mean_degree,
            "top_degrees": [_rounded(degree) for degree in shape.top],
            "requests": {name: cost and _rounded(cost) for name, cost in costs.items()},
            "hours": {
                name: waiting_seconds(cost.likely, rates) / 3600 if cost and rates else None
                for name, cost in costs.items()
            },
            "pilot_requests": pilot_requests,
            "warnings": shape.warnings,
        }
        print(json.dumps(report, indent=2))
    else:
        k = len(shape.top)
        basis = (
            "from the parameters"
            if pilot_requests is None
            else f"from a pilot ({counted(pilot_requests, 'new request')})"
        )
        print(f"Forecast {basis}\n{_size(shape)}\n")
        ranks = sorted({1, min(2, k), math.ceil(k / 2), k})
        if k and shape.is_filtered:
            console().print(table(("rank", "degree, at least"), [(at, round(shape.top[at - 1].low)) for at in ranks]))
            print()
        elif k:
            console().print(table(("rank", "degree", "range"), [(at, *_cells(shape.top[at - 1])) for at in ranks]))
            print()
        verb, share = "proves" if shape.provable else "estimates", f"{100 * recall:.10g}%"
        names = {"auto": f"the default, until it {verb} {share} found", "walk": f"the walk, until it has found {share}"}
        rows = [[names[name], *_cells(cost), *_waits(cost, rates)] for name, cost in costs.items() if cost]
        waiting = [f"waiting at {', '.join(map(str, rates))}", "range"] if rates else []
        if rows:
            console().print(table(["search", "requests", "range", *waiting], rows))
        if not costs["auto"]:
            print("The pilot was too short to tell what the default search will cost. Give it a larger --budget.")
    for warning in shape.warnings:
        say(f"warning: {warning}")


def _size(shape: NetworkShape) -> str:
    if not shape.source.random_size:
        return "With no random IDs, the network's size cannot be told"
    low, likely, high = (
        f"{count if shape.nodes.low == shape.nodes.high else float(f'{count:.2g}'):,.0f}" for count in shape.nodes
    )
    size = f"{likely} nodes" if shape.nodes.low == shape.nodes.high else f"About {likely} nodes ({low} to {high})"
    return f"{size} of mean degree {shape.mean_degree:.3g}"


def _rounded(values: Range) -> dict[str, int]:
    return {name: round(value) for name, value in values._asdict().items()}


def _cells(values: Range) -> tuple[int, str]:
    return round(values.likely), f"{values.low:,.0f} to {values.high:,.0f}"


def _waits(cost: Range, rates: Sequence[Rate]) -> list[str]:
    low, likely, high = (waiting_time(requests, rates) for requests in cost)
    return [likely, f"{low} to {high}"] if rates else []
