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
from crawler.engine.run import Run, Strategy, Task
from crawler.errors import HubseekError, UsageError, graph_advice
from crawler.findings import Event, Findings, Notice, Progress, Wait
from crawler.oracle import BlockingOracle, NeighborOracle
from crawler.result import Result
from crawler.state.files import at_home
from crawler.strategies import choose_strategy
from crawler.text import seconds

AnySource = NeighborOracle | BlockingOracle | AbstractAsyncContextManager[NeighborOracle] | str | os.PathLike[str]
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
    time_limit: Duration | None = None,
    patience: Duration | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    on_wait: Callable[[Wait], None] | None = None,
) -> Result:
    """Find the k nodes of largest degree.

    Args:
        oracle: A URL, a shipped name such as "bluesky", a config's path, what `connect` returns, or an oracle.
        strategy: A name such as "auto" or "walk", or a strategy with settings: `Walk(alpha=2)`.
        recall: Stop once the expected share of the true top k is at least this. With no limit at all, 0.9.
        exact: Stop once the whole list is right with this probability.
        budget: A hard cap on requests, over all runs on one state file.
        seed: Fixes the answer at any concurrency. By default the state file's seed, else a random one.
        start: Nodes to begin at; needed where the source has no random IDs.
        state: A file that keeps every reply, so that the same call resumes.
        match: Rank only the nodes that this predicate accepts, or whose text this regular expression matches.
        time_limit: Stop after so long: seconds, a timedelta, or a text such as "10m".
        patience: How long to wait for a source that has worked and is down; an hour by default.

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
        time_limit=time_limit,
        patience=patience,
    )
    run = Run(task, partial(_deliver, on_progress, on_wait))
    try:
        async with _opened(oracle) as opened:
            return Result.of(await run.finish(opened, state and at_home(state)))
    except (asyncio.CancelledError, KeyboardInterrupt) as interrupt:
        raise _carrying(interrupt, run.result) from None
    except HubseekError as error:
        error.partial = run.result and Result.of(run.result)
        raise
    except Exception as error:
        if run.result:
            _carrying(error, run.result)
        raise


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
    time_limit: Duration | None = None,
    patience: Duration | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    on_wait: Callable[[Wait], None] | None = None,
) -> Result:
    """`find_top`, blocking. It also works where an event loop is running already, as in a notebook.

    There, an interrupt returns the best list so far. Elsewhere the KeyboardInterrupt carries it as `partial`.
    """
    return _block(find_top(**locals()))


def make_task(
    *,
    strategy: str | Strategy = "auto",
    recall: float | None = None,
    exact: float | None = None,
    start: Sequence[str] = (),
    match: Matcher | None = None,
    time_limit: Duration | None = None,
    patience: Duration | None = None,
    **limits: Any,
) -> Task:
    """Check the arguments of `find_top`, before anything is opened or paid for."""
    return Task(
        strategy=choose_strategy(strategy, recall=recall, exact=exact),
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
    if not hasattr(source, "describe") and any(hasattr(source, sign) for sign in ("is_directed", "tocoo", "edges")):
        raise UsageError(f"this is a graph, not an oracle; {graph_advice('graph')}")
    if isinstance(source, type):
        raise UsageError(f"{source.__name__} is a class; pass an instance, as in find_top({source.__name__}())")
    if isinstance(source, AbstractAsyncContextManager) and not hasattr(source, "describe"):
        async with source as opened:
            yield adapt(opened)
    else:
        yield adapt(source)


def _deliver(
    on_progress: Callable[[Progress], None] | None, on_wait: Callable[[Wait], None] | None, event: Event
) -> None:
    match event:
        case Progress() if on_progress:
            on_progress(event)
        case Wait() if on_wait:
            on_wait(event)
        case Notice():
            logging.getLogger("hubseek").warning(event.text)


def _carrying(interrupt: Any, result: Findings | None) -> Any:
    interrupt.partial = result and Result.of(result)
    interrupt.add_note("The best list so far is this exception's `partial`; in a notebook, sys.last_value.partial.")
    return interrupt


def _block(search: Coroutine[Any, Any, Result]) -> Result:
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
    if best and _in_a_notebook():
        return best
    raise _carrying(KeyboardInterrupt(), best)


def _in_a_notebook() -> bool:
    try:
        return bool(asyncio.get_running_loop())
    except RuntimeError:
        return False
