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
from crawler.engine.failures import catching_up
from crawler.engine.failures.judge import FailureJudge
from crawler.engine.likely import with_likely_rows
from crawler.engine.progress import Reporter
from crawler.engine.replay import OffPath, Replay
from crawler.engine.rounds import Rounds
from crawler.engine.session import Match, Session, detail_for
from crawler.errors import HubseekError, StateError, UsageError, require_count
from crawler.findings import NO_PROMISE, Confidence, Doubt, Event, Findings, Notice, Provenance, Reason, Wait
from crawler.oracle import Node, Source
from crawler.state import format_1, ownership, records
from crawler.state.journal import Journal
from crawler.state.ledger import BudgetSpent, Ledger, Sent, TimeUp
from crawler.text import duration, printable

_GRACE = 2.0
"""Seconds past a time limit in which the requests in flight may still arrive."""
_VERSION = version("hubseek")


class Strategy(Protocol):
    """A frozen dataclass of settings. It asks through a Session, and knows no HTTP, clock or disk."""

    name: ClassVar[str]
    __dataclass_fields__: ClassVar[dict[str, Any]]

    def check(self, k: int, budget: int | None) -> None:
        """Raise UsageError for settings that cannot work, before anything is paid for."""

    def goal(self, budget: int | None) -> dict[str, float | str]:
        """What it stops at by itself, for the result's provenance."""
        return {}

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
    match: Match | None = None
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
        self._judge: FailureJudge | None = None

    async def finish(self, oracle: MeteredOracle, state: str | os.PathLike[str] | None = None) -> Findings:
        task, journal, reason = self.task, None, "interrupted"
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
            self._ledger.put(records.ENDING, records.Ending("interrupted", self.task.strategy.name))
        self._reporter.hear(event)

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
        self._judge = FailureJudge(oracle, ledger)
        start = list(dict.fromkeys([await self._judge.resolve(name) for name in self.task.start]))
        source = await self._judge.describe()
        _check_source(source, start)
        ledger.put(records.DIRECTED, bool(source.directed))
        format_1.repair(ledger, directed=source.directed)
        await catching_up.retry_skipped(
            self._judge, ledger, source, concurrency=task.concurrency, profiles=detail_for(task.match, source)
        )
        try:
            return await self._play(self._judge, source, start)
        except OffPath:
            ledger.put(records.REPLAY_START, ledger.total)
            return await self._play(self._judge, source, start)

    async def _play(self, oracle: FailureJudge, source: Source, start: Sequence[str]) -> str:
        task, ledger = self.task, self._ledger
        self._replay = replay = (
            Replay(ledger.journal, ledger.get(records.REPLAY_START) or 0) if ledger.journal else None
        )
        rounds = Rounds(
            oracle,
            ledger,
            replay,
            concurrency=task.concurrency,
            directed=source.directed,
            profiles=detail_for(task.match, source),
        )
        self._session = session = Session(
            source,
            rounds,
            ledger,
            k=task.k,
            seed=self._seed,
            first_draw=ledger.get(records.FIRST_DRAW) or _first_draw(self._seed),
            start=start,
            match=task.match,
            observe=self._reporter.end_round,
        )
        reason = "exhausted" if source.nodes == 0 else await task.strategy.run(session)
        if replay:
            replay.require_on_path()
        if start and not (session.top.members or task.match):
            raise UsageError(printable(f"the source knows none of the start nodes: {', '.join(start)}"))
        return reason

    def _conclude(self, stop_reason: str, *, keep: bool = True) -> Findings:
        """The best list so far, with all that the state file holds. `keep` notes the outcome in the file."""
        task, ledger, session = self.task, self._ledger, self._session
        top = session.top.ranked() if session else ()
        confidence = self._doubted(session.report.confidence if session else Confidence())
        span, detail = None, detail_for(task.match, session.source if session else Source())
        if journal := ledger.journal:
            with suppress(StateError):  # the error that ended the run says more
                top = earlier_runs.best(journal, top, task.k, task.match, detail)
                span = journal.span()
                if keep and not task.match:
                    doubted = bool(session and session.skipped) or bool(self._judge and self._judge.given_up)
                    confidence = earlier_runs.settle_claim(journal, task.k, top, confidence, met_gaps=doubted)
                if keep:
                    journal.put(records.ENDING, records.Ending(stop_reason, task.strategy.name))
        confidence = with_likely_rows(confidence, top, session.top.k if session else task.k)
        return Findings(
            top=top,
            requests=ledger.sent,
            total_requests=ledger.total,
            stop_reason=stop_reason,
            strategy=task.strategy.name,
            seed=self._seed,
            confidence=confidence,
            warnings=tuple(self._warnings(top, confidence)),
            population=session.source.population if session else "unknown",
            skipped=session.skipped if session else 0,
            steps=session.report.steps if session else None,
            provenance=self._provenance(*span or (self._started, time.time())),
            history=self._reporter.history(ledger.total, confidence.recall),
        )

    def _doubted(self, confidence: Confidence) -> Confidence:
        if not (self._judge and self._judge.given_up and confidence.basis == "bound"):
            return confidence
        reason = Reason(Doubt.SKIPPED_ACCOUNTS, "some accounts had to be skipped")
        return replace(confidence, basis="estimate", reasons=(*confidence.reasons, reason))

    def _warnings(self, top: Sequence[Node], confidence: Confidence) -> Iterator[str]:
        session, k = self._session, self.task.k
        if session is None:
            yield "the search ended while the source was being set up"
            yield from self._ledger.warnings
            return
        if self._identity.guessed and self._ledger.sent_before:
            yield "the oracle has no `identity`, so the state file may be another source's"
        if confidence.reasons:
            verdict = NO_PROMISE
            if confidence.basis == "estimate" and all(r.doubt != Doubt.NO_EVIDENCE for r in confidence.reasons):
                verdict = "the confidence is an estimate, not a bound"
            yield f"{verdict}: {'; '.join(reason.text for reason in confidence.reasons)}"
        yield from session.warnings
        if len(top) < k and session.source.nodes == len(top):
            yield f"the network has only {len(top)} nodes, fewer than k = {k}"
        elif len(top) < k:
            yield f"only {len(top)} of the {k} nodes asked for were found"
        if self._judge:
            yield from self._judge.warnings()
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
            match=task.match and getattr(task.match, "__name__", str(task.match)),
            started=_iso(started),
            finished=_iso(finished),
            degree_name=source.degree_name,
            out_degree_name=source.out_degree_name,
        )


def _first_draw(seed: int | None) -> int:
    return random.Random(f"draws {seed}").getrandbits(30)


def _iso(epoch: float) -> str:
    return datetime.fromtimestamp(epoch, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def _check_source(source: Source, start: Sequence[str]) -> None:
    require_count("the source's batch_size", source.batch_size)
    if source.nodes is not None and not (isinstance(source.nodes, Real) and source.nodes >= 0):
        raise UsageError(f"the source's nodes must be a count or None, not {source.nodes!r}")
    if source.page_size is not None:
        require_count("the source's page_size", source.page_size)
    if source.random_size < 1 and not start and source.nodes != 0:
        raise UsageError("this source has no random IDs; name some nodes to begin at with --start")
