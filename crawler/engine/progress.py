"""Turns what happens in a run into one stream of events for an observer, and keeps the run's history."""

import math
import time
from bisect import bisect_right
from collections.abc import Callable

from crawler.engine.session import Session
from crawler.findings import Confidence, Event, Moment, Notice, Progress, Wait
from crawler.oracle import Node
from crawler.state.ledger import Sent
from crawler.text import counted

_INTERVAL = 0.1
_HISTORY_STEP = 1.03
_FIRST_FORECAST = 100
"""A search for matching nodes says how long it may take after this many requests, and each time they quadruple."""
_LONG_CRAWL = 2000


class Reporter:
    """Reports after rounds, and within them too: under a rate limit, one round can take many minutes."""

    def __init__(self, observe: Callable[[Event], None] | None) -> None:
        self._observe = observe
        self._session: Session | None = None
        self._reported_at = -math.inf
        self._sent = self._sent_before_round = 0
        self._next_forecast = _FIRST_FORECAST
        self._moments: list[tuple[int, Moment]] = []
        """Each with the session's `asked` at the time. What had been found by then is known only in the end."""
        self._ranking_rows: tuple[Node, ...] = ()
        self._entered_ranking: dict[str, int] = {}
        """For a strategy's own ranking: since when each row has been in it."""

    def on_event(self, event: Sent | Wait | Notice) -> None:
        if isinstance(event, Sent):
            self._sent += 1
            self._report()
        elif self._observe:
            self._observe(event)

    def end_round(self, session: Session) -> None:
        if session is not self._session:
            self._session, self._moments = session, []
        if not self._moments or session.asked > self._moments[-1][0] * _HISTORY_STEP:
            confidence = session.report.confidence
            self._moments.append((session.asked, Moment(session.spent, confidence.recall, 0.0, confidence.likely)))
        if session.ranking and session.ranking.top is not self._ranking_rows:
            self._ranking_rows, entered = session.ranking.top, self._entered_ranking
            self._entered_ranking = {node.id: entered.get(node.id, session.asked) for node in self._ranking_rows}
        self._sent_before_round = self._sent
        if session.eligibility.match and not session.ranking and self._sent >= self._next_forecast:
            self._next_forecast = 4 * self._sent
            self._forecast(session)
        self._report()

    def history(self, total: int, confidence: Confidence) -> tuple[Moment, ...]:
        session = self._session
        entered = sorted(session.top.entered.values()) if session else []
        if session and session.ranking:
            entered = sorted(self._entered_ranking.get(node.id, session.asked) for node in session.ranking.top)
        if not entered:
            return ()
        earlier = [
            moment._replace(found=bisect_right(entered, asked) / len(entered))
            for asked, moment in self._moments
            if 0 < moment.requests < total
        ]
        return (*earlier, Moment(total, confidence.recall, 1.0, confidence.likely))

    def _report(self) -> None:
        if not (self._observe and (session := self._session)) or time.monotonic() - self._reported_at < _INTERVAL:
            return
        self._reported_at = time.monotonic()
        expected = math.inf if session.report.requests_left is None else session.report.requests_left
        left = min(session.remaining, expected) - (self._sent - self._sent_before_round)
        self._observe(
            Progress(
                top=session.ranked(),
                requests=self._sent,
                requests_left=None if left == math.inf else max(0, round(left)),
                confidence=session.report.confidence,
                shares=session.ranking.shares if session.ranking else (),
                group=session.ranking.group if session.ranking else None,
            )
        )

    def _forecast(self, session: Session) -> None:
        """Matching nodes may be rare and small, and the search for them far longer than the user expects."""
        top, left = session.top, session.report.requests_left
        if min(session.remaining, math.inf if left is None else left) < _LONG_CRAWL:
            return
        if left is None and top.full and session.spent < _LONG_CRAWL / 2:
            return  # The list is filling well, and a forecast will soon follow.
        found = f"the last of the {top.k:,} best matches so far has a degree of {top.cutoff:,}"
        if not top.full:
            found = f"{len(top.members):,} of the {top.k:,} matches asked for have turned up"
        cost = "It is too early to tell how long the search will take"
        if left is not None:
            cost = f"Finishing may take about {float(f'{left:.2g}'):,.0f} more"
        self.on_event(
            Notice(
                f"after {counted(session.spent, 'request')}, {found}. {cost}. Ctrl-C stops with the best list so far;"
                " a budget, a time limit, a smaller k or a wider pattern shortens the search"
            )
        )
