"""Single trials of the paper's experiments. Each runs the product's own walk through `find_top`."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass, field

from crawler.engine.session import Session
from crawler.findings import Findings
from crawler.graphs.oracle import GraphOracle
from crawler.lab.trials import score, true_degrees
from crawler.search import find_top
from crawler.strategies.walk import Walk
from crawler.strategies.walk.stepper import Stepper

K = 10


@dataclass(frozen=True, kw_only=True)
class _Hitting(Walk):
    """Each walker is a trial: from a uniform node until it stands on the target, or has made `cap` steps."""

    target: str
    walkers: int
    cap: int
    times: list[int | None] = field(default_factory=list)

    async def run(self, session: Session) -> str:
        stepper = Stepper(session, self.max_pages)
        positions = await stepper.uniform(self.walkers)
        for step in range(self.cap + 1):
            if self.target in positions:
                self.times.extend([step] * positions.count(self.target))
                if not (positions := [name for name in positions if name != self.target]):
                    break
            positions = await stepper.step(await stepper.visit(positions), self.alpha or 0)
        self.times.extend([None] * len(positions))
        return "steps"


@dataclass(frozen=True, kw_only=True)
class _Watching(Walk):
    """Notes the step at which each target is first visited."""

    targets: frozenset[str]
    steps: int
    first_visits: dict[str, int] = field(default_factory=dict)

    async def run(self, session: Session) -> str:
        steps = 0
        async for nodes, _ in self.samples(session, Stepper(session, self.max_pages), self.steps):
            for step, node in enumerate(nodes, steps + 1):
                if node.id in self.targets:
                    self.first_visits.setdefault(node.id, step)
            steps += len(nodes)
        return "steps"


def hitting_times(oracle: GraphOracle, alpha: float, walkers: int, cap: int, seed: int) -> list[int | None]:
    """The steps that each walker needs to reach the largest node; None for those that are cut."""
    walk = _Hitting(alpha=alpha, target=_top(oracle, 1)[0], walkers=walkers, cap=cap)
    _run(oracle, walk, seed)
    return walk.times


def first_visits(oracle: GraphOracle, alpha: float, steps: int, seed: int) -> list[int]:
    """When the walk meets each of the true top nodes that it meets at all."""
    walk = _Watching(alpha=alpha, targets=frozenset(_top(oracle, K)), steps=steps)
    _run(oracle, walk, seed)
    return list(walk.first_visits.values())


def stop(oracle: GraphOracle, walk: Walk, seed: int) -> tuple[int, int, bool, bool]:
    """A run's steps and right entries, whether all are right, and whether its rule ended it."""
    result = _run(oracle, walk, seed)
    scored = score(result, true_degrees(oracle.graph, K))
    return result.steps or 0, round(scored.recall * K), scored.exact, result.stop_reason != "exhausted"


def _top(oracle: GraphOracle, k: int) -> Sequence[str]:
    return [oracle.graph.name(node) for node in oracle.graph.top(k)]


def _run(oracle: GraphOracle, walk: Walk, seed: int) -> Findings:
    return asyncio.run(find_top(oracle, K, strategy=walk, seed=seed, concurrency=1))
