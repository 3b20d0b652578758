"""`hubseek mend`: take the replies out of a state file that an outage may have falsified."""

from contextlib import closing
from typing import Annotated

import typer

from crawler.cli import options
from crawler.errors import StateError
from crawler.text import printable


def mend(
    source: options.StoredCrawl,
    base_url: options.BaseUrl = None,
    local: options.Local = False,
    new_key: Annotated[
        bool, typer.Option("--new-key", help="Drop nothing, and let the next run bring another key in its URL.")
    ] = False,
) -> None:
    """Drop a state file's "gone" and empty replies, so that the next run asks again for those it needs."""
    from crawler.cli.sources import SourceChoice, run
    from crawler.state import ownership
    from crawler.state.journal import Journal

    state = run(SourceChoice(text=source, base_url=base_url, local=local).stored_crawl())
    if not state.is_file() or not state.stat().st_size:
        raise StateError(printable(f"there is no state file at {state}"))
    with closing(Journal(state, None)) as journal:
        if new_key:
            ownership.forget_key(journal)
            typer.echo("the next run may bring another key in its URL; all replies are kept")
            return
        empty = [reply for reply in journal.outlines() if not reply.names_anyone]
        journal.forget(empty)
    typer.echo(f"replies dropped because they named nobody: {len(empty):,}; all others are kept")
