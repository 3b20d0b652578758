"""One file per method. A strategy asks through a Session, and knows no HTTP, clock or disk."""

from typing import Any, ClassVar, Protocol

from crawler.errors import UsageError
from crawler.session import Session
from crawler.strategies.auto import Auto
from crawler.strategies.greedy import Greedy
from crawler.strategies.two_stage import TwoStage
from crawler.strategies.uniform import Uniform
from crawler.strategies.walk import Walk

__all__ = ["STRATEGIES", "Greedy", "Strategy", "TwoStage", "Walk", "choose_strategy"]


class Strategy(Protocol):
    name: ClassVar[str]
    __dataclass_fields__: ClassVar[dict[str, Any]]

    def check(self, k: int, budget: int | None) -> None:
        """Raise UsageError for settings that cannot work, before anything is paid for."""

    async def run(self, session: Session) -> str:
        """Search, and return the reason for stopping. A spent budget ends it from outside."""


STRATEGIES: dict[str, type[Strategy]] = {
    "auto": Auto,
    "walk": Walk,
    "two-stage": TwoStage,
    "greedy": Greedy,
    "uniform": Uniform,
}


def choose_strategy(strategy: str | Strategy, *, recall: float | None, exact: float | None) -> Strategy:
    if strategy == "auto":
        return Auto(recall=recall, exact=exact)
    if isinstance(strategy, str):
        if strategy not in STRATEGIES:
            raise UsageError(f"strategy must be one of {', '.join(STRATEGIES)}, not {strategy!r}")
        strategy = STRATEGIES[strategy]()
    if recall is not None or exact is not None:
        raise UsageError(f"recall and exact need the strategy auto: {strategy.name} cannot promise either")
    return strategy
