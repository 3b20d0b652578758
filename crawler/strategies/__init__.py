"""One file or folder per method, and one line in the registry.

A strategy's field with a "help" in its metadata becomes a flag of `hubseek find` and a key of a config.
"""

from dataclasses import fields
from typing import NamedTuple, get_args, get_type_hints

from crawler.engine.task import Strategy
from crawler.errors import UsageError
from crawler.strategies.auto import Auto
from crawler.strategies.biased_walk import BiasedWalk
from crawler.strategies.climber import Climber
from crawler.strategies.greedy import Greedy
from crawler.strategies.two_stage import TwoStage
from crawler.strategies.uniform import Uniform
from crawler.strategies.walk import Walk

__all__ = ["STRATEGIES", "Greedy", "Setting", "Strategy", "TwoStage", "Walk", "choose_strategy", "settings"]

_REGISTRY: tuple[type[Strategy], ...] = (
    Auto,
    Walk,
    TwoStage,
    Greedy,
    Uniform,
    Climber,
    BiasedWalk,
)
STRATEGIES = {strategy.name: strategy for strategy in _REGISTRY}


class Setting(NamedTuple):
    kind: type
    help: str
    takers: list[str]
    """The strategies that have it."""


def settings() -> dict[str, Setting]:
    found: dict[str, Setting] = {}
    for name, strategy in STRATEGIES.items():
        for field in fields(strategy):
            if "help" in field.metadata:
                hint = get_type_hints(strategy)[field.name]
                setting = Setting((get_args(hint) or [hint])[0], field.metadata["help"], [])
                found.setdefault(field.name, setting).takers.append(name)
    return found


def choose_strategy(strategy: str | Strategy, *, recall: float | None, exact: float | None) -> Strategy:
    if strategy == "auto":
        return Auto(recall=recall, exact=exact)
    if isinstance(strategy, str):
        if strategy not in STRATEGIES:
            raise UsageError(f"strategy must be one of {', '.join(STRATEGIES)}, not {strategy!r}")
        strategy = STRATEGIES[strategy]()
    if isinstance(strategy, type):
        raise UsageError(f"strategy must be a name or an instance: write {strategy.__name__}()")
    if recall is not None or exact is not None:
        raise UsageError(f"recall and exact need the strategy auto: {strategy.name} cannot promise either")
    return strategy
