"""One run of a search: opens the state file, runs the strategy, and has a result however that ends."""

import asyncio
import os
import random
import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from importlib.metadata import version
from numbers import Real
from pathlib import Path
from typing import Any, ClassVar, Protocol

from crawler.engine import earlier_runs
from crawler.engine.adapt import Identity, MeteredOracle
from crawler.engine.candidates import Ranking
from crawler.engine.context import RunContext
from crawler.engine.eligibility import Eligibility
from crawler.engine.failures.warnings import Problem, problems
from crawler.engine.likely import with_likely_rows
from crawler.engine.progress import Reporter
from crawler.engine.replay import OffPath, Replay
from crawler.engine.session import Session
from crawler.errors import HubseekError, SourceError, StateError, UsageError, require_count
from crawler.findings import (
    NO_GUARANTEE,
    NO_PROMISE,
    Confidence,
    Doubt,
    Event,
    Findings,
    Notice,
    Provenance,
    Reason,
    Wait,
)
from crawler.oracle import Node, Source
from crawler.state import endings, format_1, ownership, records
from crawler.state.journal import Journal
from crawler.state.ledger import BudgetSpent, Ledger, Sent, TimeUp
from crawler.text import duration, printable

_GRACE = 2.0
"""Seconds past a time limit in which the requests in flight may still arrive."""
_VERSION = version("hubseek")


class Strategy(Protocol):
    """A frozen dataclass of settings. It asks through a Session, and knows no HTTP, clock or disk."""

    name: ClassVar[str]
    owns_ranking: ClassVar[bool] = False
    """Whether it sets `Session.ranking`. Nothing that earlier runs found or proved is then added to its result."""
    __dataclass_fields__: ClassVar[dict[str, Any]]

    def check(self, k: int, budget: int | None) -> None:
        """Raise UsageError for settings that cannot work, before anything is paid for."""

    def check_source(self, group_kinds: frozenset[str]) -> None:
        """Raise UsageError if the source lacks a kind of group that is needed, before anything is paid for."""
        return

    def goal(self, budget: int | None) -> dict[str, float | str]:
        """What it stops at by itself, for the result's provenance."""
        return {}

    def subject(self) -> str:
        """What it ranks, unless that is the whole network. A state file keeps the age of each subject apart."""
        return endings.WHOLE_NETWORK

    async def run(self, session: Session) -> str:
        """Search, and return the reason for stopping. A spent budget ends it from outside."""


