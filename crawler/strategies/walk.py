"""The random walk with uniform jumps and a candidate list.

Algorithm 1 of Avrachenkov, Litvak, Sokol and Towsley, "Quick Detection of Nodes with Large
Degrees", INRIA report 7881, 2012. The walk visits a node in proportion to degree + alpha, so hubs
turn up early, and how often the candidates are hit again tells when to stop.
"""

import math
from collections.abc import AsyncIterator
from contextlib import aclosing
from dataclasses import dataclass
from typing import ClassVar

from crawler.candidates import CandidateList
from crawler.errors import UsageError, require_count
from crawler.oracle import Node
from crawler.result import Confidence
from crawler.session import LARGEST_ROUND, Session
from crawler.stopping.rules import Rule, error_bound, expected_right
from crawler.strategies.stepper import Stepper

_ALPHA_SAMPLE = 50
_FEWEST_WALKERS = 32
_STEPS_PER_WALKER = 50
"""Walkers are added as the run grows, so that their burn-in stays a small share of it."""


@dataclass(frozen=True, kw_only=True)
class Walk:
    """The paper's walk, as a `strategy` for `find_top`."""

    name: ClassVar[str] = "walk"

    alpha: float | None = None
    """The weight of jumps. By default the mean degree, estimated from uniform draws."""
    q: float = 0.5
    """The chance that a step counts as a hit, under Bernoulli sampling."""
    stop: str | None = None
    """steps:M, rule0:A, rule1:A or rule2:B. By default the budget, or without one rule 2 with B = 0.7 k."""
    sampling: str = "bernoulli"
    """Either "bernoulli", or "runs": only the last step of each independent run is a hit."""
    burn_in: int = 5
    """The steps of a walker, or of a run, before any can be a hit."""
    max_pages: int = 10
    """The most pages that one step may read, where the source cannot jump to a page."""

    def check(self, k: int, budget: int | None) -> None:
        if self.alpha is not None and not 0 <= self.alpha < math.inf:
            raise UsageError(f"alpha must be 0 or more, not {self.alpha}")
        if not 0 < self.q <= 1:
            raise UsageError(f"q must be above 0 and at most 1, not {self.q}")
        if self.sampling not in ("bernoulli", "runs"):
            raise UsageError(f"sampling must be bernoulli or runs, not {self.sampling!r}")
        require_count("burn-in", self.burn_in, least=0)
        require_count("max-pages", self.max_pages)
        if (
            self.stop is not None
            and (rule := Rule.parse(self.stop)).name == "rule2"
            and not 0 < rule.value < k
        ):
            raise UsageError(f"rule 2 needs b above 0 and below k = {k}, not {rule.value:g}")

    async def run(self, session: Session) -> str:
        rule = self._rule(session)
        stepper = Stepper(session, self.max_pages)
        candidates = CandidateList(session.top.k)
        hits: dict[str, int] = {}
        session.steps = steps = last_discovery = discovered = spent = 0
        last_step = rule.value if rule and rule.name == "steps" else None
        async with aclosing(self.samples(session, stepper)) as rounds:
            async for nodes, kept in rounds:
                for node, is_hit in zip(nodes, kept, strict=True):
                    steps += 1
                    # Cutoffs only rise, so a member entered on its first visit and has all its hits.
                    if entered := candidates.offer(node):
                        hits = {name: hits.get(name, 0) for name in candidates.members}
                    if counted := is_hit and node.id in hits:
                        hits[node.id] += 1
                    if steps == last_step or ((entered or counted) and _is_met(rule, candidates, hits)):
                        _report(session, rule, steps, candidates, hits)
                        return rule.name if rule else "steps"
                _report(session, rule, steps, candidates, hits)
                if stepper.discovered > discovered and session.spent > spent:
                    discovered, spent, last_discovery = stepper.discovered, session.spent, steps
                elif last_step is None and steps - last_discovery > self._patience(discovered):
                    break
        session.warnings["stalled"] = "the walk stopped meeting new nodes: it has seen all that it can reach"
        return "exhausted"

    async def samples(
        self, session: Session, stepper: Stepper
    ) -> AsyncIterator[tuple[list[Node], list[bool]]]:
        """Yield, round by round, the node that each walker stands on and whether that step is a hit."""
        alpha = await self._alpha(session, stepper)
        positions = list(session.start)
        ages = [0] * len(positions)
        steps, uniform = 0, stepper.random.random
        while True:
            wanted = min(max(_FEWEST_WALKERS, steps // _STEPS_PER_WALKER), LARGEST_ROUND)
            positions += await stepper.uniform(max(0, wanted - len(positions)))
            if not positions:
                return
            ages += [0] * (len(positions) - len(ages))
            nodes = await stepper.visit(positions)
            steps += len(nodes)
            if self.sampling == "runs":
                yield nodes, [age == self.burn_in for age in ages]
                nodes = [node for node, age in zip(nodes, ages, strict=True) if age < self.burn_in]
                ages = [age + 1 for age in ages if age < self.burn_in]
            else:
                yield nodes, [age >= self.burn_in and uniform() < self.q for age in ages]
                ages = [age + 1 for age in ages]
            positions = await stepper.step(nodes, alpha)

    async def _alpha(self, session: Session, stepper: Stepper) -> float:
        if not session.source.random_size:
            session.warnings["ids"] = (
                "the source has no random IDs, so the walk can reach only what is connected to the start nodes"
            )
            return self.alpha or 0.0
        if not session.source.uniform:
            session.warnings["ids"] = (
                "the source's random IDs are not uniform, so neither are the walk's jumps"
            )
        if self.alpha is not None:
            return self.alpha
        names = await stepper.draws.take(_ALPHA_SAMPLE)
        stepper.draws.pool.extendleft(reversed(names))  # they serve again as jump targets, already paid for
        links = [stepper.links(node) for node in await stepper.visit(names) if node.degree is not None]
        return sum(links) / len(links) if any(links) else 1.0

    def _rule(self, session: Session) -> Rule | None:
        k = session.top.k
        if self.stop is None:
            return Rule("rule2", 0.7 * k) if session.remaining == math.inf else None
        rule = Rule.parse(self.stop)
        if rule.name == "rule2" and rule.value <= expected_right([1] * k):
            session.warnings["rule"] = (
                f"rule 2 with b at most 0.632 k = {0.632 * k:.3g} is met by one hit on each of any k nodes; raise b"
            )
        return rule

    def _patience(self, discovered: int) -> float:
        # Cached steps are free, so no budget ends a walk that has seen all it can reach. By
        # this many more steps, each node it saw has had dozens of hits.
        steps_per_hit = self.burn_in + 1 if self.sampling == "runs" else 1 / self.q
        return (2000 + 30 * discovered) * steps_per_hit + self.burn_in * LARGEST_ROUND


def _is_met(rule: Rule | None, candidates: CandidateList, hits: dict[str, int]) -> bool:
    return bool(rule and candidates.full and rule.met([hits[node.id] for node in candidates.ranked()]))


def _report(
    session: Session, rule: Rule | None, steps: int, candidates: CandidateList, hits: dict[str, int]
) -> None:
    counts = [*hits.values(), *[0] * (candidates.k - len(hits))]
    session.steps = steps
    session.confidence = Confidence(
        expected_right(counts) / candidates.k, max(0.0, 1 - error_bound(counts)), "estimate"
    )
    if rule:
        nearness = steps / rule.value if rule.name == "steps" else rule.nearness(counts)
        session.requests_left = session.spent * (1 / nearness - 1) if nearness else None
