"""`find_top`: an oracle, a strategy and limits go in, a Result comes out."""

import asyncio
import os
import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractAsyncContextManager
from dataclasses import astuple, replace
from pathlib import Path
from typing import Any, cast

from crawler.errors import HubseekError, UsageError, require_count
from crawler.journal import Journal
from crawler.ledger import BudgetSpent, Ledger, Metered, Wait
from crawler.oracle import NeighborOracle, Source
from crawler.reporting import report_progress
from crawler.result import Confidence, Progress, Result
from crawler.rounds import Rounds
from crawler.session import Session
from crawler.strategies import Strategy, choose_strategy
from crawler.text import duration, printable
from crawler.triage import Triage


class Search:
    """One run of `find_top`, as an object, so that its result can be read after a cancellation."""

    def __init__(
        self,
        k: int = 10,
        *,
        strategy: str | Strategy = "auto",
        recall: float | None = None,
        exact: float | None = None,
        budget: int | None = None,
        seed: int | None = None,
        concurrency: int = 8,
        start: Sequence[str] = (),
    ) -> None:
        require_count("k", k)
        require_count("concurrency", concurrency)
        if budget is not None:
            require_count("budget", budget)
        if seed is not None:
            require_count("seed", seed, least=0)
        self._strategy = choose_strategy(strategy, recall=recall, exact=exact)
        self._strategy.check(k, budget)
        self.k, self._budget, self._concurrency = k, budget, concurrency
        self._start = [start] if isinstance(start, str) else start
        self._given_seed = seed
        self._seed = secrets.randbelow(10**9) if seed is None else int(seed)
        self._ledger = Ledger()
        self._session: Session | None = None
        self._given_up: Sequence[str] = ()

    async def run(
        self,
        oracle: NeighborOracle,
        state: str | os.PathLike[str] | None = None,
        on_progress: Callable[[Progress], None] | None = None,
        on_wait: Callable[[Wait], None] | None = None,
    ) -> Result:
        journal = Journal(Path(state), await _identity(oracle)) if state else None
        try:
            self._ledger = Ledger(self._budget, journal, on_wait)
            return self.result(await self._search(oracle, on_progress))
        except HubseekError as error:
            error.partial = self.result("error")
            raise
        finally:
            if self._session:
                self._session.on_node = None  # frees the strategy's tables now, not at the next full collection
            if journal:
                journal.close()

    async def _search(self, oracle: NeighborOracle, on_progress: Callable[[Progress], None] | None) -> str:
        try:
            self._session = session = await self._open(oracle)
            if on_progress:
                report_progress(session, self._ledger, on_progress)
            reason = "exhausted" if session.source.nodes == 0 else await self._strategy.run(session)
            if session.start and not session.top.members:
                raise UsageError(printable(f"the source knows none of the start nodes: {', '.join(session.start)}"))
        except BudgetSpent:
            reason = "budget"
        if self._session and (journal := self._ledger.journal):
            _add_earlier_runs(self._session, journal)
        return reason

    async def _open(self, oracle: NeighborOracle) -> Session:
        ledger = self._ledger
        if self._given_seed is None and (stored := ledger.note("seed")) is not None:
            self._seed = stored
        ledger.set_note("seed", self._seed)
        start = list(self._start)
        if isinstance(oracle, Metered):
            oracle.attach(ledger)
            start = [await oracle.resolve(name) for name in start]
        elif getattr(oracle, "describe_is_a_request", False) and not ledger.note("setup:describe"):
            ledger.charge()
            ledger.set_note("setup:describe", [True])
        source = await oracle.describe()
        _check_source(source, start)
        triage = Triage(oracle, ledger) if isinstance(oracle, Metered) else None
        self._given_up = triage.given_up if triage else ()
        rounds = Rounds(triage or oracle, ledger, self._concurrency, pay_per_call=not triage)
        session = Session(source, rounds, ledger, k=self.k, seed=self._seed, start=list(dict.fromkeys(start)))
        if ledger.sent_before and not getattr(oracle, "identity", None):
            session.warnings["identity"] = "the oracle has no `identity`, so the state file may be another source's"
        return session

    def result(self, stop_reason: str) -> Result:
        """The best list so far."""
        ledger, session = self._ledger, self._session
        result = Result(
            requests=ledger.sent,
            total_requests=ledger.total,
            stop_reason=stop_reason,
            strategy=self._strategy.name,
            seed=self._seed,
        )
        if session is None:
            return replace(result, warnings=("the search ended while the source was being set up",))
        confidence = session.confidence
        if self._given_up and confidence.basis == "bound":
            confidence = replace(confidence, basis="estimate")
        return replace(
            result,
            top=session.top.ranked(),
            confidence=confidence,
            warnings=(*session.warnings.values(), *self._warnings(session)),
            population=session.source.population,
            skipped=session.skipped,
            steps=session.steps,
        )

    def _warnings(self, session: Session) -> Iterator[str]:
        if (found := len(session.top.members)) < self.k:
            if session.source.nodes == found:
                yield f"the network has only {found} nodes, fewer than k = {self.k}"
            else:
                yield f"only {found} of the {self.k} nodes asked for were found"
        if lost := self._given_up:
            names = printable(", ".join(lost[:5])) + (f" and {len(lost) - 5:,} more" if len(lost) > 5 else "")
            yield f"the source always failed on the list or degree of {names}; that was skipped, so nothing is proved"
        if (journal := self._ledger.journal) and journal.oldest is not None:
            age = duration(max(0.0, time.time() - journal.oldest))
            news = "nothing new was asked: this rests on" if self._ledger.sent == 0 else "this reuses"
            yield f"{news} stored replies up to {age} old; --fresh starts a new crawl"


