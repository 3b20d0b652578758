"""One run of a search: opens the state file, runs the strategy, and has a result however that ends."""

import asyncio
import os
import random
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from numbers import Real
from pathlib import Path

from crawler.engine.adapt import Identity, MeteredOracle
from crawler.engine.candidates import Ranking
from crawler.engine.conclusion import Conclusion
from crawler.engine.context import RunContext
from crawler.engine.eligibility import Eligibility
from crawler.engine.progress import Reporter
from crawler.engine.replay import OffPath, Replay
from crawler.engine.session import Session
from crawler.engine.task import Task
from crawler.errors import HubseekError, SourceError, StateError, UsageError, require_count
from crawler.findings import (
    Event,
    Findings,
    Notice,
    Wait,
)
from crawler.oracle import Source
from crawler.state import endings, format_1, ownership, records, spending
from crawler.state.journal import Journal
from crawler.state.ledger import BudgetSpent, Ledger, Sent, TimeUp
from crawler.text import printable

_GRACE = 2.0
"""Seconds past a time limit in which the requests in flight may still arrive."""


class Run:
    """An object, so that `result` can be read after a cancellation."""

    def __init__(self, task: Task, observe: Callable[[Event], None] | None = None) -> None:
        self.task = task
        self.result: Findings | None = None
        self._seed = secrets.randbelow(10**9) if task.seed is None else int(task.seed)
        self._reporter = Reporter(observe)
        self._identity = Identity("unknown")
        self._ledger = Ledger()
        self._started = time.time()
        self._session: Session | None = None
        self._replay: Replay | None = None
        self._context: RunContext | None = None

    async def finish(self, oracle: MeteredOracle, state: str | os.PathLike[str] | None = None) -> Findings:
        task, journal, reason = self.task, None, "interrupted"
        if task.owns_ranking:
            task.strategy.check_source(oracle.group_kinds)
        try:
            self._identity = await oracle.identify() if state else Identity(oracle.identity or "your own oracle")
            journal = Journal(Path(state), None) if state else None
            warnings = ownership.claim(journal, self._identity) if journal else []
            self._ledger = Ledger(
                task.budget, journal, self._on_event, time_limit=task.time_limit, patience=task.patience
            )
            self._ledger.warnings += warnings
            # A search of the whole network takes over every stored reply. A group has use for few of the others'.
            if journal and task.owns_ranking:
                self._ledger.leave_out_of_budget(spending.of_other_questions(journal, task.question))
            reason = await self._within_limits(oracle)
        except HubseekError as error:
            error.partial = self.result = self._conclude("error", keep=not isinstance(error, StateError))
            raise
        except BaseException as error:
            self.result = self._conclude("error" if isinstance(error, Exception) else reason)
            raise
        else:
            self.result = self._conclude(reason)
            return self.result
        finally:
            self._session = None
            if journal:
                journal.close()

    def _on_event(self, event: Sent | Wait | Notice) -> None:
        # A run that is killed cannot note how it ended, so "interrupted" is noted with its first request.
        if isinstance(event, Sent) and self._ledger.sent == 1:
            self._note_ending("interrupted")
            if journal := self._ledger.journal:
                spending.note_start(journal, self.task.question, self._ledger.sent_before)
        self._reporter.on_event(event)

    def _note_ending(self, stop_reason: str) -> None:
        task, ledger = self.task, self._ledger
        if ledger.journal:
            endings.note(ledger.journal, task.question, stop_reason, task.strategy.name, has_sent=ledger.sent > 0)

    async def _within_limits(self, oracle: MeteredOracle) -> str:
        limit = self.task.time_limit
        try:
            async with asyncio.timeout(limit and limit + min(_GRACE, limit)) as timer, oracle.serving(self._ledger):
                return await self._search(oracle)
        except BudgetSpent as spent:
            return spent.stop_reason
        except TimeoutError:
            if not timer.expired():
                raise
            return TimeUp.stop_reason

    async def _search(self, oracle: MeteredOracle) -> str:
        task, ledger = self.task, self._ledger
        stored_seed = ledger.get(records.SEED)
        if self.task.seed is None and stored_seed is not None:
            self._seed = stored_seed
        if ledger.get(records.FIRST_DRAW) is None or not ledger.holds_replies():
            ledger.put(records.FIRST_DRAW, _first_draw(stored_seed if ledger.holds_replies() else self._seed))
        ledger.put(records.SEED, self._seed)

        self._context = context = RunContext(oracle, ledger, k=task.k, concurrency=task.concurrency)
        oracle.needs_random_ids = not task.owns_ranking
        await context.set_up(task.start)
        _check_source(context.source, needs_start=not (context.start or task.owns_ranking))
        ledger.put(records.DIRECTED, bool(context.source.directed))
        format_1.repair(ledger, directed=context.source.directed)

        # What earlier runs set aside gets another try first. If that cannot be sent, the stored replies may be enough.
        if context.failures.has_set_aside:
            with suppress(BudgetSpent, SourceError):
                await self._new_session(context).second_pass()
        try:
            return await self._run_strategy(context)
        except OffPath:
            # The stored replies were bought in another order, so the strategy starts over and is handed them all.
            ledger.put(records.REPLAY_START, ledger.total)
            return await self._run_strategy(context)

    async def _run_strategy(self, context: RunContext) -> str:
        task = self.task
        self._session = session = self._new_session(context)
        reason = "exhausted" if context.source.nodes == 0 else await task.strategy.run(session)
        if self._replay:
            self._replay.require_on_path()
        if context.start and not (session.top.members or task.match or task.owns_ranking):
            raise UsageError(printable(f"the source knows none of the start nodes: {', '.join(context.start)}"))
        # The strategy has its own reason for stopping, even if no request is left for this.
        with suppress(BudgetSpent):
            await session.finish()
        return reason

    def _new_session(self, context: RunContext) -> Session:
        ledger = self._ledger
        context.mentions.degrees.clear()  # The new session's list has not been offered them yet.
        self._replay = Replay(ledger.journal, ledger.get(records.REPLAY_START) or 0) if ledger.journal else None
        session = Session(
            context,
            self._replay,
            k=self.task.k,
            seed=self._seed,
            first_draw=ledger.get(records.FIRST_DRAW) or _first_draw(self._seed),
            observe=self._reporter.end_round,
        )
        session.eligibility = Eligibility(self.task.match)
        return session

    def _conclude(self, stop_reason: str, *, keep: bool = True) -> Findings:
        """`keep` notes the outcome in the state file."""
        conclusion = Conclusion(self.task, self._identity, self._ledger, self._context, self._session)
        top = conclusion.top
        confidence = conclusion.confidence(keep=keep)
        if keep:
            with suppress(StateError):  # the error that ended the run says more
                self._note_ending(stop_reason)
        session, ledger = self._session, self._ledger
        ranking = session.ranking if session and session.ranking else Ranking()
        return Findings(
            top=top,
            requests=ledger.sent,
            total_requests=ledger.total,
            stop_reason=stop_reason,
            strategy=self.task.strategy.name,
            seed=self._seed,
            confidence=confidence,
            warnings=tuple(conclusion.warnings(confidence, self._replay)),
            population=session.source.population if session else "unknown",
            skipped=session.skipped if session else 0,
            steps=session.report.steps if session else None,
            provenance=conclusion.provenance(self._started),
            shares=ranking.shares,
            group=ranking.group,
            history=self._reporter.history(ledger.total, confidence),
        )


def _first_draw(seed: int | None) -> int:
    return random.Random(f"draws {seed}").getrandbits(30)


def _check_source(source: Source, *, needs_start: bool) -> None:
    require_count("the source's batch_size", source.batch_size)
    if source.nodes is not None and not (isinstance(source.nodes, Real) and source.nodes >= 0):
        raise UsageError(f"the source's nodes must be a count or None, not {source.nodes!r}")
    if source.page_size is not None:
        require_count("the source's page_size", source.page_size)
    if source.random_size < 1 and needs_start and source.nodes != 0:
        raise UsageError("this source has no random IDs; name some nodes to begin at with --start")
