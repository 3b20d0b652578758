"""`hubseek diff`."""

import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from crawler.cli.options import one_of
from crawler.cli.terminal import say, screen
from crawler.errors import UsageError


def diff(
    old: Annotated[Path, Argument(metavar="OLD.json", help="An earlier result of find, as JSON.")],
    new: Annotated[Path, Argument(metavar="NEW.json", help="A later one.")],
    form: Annotated[str, Option("--format", metavar="table|json", autocompletion=one_of("table", "json"))] = "table",
) -> None:
    """Show who entered, left and moved between two results, and which changes are real."""
    from crawler.reports import saved
    from crawler.reports.diff import Diff
    from crawler.reports.diff.table import as_table

    if form not in ("table", "json"):
        raise UsageError(f"--format must be table or json, not {form!r}")
    found = Diff(saved.read(old), saved.read(new))
    text = json.dumps(found.to_dict(), indent=2) + "\n" if form == "json" else as_table(found, screen(sys.stdout))
    print(text, end="", flush=True)
    for warning in found.warnings():
        say(f"warning: {warning}")
