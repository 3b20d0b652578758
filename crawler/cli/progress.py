"""Progress on stderr: a live display on a terminal, plain lines when piped."""

import math
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Self

from rich.console import Group, RenderableType
from rich.live import Live
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bars
from rich.progress_bar import ProgressBar
from rich.text import Text

from crawler.cli.terminal import console, say, screen, waiting_seconds
from crawler.findings import Event, Notice, Progress, Wait
from crawler.net.pacing.rates import Rate
from crawler.reports.layout import Column
from crawler.reports.wording import standing
from crawler.text import counted, duration, printable

_LEADERS = 5
_FIRST_LINE, _LINE_INTERVAL = 0.1, 5.0


class CrawlDisplay:
    """Shows a crawl's requests, rate, leaders and nearness to its stop, and every wait. Quiet, it shows notices."""

    def __init__(self, rates: Sequence[Rate], *, time_limit: float | None = None, quiet: bool = False) -> None:
        self._rates = rates
        self._quiet = quiet
        self._started = time.monotonic()
        self._deadline = self._started + (time_limit or math.inf)
        self._next_line = self._started + _FIRST_LINE
        self._progress: Progress | None = None
        self._waiting_until = 0.0
        self._live = None
        if sys.stderr.isatty() and not quiet and (errors := console(stderr=True)).is_interactive:
            self._live = Live(console=errors, get_renderable=self._render, transient=True)

    def __enter__(self) -> Self:
        if self._live:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._live.stop()

    def observe(self, event: Event) -> None:
        match event:
            case Progress() if not self._quiet:
                self._on_progress(event)
            case Wait() if not self._quiet:
                self._on_wait(event)
            case Notice():
                say(event.text)

    def _on_progress(self, progress: Progress) -> None:
        self._progress = progress
        if not self._live and time.monotonic() >= self._next_line:
            self._next_line = time.monotonic() + _LINE_INTERVAL
            say(self._summary(progress) + _leader(progress))

    def _on_wait(self, wait: Wait) -> None:
        self._waiting_until = time.monotonic() + wait.seconds
        end = datetime.now() + timedelta(seconds=wait.seconds)
        day = "" if wait.seconds < 12 * 3600 else "%a "
        say(f"waiting {duration(wait.seconds)}, until {end.strftime(day + '%H:%M:%S')}: {wait.reason}")

    def _summary(self, progress: Progress) -> str:
        now = time.monotonic()
        rate = progress.requests / max(now - self._started, 1e-3)
        parts = [f"{counted(progress.requests, 'request')}, {rate:,.{2 if rate < 10 else 0}f}/s"]
        if (group := progress.group) and group.size:
            parts.append(f"{group.read + group.unreadable:,} of {counted(group.size, 'member')} read")
        if progress.confidence.recall is not None:
            parts.append(standing(progress.confidence))
        left, allowed = progress.requests_left, max(0, self._deadline - now)
        if left is not None and rate:
            needed = time_left(progress.requests, left, rate, self._rates, max(0, self._waiting_until - now))
            parts.append(f"about {left:,} more in {duration(needed)}")
        if allowed < math.inf:
            parts.append(f"time limit in {duration(allowed)}")
        return "; ".join(parts)

    def _render(self) -> RenderableType:
        wait = self._waiting_until - time.monotonic()
        waiting = Text(f"waiting {duration(wait)}" if wait > 0 else "")
        if (progress := self._progress) is None:
            return Group(Text("setting up"), waiting)
        total = None if progress.requests_left is None else progress.requests + progress.requests_left
        leaders = progress.top[:_LEADERS]
        columns = [
            Column("leaders", [node.label or node.id for node in leaders]),
            Column("degree", [node.degree for node in leaders], numeric=True),
        ]
        if shares := progress.shares[:_LEADERS]:
            columns[1] = Column("share", [f"{one.share:.1%}" for one in shares], numeric=True)
        return Group(
            Text(self._summary(progress)),
            ProgressBar(total, progress.requests, width=60),
            Text(""),
            waiting,
            *map(Text, screen(sys.stderr).table(columns)),
            Text(""),  # room for the ^C that a terminal echoes, which would wrap a full line
        )


def _leader(progress: Progress) -> str:
    if not progress.top:
        return ""
    node = progress.top[0]
    figure = f"{progress.shares[0].share:.1%}" if progress.shares else f"{node.degree:,}"
    return f"; leader {(node.label or node.id)[:80]} ({figure})"


def time_left(sent: int, left: int, rate: float, limits: Sequence[Rate], wait: float) -> float:
    """Seconds for `left` more requests, at the rate so far or within the limits: a first burst hides those."""
    held = (waiting_seconds(left + (0 if wait else (sent - 1) % limit.requests + 1), [limit]) for limit in limits)
    return max(left / rate, wait + max(held, default=0))


@contextmanager
def task_display() -> Iterator[Callable[[str, int, int], None]]:
    """Yield a function that is told a task's name, and how many of how many parts are done."""
    if not sys.stderr.isatty():
        last_line = time.monotonic()

        def report(task: str, done: int, total: int) -> None:
            nonlocal last_line
            if done == total or time.monotonic() - last_line >= _LINE_INTERVAL:
                last_line = time.monotonic()
                say(f"{task}: {done} of {total}")

        yield report
        return
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
    )
    with Bars(*columns, console=console(stderr=True), transient=True) as bars:
        bar = bars.add_task("starting", total=None)
        yield lambda task, done, total: bars.update(bar, description=printable(task), completed=done, total=total)
