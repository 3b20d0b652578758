"""`hubseek compare`."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from crawler.cli import options
from crawler.cli.terminal import graph_name, say, screen, waiting_time
from crawler.reports.layout import Column
from crawler.reports.source_names import HOW_SERVED
from crawler.text import counted

if TYPE_CHECKING:
    from crawler.lab.comparison import Comparison, Cost
    from crawler.net.pacing.rates import Rate


def compare(
    graphs: Annotated[list[str], Argument(metavar="GRAPH...", help="Graph files, or generators such as pa:100000.")],
    k: options.K = 10,
    trials: Annotated[int, Option(min=1, help="Seeded runs of each strategy.")] = 30,
    seed: options.Seed = 0,
    strategy: Annotated[
        list[str] | None, Option(metavar="NAME", help="Compare only this strategy. Repeatable.")
    ] = None,
    out: options.Out = Path("hubseek-out"),
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run the trials on this Dask cluster.")] = None,
    rate: options.Rates = None,
    prices: options.Prices = None,
    directed: options.Directed = None,
    hide_count: options.HideCount = False,
) -> None:
    """Measure what budget each method needs on graphs that you have."""
    from crawler.cli.progress import task_display
    from crawler.lab import comparison
    from crawler.lab.comparison_files import write_files
    from crawler.net.pacing.rates import parse_rates
    from mock_server.graphs.load import load_graph

    rates = parse_rates(rate or ())
    # Read them all first: a mistyped last name should not surface an hour in.
    loaded = {graph_name(name): load_graph(name, directed=directed, report=say) for name in dict.fromkeys(graphs)}
    out.mkdir(parents=True, exist_ok=True)
    done = {}
    for name, graph in loaded.items():
        with task_display() as on_progress:
            done[name] = comparison.compare(
                graph,
                k,
                prices=prices or "social",
                trials=trials,
                seed=seed,
                strategies=strategy or None,
                hide_count=hide_count,
                scheduler=scheduler,
                on_progress=on_progress,
            )
        _print(name, done[name], rates)
        write_files(done, out)
    say(f"CSV, JSON and plots are in {out}")


def print_table(caption: str, headings: Sequence[str], rows: Iterable[Sequence[str]], *, names: int = 1) -> None:
    """The first `names` columns are aligned left. A blank line ends the table."""
    cells = zip(headings, zip(*rows, strict=True), strict=True)
    columns = [Column(heading, values, numeric=at >= names, whole=True) for at, (heading, values) in enumerate(cells)]
    print(screen(sys.stdout).prose(caption), *screen(sys.stdout).table(columns), "", sep="\n")


def _print(name: str, result: Comparison, rates: Sequence[Rate]) -> None:
    task = f"top {result.k:,} of {result.nodes:,}, {HOW_SERVED[result.prices]}, {counted(result.trials, 'trial')}"
    print(screen(sys.stdout).prose(f"{name}: {task}"), end="\n\n")
    levels = list(dict.fromkeys(cost.recall for cost in result.costs))
    rows = []
    for strategy in result.curves:
        costs = [cost for cost in result.costs if cost.strategy == strategy]
        rows.append([strategy, *map(_requests, costs)])
        rows.append(["  interval", *map(_interval, costs)])
        if rates:
            rows.append(["  waiting", *(waiting_time(cost.requests, rates) if cost.requests else "" for cost in costs)])
    caption = "Requests until half of the trials have found this share of the true top, with 95% intervals."
    headings = ["strategy", *(f"{level:.0%}" for level in levels)]
    print_table(f"{caption} Each rival is at its best setting.", headings, rows)

    rows = [
        [
            f"{stop.strategy} {stop.rule}",
            f"{stop.measure} {stop.promised:g}",
            f"{stop.delivered:.2f} ± {stop.delivered_error:.2f}",
            f"{stop.requests:,.0f} ± {stop.requests_error:,.0f}",
            *([waiting_time(stop.requests, rates)] if rates else []),
        ]
        for stop in result.promises
    ]
    headings = ["rule", "promised", "delivered", "requests", *(["waiting"] if rates else [])]
    print_table("Stopping by itself (mean ± 95% interval)", headings, rows)


def _requests(cost: Cost) -> str:
    return f"over {cost.cap:,}" if cost.requests is None else f"{cost.requests:,}"


def _interval(cost: Cost) -> str:
    if cost.low is None:
        return ""
    return f"{cost.low:,}+" if cost.high is None else f"{cost.low:,}-{cost.high:,}"
