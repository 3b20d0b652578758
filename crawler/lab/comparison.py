"""What each strategy costs on a graph, and what each stopping rule delivers."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from crawler.errors import UsageError, require_count
from crawler.graphs.oracle import as_graph
from crawler.graphs.prices import price_model
from crawler.lab.curves import Z95, Finds, Floats
from crawler.lab.pool import OnProgress, open_pool
from crawler.lab.trials import Stop, run_to_stop, true_degrees
from crawler.lab.tuning import Tuner, suited_strategies
from crawler.strategies import STRATEGIES, Walk

LEVELS = (0.5, 0.8, 0.9, 1.0)
_CAPS = {"walk": 30, "uniform": 30}
_USUAL_CAP = 5
"""A trial is cut off at this multiple of what `--recall 0.9` costs. The slow strategies get longer."""
_LEAST_CAP = 200
_CURVE_POINTS = 120


@dataclass(frozen=True)
class Cost:
    """The requests that a strategy needs for a recall. None stands for more than `cap`."""

    strategy: str
    recall: float
    requests: int | None
    """By then half of the trials had reached it; `low` to `high` is the 95% interval."""
    low: int | None
    high: int | None
    requests_for_mean: int | None
    """By then the mean recall of the trials had reached it."""
    cap: int
    setting: str


@dataclass(frozen=True)
class Promise:
    """What a stopping rule promised and delivered. Each `_error` is half of a 95% interval."""

    strategy: str
    rule: str
    measure: str
    """Either "recall", the mean share right, or "exact", the share of lists that were wholly right."""
    promised: float
    delivered: float
    delivered_error: float
    requests: float
    requests_error: float
    bound_share: float
    """The share of trials whose confidence was a bound."""


@dataclass(frozen=True)
class Comparison:
    k: int
    prices: str
    trials: int
    nodes: int
    directed: bool
    floor: float
    """ln(10) n / d_k: the uniform draws that find a hidden star of the k-th degree 9 times in 10."""
    costs: list[Cost]
    promises: list[Promise]
    budgets: list[int]
    curves: dict[str, list[float]]
    """For each strategy, its mean recall at each of `budgets` up to its cap."""
    curve_errors: dict[str, list[float]]
    """Half of each mean's 95% interval."""


def compare(
    graph: Any,
    k: int = 10,
    *,
    prices: str = "social",
    trials: int = 30,
    seed: int = 0,
    strategies: Sequence[str] | None = None,
    levels: Sequence[float] = LEVELS,
    all_rules: bool = True,
    hide_count: bool = False,
    scheduler: str | None = None,
    on_progress: OnProgress | None = None,
) -> Comparison:
    """Run seeded trials on a graph file, a generator, a networkx graph or a scipy sparse matrix.

    Trials use all cores, or the Dask cluster at `scheduler`, and give the same numbers either way.
    By default, the strategies are all that suit the prices and the graph.
    Without `all_rules`, the only stopping rule tried is the default one.
    """
    require_count("k", k)
    require_count("trials", trials)
    price_model(prices)
    if unknown := [name for name in strategies or () if name not in STRATEGIES]:
        raise UsageError(f"strategy must be one of {', '.join(STRATEGIES)}, not {unknown[0]!r}")
    if not levels or not all(0 < level <= 1 for level in levels):
        raise UsageError(f"recall levels must be above 0 and at most 1, not {levels!r}")
    graph = as_graph(graph)
    if not graph.size:
        raise UsageError("the graph has no nodes, so there is nothing to compare")
    if strategies is None:
        strategies = suited_strategies(prices, directed=graph.directed)
    k, seeds = min(k, graph.size), range(seed, seed + trials)

    with open_pool(graph, scheduler=scheduler, on_progress=on_progress) as pool:
        promises = []
        for strategy, rule, measure, promised, options in _rules(k, strategies if all_rules else ()):
            jobs = [(k, seed, options) for seed in seeds]
            stops = pool.map(f"{strategy} {rule}", run_to_stop, jobs, prices=prices, hide_count=hide_count)
            promises.append(_promise(strategy, rule, measure, promised, stops))
        tuner = Tuner(pool, k, prices, hide_count, seeds, levels)
        caps = {name: max(_LEAST_CAP, round(_CAPS.get(name, _USUAL_CAP) * promises[0].requests)) for name in strategies}
        fields = {name: tuner.run(name, cap) for name, cap in caps.items()}

    budgets = np.unique(np.geomspace(1, max(caps.values(), default=1), _CURVE_POINTS).round())
    curves = {name: _curve(field, budgets[budgets <= caps[name]]) for name, field in fields.items()}
    return Comparison(
        k=k,
        prices=prices,
        trials=trials,
        nodes=graph.size,
        directed=graph.directed,
        floor=math.log(10) * graph.size / max(1, true_degrees(graph, k)[-1]),
        costs=[_cost(name, level, field, caps[name]) for name, field in fields.items() for level in levels],
        promises=promises,
        budgets=budgets.astype(int).tolist(),
        curves={name: means for name, (means, _) in curves.items()},
        curve_errors={name: errors for name, (_, errors) in curves.items()},
    )


def _curve(field: list[Finds], budgets: Floats) -> tuple[list[float], list[float]]:
    """At each budget, the mean recall of the setting that is best there, and its error."""
    means = np.array([finds.mean_recall(budgets) for finds in field])
    errors = np.array([finds.mean_recall_error(budgets) for finds in field])
    best = means.argmax(axis=0), np.arange(len(budgets))
    return means[best].tolist(), errors[best].tolist()


def _rules(k: int, strategies: Sequence[str]) -> list[tuple[str, str, str, float, dict[str, Any]]]:
    rules: list[tuple[str, str, str, float, dict[str, Any]]] = [
        ("auto", "--recall 0.9", "recall", 0.9, {"recall": 0.9})
    ]
    if "auto" in strategies:
        rules.append(("auto", "--exact 0.95", "exact", 0.95, {"exact": 0.95}))
    if "walk" in strategies:
        for stop, measure in (("rule0:0.3", "exact"), ("rule1:0.3", "exact"), (f"rule2:{0.7 * k:g}", "recall")):
            rules.append(("walk", f"--stop {stop}", measure, 0.7, {"strategy": Walk(stop=stop)}))
    return rules


def _promise(strategy: str, rule: str, measure: str, promised: float, stops: list[Stop]) -> Promise:
    delivered = _mean_and_error([stop.recall if measure == "recall" else stop.exact for stop in stops])
    requests = _mean_and_error([stop.requests for stop in stops])
    bound_share = statistics.fmean(stop.basis == "bound" for stop in stops)
    return Promise(strategy, rule, measure, promised, *delivered, *requests, bound_share)


def _mean_and_error(values: Sequence[float]) -> tuple[float, float]:
    spread = statistics.stdev(map(float, values)) if len(values) > 1 else 0.0
    return statistics.fmean(values), Z95 * spread / math.sqrt(len(values))


def _cost(strategy: str, recall: float, field: list[Finds], cap: int) -> Cost:
    chosen = min(field, key=lambda finds: finds.median(recall))
    figures = (chosen.median(recall), *chosen.interval(recall), min(finds.for_mean(recall) for finds in field))
    median, low, high, for_mean = (None if figure == math.inf else int(figure) for figure in figures)
    return Cost(strategy, recall, median, low, high, for_mean, cap, chosen.setting if median else "")
