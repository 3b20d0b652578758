"""Sends one request until it is answered, or is shown to be at fault."""

from functools import partial

from crawler.engine.failures.breaker import Breaker
from crawler.engine.failures.errors import Cause, RequestFailed
from crawler.engine.failures.retry import ONE_TRY, USUAL_TRIES, Retry
from crawler.engine.requests import Outcome, Request
from crawler.state.ledger import Ledger

_MOST_FRESH_STARTS = 3


class Sender:
    def __init__(self, breaker: Breaker, ledger: Ledger) -> None:
        self._breaker = breaker
        self._ledger = ledger
        self._retry = Retry()

    async def send(self, request: Request, *, has_failed_before: bool = False) -> Outcome:
        """Raises RequestFailed only if the request fails while the source answers others.

        One that `has_failed_before`, by itself or as part of a batch, gets a single try in place of the usual few.
        """
        attempt = partial(self._breaker.attempt, request)
        for _ in range(_MOST_FRESH_STARTS):
            try:
                return await self._retry.run(attempt, self._ledger, ONE_TRY if has_failed_before else USUAL_TRIES)
            except RequestFailed as failure:
                # The server has said what is wrong with this request, so there is nothing to find out.
                if failure.cause is Cause.TOO_LARGE and request.size > 1:
                    raise
                # Tries that fell into an outage do not count, and the request starts afresh.
                if await self._breaker.wait_until_up(request, failure):
                    continue
                if has_failed_before:
                    raise
                break
        # The source is up. A last try rules out a fault that ended just before the probe.
        return await self._retry.run(attempt, self._ledger, ONE_TRY)

    async def send_essential(self, request: Request) -> Outcome:
        """For a request that cannot be set aside. If it keeps failing, that is an outage."""
        try:
            return await self._retry.run(partial(self._breaker.attempt, request), self._ledger)
        except RequestFailed as failure:
            return await self._breaker.insist(request, failure)
