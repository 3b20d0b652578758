"""How long to wait for a source that is down, and how often to try it."""

import asyncio
import math
from enum import IntEnum, auto

from crawler.engine.failures.attempts import SHORT_PAUSE, RequestFailed, Sign
from crawler.errors import HubseekError, SourceError
from crawler.findings import Wait
from crawler.state.ledger import Ledger
from crawler.text import duration

PATIENCE = 3600.0
_UNPROVEN_PATIENCE = 30.0
"""Where this run has not seen the source work, its user is probably still watching."""
_THROTTLED_PATIENCE = 180.0
_NO_PATIENCE = 3.0
_FIRST_PAUSE, _STEADY_PAUSE, _LONGEST_PAUSE = 0.1, 8.0, 300.0
_PAUSE_WORTH_TELLING = 0.5
_LEAST_PROBES = 3
_SHARE_OF_BUDGET = 1 / 4
"""Of the requests that are left, an outage may take about this many."""


class Standing(IntEnum):
    """What the source has shown so far."""

    UNKNOWN = auto()
    WORKED_BEFORE = auto()
    """In an earlier run on the state file."""
    SET_UP = auto()
    """It has answered the set-up requests of this run."""
    WORKING = auto()


class Outage:
    """Adds up the pauses that it meant to make, and reads no clock: time that the machine slept is not waited."""

    def __init__(self, ledger: Ledger, waited: float) -> None:
        self.timeouts = 0
        self._ledger = ledger
        self._waited = waited
        self._probes = 0
        self._pause = 0.0
        self._affordable = None if ledger.budget is None else (ledger.budget - ledger.total) * _SHARE_OF_BUDGET

    async def sit_out(self, failure: RequestFailed, standing: Standing) -> None:
        """Pause after a failed probe, or raise the error that ends the search."""
        self._probes += 1
        self._waited += failure.seconds
        self.timeouts += failure.sign is Sign.SILENT
        patience = self._patience(failure, standing)
        if failure.pause > max(PATIENCE if self._ledger.patience is None else self._ledger.patience, SHORT_PAUSE):
            raise SourceError(f"{failure}, which is longer than the patience (see --patience)")
        if self._is_over(failure, standing, patience):
            raise self._error(failure, standing) from failure.__cause__
        self._ledger.check()
        if failure.sign is Sign.THROTTLED:  # The pacer holds the next request for as long as it should.
            return
        self._pause = max(min(2 * self._pause, _STEADY_PAUSE), _FIRST_PAUSE, min(self._waited / 3, _LONGEST_PAUSE))
        left = max(patience - self._waited, _FIRST_PAUSE)
        pause = min(max(self._pause, self._thrifty_pause(patience)), left)
        if is_asked := failure.pause > SHORT_PAUSE:  # The pacer keeps a shorter one.
            pause = max(pause, failure.pause)
        if is_asked or (pause >= _PAUSE_WORTH_TELLING and standing > Standing.UNKNOWN):
            self._ledger.tell(Wait(f"{failure}; giving up in {duration(left)} (see --patience)", pause))
        await asyncio.sleep(pause)
        self._waited += pause

    def _thrifty_pause(self, patience: float) -> float:
        """Pauses that grow by this factor fill the patience with the probes that the budget can spare."""
        if self._affordable is None:
            return 0.0
        return self._waited * (math.pow(max(patience, 1.0) / _FIRST_PAUSE, 1 / max(self._affordable, 4)) - 1)

    def _patience(self, failure: RequestFailed, standing: Standing) -> float:
        if standing is Standing.WORKING or (standing is Standing.SET_UP and not failure.mistake):
            usual = PATIENCE
        elif failure.sign is Sign.THROTTLED:
            usual = _THROTTLED_PATIENCE
        elif failure.sign is Sign.DENIED:
            return 0.0
        elif standing is Standing.UNKNOWN:
            return _NO_PATIENCE
        else:
            usual = _UNPROVEN_PATIENCE
        return usual if self._ledger.patience is None else self._ledger.patience

    def _is_over(self, failure: RequestFailed, standing: Standing, patience: float) -> bool:
        if failure.most_tries and self._ledger.patience is None and self._probes + 1 >= failure.most_tries:
            return True
        if failure.sign is Sign.DENIED and standing < Standing.SET_UP:
            return True
        least = _LEAST_PROBES - (failure.sign in (Sign.SILENT, Sign.THROTTLED))
        return self._probes >= least and self._waited >= patience

    def _error(self, failure: RequestFailed, standing: Standing) -> HubseekError:
        never_worked = standing is Standing.UNKNOWN or (standing is Standing.SET_UP and failure.mistake)
        if failure.mistake and (never_worked or failure.sign is Sign.DENIED):
            return failure.mistake
        waited = "" if never_worked else f"; gave up after {duration(self._waited)} (see --patience)"
        return SourceError(f"{failure}{waited}")
