"""Tunes a strategy: tries its settings, and keeps all that could be best for some recall."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

from crawler.graphs.prices import price_model
from crawler.lab.curves import Finds
from crawler.lab.pool import Pool
from crawler.lab.trials import UNLIMITED, run_to_finds
from crawler.strategies import STRATEGIES, Strategy, TwoStage

_SCREENING_TRIALS = 8
"""Trials that every setting gets before the worst are dropped; only half of them if none reaches any recall level."""
_FURTHEST_BEHIND = 1.35
"""A setting is dropped once it needs this multiple of the best one's requests."""
_FINALISTS = 3
_WITNESS_STEP = 1.3
_NEED_CHEAP_DEGREES = ("climber", "biased-walk")
"""These want the degree of every entry that they read, which is too costly at one a request,
unless the lists are out-lists: those of hubs are no longer than others."""
_GRIDS: dict[str, dict[str, Sequence[float]]] = {
    # The search begins with the first values.
    "two-stage": {"max_pages": (1, 5)},
    "greedy": {"max_pages": (1, 5), "reads_per_look_up": (4, 1, 12)},
    "climber": {"noise": (0.3, 0, 1, 3), "random_share": (0.15, 0.03, 0.4, 0.7), "max_pages": (1, 10)},
    "biased-walk": {"b": (2 / 3, 1 / 3, 1, 2, 4), "restart": (0.03, 0.003, 0.2, 0.5), "max_pages": (1, 10)},
}


def suited_strategies(prices: str, *, directed: bool) -> list[str]:
    cheap = directed or price_model(prices).batch_size > 1
    return [name for name in STRATEGIES if cheap or name not in _NEED_CHEAP_DEGREES]


class _Setting(NamedTuple):
    label: str
    strategy: str | Strategy
    budget: int = UNLIMITED
    least: int = 0
    """It cannot find anything with fewer requests than this."""


class _Screened(NamedTuple):
    setting: _Setting
    cap: int
    trials: list[list[int]]
    finds: Finds


class Tuner(NamedTuple):
    """The conditions that all strategies run under."""

    pool: Pool
    k: int
    prices: str
    hide_count: bool
    seeds: Sequence[int]
    levels: Sequence[float]
    measures: Sequence[Callable[[Finds, float], float]] = (Finds.median, Finds.for_mean)

    def run(self, strategy: str, cap: int) -> list[Finds]:
        """The settings that are left after the screening, each with all trials, cut off after `cap` requests."""
        screened: list[_Screened] = []
        limit = cap
        for setting in self._settings(strategy, cap, screened):
            if setting.least > limit:
                break
            trials = self._trials(strategy, setting, self.seeds[: _SCREENING_TRIALS // 2], limit)
            if any(len(trial) >= self.k * min(self.levels) - 1e-9 for trial in trials):
                trials += self._trials(strategy, setting, self.seeds[_SCREENING_TRIALS // 2 : _SCREENING_TRIALS], limit)
            screened.append(_Screened(setting, limit, trials, Finds.of(setting.label, trials, self.k)))
            needed = max(min(measure(one.finds, max(self.levels)) for one in screened) for measure in self.measures)
            limit = math.ceil(min(cap, needed * _FURTHEST_BEHIND))
        finalists = {self._leader(screened).setting.label}
        for measure, level in product(self.measures, self.levels):
            costs = sorted((measure(one.finds, level), one.setting.label) for one in screened)[:_FINALISTS]
            finalists.update(label for cost, label in costs if cost <= costs[0][0] * _FURTHEST_BEHIND < math.inf)
        return [self._final(strategy, one, cap) for one in screened if one.setting.label in finalists]

    @property
    def _enough(self) -> int:
        """The mean recall gets somewhere by way of trials that go further."""
        level = max(self.levels) + 0.1 * (Finds.for_mean in self.measures)
        return math.ceil(self.k * min(1, level) - 1e-9)

    def _leader(self, screened: list[_Screened]) -> _Screened:
        """The quickest to the highest recall; if none gets there, the one that found most."""
        level = max(self.levels)
        return min(screened, key=lambda one: (one.finds.median(level), (one.finds.requests == math.inf).mean()))

    def _final(self, strategy: str, screened: _Screened, cap: int) -> Finds:
        uncut = screened.cap >= min(cap, screened.setting.budget)
        kept = {
            seed: trial
            for seed, trial in zip(self.seeds, screened.trials, strict=False)
            if uncut or len(trial) >= self._enough
        }
        rest = self._trials(strategy, screened.setting, [seed for seed in self.seeds if seed not in kept], cap)
        return Finds.of(screened.setting.label, [*kept.values(), *rest], self.k)

    def _trials(self, strategy: str, setting: _Setting, seeds: Sequence[int], cap: int) -> list[list[int]]:
        jobs = [(self.k, seed, setting.strategy, cap, setting.budget, self._enough) for seed in seeds]
        task = f"{strategy} {setting.label}".strip()
        return self.pool.map(task, run_to_finds, jobs, prices=self.prices, hide_count=self.hide_count)

    def _settings(self, strategy: str, cap: int, screened: list[_Screened]) -> Iterator[_Setting]:
        """`screened` grows by the outcome of each setting before the next is chosen."""
        prices, grid = price_model(self.prices), dict(_GRIDS.get(strategy, {}))
        if not prices.page_size:
            grid.pop("max_pages", None)
        if prices.list_tells_degree or prices.entries_tell_degree:
            grid.pop("reads_per_look_up", None)
        if strategy == "two-stage" and not prices.entries_tell_degree:  # there, stage two has nothing to look up
            yield from self._stage_ones(cap, grid.get("max_pages", (1,)))
            return
        # Vary one value at a time from the best setting so far, until that has no untried neighbour.
        tried: dict[str, dict[str, Any]] = {}
        untried = [{name: values[0] for name, values in grid.items()}]
        while untried:
            label = ", ".join(f"{name}={value:.3g}" for name, value in untried[0].items())
            tried[label] = untried[0]
            yield _Setting(label, STRATEGIES[strategy](**untried[0]) if grid else strategy)
            best = tried[self._leader(screened).setting.label]
            neighbours = [best | {name: value} for name, values in grid.items() for value in values]
            untried = [choice for choice in neighbours if choice not in tried.values()]

    def _stage_ones(self, cap: int, page_caps: Sequence[Any]) -> Iterator[_Setting]:
        """Stage two finds nodes one by one, so one run stands for every budget with this stage one."""
        witnesses = 2.0
        while (first := round(witnesses)) < cap:
            budget = min(cap, 5 * first + 2 * self.k)
            for pages in page_caps:
                label = f"stage one of {first}" + f", max_pages={pages}" * (pages > 1)
                yield _Setting(label, TwoStage(witness_share=first / budget, max_pages=pages), budget, first)
            witnesses = max(witnesses * _WITNESS_STEP, witnesses + 1)
