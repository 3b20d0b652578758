"""How long to wait for a source that is down, and how often to probe it."""

import asyncio
import math
from enum import Enum, auto

from crawler.engine.failures.errors import LONGEST_SHARED_PAUSE, Cause, RequestFailed
from crawler.errors import HubseekError, SourceError
from crawler.findings import Wait
from crawler.state.ledger import Ledger
from crawler.text import duration

PATIENCE = 3600.0
_THROTTLED_PATIENCE = 180.0
_SHORT_PATIENCE = 30.0
_PATIENCE_IF_NEVER_WORKED = 3.0
_FIRST_PAUSE, _STEADY_PAUSE, _LONGEST_PAUSE = 0.1, 8.0, 300.0
_PAUSE_WORTH_TELLING = 0.5
_SHARE_OF_BUDGET = 1 / 4
"""Of the requests that are left, the probes may take about this share."""


class History(Enum):
    """What the source has shown so far. The less it is, the likelier that the user is watching, and has erred."""

    NEVER_WORKED = auto()
    WORKED_IN_AN_EARLIER_RUN = auto()
    OTHER_REQUESTS_WORK = auto()
    """It has answered in this run, but never a request of the kind that fails."""
    WORKED = auto()


class Outage:
    """It adds up the pauses that it meant to make and reads no clock, so time that the machine slept does not count."""

    def __init__(self, ledger: Ledger, history: History, first: RequestFailed) -> None:
        self._ledger = ledger
        self._history = history
        self._waited = first.seconds
        self._first_tries = first.tries
        self._probes = 0
        self._pause = 0.0
        self._spare_requests = None if ledger.budget is None else (ledger.budget - ledger.total) * _SHARE_OF_BUDGET

    async def pause_after(self, failure: RequestFailed) -> None:
        """Pause after a failed probe, or raise the error that ends the search."""
        self._probes += 1
        self._waited += failure.seconds
        patience = self._patience(failure)
        longest_wait = PATIENCE if self._ledger.patience is None else self._ledger.patience
        if failure.retry_after > max(longest_wait, LONGEST_SHARED_PAUSE):
            raise SourceError(f"{failure}, which is longer than the patience (see --patience)")
        if self._is_time_to_give_up(failure, patience):
            raise self._error(failure) from failure.__cause__
        self._ledger.check()

        # After a 429 or a short Retry-After, `net/pacing` holds the next request back, so no pause is needed here.
        if failure.cause is Cause.THROTTLED:
            return
        left = max(patience - self._waited, _FIRST_PAUSE)
        pause = min(self._next_pause(patience), left)
        if failure.retry_after > LONGEST_SHARED_PAUSE:
            pause = max(pause, failure.retry_after)
        if pause >= _PAUSE_WORTH_TELLING and (self._history is not History.NEVER_WORKED or failure.retry_after):
            self._ledger.tell(Wait(f"{failure}; giving up in {duration(left)} (see --patience)", pause))
        await asyncio.sleep(pause)
        self._waited += pause

    def _next_pause(self, patience: float) -> float:
        # The pause doubles at first, and later keeps to a third of the time waited.
        doubled = min(max(2 * self._pause, _FIRST_PAUSE), _STEADY_PAUSE)
        self._pause = max(doubled, min(self._waited / 3, _LONGEST_PAUSE))
        if self._spare_requests is None:
            return self._pause
        # Under a budget, the pauses grow fast enough to fill the patience with the requests that can be spared.
        growth = math.pow(max(patience, 1.0) / _FIRST_PAUSE, 1 / max(self._spare_requests, 4))
        return max(self._pause, self._waited * (growth - 1))

    def _patience(self, failure: RequestFailed) -> float:
        has_answered = self._history in (History.WORKED, History.OTHER_REQUESTS_WORK)
        if has_answered and not self._is_a_mistake(failure):
            usual = PATIENCE
        elif failure.cause is Cause.THROTTLED:
            usual = _THROTTLED_PATIENCE
        elif failure.cause is Cause.DENIED:
            return 0.0
        elif self._history is History.NEVER_WORKED:
            return _PATIENCE_IF_NEVER_WORKED
        else:
            usual = _SHORT_PATIENCE
        return usual if self._ledger.patience is None else self._ledger.patience

    def _is_time_to_give_up(self, failure: RequestFailed, patience: float) -> bool:
        if (
            failure.most_tries
            and self._ledger.patience is None
            and self._first_tries + self._probes >= failure.most_tries
        ):
            return True
        # One or two probes may meet bad accounts, so three are sent, unless each is slow.
        least_probes = 2 if failure.cause in (Cause.TIMEOUT, Cause.THROTTLED) else 3
        return self._probes >= least_probes and self._waited >= patience

    def _is_a_mistake(self, failure: RequestFailed) -> bool:
        return failure.mistake is not None and self._history in (History.NEVER_WORKED, History.OTHER_REQUESTS_WORK)

    def _error(self, failure: RequestFailed) -> HubseekError:
        if failure.mistake and (self._is_a_mistake(failure) or failure.cause is Cause.DENIED):
            return failure.mistake
        if self._history is History.NEVER_WORKED:
            return SourceError(str(failure))
        return SourceError(f"{failure}; gave up after {duration(self._waited)} (see --patience)")
