"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

SOURCE_PANEL = "Source"

Source = Annotated[
    str,
    Argument(
        metavar="SOURCE",
        help="A URL, a TOML file, a shipped config such as bluesky, a graph file, or a generator such as pa:100000.",
        show_default=False,
    ),
]
K = Annotated[int, Option("-k", min=1, help="How many nodes to find.")]
Seed = Annotated[int, Option(min=0, help="Fixes the results.")]
Out = Annotated[Path, Option(metavar="DIR", help="Where the files go.")]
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
        metavar="classic|social",
        help="What one request to a graph buys; social by default.",
        rich_help_panel=SOURCE_PANEL,
    ),
]
HideCount = Annotated[
    bool,
    Option("--hide-count", help="Keep a graph's node count from the crawler.", rich_help_panel=SOURCE_PANEL),
]
State = Annotated[
    Path | None,
    Option(metavar="FILE", help="Keep every reply here, and resume from it. Real APIs get one by default."),
]
Fresh = Annotated[bool, Option("--fresh", help="Set the stored replies aside and start a new crawl.")]
