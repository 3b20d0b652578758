"""Works out a run's list, confidence and warnings, however far it got."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version

from crawler.engine import earlier_runs
from crawler.engine.adapt import Identity
from crawler.engine.context import RunContext
from crawler.engine.eligibility import Eligibility
from crawler.engine.failures.warnings import Problem, problems
from crawler.engine.likely import with_likely_rows
from crawler.engine.replay import Replay
from crawler.engine.session import Session
from crawler.engine.task import Task
from crawler.errors import StateError
from crawler.findings import NO_GUARANTEE, NO_PROMISE, Confidence, Doubt, Provenance, Reason
from crawler.oracle import Node, Source
from crawler.state.ledger import Ledger
from crawler.text import duration

_VERSION = version("hubseek")
_CUT_LISTS = Problem(
    "the source cuts some lists without saying so, and a node whose list looked short may be larger than it seemed",
    voids_proof=True,
)


class Conclusion:
    """`context` and `session` are None if the run ended before they were made.

    A state file that has become unusable is passed over here: the error that ended the run says more.
    """

    def __init__(
        self, task: Task, identity: Identity, ledger: Ledger, context: RunContext | None, session: Session | None
    ) -> None:
        self._task, self._identity, self._ledger, self._session = task, identity, ledger, session
        self._source = context.source if context else Source()
        self._eligibility = session.eligibility if session else Eligibility(task.match)
        self.top = self._best_list()
        ranked = {node.id for node in self.top}
        self._problems = list(problems(context.failures, context.mentions, context.paging, ranked)) if context else []
        if session and session.has_doubtful_degrees:
            self._problems.append(_CUT_LISTS)

    def confidence(self, *, keep: bool) -> Confidence:
        """With `keep`, a proof is stored for later runs, and an earlier one is reported if it says more."""
        task, session, journal = self._task, self._session, self._ledger.journal
        k = session.top.k if session else task.k
        confidence = session.report.confidence if session else Confidence()

        voids_proof = any(problem.voids_proof for problem in self._problems)
        if voids_proof:
            confidence = _without_proof(confidence)

        # A stored proof is about the whole network, so no narrower question may use or replace it.
        ranks_everyone = self._eligibility.is_everyone and not task.owns_ranking
        if journal and keep and ranks_everyone:
            met_gaps = voids_proof or bool(session and session.skipped)
            with suppress(StateError):
                confidence = earlier_runs.settle_claim(journal, task.k, self.top, confidence, met_gaps=met_gaps)
        confidence = with_likely_rows(confidence, self.top, k)

        # An account that could not be ranked takes the place of a row, unless it might not have been eligible.
        lost_rows = sum(problem.lost_rows for problem in self._problems) if ranks_everyone else 0
        return _with_wrong_rows(confidence, max(k - lost_rows, 0), k) if lost_rows else confidence

    def warnings(self, confidence: Confidence, replay: Replay | None) -> Iterator[str]:
        session, k, rows = self._session, self._task.k, len(self.top)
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
        if rows < k and session.source.nodes == rows:
            yield f"the network has only {rows} nodes, fewer than k = {k}"
        elif rows < k:
            yield f"only {rows} of the {k} nodes asked for were found"
        yield from self._ledger.warnings
        yield from (problem.warning for problem in self._problems)
        if replay and replay.oldest is not None:
            age = duration(max(0.0, time.time() - replay.oldest))
            news = "nothing new was asked: this rests on" if self._ledger.sent == 0 else "this reuses"
            yield f"{news} stored replies up to {age} old; --fresh starts a new crawl"

    def provenance(self, started: float) -> Provenance:
        task, source, span = self._task, self._source, None
        if self._ledger.journal:
            with suppress(StateError):
                span = self._ledger.journal.span()
        first, last = span or (started, time.time())
        limits = {"budget": task.budget, "time_limit": task.time_limit}
        return Provenance(
            version=_VERSION,
            source=self._identity.text,
            k=int(task.k),
            goal=task.strategy.goal(task.budget) | {name: float(limit) for name, limit in limits.items() if limit},
            match=task.match_name,
            started=_iso(first),
            finished=_iso(last),
            degree_name=source.degree_name,
            out_degree_name=source.out_degree_name,
            hidden_means=source.hidden_means,
        )

    def _best_list(self) -> tuple[Node, ...]:
        session, journal = self._session, self._ledger.journal
        if self._task.owns_ranking:
            return session.ranking.top if session and session.ranking else ()
        top = session.ranked() if session else ()
        if journal:
            with suppress(StateError):
                return earlier_runs.best(journal, top, self._task.k, self._eligibility, self._source)
        return top


def _without_proof(confidence: Confidence) -> Confidence:
    if confidence.basis != "bound":
        return confidence
    reason = Reason(Doubt.SKIPPED_ACCOUNTS, "the source did not answer properly about some accounts")
    return replace(confidence, basis="estimate", reasons=(*confidence.reasons, reason))


def _with_wrong_rows(confidence: Confidence, most_right: int, k: int) -> Confidence:
    """Lower the figures, given that the rows after the first `most_right` are probably wrong."""

    def cut(rows: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(chance if row < most_right else 0.0 for row, chance in enumerate(rows))

    return replace(
        confidence,
        recall=confidence.recall and min(confidence.recall, most_right / k),
        likely=confidence.likely and min(confidence.likely, most_right / k),
        exact=confidence.exact and 0.0,
        rows=cut(confidence.rows),
        likely_rows=cut(confidence.likely_rows),
    )


def _iso(epoch: float) -> str:
    return datetime.fromtimestamp(epoch, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
