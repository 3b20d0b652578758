"""`hubseek report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from crawler.cli import options

_PLOTS = ("degree", "progress", "share", "size")


def report(
    result: Annotated[Path, Argument(metavar="RESULT.json", help="A result that find saved, in any release.")],
    output: options.Outputs = None,
    form: options.Format = None,
    plot: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help=f"Put only this plot in an SVG file: {', '.join(_PLOTS)}. The last two need a result of --by.",
            autocompletion=options.one_of(*_PLOTS),
            rich_help_panel=options.OUTPUT_PANEL,
        ),
    ] = None,
    quiet: Annotated[
        bool, Option("--quiet", help="Leave the summary off stderr.", rich_help_panel=options.OUTPUT_PANEL)
    ] = False,
) -> None:
    """Turn a saved result into any format. It sends no request."""
    from crawler.cli.output import Output
    from crawler.reports import saved
    from crawler.reports.formats import with_plot

    destination = Output(output or (), form, quiet=quiet)
    answer = with_plot(saved.read(result), plot, destination.formats)
    destination.check([result])
    destination.deliver(answer)
