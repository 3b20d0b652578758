"""`hubseek export`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from crawler.cli import options
from crawler.cli.terminal import say
from crawler.errors import UsageError
from crawler.text import counted


def export(
    source: options.StoredCrawl,
    outputs: Annotated[
        list[Path], Option("-o", "--output", metavar="FILE", help="Ends in .csv, .gexf or .graphml. Repeatable.")
    ],
    directed: Annotated[
        bool | None, Option("--directed/--undirected", help="Overrides what the state file says or suggests.")
    ] = None,
    base_url: options.BaseUrl = None,
    local: options.Local = False,
) -> None:
    """Write the part of the network that a crawl saw. It sends no request."""
    from crawler.cli.sources import SourceChoice, run
    from crawler.reports.files import check_writable, write_whole
    from crawler.reports.graph_files import WRITERS
    from crawler.reports.sample import BIAS, Sample

    for output in outputs:
        if output.suffix.lower() not in WRITERS:
            raise UsageError(f"cannot tell the format of {output}; end its name in one of {', '.join(WRITERS)}")
    state = run(SourceChoice(text=source, base_url=base_url, local=local).stored_crawl())
    for output in outputs:
        check_writable(output, inputs=[state])
    sample = Sample(state, directed=directed)
    nodes, edges = sample.size
    kind = "directed edge" if sample.directed else "undirected edge"
    for output in outputs:
        write_whole(output, WRITERS[output.suffix.lower()](sample))
        say(f"wrote {output} from a sample of {counted(nodes, 'node')} and {counted(edges, kind)}")
    say(BIAS)
