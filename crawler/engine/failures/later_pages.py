"""The two faults that only a later page of a list can have: its cursor has expired, or it is deeper than allowed."""

from collections.abc import Collection

from crawler.engine.failures.errors import Cause, RequestFailed
from crawler.engine.failures.sender import Sender
from crawler.engine.paging import Paging
from crawler.engine.requests import Outcome, Request, Status

_LISTS_TO_SHOW_A_LIMIT = 3
_NOT_THE_CURSORS_FAULT = (Cause.THROTTLED, Cause.TIMEOUT, Cause.UNAVAILABLE)


class LaterPages:
    def __init__(self, sender: Sender, paging: Paging) -> None:
        self.cursors_can_expire = True
        """False where a cursor is a plain offset."""
        self._sender = sender
        self._paging = paging
        self._cut_at: dict[str, int] = {}
        """The depth at which each list failed for good."""

    @property
    def depth_limit(self) -> int | None:
        """How many pages of a list the source serves, once several have failed deeper than any has worked."""
        beyond = [depth for depth in self._cut_at.values() if depth > self._paging.deepest]
        return min(beyond) if len(beyond) >= _LISTS_TO_SHOW_A_LIMIT else None

    def is_too_deep(self, request: Request) -> bool:
        limit = self.depth_limit if request.is_later_page else None
        return limit is not None and self._paging.depth(request.arguments) >= limit

    async def send(self, request: Request, failed_by: Collection[Cause]) -> Outcome:
        """Like `Sender.send`. If the page fails or is gone, a fresh cursor is tried before giving up."""
        if self.is_too_deep(request) and not failed_by:
            return request.failed()
        try:
            try:
                outcome = await self._sender.send(request, failed_by)
                if outcome.status is not Status.GONE or not self.cursors_can_expire:
                    return outcome
            except RequestFailed as failure:
                if failure.cause in _NOT_THE_CURSORS_FAULT or not self.cursors_can_expire:
                    raise
            return await self._read_again_from_the_start(request)
        except RequestFailed:
            self._cut_at[request.arguments[0]] = self._paging.depth(request.arguments)
            raise

    async def _read_again_from_the_start(self, request: Request) -> Outcome:
        owner, direction, _ = request.arguments
        cursor = None
        for _ in range(self._paging.depth(request.arguments) + 1):
            outcome = await self._sender.send(Request(request.kind, (owner, direction, cursor)))
            if outcome.status is Status.GONE and cursor is not None:
                raise RequestFailed("a later page of a list is missing", Cause.REFUSED)
            cursor = outcome.reply.next
            if cursor is None:  # The account is gone, or its list has shrunk.
                break
        return outcome._replace(request=request)
