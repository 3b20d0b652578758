"""Sends one request until it is answered, or is shown to be at fault."""

from collections import Counter
from functools import partial

from crawler.engine.failures.breaker import Breaker
from crawler.engine.failures.errors import Cause, RequestFailed
from crawler.engine.failures.retry import ONE_TRY, USUAL_TRIES, Retry
from crawler.engine.requests import Outcome, Request
from crawler.state.ledger import Ledger

_MOST_FRESH_STARTS = 3
_BAD_ACCOUNTS_TO_EXPECT_MORE = 3
_LONGEST_STREAK_WITHOUT_A_PROBE = 2


class Sender:
    def __init__(self, breaker: Breaker, ledger: Ledger) -> None:
        self._breaker = breaker
        self._ledger = ledger
        self._retry = Retry()
        self._bad_accounts: Counter[Cause] = Counter()
        """How many requests about a single account have failed while the source was up."""

    async def send(self, request: Request, *, has_failed_before: bool = False) -> Outcome:
        """Raises RequestFailed only if the request is at fault, and not the source.

        One that `has_failed_before`, by itself or as part of a batch, gets a single try in place of the usual few.
        """
        try:
            return await self._send(request, has_failed_before)
        except RequestFailed as failure:
            self._bad_accounts[failure.cause] += request.size == 1
            raise

    async def _send(self, request: Request, has_failed_before: bool) -> Outcome:
        attempt = partial(self._breaker.attempt, request)
        # Some sources fail on many accounts in one way, such as 403 for each private list. That is not worth a retry.
        expected = [cause for cause, count in self._bad_accounts.items() if count >= _BAD_ACCOUNTS_TO_EXPECT_MORE]
        least_tries = ONE_TRY if has_failed_before else USUAL_TRIES | dict.fromkeys(expected, 1)

        for _ in range(_MOST_FRESH_STARTS):
            try:
                return await self._retry.run(attempt, self._ledger, least_tries)
            except RequestFailed as failure:
                if self._needs_no_probe(request, failure, expected):
                    raise
                # Tries that fell into an outage do not count, and the request starts afresh.
                if await self._breaker.wait_until_up(request, failure):
                    continue
                # A throttled batch goes on to be split, since each further refusal costs a pause.
                if has_failed_before or (request.size > 1 and failure.cause is Cause.THROTTLED):
                    raise
                break
        # The source is up. A last try rules out a fault that ended just before the probe.
        return await self._retry.run(attempt, self._ledger, ONE_TRY)

    def _needs_no_probe(self, request: Request, failure: RequestFailed, expected: list[Cause]) -> bool:
        if request.size > 1:
            return failure.cause is Cause.TOO_LARGE
        return failure.cause in expected and self._breaker.streak(request.kind) < _LONGEST_STREAK_WITHOUT_A_PROBE

    async def send_essential(self, request: Request) -> Outcome:
        """For a request that cannot be set aside. If it keeps failing, that is an outage."""
        try:
            return await self._retry.run(partial(self._breaker.attempt, request), self._ledger)
        except RequestFailed as failure:
            return await self._breaker.insist(request, failure)
