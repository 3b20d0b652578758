"""Tells an observer how a search is going."""

import math
import time
from collections.abc import Callable

from crawler.ledger import Ledger
from crawler.result import Progress
from crawler.session import Session

_INTERVAL = 0.1


def report_progress(session: Session, ledger: Ledger, on_progress: Callable[[Progress], None]) -> None:
    """Report after rounds, and within them too: under a rate limit, one round can take many minutes."""
    reported_at, sent_before_round = 0.0, 0

    def report() -> None:
        nonlocal reported_at
        if time.monotonic() - reported_at < _INTERVAL:
            return
        reported_at = time.monotonic()
        expected = math.inf if session.requests_left is None else session.requests_left
        left = min(session.remaining, expected - (ledger.sent - sent_before_round))
        on_progress(
            Progress(
                top=session.top.ranked(),
                requests=ledger.sent,
                requests_left=None if left == math.inf else max(0, round(left)),
                confidence=session.confidence,
            )
        )

    def end_round() -> None:
        nonlocal sent_before_round
        sent_before_round = ledger.sent
        report()

    session.on_round, ledger.on_send = end_round, report
