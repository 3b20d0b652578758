"""Stands between the engine and any oracle. Requests go in, outcomes come out, and nothing is stored here."""

from collections import defaultdict, deque
from collections.abc import AsyncGenerator, Collection, Iterator, Sequence
from contextlib import aclosing
from functools import partial

from crawler.engine.adapt import MeteredOracle
from crawler.engine.concurrency import as_completed
from crawler.engine.failures.batch_sizes import BatchSizes
from crawler.engine.failures.breaker import Breaker
from crawler.engine.failures.errors import RequestFailed
from crawler.engine.failures.later_pages import LaterPages
from crawler.engine.failures.probes import Probes
from crawler.engine.failures.provisional import ProvisionalReplies
from crawler.engine.failures.second_pass import SecondPass
from crawler.engine.failures.sender import Sender
from crawler.engine.failures.set_aside import SetAside
from crawler.engine.mentions import Mentions
from crawler.engine.paging import Paging
from crawler.engine.requests import DEGREES, MEMBERS, NEIGHBORS, RANDOM, SET_UP, Outcome, Request, Status, batches
from crawler.oracle import Source
from crawler.state.ledger import Ledger

Outcomes = AsyncGenerator[Outcome, None]

_REQUESTS_PER_REVIEW = 256
_NEAR_AN_OUTAGE = 32
"""In replies."""


