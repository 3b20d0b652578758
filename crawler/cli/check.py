"""`hubseek check`: does a source work, and what does it offer?"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated

from typer import Option

from crawler.cli import options
from crawler.cli.terminal import say
from crawler.errors import UsageError
from crawler.findings import Event, Notice, Wait
from crawler.oracle import Node, Page, Source
from crawler.text import duration, printable

if TYPE_CHECKING:
    from crawler.net.pacing.headers import Quota
    from crawler.sources.base import OpenedSource
    from crawler.sources.trial_calls import CheckReport

_KEYS_OF_THE_OUTPUT = {"format", "max_age", "output", "quiet", "state"}


def check(
    source: options.Source,
    start: Annotated[
        list[str] | None, Option(metavar="NODE", help="A node to try, as an ID, a handle or a profile URL.")
    ] = None,
    base_url: options.BaseUrl = None,
    rate: options.Rates = None,
    local: options.Local = False,
    directed: options.Directed = None,
    prices: options.Prices = None,
) -> None:
    """Spend a few requests to see whether a source works, and what to fix if not."""
    from crawler.cli.sources import SourceChoice, run
    from crawler.cli.strategy_flags import with_strategy
    from crawler.search import make_task
    from crawler.sources.trial_calls import examine

    choice = SourceChoice(
        text=source, base_url=base_url, rates=rate or (), local=local, directed=directed, prices=prices
    )

    async def examine_and_print() -> None:
        config = choice.config()
        search = config.search if config else {}
        # What would stop `find` before its first request stops this too.
        task = make_task(**with_strategy({key: search[key] for key in search.keys() - _KEYS_OF_THE_OUTPUT}, {}))
        async with choice.open() as opened:
            report = await examine(
                opened.oracle,
                start or task.start,
                _tell,
                remedies=config.source.remedies if config else None,
                task=task,
            )
        for heading, text in _rows(report, opened.link):
            print(f"{heading:<12}{printable(text)}")
        if report.error or report.problems:
            raise report.error or UsageError(printable(f"the source is not ready: {report.problems[0]}"))
        print("The source works.")

    run(examine_and_print())


def _tell(event: Event) -> None:
    if isinstance(event, Wait):
        say(f"waiting {duration(event.seconds)}: {event.reason}")
    elif isinstance(event, Notice):
        say(event.text)


def _rows(report: CheckReport, link: OpenedSource | None) -> Iterator[tuple[str, str]]:
    if source := report.source:
        yield "population", source.population
        yield "network", _network(source)
        yield "a request", _prices(source)
        if link:
            yield "our limits", ", ".join(map(str, link.rates)) or "none set"
            yield "its limits", "; ".join(_quota(*pair) for pair in link.announced.items()) or "none announced"
        for call, sample in report.samples.items():
            yield call, _page(sample, source) if isinstance(sample, Page) else _nodes(sample, source)
    yield from (("note", note) for note in report.notes)
    yield from (("to fix", problem) for problem in report.problems)
    yield "requests", str(report.requests)


def _network(source: Source) -> str:
    size = "size unknown" if source.nodes is None else f"{source.nodes:,} nodes"
    size += f", IDs tried from a range of {source.id_range:,}" if source.id_range else ""
    return f"{'directed' if source.directed else 'undirected'}, {size}"


def _prices(source: Source) -> str:
    page = "a whole list" if source.page_size is None else f"{source.page_size} neighbours"
    page += " at any offset" if source.page_size and source.seekable else ""
    degrees = "1 degree" if source.batch_size == 1 else f"{source.batch_size} degrees"
    draws = f", or up to {source.random_size} random IDs" if source.random_size else ""
    return f"{page}, or {degrees}{draws}"


def _quota(lane: str, quota: Quota) -> str:
    text = f"{lane}: " if lane else ""
    text += f"{quota.remaining:,} of {quota.limit:,} left" if quota.limit else f"{quota.remaining:,} left"
    text += ", then paid credit" if quota.prepaid else ""
    return text if quota.resets_in is None else f"{text}, reset in {duration(quota.resets_in)}"


def _page(page: Page, source: Source) -> str:
    if page.withheld:
        return "deleted or private"
    known = {node.id: node for node in page.known}
    entries = _nodes([known.get(name, Node(name)) for name in page.neighbors], source)
    return entries + ("; more pages follow" if page.next is not None else "")


def _nodes(nodes: Sequence[Node], source: Source) -> str:
    if not nodes:
        return "none"
    node = nodes[0]
    counts = {source.degree_name: node.degree, source.out_degree_name: node.out_degree}
    facts = [
        "hidden" if node.hidden else node.label,
        node.name if node.name != node.label else None,
        *(f"{name} {count:,}" for name, count in counts.items() if count is not None),
        node.url,
    ]
    about = ", ".join(filter(None, facts))
    return f"{len(nodes)}, such as {node.id}" + (f" ({about})" if about else "")
