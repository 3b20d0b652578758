"""Stands between the engine and any oracle. Requests go in, outcomes come out, and no reply is stored here."""

import asyncio
from collections.abc import Collection, Sequence
from contextlib import aclosing

from crawler.engine.adapt import MeteredOracle
from crawler.engine.failures.batch_sender import BatchSender
from crawler.engine.failures.breaker import Breaker
from crawler.engine.failures.errors import Cause
from crawler.engine.failures.probes import Probes
from crawler.engine.failures.review import Outcomes, Reviewer
from crawler.engine.failures.second_pass import SecondPass
from crawler.engine.failures.sender import Sender
from crawler.engine.mentions import Mentions
from crawler.engine.paging import Paging
from crawler.engine.requests import DEGREES, NEIGHBORS, SET_UP, Request, Status, batches
from crawler.errors import HubseekError
from crawler.oracle import Source
from crawler.state import records
from crawler.state.ledger import BudgetSpent, Ledger

_ANY_CAUSE = list(Cause)
"""What has failed by any cause gets a single try, whatever goes wrong now."""


class FailureHandler:
    def __init__(self, oracle: MeteredOracle, ledger: Ledger, mentions: Mentions, paging: Paging, workers: int) -> None:
        oracle.attempts.retry = False
        self._oracle = oracle
        self._ledger = ledger
        self._mentions = mentions
        self._batch_size = 1
        self._probes = Probes(ledger, mentions)

        # Each layer sends through the one before it.
        self.breaker = Breaker(oracle, ledger, self._probes)
        self._sender = Sender(self.breaker, ledger)
        self.batch_sender = BatchSender(self._sender, self.breaker, ledger, paging)
        self.reviewer = Reviewer(self.batch_sender, self.breaker, self._probes, ledger, workers)

        self.second_pass = SecondPass(mentions)
        self._has_sent = False
        self._asked_again: set[Request] = set()

    async def resolve(self, name: str) -> str:
        """The ID of a start node."""
        node = str((await self._sender.send_essential(Request(SET_UP, (name,)))).reply)
        self._mentions.recent.append(node)
        return node

    async def describe(self) -> Source:
        source: Source = (await self._sender.send_essential(Request(SET_UP, ()))).reply
        self._batch_size = source.batch_size
        self._probes.has_random_ids = source.random_size > 0
        self._probes.entries_are_like_look_ups = source.whole_entries
        self.batch_sender.later_pages.cursors_can_expire = not source.seekable
        return source

    @property
    def has_set_aside(self) -> bool:
        return bool(self.batch_sender.set_aside.requests)

    def is_set_aside(self, request: Request) -> bool:
        """Whether the request has failed for good, so that only the second pass sends it again."""
        return self.batch_sender.is_set_aside(request)

    async def send(self, requests: Sequence[Request]) -> Outcomes:
        """Send requests of one kind, and yield their outcomes as they arrive.

        A look-up may come back in parts. A provisional reply may be yielded again, as DROPPED or with a better reply,
        even during a later call. The last outcome of a request is the one that counts.
        """
        self.second_pass.looked_up += sum(request.size for request in requests if request.kind == DEGREES)
        if not self._has_sent:
            self._has_sent = True
            self._ledger.put(records.SECOND_PASS_IS_DUE, True)
        try:
            async with aclosing(self.reviewer.send(requests)) as outcomes:
                async for outcome in outcomes:
                    yield outcome
        except (BudgetSpent, HubseekError, asyncio.CancelledError):
            while self.batch_sender.leftovers:
                yield self.batch_sender.leftovers.pop()
            raise

    def note_list(self, request: Request, *, is_gone: bool) -> None:
        """Take note of a list that is gone, by a new reply or a stored one, or that is there after all."""
        if request.kind == NEIGHBORS and not request.is_later_page:
            self.second_pass.note_list(request, is_gone=is_gone)

    async def send_again(self, top: Collection[str], *, only_prominent: bool) -> Outcomes:
        """The second pass: ask again for the degrees that could change `top`, and for what was set aside."""
        # Prominent accounts come first, each alone.
        async for outcome in self._send_once_more(self._look_ups(self.second_pass.unconfirmed(top), 1)):
            self.second_pass.note_answer(outcome, alone=True)
            yield outcome
        if only_prominent:
            return

        # Then whatever kept failing.
        async for outcome in self._send_once_more(list(self.batch_sender.set_aside.requests), _ANY_CAUSE):
            yield outcome

        # The rest is only sampled. A run that has merely replayed skips that, if the run before got this far.
        if self._ledger.sent or self._ledger.get(records.SECOND_PASS_IS_DUE):
            async for outcome in self._recheck_other_accounts():
                yield outcome
            async for outcome in self._recheck_withheld_lists():
                yield outcome
            self._ledger.put(records.SECOND_PASS_IS_DUE, False)

    async def _recheck_other_accounts(self) -> Outcomes:
        while others := self.second_pass.others(self._batch_size):
            for request in self._look_ups(others, self._batch_size):
                for outcome in await self.batch_sender.send(request):
                    self.second_pass.note_answer(outcome, alone=False)
                    if outcome.status is Status.FOUND:
                        yield outcome

    async def _recheck_withheld_lists(self) -> Outcomes:
        reviewer, sent = self.reviewer, max(self._ledger.sent, 1)
        while requests := self.second_pass.withheld_lists(sent, any_was_false=reviewer.has_seen_a_false_gone_list):
            async for outcome in reviewer.recheck_gone_lists(requests):
                yield outcome

    def _look_ups(self, names: Sequence[str], size: int) -> list[Request]:
        """Those that have failed for good are left out. They are among the requests that were set aside."""
        return batches(DEGREES, [name for name in names if not self.is_set_aside(Request(DEGREES, (name,)))], size)

    async def _send_once_more(self, requests: list[Request], failed_by: Collection[Cause] = ()) -> Outcomes:
        """Send each request with the full timeout, but only once in a run."""
        requests = [request for request in requests if request not in self._asked_again]
        self._asked_again.update(requests)
        with self._oracle.attempts.with_full_timeout():
            async with aclosing(self.reviewer.send_again(requests, failed_by)) as outcomes:
                async for outcome in outcomes:
                    yield outcome
