"""What to search for: a strategy, and its limits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

from crawler.engine.session import Session
from crawler.errors import require_count
from crawler.oracle import Node
from crawler.state import endings


class Strategy(Protocol):
    """A frozen dataclass of settings. It asks through a Session, and knows no HTTP, clock or disk."""

    name: ClassVar[str]
    owns_ranking: ClassVar[bool] = False
    """Whether it sets `Session.ranking`. Nothing that earlier runs found or proved is then added to its result."""
    __dataclass_fields__: ClassVar[dict[str, Any]]

    def check(self, k: int, budget: int | None) -> None:
        """Raise UsageError for settings that cannot work, before anything is paid for."""

    def check_source(self, group_kinds: frozenset[str]) -> None:
        """Raise UsageError if the source lacks a kind of group that is needed, before anything is paid for."""
        return

    def goal(self, budget: int | None) -> dict[str, float | str]:
        """What it stops at by itself, for the result's provenance."""
        return {}

    def subject(self) -> str:
        """What it ranks, unless that is the whole network. A state file keeps the age of each subject apart."""
        return endings.WHOLE_NETWORK

    async def run(self, session: Session) -> str:
        """Search, and return the reason for stopping. A spent budget ends it from outside."""


@dataclass(frozen=True, kw_only=True)
class Task:
    """What to search for, and within which limits. `find_top` explains each field."""

    strategy: Strategy
    k: int = 10
    budget: int | None = None
    seed: int | None = None
    concurrency: int = 8
    start: Sequence[str] = ()
    match: Callable[[Node], object] | None = None
    time_limit: float | None = None
    patience: float | None = None

    def __post_init__(self) -> None:
        require_count("k", self.k)
        require_count("concurrency", self.concurrency)
        if self.budget is not None:
            require_count("budget", self.budget)
        if self.seed is not None:
            require_count("seed", self.seed, least=0)
        self.strategy.check(self.k, self.budget)

    @property
    def owns_ranking(self) -> bool:
        return getattr(self.strategy, "owns_ranking", False)  # A user's strategy need not inherit from Strategy.

    @property
    def match_name(self) -> str | None:
        return self.match and getattr(self.match, "__name__", str(self.match))

    @property
    def question(self) -> str:
        """Tells this search from others on the same state file. Its limits and its k are no part of it."""
        subject = self.strategy.subject() if hasattr(self.strategy, "subject") else endings.WHOLE_NETWORK
        return f"{subject} matching {self.match_name}" if self.match else subject
