"""`find_top`: a source, a strategy and limits go in, a Result comes out."""

import asyncio
import logging
import os
from collections.abc import AsyncIterator, Callable, Coroutine, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
from datetime import timedelta
from functools import partial
from typing import Any

from crawler.engine.adapt import MeteredOracle, adapt
from crawler.engine.matching import Matcher, as_match
from crawler.engine.run import Run
from crawler.engine.task import Strategy, Task
from crawler.errors import HubseekError, UsageError
from crawler.findings import Event, Findings, Notice, Progress, Wait
from crawler.graphs import front
from crawler.groups import GroupLike, Rank, group_question
from crawler.oracle import BlockingOracle, NeighborOracle
from crawler.reports.progress_line import ProgressLine, in_a_notebook
from crawler.reports.source_names import with_graph_name
from crawler.result import Result
from crawler.state.files import at_home
from crawler.strategies import choose_strategy
from crawler.text import seconds

_LOG = logging.getLogger("hubseek")

AnySource = (
    NeighborOracle
    | BlockingOracle
    | AbstractAsyncContextManager[NeighborOracle]
    | str
    | os.PathLike[str]
    | front.NetworkxGraph
    | front.SparseMatrix
)
Duration = float | str | timedelta


async def find_top(
    oracle: AnySource,
    k: int = 10,
    *,
    strategy: str | Strategy = "auto",
    recall: float | None = None,
    exact: float | None = None,
    budget: int | None = None,
    seed: int | None = None,
    concurrency: int = 8,
    start: Sequence[str] = (),
    state: str | os.PathLike[str] | None = None,
    match: Matcher | None = None,
    by: GroupLike | None = None,
    within: GroupLike | None = None,
    rank: Rank = "count",
    time_limit: Duration | None = None,
    patience: Duration | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    on_wait: Callable[[Wait], None] | None = None,
    progress: bool | None = None,
    directed: bool | None = None,
) -> Result:
    """Find the k nodes of largest degree.

    Args:
        oracle: What to search. An API: a shipped name such as "bluesky", a URL, a config's path, or what `connect`
            returns. A graph: a file, a generator such as "pa:100000", a networkx graph or a sparse matrix. Or an
            oracle of your own.
        k: How many nodes to find.
        strategy: A name such as "auto" or "walk", or a strategy with settings: `Walk(alpha=2)`.
        recall: Stop once the expected share of the true top k is at least this. With no limit at all, 0.9.
        exact: Stop once the whole list is right with this probability.
        budget: A hard cap on requests, over all runs on one state file. Alone, it is spent in full; add
            `recall=0.9` to make it only a cap.
        seed: Fixes the answer at any concurrency. By default the state file's seed, else a random one.
        concurrency: How many requests may be in flight at once.
        start: Nodes to begin at; needed where the source has no random IDs.
        state: A file that keeps every reply, so that the same call resumes.
        match: Rank only the nodes that this predicate accepts, or whose text this regular expression matches.
        by: Rank by how many members of this group follow an account. A group is "followers:ACCOUNT",
            "follows:ACCOUNT", "list:URL", "search:WORDS", "file:PATH", a sequence of accounts, or a `Result`.
        within: Rank only the members of this group.
        rank: With `by`, "distinctive" ranks by the share of an account's own followers who are in the group.
        time_limit: Stop after this long: seconds, a timedelta, or a text such as "10m".
        patience: How long to wait for a source that has worked and is down; an hour by default.
        on_progress: Called with a `Progress`, at most ten times a second.
        on_wait: Called for each long wait, with its `reason` and `seconds`.
        progress: Whether a search that takes over a second shows its progress. By default, only in a notebook.
        directed: For a graph that does not say which it is, such as an edge list.

    Returns:
        A `Result`. Its `top` holds the nodes, and its `confidence` says how good the list is. It also has
        `methods`, `to_frame()` and `save(path)`.

    Raises:
        HubseekError: Its `partial` holds the best list so far. So does that of a CancelledError, and of an
            exception from `match` or a callback.
    """
    task = make_task(
        k=k,
        strategy=strategy,
        recall=recall,
        exact=exact,
        budget=budget,
        seed=seed,
        concurrency=concurrency,
        start=start,
        match=match,
        by=by,
        within=within,
        rank=rank,
        time_limit=time_limit,
        patience=patience,
    )
    line = ProgressLine() if (in_a_notebook() if progress is None else progress) else None
    run = Run(task, partial(_deliver, on_progress, on_wait, line))
    graph = None
    try:
        if given := front.given_graph(oracle, directed):
            graph = await asyncio.to_thread(front.load, given)
            _LOG.info(graph.reading)
            if line and graph.is_file:
                line.tell(graph.reading)
        elif directed is not None:
            raise UsageError("directed is only for a graph; an API or an oracle says itself whether it is directed")
        async with _opened(graph.oracle if graph else oracle) as opened:
            return _result(await run.finish(opened, state and at_home(state)), graph)
    except (asyncio.CancelledError, KeyboardInterrupt) as interrupt:
        raise _with_partial(interrupt, _result(run.result, graph) if run.result else None) from None
    except HubseekError as error:
        error.partial = _result(run.result, graph) if run.result else None
        raise
    except Exception as error:
        if run.result:
            _with_partial(error, _result(run.result, graph))
        raise
    finally:
        if line:
            line.close()