class FailureHandler:
    def __init__(self, oracle: MeteredOracle, ledger: Ledger, mentions: Mentions, paging: Paging, workers: int) -> None:
        oracle.attempts.retry = False
        self._oracle = oracle
        self._ledger = ledger
        self._mentions = mentions
        self._workers = workers
        self._batch_size = 1
        self._probes = Probes(ledger, mentions)
        self.breaker = Breaker(oracle, ledger, self._probes)
        self._sender = Sender(self.breaker, ledger)
        self._batch_sizes = BatchSizes(ledger)
        self.later_pages = LaterPages(self._sender, paging)
        self.set_aside = SetAside(ledger)
        self._provisional: defaultdict[str, ProvisionalReplies] = defaultdict(ProvisionalReplies)
        self._unchecked: defaultdict[str, list[Outcome]] = defaultdict(list)
        """Provisional replies to a kind of request that has never named anybody."""
        self._false_empty: list[Request] = []
        """Empty replies that the strategy was given, and that turned out to come from an outage."""
        self._latest: deque[Outcome | None] = deque(maxlen=_NEAR_AN_OUTAGE)
        """The latest replies, with None for each that is not provisional."""
        self._failed_probes_reviewed = 0
        self.second_pass = SecondPass(mentions)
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
        self.later_pages.cursors_can_expire = not source.seekable
        return source

    def is_put_off(self, request: Request) -> bool:
        """Whether the request has failed for good, so that only the second pass sends it again."""
        if not self.set_aside.requests:
            return False
        return request in self.set_aside.requests or self.later_pages.is_too_deep(request)

    async def send(self, requests: Sequence[Request], *, has_failed_before: bool = False) -> Outcomes:
        """Send requests of one kind, and yield their outcomes as they arrive.

        A look-up may come back in parts. A provisional reply may be yielded again, as DROPPED or with a better reply,
        even during a later call; the last outcome of a request is the one that counts.
        """
        answer = partial(self._answer, has_failed_before=has_failed_before)
        for start in range(0, len(requests), _REQUESTS_PER_REVIEW):
            in_order: dict[int, list[Outcome]] = {}
            held: list[Outcome] = []
            some = requests[start : start + _REQUESTS_PER_REVIEW]
            async with aclosing(as_completed(answer, some, self._workers)) as arrivals:
                async for index, outcomes in arrivals:
                    in_order[index] = outcomes
                    for outcome in _release(outcomes, held):
                        yield outcome
            async for outcome in self._review([one for index in sorted(in_order) for one in in_order[index]], held):
                yield outcome

    # Steps 1 to 3: retry, check the source, and set aside.

    async def _answer(self, request: Request, *, has_failed_before: bool = False) -> list[Outcome]:
        """One outcome, or for a look-up that had to be split, one for each part."""
        outcomes = []
        parts = self._batch_sizes.split(request)
        for part in parts:
            answered = await self._answer_or_halve(part, has_failed_before)
            # If a batch failed but all its parts worked, no account was at fault, so its size was.
            if len(answered) > 1 and all(outcome.status is not Status.FAILED for outcome in answered):
                self._batch_sizes.set_limit(part.kind, max(outcome.request.size for outcome in answered))
            outcomes += answered
        return [_joined_draw(request, outcomes)] if request.kind == RANDOM and len(outcomes) > 1 else outcomes

    async def _answer_or_halve(self, request: Request, has_failed_before: bool) -> list[Outcome]:
        if request.kind == MEMBERS and not request.is_later_page:
            return [await self._sender.send_essential(request)]
        if self.later_pages.is_too_deep(request) and not has_failed_before:
            return [request.failed()]
        sender = self.later_pages if request.is_later_page else self._sender
        try:
            outcome = await sender.send(request, has_failed_before=has_failed_before)
        except RequestFailed as failure:
            if request.size > 1:
                return [one for half in request.halves() for one in await self._answer_or_halve(half, True)]
            self.set_aside.add(request, failure)
            self.breaker.note_set_aside(request)
            return [request.failed()]
        self.set_aside.remove(request)
        self.second_pass.looked_up += request.size if request.kind == DEGREES else 0
        return [outcome]

    # Step 4: provisional replies.

    async def _review(self, outcomes: list[Outcome], held: list[Outcome]) -> Outcomes:
        """Check the provisional replies among `outcomes`. `held` are those that have not been yielded yet."""
        kind = outcomes[0].request.kind
        unchecked = self._unchecked[kind]

        # While no request of this kind has ever named anybody, nothing can be checked, and so nothing is stored.
        if not self._probes.has_worked(kind):
            unchecked += held
            for outcome in held:
                yield outcome._replace(status=Status.DROPPED)
            return

        suspicious = self._provisional[kind].suspicious_runs([*unchecked, *outcomes])
        held = [*unchecked, *held]
        unchecked.clear()
        false = suspicious if suspicious and not await self._run_stands(suspicious) else []

        # An outage may begin or end with a few replies of any kind that name nobody. Those near one are false too.
        self._latest += (outcome if outcome.is_provisional else None for outcome in outcomes)
        if false or self.breaker.failed_probes != self._failed_probes_reviewed:
            statuses = {Status.GONE, *(outcome.status for outcome in false)}
            false += [outcome for outcome in (*self._latest, *held) if outcome and outcome.status in statuses]
            self._latest.clear()
        if false:
            requests = {outcome.request: outcome for outcome in false}
            held = [outcome for outcome in held if outcome.request not in requests]
            async for outcome in self._replace([*requests.values()], current={one.request for one in outcomes}):
                yield outcome
        self._failed_probes_reviewed = self.breaker.failed_probes

        for outcome in held:
            for checked in await self._spot_check(outcome):
                yield checked

    async def _run_stands(self, run: list[Outcome]) -> bool:
        """A run stands if the source is up, and a request from the middle of the run gets the same reply again."""
        sample = run[len(run) // 2]
        if not await self.breaker.is_up(sample.request):
            return False
        if any(outcome.status is not sample.status for outcome in await self._answer(sample.request)):
            return False
        self._provisional[sample.request.kind].accept(run)
        return True

    async def _replace(self, false: list[Outcome], current: Collection[Request]) -> Outcomes:
        """Drop these replies, wait for the source, and ask for them all again."""
        for outcome in false:
            self._provisional[outcome.request.kind].run.clear()
            yield outcome._replace(status=Status.DROPPED)
        await self.breaker.wait_until_up(false[0].request)
        self._failed_probes_reviewed = self.breaker.failed_probes

        given_as_empty = {one.request for one in false if one.status is Status.EMPTY and one.request not in current}
        for kind in dict.fromkeys(outcome.request.kind for outcome in false):
            async with aclosing(self.send([one.request for one in false if one.request.kind == kind])) as outcomes:
                async for outcome in outcomes:
                    if outcome.status is Status.FOUND and outcome.request in given_as_empty:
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
            halves = [one for half in request.halves() for one in await self._answer(half)]
            if any(half.status is Status.FOUND for half in halves):
                provisional.note_false_gone()
            return [one for half in halves for one in await self._spot_check(half)]

        for _ in range(repeats):
            [again] = await self._answer(request)
            if again.status is not Status.GONE:
                provisional.note_false_gone()
                return [again]
        return [outcome]

    def unreliable_replies(self) -> list[Request]:
        """The lists and draws that the strategy took for empty or gone, either falsely or with no way to check."""
        unchecked = [outcome.request for kind in (NEIGHBORS, RANDOM) for outcome in self._unchecked[kind]]
        return [request for request in (*self._false_empty, *unchecked) if request.kind != DEGREES]

    # Step 5: the second pass.

    async def send_again(self, top: Collection[str], *, only_prominent: bool) -> Outcomes:
        """Ask again for what was set aside, and for the degrees that could change `top`. Each is asked once a run."""
        # Prominent accounts come first, each alone.
        prominent = [name for name in self.second_pass.unconfirmed(top) if not self.is_put_off(_look_up(name))]
        async for outcome in self._send_with_care([_look_up(name) for name in prominent]):
            yield outcome
            if outcome.may_be_stored:
                self.second_pass.note_answer(outcome, alone=True)

        if only_prominent:
            return

        # Then what kept failing.
        for kind in dict.fromkeys(request.kind for request in self.set_aside.requests):
            async for outcome in self._send_with_care([one for one in self.set_aside.requests if one.kind == kind]):
                yield outcome

        # Then the other accounts without a degree, in batches. A run that has only replayed leaves them alone: the
        # run that bought them has done this.
        while self._ledger.sent and (others := self.second_pass.others(self._batch_size)):
            wanted = [name for name in others if not self.is_put_off(_look_up(name))]
            async with aclosing(
                as_completed(self._answer, batches(DEGREES, wanted, self._batch_size), self._workers)
            ) as arrivals:
                async for _, outcomes in arrivals:
                    for outcome in outcomes:
                        self.second_pass.note_answer(outcome, alone=False)
                        yield outcome

    async def _send_with_care(self, requests: list[Request]) -> Outcomes:
        """Send them with the full timeout, once the source is known to be up."""
        requests = [request for request in requests if request not in self._asked_again]
        if not requests:
            return
        self._asked_again.update(requests)
        if self._provisional[requests[0].kind].run:
            await self.breaker.wait_until_up(requests[0])
        with self._oracle.attempts.with_full_timeout():
            async with aclosing(self.send(requests, has_failed_before=True)) as outcomes:
                async for outcome in outcomes:
                    yield outcome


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


def _joined_draw(request: Request, parts: list[Outcome]) -> Outcome:
    if any(part.status is Status.FAILED for part in parts):
        return request.failed()
    drawn = [node for part in parts for node in part.reply]
    return Outcome(request, drawn, Status.FOUND if drawn else Status.EMPTY)


def _look_up(name: str) -> Request:
    return Request(DEGREES, (name,))
