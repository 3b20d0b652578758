"""The command line: one file per command. Each imports what is heavy only when it runs."""

import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from crawler.cli.check import check
from crawler.cli.compare import compare
from crawler.cli.find import find
from crawler.cli.plan import plan
from crawler.cli.reproduce import reproduce
from crawler.cli.serve import serve
from crawler.cli.terminal import say
from crawler.errors import HubseekError, SourceError
from mock_server.errors import MockError

app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["-h", "--help"]})
for command in (find, check, serve, compare, plan, reproduce):
    app.command()(command)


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
    try:
        status = app(arguments, prog_name="hubseek", standalone_mode=False)
        sys.stdout.flush()
    except (HubseekError, MockError) as error:
        say(f"error: {error}")
        return 1 if isinstance(error, SourceError) else 2
    except typer.TyperException as error:
        say(f"error: {error.format_message()}")
        return 2
    except (KeyboardInterrupt, typer.Abort):
        return 130
    except BrokenPipeError:  # as after `| head`; keep Python from failing again on its last flush
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        say(f"error: {error.filename or 'the system'}: {error.strerror}")
        return 2
    return int(status or 0)
