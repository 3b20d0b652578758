"""The circuit breaker. Every attempt passes through it, and none leaves while it is probing the source."""

import asyncio
from collections import Counter
from itertools import cycle

from crawler.engine.adapt import MeteredOracle
from crawler.engine.failures.errors import Cause, RequestFailed
from crawler.engine.failures.outage import History, Outage
from crawler.engine.failures.probes import Probes
from crawler.engine.requests import SET_UP, Outcome, Request, Status
from crawler.errors import HubseekError
from crawler.state.ledger import Ledger

_LONGEST_PLAUSIBLE_STREAK = 12
_SAYS_GONE = 'the source keeps failing: it answers "gone" or nothing even for accounts that it had before'


class Breaker:
    def __init__(self, oracle: MeteredOracle, ledger: Ledger, probes: Probes) -> None:
        self.failure: RequestFailed | None = None
        """The latest one, while the source is being waited for."""
        self._oracle = oracle
        self._ledger = ledger
        self._probes = probes
        self._probing = asyncio.Lock()
        self._has_answered = False
        self.failed_probes = 0
        self._checks_passed: Counter[str] = Counter()
        self._streaks: Counter[str] = Counter()
        self._final_error: HubseekError | None = None

    async def attempt(self, request: Request) -> Outcome:
        if self._probing.locked():
            async with self._probing:
                pass
        outcome = await self._send(request)
        self._streaks[request.kind] = self._streaks[request.kind] + 1 if outcome.status is Status.GONE else 0
        if outcome.status is Status.FOUND and request.kind != SET_UP:
            self._probes.note_success(outcome)
        return outcome

    def note_set_aside(self, request: Request) -> None:
        self._streaks[request.kind] += 1

    def streak(self, kind: str) -> int:
        """How many requests of this kind in a row were gone or set aside."""
        return self._streaks[kind]

    async def is_up(self, suspect: Request) -> bool:
        """Send one probe, after replies like `suspect` have named nobody. True is proof; False is not."""
        probes = self._choose_probes(suspect, None)
        try:
            return bool(probes) and (await self._send(probes[0])).status is Status.FOUND
        except RequestFailed:
            return False

    async def wait_out_any_outage(self, suspect: Request, failure: RequestFailed | None = None) -> bool:
        """Return once the source answers requests of this kind, and say whether there was an outage.

        `failure` is what `suspect` met; None if its reply named nobody. Raises when the patience runs out.
        """
        failed_probes, checks_passed = self.failed_probes, self._checks_passed[suspect.kind]
        async with self._probing:
            # Workers that fail together share one check.
            if self._checks_passed[suspect.kind] == checks_passed:
                await self._probe_until_one_works(self._choose_probes(suspect, failure) or [suspect], failure)
                self._checks_passed[suspect.kind] += 1
        return self.failed_probes != failed_probes

    async def insist(self, request: Request, failure: RequestFailed) -> Outcome:
        """Wait for a request that the search cannot do without. It is its own probe."""
        async with self._probing:
            return await self._probe_until_one_works([request], failure)

    def _choose_probes(self, suspect: Request, failure: RequestFailed | None) -> list[Request]:
        # Some APIs limit later pages separately, so only another later page shows whether that limit is reached.
        is_throttled_page = suspect.is_later_page and failure is not None and failure.cause is Cause.THROTTLED
        if is_throttled_page and self._probes.later_page:
            return [self._probes.later_page]
        # After a long streak, a request that worked before proves nothing: a cache may be answering it.
        if self._streaks[suspect.kind] > _LONGEST_PLAUSIBLE_STREAK and (untried := self._probes.untried(suspect)):
            return untried
        return self._probes.mixed(suspect)

    async def _probe_until_one_works(self, probes: list[Request], cause: RequestFailed | None) -> Outcome:
        outage = None
        for probe in cycle(probes):
            try:
                with self._oracle.attempts.with_full_timeout():
                    outcome = await self._send(probe)
                if self._shows_source_up(outcome, after_a_failure=cause is not None):
                    break
                failure = RequestFailed(_SAYS_GONE, Cause.REFUSED)
            except RequestFailed as caught:
                failure = caught
            self.failed_probes += 1
            self.failure = failure
            outage = outage or Outage(self._ledger, await self._history(probe), cause or failure)
            try:
                await outage.pause_after(failure)
            except HubseekError as error:
                self._final_error, self.failure = error, None
                raise
        self.failure = None
        if outage and outcome.status is Status.FOUND and probe.kind != SET_UP and not probe.is_later_page:
            self._probes.prefer(outcome)  # The probe that failed may be about an account that was deleted.
        return outcome

    def _shows_source_up(self, outcome: Outcome, *, after_a_failure: bool) -> bool:
        kind = outcome.request.kind
        # Where no request of this kind has ever named anybody, any answer has to do.
        if outcome.status is Status.FOUND or not self._probes.has_worked(kind):
            return True
        # An empty reply will do if the trouble was errors or "gone", but not if the trouble was empty replies.
        had_gone_replies = self._streaks[kind] > 0
        trouble_was_empty_replies = not (after_a_failure or had_gone_replies)
        return outcome.status is Status.EMPTY and not trouble_was_empty_replies

    async def _history(self, failed_probe: Request) -> History:
        if not (self._has_answered or self._ledger.set_up_steps):
            return History.WORKED_IN_AN_EARLIER_RUN if self._ledger.holds_replies() else History.NEVER_WORKED
        if self._probes.has_worked(failed_probe.kind):
            return History.WORKED
        # This kind of request has never worked. That points to the user's mistake, unless other kinds now fail too.
        try:
            if other := self._probes.of_any_kind():
                await self._send(other)
        except RequestFailed:
            return History.WORKED
        return History.OTHER_REQUESTS_WORK

    async def _send(self, request: Request) -> Outcome:
        if self._final_error:
            raise self._final_error
        try:
            outcome = await request.send_to(self._oracle)
        except RequestFailed as failure:
            # Credentials that have never worked will not work on another try.
            if failure.cause is Cause.DENIED and failure.mistake and self._has_never_answered():
                raise failure.mistake from failure.__cause__
            raise
        self._has_answered |= request.kind != SET_UP and outcome.status is not Status.GONE
        return outcome

    def _has_never_answered(self) -> bool:
        return not (self._has_answered or self._ledger.set_up_steps or self._ledger.holds_replies())
