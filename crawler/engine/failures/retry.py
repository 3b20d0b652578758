"""The one retry loop: a few tries with back-off, and more where failures of that cause usually pass."""

import asyncio
import math
import random
from collections import Counter
from collections.abc import Awaitable, Callable, Mapping
from typing import TypeVar

from crawler.engine.failures.errors import Cause, RequestFailed
from crawler.state.ledger import Ledger

T = TypeVar("T")

USUAL_TRIES = {
    Cause.SERVER_ERROR: 3,
    Cause.BAD_REPLY: 3,
    Cause.TIMEOUT: 2,
    Cause.UNAVAILABLE: 1,
    Cause.THROTTLED: 3,
    Cause.DENIED: 2,
    Cause.TOO_LARGE: 1,
    Cause.REFUSED: 2,
}
"""Before the source is probed. If it is up, `Sender` adds one last try."""
TRIES_OUTSIDE_A_SEARCH = dict.fromkeys(Cause, 8) | {
    Cause.TIMEOUT: 3,
    Cause.REFUSED: 3,
    Cause.DENIED: 1,
    Cause.TOO_LARGE: 1,
}
"""There, no circuit breaker waits for the source. Eight tries take about three seconds."""

_MOST_TRIES = 20
_ACCEPTED_BAD_LUCK = 1e-4
_FIRST_BACKOFF = 0.025


def tries_needed(failure_rate: float) -> int:
    """How many tries it takes until chance alone will hardly ever spoil them all."""
    if failure_rate <= 0:
        return 1
    return min(math.ceil(math.log(_ACCEPTED_BAD_LUCK) / math.log(min(failure_rate, 0.99))), _MOST_TRIES)


def backoff(failures: int) -> float:
    """Seconds to wait. It doubles from almost nothing, so that a lone failure costs little."""
    return _FIRST_BACKOFF * 2.0 ** min(failures - 1, 7) * random.uniform(0.7, 1.3)


class Retry:
    """It learns how often each cause of failure passes, so use one for all requests to a source."""

    def __init__(self) -> None:
        self._successes = 0
        self._transient: Counter[Cause] = Counter()
        """The failures of requests that then succeeded."""

    async def run(
        self, attempt: Callable[[], Awaitable[T]], ledger: Ledger, least_tries: Mapping[Cause, int] = USUAL_TRIES
    ) -> T:
        """Return what `attempt` returns, or raise its last failure."""
        causes: list[Cause] = []
        set_up_steps = ledger.set_up_steps
        while True:
            try:
                value = await attempt()
            except RequestFailed as failure:
                # Set-up takes many requests in one call. Each step that is done stays done, and the count starts anew.
                if ledger.set_up_steps != set_up_steps:
                    self._note_success(causes)
                    causes, set_up_steps = [], ledger.set_up_steps
                if not failure.is_shared_refusal:
                    causes.append(failure.cause)
                    # Throttling hits all requests alike, so the refusals of the others count too.
                    failure.tries = max(causes.count(failure.cause), failure.refusals_in_a_row)
                    if failure.tries >= self._tries_for(failure, least_tries):
                        raise
            else:
                self._note_success(causes)
                return value
            ledger.check()
            await asyncio.sleep(backoff(len(causes)))

    def note_transient(self, failure: RequestFailed) -> None:
        """A request for which `run` raised this failure has succeeded after all."""
        self._transient[failure.cause] += failure.tries

    def _tries_for(self, failure: RequestFailed, least_tries: Mapping[Cause, int]) -> int:
        passing_rate = self._transient[failure.cause] / (self._successes + self._transient.total() + 1)
        tries = max(least_tries[failure.cause], tries_needed(passing_rate))
        return min(tries, failure.most_tries or tries)

    def _note_success(self, earlier_failures: list[Cause]) -> None:
        self._successes += 1
        if earlier_failures:
            self._transient.update(earlier_failures)
