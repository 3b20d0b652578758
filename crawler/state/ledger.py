"""The account of one crawl: the only place where requests are counted and the budget is kept."""

from __future__ import annotations

import math
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from crawler.findings import Notice, Wait
from crawler.state import records
from crawler.state.records import Record

if TYPE_CHECKING:
    from crawler.state.journal import Journal

T = TypeVar("T")


class BudgetSpent(Exception):
    """The next request would exceed a limit. It ends a search and never reaches the caller."""

    stop_reason = "budget"


class TimeUp(BudgetSpent):
    stop_reason = "time"


class QuotaSpent(BudgetSpent):
    """The API's free quota has ended for hours, and nobody allowed paid requests."""

    stop_reason = "quota"


@dataclass(frozen=True)
class Sent:
    """A request has left."""


class Ledger:
    """Counts requests, refuses those past the budget, and keeps records: in the journal, if there is one."""

    def __init__(
        self,
        budget: int | None = None,
        journal: Journal | None = None,
        observe: Callable[[Sent | Wait | Notice], None] | None = None,
        clock: Callable[[], float] = time.time,
        *,
        time_limit: float | None = None,
        patience: float | None = None,
    ) -> None:
        self.budget = budget
        self.journal = journal
        self.clock = clock
        self.patience = patience
        """Seconds to wait for a source that has worked and is down; None for the default."""
        self.sent = 0
        self.sent_before = journal.requests_sent() if journal else 0
        self.set_up_steps = 0
        """How many steps of the set-up this run has paid for."""
        self.warnings: list[str] = []
        """For the result, from the parts that make the requests."""
        self._left_out: Sequence[range] = ()
        self._notes: dict[str, Any] = {}
        self._observe = observe
        self._deadline = math.inf if time_limit is None else time.monotonic() + time_limit

    @property
    def total(self) -> int:
        """Requests of the whole crawl, earlier processes included."""
        return self.sent_before + self.sent

    @property
    def has_requests_left(self) -> bool:
        return self.budget is None or self.total < self.budget

    def leave_out_of_budget(self, positions: Sequence[range]) -> None:
        """Do not count these earlier requests against the budget."""
        self._left_out = positions
        if self.budget is not None:
            self.budget += sum(map(len, positions))

    def remaining_at(self, position: int) -> float:
        """What was left of the budget when the crawl had sent this many requests."""
        if self.budget is None:
            return math.inf
        left_out_later = sum(len(range(max(span.start, position), span.stop)) for span in self._left_out)
        return self.budget - position - left_out_later

    def check(self) -> None:
        """Raise BudgetSpent if no request is left, so that nobody waits for a slot that cannot be used."""
        if not self.has_requests_left:
            raise BudgetSpent
        if self._deadline < math.inf and time.monotonic() >= self._deadline:
            raise TimeUp

    def charge(self, lane: str = "") -> None:
        """Count a request that is about to leave. `lane` names the rate limits that it falls under."""
        self.check()
        if self.journal:
            self.journal.record_send(self.clock(), lane)
        self.sent += 1
        if self._observe:
            self._observe(Sent())

    def tell(self, event: Wait | Notice) -> None:
        if self._observe:
            self._observe(event)

    def sends_since(self, start: float) -> list[tuple[float, str]]:
        """The epoch times and lanes of stored requests, oldest first: quota that a restart must not forget."""
        return self.journal.sends_since(start) if self.journal else []

    def holds_replies(self) -> bool:
        return bool(self.journal and self.journal.holds_replies())

    def get(self, record: Record[T]) -> T | None:
        return self.journal.get(record) if self.journal else self._notes.get(record.key)

    def put(self, record: Record[T], value: T | None) -> None:
        if self.journal:
            self.journal.put(record, value)
        else:
            self._notes[record.key] = value

    async def once(self, name: str, fetch: Callable[[], Awaitable[Any]]) -> Any:
        """Pay for a set-up request once per crawl. `fetch` returns JSON values, with no secrets in them."""
        if stored := self.get(records.setup(name)):
            return stored[0]
        value = await fetch()
        self.put(records.setup(name), [value])
        self.set_up_steps += 1
        return value
