"""The account of one crawl: the only place where requests are counted and the budget is kept."""

from __future__ import annotations

import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

if TYPE_CHECKING:
    from crawler.journal import Journal


class BudgetSpent(Exception):
    """The next request would exceed the budget. It ends a search and never reaches the caller."""


@dataclass(frozen=True)
class Wait:
    """A pause that the user should hear about."""

    reason: str
    seconds: float


class Ledger:
    """Counts requests, refuses those past the budget, and remembers through the journal, if there is one."""

    def __init__(
        self,
        budget: int | None = None,
        journal: Journal | None = None,
        on_wait: Callable[[Wait], None] | None = None,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self.budget = budget
        self.journal = journal
        self.on_wait = on_wait or (lambda wait: None)
        self.clock = clock
        self.on_send: Callable[[], None] | None = None
        self.sent = 0
        self.sent_before = journal.requests_sent() if journal else 0

    @property
    def total(self) -> int:
        """Requests of the whole crawl, earlier processes included."""
        return self.sent_before + self.sent

    def check(self) -> None:
        """Raise BudgetSpent if no request is left, so that nobody waits for a slot that cannot be used."""
        if self.budget is not None and self.sent_before + self.sent >= self.budget:
            raise BudgetSpent

    def charge(self, lane: str = "") -> None:
        """Count a request that is about to leave. `lane` names the rate limits that it falls under."""
        self.check()
        if self.journal:
            self.journal.record_send(self.clock(), lane)
        self.sent += 1
        if self.on_send:
            self.on_send()

    def sends_since(self, start: float) -> list[tuple[float, str]]:
        """The epoch times and lanes of stored requests, oldest first: quota that a restart must not forget."""
        return self.journal.sends_since(start) if self.journal else []

    def holds_replies(self) -> bool:
        return bool(self.journal and self.journal.holds_replies())

    def note(self, key: str) -> Any:
        """The JSON value that `set_note` last stored under `key`, or None."""
        return self.journal.note(key) if self.journal else None

    def set_note(self, key: str, value: Any) -> None:
        if self.journal:
            self.journal.set_note(key, value)

    async def once(self, key: str, fetch: Callable[[], Awaitable[Any]]) -> Any:
        """Pay for a set-up request once per crawl. `fetch` returns JSON values, with no secrets in them."""
        if stored := self.note(f"setup:{key}"):
            return stored[0]
        value = await fetch()
        self.set_note(f"setup:{key}", [value])
        return value


@runtime_checkable
class Metered(Protocol):
    """An oracle that charges the ledger itself, for retries and set-up too. Any other pays 1 per call."""

    identity: str
    """Tells this source from any other in a state file. It holds no secret."""

    def attach(self, ledger: Ledger) -> None:
        """Charge `ledger` from now on."""

    async def resolve(self, name: str) -> str:
        """Turn a start node, as a person typed it, into its ID."""