@dataclass(frozen=True, kw_only=True)
class Task:
    """What to search for, and within which limits. `find_top` explains each field."""

    strategy: Strategy
    k: int = 10
    budget: int | None = None
    seed: int | None = None
    concurrency: int = 8
    start: Sequence[str] = ()
    match: Callable[[Node], object] | None = None
    time_limit: float | None = None
    patience: float | None = None

    def __post_init__(self) -> None:
        require_count("k", self.k)
        require_count("concurrency", self.concurrency)
        if self.budget is not None:
            require_count("budget", self.budget)
        if self.seed is not None:
            require_count("seed", self.seed, least=0)
        self.strategy.check(self.k, self.budget)

    @property
    def owns_ranking(self) -> bool:
        return getattr(self.strategy, "owns_ranking", False)  # A user's strategy need not inherit from Strategy.

    @property
    def match_name(self) -> str | None:
        return self.match and getattr(self.match, "__name__", str(self.match))

    @property
    def question(self) -> str:
        """Tells this search from others on the same state file. Its limits and its k are no part of it."""
        subject = self.strategy.subject() if hasattr(self.strategy, "subject") else endings.WHOLE_NETWORK
        return f"{subject} matching {self.match_name}" if self.match else subject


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
            self._ledger = Ledger(task.budget, journal, self._hear, time_limit=task.time_limit, patience=task.patience)
            self._ledger.warnings += warnings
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

    def _hear(self, event: Sent | Wait | Notice) -> None:
        if isinstance(event, Sent) and self._ledger.sent == 1:  # this is what a killed run leaves
            self._note_ending("interrupted")
        self._reporter.hear(event)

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
        if context.failures.batch_sender.set_aside.requests:
            with suppress(BudgetSpent, SourceError):
                await self._new_session(context).second_pass()
        try:
            return await self._play(context)
        except OffPath:
            ledger.put(records.REPLAY_START, ledger.total)
            return await self._play(context)

    async def _play(self, context: RunContext) -> str:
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
        """The best list so far, with all that the state file holds. `keep` notes the outcome in the file."""
        task, ledger, session, context = self.task, self._ledger, self._session, self._context
        ranking = (session and session.ranking) or Ranking()
        top = ranking.top if task.owns_ranking or not session else session.ranked()
        eligibility = session.eligibility if session else Eligibility(task.match)
        span = None
        if ledger.journal:
            with suppress(StateError):  # the error that ended the run says more
                span = ledger.journal.span()
                if not task.owns_ranking:
                    top = earlier_runs.best(
                        ledger.journal, top, task.k, eligibility, context.source if context else Source()
                    )

        unsolved = (
            [*problems(context.failures, context.mentions, context.paging, {node.id for node in top})]
            if context
            else []
        )
        voids_proof = any(problem.voids_proof for problem in unsolved)
        confidence = session.report.confidence if session else Confidence()
        if voids_proof:
            confidence = _without_proof(confidence)

        if ledger.journal and keep:
            with suppress(StateError):
                if eligibility.is_everyone and not task.owns_ranking:
                    met_gaps = voids_proof or bool(session and session.skipped)
                    confidence = earlier_runs.settle_claim(ledger.journal, task.k, top, confidence, met_gaps=met_gaps)
                self._note_ending(stop_reason)
        confidence = with_likely_rows(confidence, top, session.top.k if session else task.k)
        return Findings(
            top=top,
            requests=ledger.sent,
            total_requests=ledger.total,
            stop_reason=stop_reason,
            strategy=task.strategy.name,
            seed=self._seed,
            confidence=confidence,
            warnings=tuple(self._warnings(top, confidence, unsolved)),
            population=session.source.population if session else "unknown",
            skipped=session.skipped if session else 0,
            steps=session.report.steps if session else None,
            provenance=self._provenance(*span or (self._started, time.time())),
            shares=ranking.shares,
            group=ranking.group,
            history=self._reporter.history(ledger.total, confidence),
        )

    def _warnings(self, top: Sequence[Node], confidence: Confidence, unsolved: Sequence[Problem]) -> Iterator[str]:
        session, k = self._session, self.task.k
        if session is None:
            yield "the search ended while the source was being set up"
            yield from self._ledger.warnings
            return
        if self._identity.guessed and self._ledger.sent_before:
            yield "the oracle has no `identity`, so the state file may be another source's"
        if confidence.reasons:
            verdict = NO_PROMISE if confidence.promises_nothing else NO_GUARANTEE
            yield f"{verdict}: {'; '.join(reason.text for reason in confidence.reasons)}"
        yield from session.warnings
        if len(top) < k and session.source.nodes == len(top):
            yield f"the network has only {len(top)} nodes, fewer than k = {k}"
        elif len(top) < k:
            yield f"only {len(top)} of the {k} nodes asked for were found"
        yield from self._ledger.warnings
        yield from (problem.warning for problem in unsolved)
        if self._replay and self._replay.oldest is not None:
            age = duration(max(0.0, time.time() - self._replay.oldest))
            news = "nothing new was asked: this rests on" if self._ledger.sent == 0 else "this reuses"
            yield f"{news} stored replies up to {age} old; --fresh starts a new crawl"

    def _provenance(self, started: float, finished: float) -> Provenance:
        task, source = self.task, self._session.source if self._session else Source()
        limits = {"budget": task.budget, "time_limit": task.time_limit}
        return Provenance(
            version=_VERSION,
            source=self._identity.text,
            k=int(task.k),
            goal=task.strategy.goal(task.budget) | {name: float(limit) for name, limit in limits.items() if limit},
            match=task.match_name,
            started=_iso(started),
            finished=_iso(finished),
            degree_name=source.degree_name,
            out_degree_name=source.out_degree_name,
            hidden_means=source.hidden_means,
        )


def _without_proof(confidence: Confidence) -> Confidence:
    if confidence.basis != "bound":
        return confidence
    reason = Reason(Doubt.SKIPPED_ACCOUNTS, "the source did not answer properly about some accounts")
    return replace(confidence, basis="estimate", reasons=(*confidence.reasons, reason))


def _first_draw(seed: int | None) -> int:
    return random.Random(f"draws {seed}").getrandbits(30)


def _iso(epoch: float) -> str:
    return datetime.fromtimestamp(epoch, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def _check_source(source: Source, *, needs_start: bool) -> None:
    require_count("the source's batch_size", source.batch_size)
    if source.nodes is not None and not (isinstance(source.nodes, Real) and source.nodes >= 0):
        raise UsageError(f"the source's nodes must be a count or None, not {source.nodes!r}")
    if source.page_size is not None:
        require_count("the source's page_size", source.page_size)
    if source.random_size < 1 and needs_start and source.nodes != 0:
        raise UsageError("this source has no random IDs; name some nodes to begin at with --start")