async def find_top(
    oracle: NeighborOracle | AbstractAsyncContextManager[NeighborOracle],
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
    on_progress: Callable[[Progress], None] | None = None,
    on_wait: Callable[[Wait], None] | None = None,
) -> Result:
    """Find the k nodes of largest degree.

    Args:
        oracle: The source, or what `connect` returns, which is then opened and closed here.
        strategy: "auto", "walk", "two-stage", "greedy" or "uniform", or one with settings: `Walk(alpha=2)`.
        recall: Stop once the expected share of the true top k is at least this. With no limit at all, 0.9.
        exact: Stop once the whole list is right with this probability.
        budget: A hard cap on requests, over all runs on one state file.
        seed: Fixes the answer at any concurrency. By default the state file's seed, else a random one.
        start: Nodes to begin at; needed where the source has no random IDs.
        state: A file that keeps every reply, so that the same call resumes.

    Raises:
        HubseekError: Its `partial` holds the best list so far.
    """
    search = Search(
        k,
        strategy=strategy,
        recall=recall,
        exact=exact,
        budget=budget,
        seed=seed,
        concurrency=concurrency,
        start=start,
    )
    if hasattr(oracle, "describe"):
        return await search.run(cast(NeighborOracle, oracle), state, on_progress, on_wait)
    async with oracle as opened:
        return await search.run(opened, state, on_progress, on_wait)


def find_top_sync(
    oracle: NeighborOracle | AbstractAsyncContextManager[NeighborOracle], k: int = 10, **options: Any
) -> Result:
    """`find_top`, blocking. It also works where an event loop is running already, as in a notebook."""
    loop = asyncio.new_event_loop()
    search = loop.create_task(find_top(oracle, k, **options))
    try:
        with ThreadPoolExecutor(1) as thread:
            try:
                return thread.submit(loop.run_until_complete, search).result()
            finally:
                loop.call_soon_threadsafe(search.cancel)
    finally:
        loop.close()


def _add_earlier_runs(session: Session, journal: Journal) -> None:
    """Runs with other settings may have paid for nodes that this one never met, and proved more than it did."""
    for node in journal.best_nodes(session.top.k):
        session.top.offer(node)
    # The list now holds the best of every run, so a bound on an earlier list holds for it too.
    key, confidence = f"bound:{session.top.k}", session.confidence
    earlier = Confidence(*journal.note(key) or ())
    if (earlier.recall or 0) > (confidence.recall or 0):
        session.confidence = earlier
        session.warnings.pop("estimate", None)
    elif confidence.basis == "bound":
        journal.set_note(key, list(astuple(confidence)))


async def _identity(oracle: NeighborOracle) -> str:
    if identity := getattr(oracle, "identity", None):
        return str(identity)
    source = await oracle.describe()
    return (
        f"{type(oracle).__qualname__}(directed={source.directed}, nodes={source.nodes}, page_size={source.page_size})"
    )


def _check_source(source: Source, start: Sequence[str]) -> None:
    require_count("the source's batch_size", source.batch_size)
    if source.page_size is not None:
        require_count("the source's page_size", source.page_size)
    if source.random_size < 1 and not start and source.nodes != 0:
        raise UsageError("this source has no random IDs; name some nodes to begin at with --start")
