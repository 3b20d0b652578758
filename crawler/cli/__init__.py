"""The command line: one file per command. Each imports what is heavy only when it runs."""

from importlib.metadata import version
from typing import Annotated

import typer

from crawler.cli.check import check
from crawler.cli.command import Command, Group
from crawler.cli.compare import compare
from crawler.cli.diff import diff
from crawler.cli.export import export
from crawler.cli.find import find
from crawler.cli.mend import mend
from crawler.cli.plan import plan
from crawler.cli.report import report
from crawler.cli.reproduce import reproduce
from crawler.cli.serve import serve
from crawler.cli.signals import stopping_by
from crawler.cli.strategy_flags import CommandWithStrategies
from crawler.cli.streams import safe_streams
from crawler.cli.terminal import say
from crawler.errors import HubseekError, SourceError
from mock_server.errors import MockError

COMMANDS = (find, plan, check, report, export, diff, mend, compare, serve, reproduce)

app = typer.Typer(cls=Group, context_settings={"help_option_names": ["-h", "--help"]})
for function in COMMANDS:
    app.command(cls=CommandWithStrategies if function is find else Command)(function)


@app.callback(invoke_without_command=True)
def hubseek(
    context: typer.Context,
    show_version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Find the best-connected nodes of a network that is too large to download."""
    if show_version:
        print(f"hubseek {version('hubseek')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        typer.echo(context.get_help())


def main(arguments: list[str] | None = None) -> int:
    """Run a command and return its exit status. A failure is one line on stderr."""
    with safe_streams() as stdout, stopping_by():
        status = _run(arguments)
        stdout.flush()
        if stdout.failure and stdout.broken:
            say(f"error: cannot write to stdout: {stdout.failure.strerror}")
            return status or 2
        return status


def _run(arguments: list[str] | None) -> int:
    try:
        return int(app(arguments, prog_name="hubseek", standalone_mode=False) or 0)
    except MockError as error:
        cause, *details = str(error).split("\n")
        say(f"error: {cause}")
        for line in details:
            say(line, unbroken=line.startswith(" "))  # the rows of a table
        return 2
    except HubseekError as error:
        say(f"error: {error}")
        return 1 if isinstance(error, SourceError) else 2
    except typer.TyperException as error:
        say(f"error: {error.format_message()}")
        return 2
    except (KeyboardInterrupt, typer.Abort):
        return 130
    except OSError as error:
        say(f"error: {error.filename or 'the system'}: {error.strerror}")
        return 2
