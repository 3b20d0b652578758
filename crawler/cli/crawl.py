"""One `hubseek find`, from opening the source to the result, however it ends."""

import asyncio
from pathlib import Path

from typer import Exit

from crawler.cli.output import Output
from crawler.cli.progress import CrawlDisplay
from crawler.cli.repeat import StateFile, read_max_age
from crawler.cli.resume import how_to_resume
from crawler.cli.sources import Opened, SourceChoice
from crawler.cli.terminal import say
from crawler.engine.run import Run
from crawler.engine.task import Task
from crawler.errors import HubseekError, NoDegreesError, SourceError
from crawler.findings import Findings
from crawler.groups import GroupQuestion
from crawler.reports.answer import Answer
from crawler.reports.source_names import with_graph_name
from crawler.state.endings import UNFINISHED


class Crawl:
    def __init__(
        self, choice: SourceChoice, task: Task, output: Output, *, state: Path | None, max_age: object, quiet: bool
    ) -> None:
        self._choice, self._task, self._output = choice, task, output
        self._state = state
        self._max_age = read_max_age(max_age, default_state=state is None)
        self._quiet = quiet

    async def run(self, *, fresh: bool) -> None:
        choice, task = self._choice, self._task
        group_files = task.strategy.files() if isinstance(task.strategy, GroupQuestion) else []
        self._output.check([self._state, *choice.files(), *group_files])
        async with choice.open(task.k) as opened:
            state = StateFile.choose(self._state, opened, task, fresh=fresh, max_age=self._max_age, tell=choice.tell)
            self._state = state.path
            result = await self._search(opened)
            if state.set_aside_if_finished(result):
                result = await self._search(opened)
            self._report(result, opened)

    async def _search(self, opened: Opened) -> Findings:
        display = CrawlDisplay(opened.rates, time_limit=self._task.time_limit, quiet=self._quiet)
        search = Run(self._task, display.observe)
        try:
            with display:
                return await search.finish(opened.oracle, self._state)
        except (asyncio.CancelledError, KeyboardInterrupt):
            if search.result:
                self._report(search.result, opened)
            raise Exit(130) from None
        except HubseekError as error:
            can_resume = isinstance(error, SourceError) and not isinstance(error, NoDegreesError)
            if error.partial and (error.partial.top or can_resume):
                self._report(error.partial, opened)
            raise

    def _report(self, result: Findings, opened: Opened) -> None:
        if opened.graph_name:
            result = with_graph_name(result, opened.graph_name)
        # The true top k of the whole graph says nothing of the nodes that match, or of a group.
        is_narrowed = self._task.match or self._task.owns_ranking
        self._output.deliver(Answer(result, None if is_narrowed else opened.truth))
        if result.stop_reason in UNFINISHED and not (self._quiet and result.stop_reason == "time"):
            say(how_to_resume(self._state), unbroken=True)
