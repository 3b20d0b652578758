"""Decides what becomes of a request that fails while the source is up: it is split, or else set aside."""

from collections.abc import Collection, Sequence

from crawler.engine.failures.batch_sizes import BatchSizes
from crawler.engine.failures.breaker import Breaker
from crawler.engine.failures.errors import CAUSES_OF_A_PAUSE, Cause, RequestFailed
from crawler.engine.failures.later_pages import LaterPages
from crawler.engine.failures.sender import Sender
from crawler.engine.failures.set_aside import SetAside
from crawler.engine.paging import Paging
from crawler.engine.requests import DEGREES, MEMBERS, RANDOM, Outcome, Request, Status, batches
from crawler.state.ledger import Ledger


class BatchSender:
    def __init__(self, sender: Sender, breaker: Breaker, ledger: Ledger, paging: Paging) -> None:
        self.set_aside = SetAside(ledger)
        self.later_pages = LaterPages(sender, paging)
        self.leftovers: list[Outcome] = []
        """The replies to some parts of a batch, where the search ended before the other parts. They are paid for."""
        self._sender = sender
        self._breaker = breaker
        self._sizes = BatchSizes(ledger)

    def is_set_aside(self, request: Request) -> bool:
        """Whether the request has failed for good, so that only the second pass sends it again."""
        if not self.set_aside.requests:
            return False
        return request in self.set_aside.requests or self.later_pages.is_too_deep(request)

    async def send(self, request: Request, failed_by: Collection[Cause] = ()) -> list[Outcome]:
        """One outcome, or for a look-up that had to be split, one for each part. It never raises RequestFailed."""
        outcomes = await self._send_each(self._sizes.split(request), failed_by, is_first_attempt=True)
        if request.kind == RANDOM and len(outcomes) > 1:
            return [_joined_draw(request, outcomes)]
        return outcomes

    async def _send_each(
        self,
        parts: list[Request],
        failed_by: Collection[Cause],
        *,
        is_first_attempt: bool = False,
        done: Sequence[Outcome] = (),
    ) -> list[Outcome]:
        outcomes = list(done)
        try:
            for part in parts:
                # An earlier part may have just lowered the size limit.
                for piece in self._sizes.split(part):
                    outcomes += await self._send_or_split(piece, failed_by, is_first_attempt=is_first_attempt)
        except BaseException:
            self.leftovers += [outcome for outcome in outcomes if outcome.status is Status.FOUND]
            raise
        return outcomes

    async def _send_or_split(
        self, request: Request, failed_by: Collection[Cause], *, is_first_attempt: bool = False
    ) -> list[Outcome]:
        """`is_first_attempt` is False for the parts of a batch that has failed."""
        try:
            outcome = await self._send_one(request, failed_by)
        except RequestFailed as failure:
            parts = _parts(request, failure)
            if not parts:
                self.set_aside.add(request, failure)
                self._breaker.note_set_aside(request)
                return [request.failed()]
            outcomes = await self._send_each(parts, [failure.cause])

            # The size was at fault if the server says so, or if all the parts work.
            worked = [outcome.request.size for outcome in outcomes if outcome.status is not Status.FAILED]
            all_worked = len(worked) == len(outcomes) and failure.cause not in CAUSES_OF_A_PAUSE
            if is_first_attempt and worked and (all_worked or failure.cause is Cause.TOO_LARGE):
                self._sizes.note_too_large(request, max(worked))
            return outcomes
        if outcome.status is not Status.FAILED:
            self.set_aside.remove(request)
        if request.kind == DEGREES and request.size > 1:
            return await self._with_merges_sorted_out(outcome)
        return [outcome]

    async def _with_merges_sorted_out(self, outcome: Outcome) -> list[Outcome]:
        """If a record came that was not asked for, each missing account is asked for alone, to see whose it is."""
        asked, found = outcome.request.accounts, {node.id for node in outcome.reply}
        missing = [name for name in asked if name not in found]
        if len(missing) < 2 or found <= set(asked):
            return [outcome]
        answered = Request(DEGREES, tuple(name for name in asked if name in found))
        return await self._send_each(batches(DEGREES, missing, 1), (), done=[outcome._replace(request=answered)])

    async def _send_one(self, request: Request, failed_by: Collection[Cause]) -> Outcome:
        if request.is_later_page:
            return await self.later_pages.send(request, failed_by)
        # Without its first page there is no group to ask about.
        if request.kind == MEMBERS:
            return await self._sender.send_essential(request)
        return await self._sender.send(request, failed_by)


def _parts(request: Request, failure: RequestFailed) -> list[Request]:
    """What to send in place of a request that failed. Nothing, if it cannot be split."""
    if request.size == 1:
        return []
    # Halving takes several failures to find a bad account. Where each would pause all requests, one is enough.
    # A draw asks for no particular accounts, so there it has no parts and is set aside.
    if failure.cause in CAUSES_OF_A_PAUSE:
        return batches(request.kind, request.accounts, 1)
    return request.split(2)


def _joined_draw(request: Request, parts: list[Outcome]) -> Outcome:
    if any(part.status is Status.FAILED for part in parts):
        return request.failed()
    drawn = [node for part in parts for node in part.reply]
    return Outcome(request, drawn, Status.FOUND if drawn else Status.EMPTY)
