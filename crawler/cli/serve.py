"""`hubseek serve`: a graph behind a mock API."""

import os
from typing import Annotated

import typer

from crawler.cli.options import Directed, HideCount, Prices
from crawler.cli.terminal import say
from mock_server.dialects import QUIRKS
from mock_server.errors import MockError
from mock_server.settings import FAULTS, RECOVERABLE_FAULTS, Settings

_LIMITS, _TROUBLE = "Limits", "Trouble on demand"


def _option(panel: str, metavar: str, text: str) -> object:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel)


def serve(
    graph: Annotated[
        str,
        typer.Argument(metavar="GRAPH", help="A graph file, a generator such as pa:100000, or procedural:1000000000."),
    ],
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free port.")] = 8000,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    prices: Prices = None,
    dialect: Annotated[str, typer.Option(help=f"The API to speak: {', '.join(QUIRKS)}.")] = "native",
    quirk: Annotated[
        list[str] | None, typer.Option(help="A variant of the dialect, such as no-batch. Repeatable.")
    ] = None,
    directed: Directed = None,
    hide_count: HideCount = False,
    token_env: Annotated[
        str | None, typer.Option(metavar="NAME", help="Require the token in this environment variable.")
    ] = None,
    rate: Annotated[
        list[str] | None, _option(_LIMITS, "RATE", "300/5m, or none. Replaces the dialect's. Repeatable.")
    ] = None,
    hidden_rate: Annotated[
        list[str] | None, _option(_LIMITS, "RATE", "One more limit, which no header announces. Repeatable.")
    ] = None,
    limit_headers: Annotated[str, _option(_LIMITS, "WHICH", "all, retry-after or none.")] = "all",
    clock_skew: Annotated[float, _option(_LIMITS, "SECONDS", "How far the server's clock is ahead.")] = 0,
    latency: Annotated[float, _option(_TROUBLE, "SECONDS", "A pause before each reply.")] = 0,
    faults: Annotated[float | None, _option(_TROUBLE, "SHARE", "The share of replies to break.")] = None,
    fault: Annotated[
        list[str] | None, _option(_TROUBLE, "KIND", f"How to break them: {', '.join(FAULTS)}. Repeatable.")
    ] = None,
    down_after: Annotated[int | None, _option(_TROUBLE, "N", "Answer only 503 after N requests.")] = None,
    spell: Annotated[
        list[str] | None,
        _option(_TROUBLE, "SPELL", "404:14:30s breaks all replies that way after 14 requests, for 30 s. Repeatable."),
    ] = None,
    bad_account: Annotated[
        list[str] | None, _option(_TROUBLE, "ID", "Every request that names it fails. Repeatable.")
    ] = None,
    bad_lists: Annotated[float, _option(_TROUBLE, "SHARE", "The share of nodes whose lists always fail.")] = 0,
    bad_list: Annotated[
        list[str] | None, _option(_TROUBLE, "NODE", "A node whose lists always fail. Repeatable.")
    ] = None,
    bad_kind: Annotated[str, _option(_TROUBLE, "KIND", "How bad accounts and lists fail.")] = "5xx",
    largest_batch: Annotated[int | None, _option(_TROUBLE, "N", "A look-up of more than N accounts fails.")] = None,
    batch_kind: Annotated[str, _option(_TROUBLE, "KIND", "How a look-up that is too large fails.")] = "414",
    shared_pool: Annotated[float, _option(_TROUBLE, "SHARE", "The share of requests that get 429 at any pace.")] = 0,
    moved_to: Annotated[str | None, _option(_TROUBLE, "PATH", "Redirect every request to under this path.")] = None,
    list_depth: Annotated[int | None, _option(_TROUBLE, "N", "Refuse pages past a list's first N entries.")] = None,
    cursor_life: Annotated[float | None, _option(_TROUBLE, "SECONDS", "How long a cursor lasts.")] = None,
    deleted: Annotated[float | None, _option(_TROUBLE, "SHARE", "The share of deleted nodes.")] = None,
    private: Annotated[float | None, _option(_TROUBLE, "SHARE", "The share of private nodes.")] = None,
    deleted_account: Annotated[list[str] | None, _option(_TROUBLE, "NODE", "A deleted node. Repeatable.")] = None,
    merged_account: Annotated[
        list[str] | None, _option(_TROUBLE, "NODE", "A node that lists name by an old ID. Repeatable.")
    ] = None,
    miscounted_account: Annotated[
        list[str] | None, _option(_TROUBLE, "NODE", "A node whose record shows a degree of 2. Repeatable.")
    ] = None,
    seed: Annotated[int, _option(_TROUBLE, "N", "Picks the broken replies and those nodes.")] = 0,
) -> None:
    """Serve a graph as a mock API, until Ctrl-C."""
    if fault and faults is None:
        raise MockError("--fault needs a share of replies to break, such as --faults 0.2")
    if dialect != "native" and (prices or hide_count):
        raise MockError("--prices and --hide-count apply only to the native dialect")
    if token_env and not os.environ.get(token_env):
        raise MockError(f"--token-env: the environment variable {token_env} is empty or not set")
    settings = Settings(
        prices=prices or Settings.prices,
        dialect=dialect,
        quirks=tuple(quirk or ()),
        hide_count=hide_count,
        rates=tuple(rate or ()),
        hidden_rates=tuple(hidden_rate or ()),
        limit_headers=limit_headers,
        clock_skew=clock_skew,
        latency=latency,
        faults=faults or 0,
        fault_kinds=tuple(fault or RECOVERABLE_FAULTS),
        down_after=down_after,
        spells=tuple(spell or ()),
        bad_accounts=tuple(bad_account or ()),
        bad_lists=bad_lists,
        bad_list_owners=tuple(bad_list or ()),
        bad_kind=bad_kind,
        largest_batch=largest_batch,
        batch_kind=batch_kind,
        shared_pool=shared_pool,
        moved_to=moved_to,
        list_depth=list_depth,
        cursor_life=cursor_life,
        deleted=deleted,
        private=private,
        deleted_accounts=tuple(deleted_account or ()),
        merged_accounts=tuple(merged_account or ()),
        miscounted_accounts=tuple(miscounted_account or ()),
        token=os.environ[token_env] if token_env else None,
        seed=seed,
    )

    from mock_server.app import create_app
    from mock_server.server import listen, open_network, run, url_of

    with listen(host, port) as listener:  # Before the graph: a port in use should not cost a long load.
        network = open_network(graph, directed, say)
        app, url = create_app(network, settings), url_of(listener)
        say(f"serving the {dialect} API until Ctrl-C; its docs are at {url}/docs")
        typer.echo(url)
        run(app, listener)
