"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mock_server.prices import PRICES

OUTPUT_PANEL, SOURCE_PANEL, STATE_PANEL = "Output", "Source", "Resuming and repeating"
_GROUP_PANEL = "Groups"
_FORMATS = ("table", "json", "jsonl", "csv", "html", "svg")


def complete_source(incomplete: str) -> list[str]:
    """Shipped names. A shell lists files only if it is offered nothing, so those beside them are added."""
    from crawler.sources.configs import shipped_names

    names = [name for name in shipped_names() if name.startswith(incomplete)]
    return names and names + sorted(path.name for path in Path().iterdir() if path.name.startswith(incomplete))


def one_of(*choices: str) -> Callable[[], list[str]]:
    """What a shell may complete a flag's value to."""
    return lambda: list(choices)


Source = Annotated[
    str,
    Argument(
        metavar="SOURCE",
        help="A URL, a TOML file, a shipped config such as bluesky, a graph file (- for standard input), or a"
        " generator such as pa:100000.",
        show_default=False,
        autocompletion=complete_source,
    ),
]
K = Annotated[int, Option("-k", min=1, help="How many nodes to find.")]
Seed = Annotated[int, Option(min=0, help="Fixes the results.")]
Out = Annotated[Path, Option(metavar="DIR", help="Where the files go.")]
Outputs = Annotated[
    list[Path] | None,
    Option(
        "-o",
        "--output",
        metavar="FILE",
        help="Write the result here, in its extension's format. Repeat it for several files; - is standard output.",
        rich_help_panel=OUTPUT_PANEL,
    ),
]
Format = Annotated[
    str | None,
    Option(
        "--format",
        metavar="NAME",
        help=f"One of {', '.join(_FORMATS)}; table by default.",
        autocompletion=one_of(*_FORMATS),
        rich_help_panel=OUTPUT_PANEL,
    ),
]
StoredCrawl = Annotated[
    str,
    Argument(
        metavar="STATE_OR_SOURCE",
        help="A state file, or a source such as bluesky for the one that find keeps for it.",
        autocompletion=complete_source,
    ),
]
By = Annotated[
    str | None,
    Option(
        metavar="GROUP",
        help="Rank by how many of a group's members follow an account. GROUP is followers:ACCOUNT, follows:ACCOUNT,"
        " list:URL, search:WORDS or file:PATH.",
        rich_help_panel=_GROUP_PANEL,
    ),
]
Within = Annotated[
    str | None, Option(metavar="GROUP", help="Rank only a group's members.", rich_help_panel=_GROUP_PANEL)
]
Rank = Annotated[
    str | None,
    Option(
        metavar="count|distinctive",
        help="With --by: those whom the most members follow (the default), or those whose followers are most often"
        " members.",
        autocompletion=one_of("count", "distinctive"),
        rich_help_panel=_GROUP_PANEL,
    ),
]
Rates = Annotated[
    list[str] | None,
    Option(
        "--rate",
        metavar="N/PERIOD",
        help="A rate limit such as 300/5m or 10/s. Repeat it for several windows.",
        rich_help_panel=SOURCE_PANEL,
    ),
]
BaseUrl = Annotated[
    str | None, Option(metavar="URL", help="Replaces every host of an API.", rich_help_panel=SOURCE_PANEL)
]
Local = Annotated[
    bool,
    Option("--local", help="Mastodon: rank only the server's own accounts.", rich_help_panel=SOURCE_PANEL),
]
Directed = Annotated[
    bool | None,
    Option(
        "--directed/--undirected",
        help="For a graph file that does not say which it is.",
        rich_help_panel=SOURCE_PANEL,
    ),
]
Prices = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="What one request to a graph buys: social (the default; 100 links or 25 degrees), classic (a whole"
        " list or one degree) or rich (100 links with their degrees).",
        autocompletion=one_of(*PRICES),
        rich_help_panel=SOURCE_PANEL,
    ),
]
HideCount = Annotated[
    bool,
    Option("--hide-count", help="Keep a graph's node count from the crawler.", rich_help_panel=SOURCE_PANEL),
]
State = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="Keep every reply here, and resume from it. Real APIs get one by default.",
        rich_help_panel=STATE_PANEL,
    ),
]
Fresh = Annotated[
    bool, Option("--fresh", help="Set the stored replies aside and start a new crawl.", rich_help_panel=STATE_PANEL)
]