def find_top_sync(
    oracle: AnySource,
    k: int = 10,
    *,
    strategy: str | Strategy = "auto",
    recall: float | None = None,
    exact: float | None = None,
    budget: int | None = None,
    seed: int | None = None,
    concurrency: int = 8,
    start: Sequence[str] = (),
    state: str | os.PathLike[str] | None = None,
    match: Matcher | None = None,
    by: GroupLike | None = None,
    within: GroupLike | None = None,
    rank: Rank = "count",
    time_limit: Duration | None = None,
    patience: Duration | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    on_wait: Callable[[Wait], None] | None = None,
    progress: bool | None = None,
    directed: bool | None = None,
) -> Result:
    """Find the k nodes of largest degree, and wait for the answer. It is `find_top` without `await`.

    It also works where an event loop is running already, as in a notebook. There, an interrupt returns the best
    list so far. Elsewhere the KeyboardInterrupt carries it as `partial`.
    """
    return _run_in_thread(find_top(**locals()))


# The two take the same arguments, and help() should explain them for both. `python -OO` drops all docstrings.
if find_top.__doc__ and find_top_sync.__doc__:
    find_top_sync.__doc__ = find_top_sync.__doc__.rstrip() + "\n" + find_top.__doc__.partition("\n")[2]


def make_task(
    *,
    strategy: str | Strategy = "auto",
    recall: float | None = None,
    exact: float | None = None,
    start: Sequence[str] = (),
    match: Matcher | None = None,
    by: GroupLike | None = None,
    within: GroupLike | None = None,
    rank: Rank = "count",
    time_limit: Duration | None = None,
    patience: Duration | None = None,
    **limits: Any,
) -> Task:
    """Check the arguments of `find_top`, before anything is opened or paid for."""
    question = group_question(by=by, within=within, rank=rank, strategy=strategy, recall=recall, exact=exact)
    return Task(
        strategy=question or choose_strategy(strategy, recall=recall, exact=exact),
        start=[start] if isinstance(start, str) else start,
        match=as_match(match),
        time_limit=None if time_limit is None else seconds("the time limit", time_limit),
        patience=None if patience is None else seconds("patience", patience, zero=True),
        **limits,
    )


@asynccontextmanager
async def _opened(source: Any) -> AsyncIterator[MeteredOracle]:
    if isinstance(source, str | os.PathLike):
        from crawler.sources.connection import connect  # loads httpx, which an oracle in memory does not need

        source = connect(source)
    if isinstance(source, type):
        raise UsageError(f"{source.__name__} is a class; pass an instance, as in find_top({source.__name__}())")
    if isinstance(source, AbstractAsyncContextManager) and not hasattr(source, "describe"):
        async with source as opened:
            yield adapt(opened)
    else:
        yield adapt(source)


def _result(findings: Findings, graph: front.LoadedGraph | None) -> Result:
    return Result.of(with_graph_name(findings, graph.name) if graph else findings)


def _deliver(
    on_progress: Callable[[Progress], None] | None,
    on_wait: Callable[[Wait], None] | None,
    line: ProgressLine | None,
    event: Event,
) -> None:
    if line:
        line.observe(event)
    match event:
        case Progress() if on_progress:
            on_progress(event)
        case Wait() if on_wait:
            on_wait(event)
        case Notice():
            _LOG.warning(event.text)


def _with_partial(interrupt: Any, result: Result | None) -> Any:
    interrupt.partial = result
    interrupt.add_note("The best list so far is this exception's `partial`; in a notebook, sys.last_value.partial.")
    return interrupt


def _run_in_thread(search: Coroutine[Any, Any, Result]) -> Result:
    """Run the search on a thread of its own, so that an interrupt can end it in good order."""
    interrupted: list[Any] = []

    async def watched() -> Result | None:
        try:
            return await search
        except (asyncio.CancelledError, KeyboardInterrupt) as interrupt:
            interrupted.append(interrupt)
            return None

    loop = asyncio.new_event_loop()
    task = loop.create_task(watched())
    try:
        with ThreadPoolExecutor(1) as thread:
            outcome = thread.submit(loop.run_until_complete, task)
            with suppress(KeyboardInterrupt):
                while not outcome.done():
                    with suppress(TimeoutError):  # Windows does not interrupt a wait without a timeout
                        outcome.exception(0.2)
            loop.call_soon_threadsafe(task.cancel)
    finally:
        loop.close()
    if not interrupted and not task.cancelled() and (result := task.result()):
        return result
    best: Result | None = getattr(interrupted[0], "partial", None) if interrupted else None
    if best and _loop_is_running():
        return best
    raise _with_partial(KeyboardInterrupt(), best)


def _loop_is_running() -> bool:
    try:
        return bool(asyncio.get_running_loop())
    except RuntimeError:
        return False
