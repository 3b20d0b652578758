"""Gives each strategy its best shot: tries its settings, and keeps all that could be best for some recall."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from crawler.lab.curves import Finds
from crawler.lab.pool import Pool
from crawler.lab.trials import UNLIMITED, run_to_finds
from crawler.strategies import Greedy, Strategy, TwoStage
from mock_server.prices import PRICES

_HEAT = 8
"""Trials that every setting gets before the hopeless ones are dropped."""
_HOPELESS = 1.35
_WITNESS_STEP = 1.3


class _Setting(NamedTuple):
    label: str
    strategy: str | Strategy
    cap: int
    budget: int = UNLIMITED
    least: int = 0
    """It cannot find anything with fewer requests than this."""


class Race(NamedTuple):
    """The conditions that all strategies run under."""

    pool: Pool
    k: int
    prices: str
    hide_count: bool
    seeds: Sequence[int]
    levels: Sequence[float]

    def run(self, strategy: str, cap: int) -> list[Finds]:
        heat, rest = self.seeds[:_HEAT], self.seeds[_HEAT:]
        tried: list[tuple[_Setting, list[list[int]], Finds]] = []
        for setting in self._settings(strategy, cap):
            if tried and setting.least > min(finds.median(max(self.levels)) for *_, finds in tried) * _HOPELESS:
                break
            trials = self._trials(strategy, setting, heat)
            tried.append((setting, trials, Finds.of(setting.label, trials, self.k)))
        field = [finds for *_, finds in tried]
        furthest = max(field, key=lambda finds: (finds.requests < math.inf).sum())
        return [
            Finds.of(setting.label, trials + self._trials(strategy, setting, rest), self.k)
            for setting, trials, finds in tried
            if finds is furthest or self._has_hope(finds, field)
        ]

    def _has_hope(self, finds: Finds, field: list[Finds]) -> bool:
        return any(
            measure(finds, level) <= min(measure(rival, level) for rival in field) * _HOPELESS < math.inf
            for level in self.levels
            for measure in (Finds.median, Finds.for_mean)
        )

    def _trials(self, strategy: str, setting: _Setting, seeds: Sequence[int]) -> list[list[int]]:
        enough = math.ceil(self.k * min(1, max(self.levels) + 0.1) - 1e-9)
        jobs = [(self.k, seed, setting.strategy, setting.cap, setting.budget, enough) for seed in seeds]
        task = f"{strategy} {setting.label}".strip()
        return self.pool.map(task, run_to_finds, jobs, prices=self.prices, hide_count=self.hide_count)

    def _settings(self, strategy: str, cap: int) -> Iterator[_Setting]:
        prices = PRICES[self.prices]
        page_caps = (1, 5) if prices.page_size else (1,)
        if strategy == "two-stage":
            # Stage two finds nodes one by one, so one run stands for every budget with this stage one.
            witnesses = 2.0
            while (first := round(witnesses)) < cap:
                budget = min(cap, 5 * first + 2 * self.k)
                for pages in page_caps:
                    label = f"stage one of {first}" + f", max_pages={pages}" * (pages > 1)
                    yield _Setting(
                        label, TwoStage(witness_share=first / budget, max_pages=pages), budget, budget, first
                    )
                witnesses = max(witnesses * _WITNESS_STEP, witnesses + 1)
        elif strategy == "greedy" and not prices.list_tells_degree:
            for pages in page_caps:
                for reads in (1, 4, 12):
                    label = f"max_pages={pages}, reads_per_look_up={reads}"
                    yield _Setting(label, Greedy(max_pages=pages, reads_per_look_up=reads), cap)
        else:
            yield _Setting("", strategy, cap)
