"""Sends requests side by side, and reviews the replies that name nobody before the strategy gets them."""

from collections import defaultdict, deque
from collections.abc import AsyncGenerator, Collection, Iterator, Sequence
from contextlib import aclosing
from functools import partial

from crawler.engine.concurrency import as_completed
from crawler.engine.failures.batch_sender import BatchSender
from crawler.engine.failures.breaker import Breaker
from crawler.engine.failures.errors import Cause
from crawler.engine.failures.probes import Probes
from crawler.engine.failures.provisional import ProvisionalReplies
from crawler.engine.requests import NEIGHBORS, RANDOM, Outcome, Request, Status
from crawler.state.ledger import Ledger

Outcomes = AsyncGenerator[Outcome, None]

_REQUESTS_PER_REVIEW = 256
_REPLIES_NEAR_AN_OUTAGE = 32
_MOST_OUTAGES_IN_A_ROW = 3


class Reviewer:
    def __init__(self, sender: BatchSender, breaker: Breaker, probes: Probes, ledger: Ledger, workers: int) -> None:
        self._batch_sender, self._breaker, self._probes = sender, breaker, probes
        self._ledger = ledger
        self._workers = workers
        self._provisional: defaultdict[str, ProvisionalReplies] = defaultdict(ProvisionalReplies)
        self._unchecked: defaultdict[str, list[Outcome]] = defaultdict(list)
        """Provisional replies to a kind of request that has never named anybody."""
        self._latest: deque[Outcome | None] = deque(maxlen=_REPLIES_NEAR_AN_OUTAGE)
        """The latest replies, with None for each that is not provisional."""
        self._failed_probes_reviewed = 0
        self._false_empty: list[Request] = []
        """Empty replies that the strategy was given, and that turned out to come from an outage."""

    async def send(self, requests: Sequence[Request]) -> Outcomes:
        """Send requests of one kind. Each reply that names somebody is yielded as soon as it arrives."""
        for start in range(0, len(requests), _REQUESTS_PER_REVIEW):
            some = requests[start : start + _REQUESTS_PER_REVIEW]
            by_index: dict[int, list[Outcome]] = {}
            held: list[Outcome] = []
            async with aclosing(as_completed(self._batch_sender.send, some, self._workers)) as arrivals:
                async for index, outcomes in arrivals:
                    by_index[index] = [_for_review(outcome) for outcome in outcomes]
                    for outcome in _release(outcomes, held):
                        yield outcome
            in_order = [outcome for index in sorted(by_index) for outcome in by_index[index]]
            async with aclosing(self._review(in_order, held)) as reviewed:
                async for outcome in reviewed:
                    yield outcome

    async def send_again(self, requests: Sequence[Request], failed_by: Collection[Cause] = ()) -> Outcomes:
        """Send requests that came to nothing before. If one names nobody again, a probe shows whether that is true."""
        send = partial(self._batch_sender.send, failed_by=failed_by)
        held: list[Outcome] = []
        for _ in range(_MOST_OUTAGES_IN_A_ROW):
            held = []
            async with aclosing(as_completed(send, requests, self._workers)) as arrivals:
                async for _, outcomes in arrivals:
                    held += [outcome for outcome in outcomes if outcome.is_provisional]
                    for outcome in outcomes:
                        if not outcome.is_provisional:
                            yield outcome
            requests = [outcome.request for outcome in held]
            can_probe = bool(held) and self._probes.has_worked(requests[0].kind) and self._ledger.has_requests_left
            if not (can_probe and await self._breaker.wait_out_any_outage(requests[0])):
                break
        self._failed_probes_reviewed = self._breaker.failed_probes
        for outcome in held:
            yield outcome if self._probes.has_worked(outcome.request.kind) else _dropped(outcome)

    async def recheck_gone_lists(self, requests: Sequence[Request]) -> Outcomes:
        """Ask again for lists that were gone. If one is there after all, drop the old reply and yield the new."""
        still_gone = []
        for request in requests:
            [outcome] = await self._batch_sender.send(request)
            if outcome.status is Status.GONE:
                still_gone.append(outcome)
            elif outcome.may_be_stored:
                self._provisional[NEIGHBORS].note_false_gone()
                yield _dropped(outcome)
                yield outcome
            elif self.has_seen_a_false_gone_list:
                yield _dropped(outcome)  # It cannot be checked, and others like it were false.
        for gone in still_gone if self.has_seen_a_false_gone_list else ():
            [outcome] = await self._spot_check(gone)
            if outcome.status in (Status.FOUND, Status.EMPTY):
                yield _dropped(outcome)
                yield outcome

    @property
    def has_seen_a_false_gone_list(self) -> bool:
        return self._provisional[NEIGHBORS].false_gone > 0

    def unreliable_replies(self) -> list[Request]:
        """The lists and draws that the strategy took for empty or gone, either falsely or with no way to check."""
        unchecked = [outcome.request for outcomes in self._unchecked.values() for outcome in outcomes]
        return [request for request in (*self._false_empty, *unchecked) if request.kind in (NEIGHBORS, RANDOM)]

    async def _review(self, outcomes: list[Outcome], held: list[Outcome]) -> Outcomes:
        """Check the provisional replies among `outcomes`. `held` are those that have not been yielded yet."""
        kind = outcomes[0].request.kind

        # While no request of this kind has ever named anybody, no probe can check them, so they are not stored.
        if not self._probes.has_worked(kind):
            for outcome in held:
                for checked in await self._spot_check(outcome):
                    if checked.is_provisional:
                        self._unchecked[kind].append(checked)
                    yield _dropped(checked) if checked.is_provisional else checked
            return
        unchecked = self._unchecked.pop(kind, [])
        held = [*unchecked, *held]

        # Replies from an outage are dropped, and asked for again once it is over.
        suspects = await self._from_an_outage([*unchecked, *outcomes], held)
        if suspects:
            async with aclosing(self._replace(suspects, outcomes)) as replaced:
                async for outcome in replaced:
                    yield outcome

        for outcome in held:
            if outcome.request not in suspects:
                for checked in await self._spot_check(outcome):
                    yield checked

    async def _from_an_outage(self, outcomes: list[Outcome], held: list[Outcome]) -> dict[Request, Outcome]:
        """The provisional replies that an outage may have caused: a streak that is too long, and any near an outage."""
        streak = self._provisional[outcomes[0].request.kind].suspicious_streaks(outcomes)
        suspects = streak if streak and not await self._is_genuine(streak) else []

        # An outage may begin or end with a few "gone" replies to any kind of request.
        self._latest += (outcome if outcome.is_provisional else None for outcome in outcomes)
        if suspects or self._breaker.failed_probes != self._failed_probes_reviewed:
            statuses = {Status.GONE, *(outcome.status for outcome in suspects)}
            suspects += [outcome for outcome in (*self._latest, *held) if outcome and outcome.status in statuses]
            self._latest.clear()
        self._failed_probes_reviewed = self._breaker.failed_probes
        return {outcome.request: outcome for outcome in suspects}

    async def _is_genuine(self, streak: list[Outcome]) -> bool:
        """A streak of provisional replies is genuine if the source is up, and its middle one comes again."""
        sample = streak[len(streak) // 2]
        if not await self._breaker.is_up(sample.request):
            return False
        if any(outcome.status is not sample.status for outcome in await self._batch_sender.send(sample.request)):
            return False
        self._provisional[sample.request.kind].accept(streak)
        return True

    async def _replace(self, suspects: dict[Request, Outcome], current: list[Outcome]) -> Outcomes:
        for outcome in suspects.values():
            self._provisional[outcome.request.kind].streak.clear()
            yield _dropped(outcome)
        await self._breaker.wait_out_any_outage(next(iter(suspects)))

        # The strategy has already acted on the replies of earlier rounds, and took an empty list for a fact.
        taken_as_empty = {request for request, outcome in suspects.items() if outcome.status is Status.EMPTY}
        taken_as_empty -= {outcome.request for outcome in current}
        async with aclosing(self.send_again(list(suspects))) as outcomes:
            async for outcome in outcomes:
                # A source that has just been down may still stumble, so a list that is gone gets one more try.
                if outcome.status is Status.GONE and outcome.request.kind == NEIGHBORS:
                    [outcome] = await self._batch_sender.send(outcome.request)
                if outcome.is_provisional:
                    self._provisional[outcome.request.kind].accept([outcome])
                elif outcome.request in taken_as_empty:
                    self._false_empty.append(outcome.request)
                yield outcome

    async def _spot_check(self, outcome: Outcome) -> list[Outcome]:
        """Ask again after a lone "gone", as often as `ProvisionalReplies` finds worthwhile."""
        request = outcome.request
        if outcome.status is not Status.GONE or not self._ledger.has_requests_left:
            return [outcome]
        provisional = self._provisional[request.kind]
        repeats = provisional.repeats_for_gone()

        # Some APIs find nobody in a batch if one account is gone, so a batch is asked again in halves.
        if repeats and request.size > 1:
            halves = [one for half in request.split(2) for one in await self._batch_sender.send(half)]
            if any(half.status is Status.FOUND for half in halves):
                provisional.note_false_gone()
            return [one for half in halves for one in await self._spot_check(half)]

        for _ in range(repeats):
            [again] = await self._batch_sender.send(request)
            if again.status in (Status.FOUND, Status.EMPTY):
                provisional.note_false_gone()
                return [again]
        return [outcome]


def _release(arrived: list[Outcome], held: list[Outcome]) -> Iterator[Outcome]:
    """Yield what can be stored now, and add the rest to `held` for the review."""
    for outcome in arrived:
        if outcome.is_provisional:
            held.append(outcome)
            continue
        # Empty lists are too common to risk losing them all to a kill, so the next good reply releases them.
        if outcome.status is Status.FOUND and held:
            yield from (one for one in held if one.status is Status.EMPTY)
            held[:] = [one for one in held if one.status is Status.GONE]
        yield outcome


def _for_review(outcome: Outcome) -> Outcome:
    """Only the status of a good reply matters there, and a whole list can be very large."""
    return outcome if outcome.is_provisional else outcome._replace(reply=None)


def _dropped(outcome: Outcome) -> Outcome:
    return outcome._replace(status=Status.DROPPED)
