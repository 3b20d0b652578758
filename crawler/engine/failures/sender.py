"""Sends one request until it is answered, or is shown to be at fault."""

from collections import Counter
from collections.abc import Collection
from functools import partial

from crawler.engine.failures.breaker import Breaker
from crawler.engine.failures.errors import Cause, RequestFailed
from crawler.engine.failures.retry import USUAL_TRIES, Retry
from crawler.engine.requests import Outcome, Request
from crawler.state.ledger import Ledger

_MOST_OUTAGES_PER_REQUEST = 3
_BAD_ACCOUNTS_TO_EXPECT_MORE = 3
_LONGEST_STREAK_WITHOUT_A_PROBE = 2


class Sender:
    def __init__(self, breaker: Breaker, ledger: Ledger) -> None:
        self._breaker = breaker
        self._ledger = ledger
        self._retry = Retry()
        self._bad_accounts: Counter[Cause] = Counter()
        """How many requests about a single account have failed while the source was up."""

    async def send(self, request: Request, failed_by: Collection[Cause] = ()) -> Outcome:
        """Raises RequestFailed only if the request is at fault, and not the source.

        `failed_by` are the causes by which it has failed before, alone or as part of a batch. Those get a single try.
        """
        try:
            return await self._send(request, failed_by)
        except RequestFailed as failure:
            if request.size == 1 and failure.cause is not Cause.THROTTLED:
                self._bad_accounts[failure.cause] += 1
            raise

    async def _send(self, request: Request, failed_by: Collection[Cause]) -> Outcome:
        attempt = partial(self._breaker.attempt, request)
        # Some sources fail on many accounts in one way, such as 403 for each private list. That is not worth a retry.
        expected = [cause for cause, count in self._bad_accounts.items() if count >= _BAD_ACCOUNTS_TO_EXPECT_MORE]
        least_tries = USUAL_TRIES | dict.fromkeys([*failed_by, *expected], 1)

        for _ in range(_MOST_OUTAGES_PER_REQUEST):
            try:
                return await self._retry.run(attempt, self._ledger, least_tries)
            except RequestFailed as caught:
                failure = caught
            if self._needs_no_probe(request, failure, expected):
                raise failure
            # Tries that fell into an outage do not count, and the request starts afresh.
            was_down = await self._breaker.wait_out_any_outage(request, failure)
            if not was_down:
                break

        # The source is up. A last try rules out a fault that ended just before the probe. A throttled look-up is
        # split instead, since each further refusal costs a pause.
        is_throttled_batch = failure.cause is Cause.THROTTLED and len(request.accounts) > 1
        if failure.cause in failed_by or is_throttled_batch:
            raise failure
        outcome = await self._retry.run(attempt, self._ledger, least_tries | {failure.cause: 1})
        self._retry.note_transient(failure)
        return outcome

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
