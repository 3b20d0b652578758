"""`hubseek find`."""

from pathlib import Path
from typing import Annotated

from typer import Context, Option

from crawler.cli import options
from crawler.cli.strategy_flags import GIVEN, strategy_names, with_strategy
from crawler.cli.terminal import keep_quiet, say

_STOP = "When to stop"


def _option(panel: str, metavar: str, text: str, *names: str) -> object:
    return Option(*names, metavar=metavar, help=text, rich_help_panel=panel)


def find(
    context: Context,
    source: options.Source,
    k: Annotated[int | None, Option("-k", metavar="N", help="How many nodes to find; 10 by default.")] = None,
    match: Annotated[
        str | None,
        Option(metavar="REGEX", help="Rank only those whose handle, name or description matches, in any letter case."),
    ] = None,
    by: options.By = None,
    within: options.Within = None,
    rank: options.Rank = None,
    strategy: Annotated[str | None, Option(metavar="NAME", autocompletion=strategy_names)] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Fixes the answer, at any concurrency.")] = None,
    concurrency: Annotated[int | None, Option(metavar="N", help="Requests in flight; 8 by default.")] = None,
    start: Annotated[
        list[str] | None,
        Option(metavar="NODE", help="A node to begin at: an ID, a handle or a profile URL. Repeatable."),
    ] = None,
    output: options.Outputs = None,
    form: options.Format = None,
    quiet: Annotated[bool, _option(options.OUTPUT_PANEL, "", "Show no progress, waits or notes.", "--quiet")] = False,
    recall: Annotated[
        float | None, _option(_STOP, "R", "At this expected share of the true top k; 0.9 without --exact or --budget.")
    ] = None,
    exact: Annotated[float | None, _option(_STOP, "P", "When the whole list is right with this probability.")] = None,
    budget: Annotated[
        int | None,
        _option(
            _STOP,
            "N",
            "After this many requests, over the whole crawl. Alone, it spends the whole budget on the best list it"
            " can get. To make it only a cap, add --recall 0.9.",
        ),
    ] = None,
    time_limit: Annotated[str | None, _option(_STOP, "TIME", "After this long, such as 10m or 2h.")] = None,
    patience: Annotated[
        str | None, _option(_STOP, "TIME", "When a source that has worked stays down for this long; 1h by default.")
    ] = None,
    state: options.State = None,
    fresh: options.Fresh = False,
    max_age: Annotated[
        str | None,
        _option(
            options.STATE_PANEL,
            "TIME",
            "Start anew if the stored crawl is finished and older than this; 1d by default, never with --state.",
        ),
    ] = None,
    rate: options.Rates = None,
    base_url: options.BaseUrl = None,
    local: options.Local = False,
    directed: options.Directed = None,
    prices: options.Prices = None,
    hide_count: options.HideCount = False,
) -> None:
    """Find the k best-connected nodes, or those that a group follows most."""
    from dataclasses import replace

    from crawler.cli.crawl import Crawl
    from crawler.cli.output import Output
    from crawler.cli.sources import SourceChoice, run
    from crawler.search import make_task

    choice = SourceChoice(
        text=source,
        base_url=base_url,
        rates=rate or (),
        local=local,
        directed=directed,
        prices=prices,
        hide_count=hide_count,
    )
    flags = context.meta[GIVEN] | {
        "k": k,
        "match": match,
        "by": by,
        "within": within,
        "rank": rank,
        "strategy": strategy,
        "seed": seed,
        "concurrency": concurrency,
        "start": start or None,
        "quiet": quiet or None,
        "recall": recall,
        "exact": exact,
        "budget": budget,
        "time_limit": time_limit,
        "patience": patience,
        "state": state,
        "max_age": max_age,
    }
    config = choice.config()
    settings = with_strategy(config.search if config else {}, {key: v for key, v in flags.items() if v is not None})
    config_output, state = (Path(path) if (path := settings.pop(key, None)) else None for key in ("output", "state"))
    if config_output and not (output or form):  # --format sets the config's file aside, which has a format of its own
        output = [config_output]
    quiet, age = settings.pop("quiet", False), settings.pop("max_age", None)
    destination = Output(output or (), form, default_format=settings.pop("format", None), quiet=quiet)
    choice = replace(choice, tell=keep_quiet if quiet else say)
    run(Crawl(choice, make_task(**settings), destination, state=state, max_age=age, quiet=quiet).run(fresh=fresh))
