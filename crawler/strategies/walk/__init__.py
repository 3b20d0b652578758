"""The random walk with uniform jumps and a candidate list.

Algorithm 1 of Avrachenkov, Litvak, Sokol and Towsley, "Quick Detection of Nodes with Large
Degrees", INRIA report 7881, 2012. The walk visits a node in proportion to degree + alpha, so hubs
turn up early, and how often the candidates are hit again tells when to stop.
"""

import math
from collections import deque
from collections.abc import AsyncGenerator
from contextlib import aclosing
from dataclasses import dataclass, field
from typing import ClassVar

from crawler.engine.session import LARGEST_ROUND, Report, Session
from crawler.engine.task import Strategy
from crawler.errors import UsageError, require_amount, require_count
from crawler.findings import Confidence
from crawler.oracle import Node
from crawler.strategies.walk.cache import DistinctCount
from crawler.strategies.walk.rules import Hits, Rule
from crawler.strategies.walk.stepper import Stepper
from crawler.theory import expected_right

_ALPHA_SAMPLE = 50
_WAVE = 32
_STEPS_PER_WAVE = 1600
"""Walkers join in waves that suit the usual concurrencies, so slowly that burn-in stays a small share."""


@dataclass(frozen=True, kw_only=True)
class Walk(Strategy):
    """The paper's walk, as a `strategy` for `find_top`."""

    name: ClassVar[str] = "walk"

    alpha: float | None = field(default=None, metadata={"help": "the weight of jumps; the mean degree by default"})
    q: float = field(default=0.5, metadata={"help": "the share of steps that count as hits; 0.5 by default"})
    stop: str | None = field(default=None, metadata={"help": "steps:M, rule0:A, rule1:A or rule2:B"})
    """By default the budget, or without one rule 2 with B = 0.7 k."""
    sampling: str = field(default="bernoulli", metadata={"help": "bernoulli, or runs: only a run's last step is a hit"})
    burn_in: int | None = field(default=None, metadata={"help": "a walker's steps before its first hit"})
    """By default 2, or 10 for a run."""
    max_pages: int = field(default=10, metadata={"help": "the most pages read of a list"})
    """It applies to one step, where the source cannot jump to a page."""

    @property
    def _burn_in(self) -> int:
        # Early hits favour small nodes. That only delays a long walk a little, but a run has no other hits.
        return (10 if self.sampling == "runs" else 2) if self.burn_in is None else self.burn_in

    def check(self, k: int, budget: int | None) -> None:
        if self.alpha is not None:
            require_amount("alpha", self.alpha)
        require_amount("q", self.q, above=0)
        if self.q > 1:
            raise UsageError(f"q must be at most 1, not {self.q}")
        if self.sampling not in ("bernoulli", "runs"):
            raise UsageError(f"sampling must be bernoulli or runs, not {self.sampling!r}")
        require_count("burn-in", self._burn_in, least=0)
        require_count("max-pages", self.max_pages)
        if self.stop is not None and (rule := Rule.parse(self.stop)).name == "rule2" and not 0 < rule.value < k:
            raise UsageError(f"rule 2 needs b above 0 and below k = {k}, not {rule.value:g}")

    def goal(self, budget: int | None) -> dict[str, float | str]:
        return {} if budget and not self.stop else {"stop": self.stop or "rule2:0.7k"}

    async def run(self, session: Session) -> str:
        if session.source.directed and not session.source.incoming:
            raise UsageError("the walk needs lists of followers, and this source has none; use auto")
        rule, hits, seen = self._rule(session), Hits(session.top.k), DistinctCount()
        last_step = int(rule.value) if rule and rule.name == "steps" else None
        session.report = Report(steps=0)
        steps = last_discovery = most_seen = 0
        async with aclosing(self.samples(session, Stepper(session, self.max_pages), last_step)) as rounds:
            async for nodes, kept in rounds:
                cutoff = hits.candidates.cutoff
                # Nearly every node is too small to be a member or to become one.
                for at in [at for at, node in enumerate(nodes) if (node.degree or 0) >= cutoff]:
                    wanted = session.eligibility.is_everyone or (
                        nodes[at].degree is not None and session.eligibility(nodes[at])
                    )
                    if wanted and hits.count(nodes[at], kept[at]) and rule and rule.met(hits):
                        _report(session, rule, steps + at + 1, hits)
                        return rule.name
                steps += len(nodes)
                _report(session, rule, steps, hits)
                if last_step:
                    continue
                # Cached steps are free, so no budget ends a walk that has seen all it can reach.
                seen.add([node.id for node in nodes if node.degree is not None])
                if _has_seen_all(session, seen) and not _can_be_met(rule, hits):
                    certain = Confidence(1.0, 1.0, "bound", rows=(1.0,) * len(session.top.members))
                    session.report = Report(certain, steps=steps)
                    return "exhausted"
                if seen.count > most_seen:
                    most_seen, last_discovery = seen.count, steps
                elif steps - last_discovery > self._steps_to_give_up(rule, most_seen):
                    break
        if steps == last_step:
            return "steps"
        session.warn("the walk stopped meeting new nodes: it has seen all that it can reach")
        return "exhausted"

    async def samples(
        self, session: Session, stepper: Stepper, last_step: int | None = None
    ) -> AsyncGenerator[tuple[list[Node], list[bool]], None]:
        """Yield, round by round, the node that each walker stands on and whether that step is a hit."""
        alpha = await self._alpha(session, stepper)
        q, uniform = 1 if self.sampling == "runs" else self.q, stepper.random.random
        nodes: list[Node] = []  # oldest walker first
        burning_in: deque[int] = deque()  # how many walkers joined in each of the last rounds
        steps = burnt_in = 0
        # Where degrees come in batches, most steps send no request of their own, so a round needs more of them.
        most_walkers = LARGEST_ROUND if session.source.batch_size > 1 else LARGEST_ROUND // 4
        while steps != last_step:
            walkers = min(_WAVE * (1 + steps // _STEPS_PER_WAVE), most_walkers)
            if last_step:
                nodes, walkers = nodes[: last_step - steps], min(walkers, last_step - steps)
            positions = await stepper.step(nodes, alpha)
            newcomers = [] if steps else list(session.start[:last_step])
            newcomers += await stepper.uniform(max(0, walkers - len(positions) - len(newcomers)))
            if not (nodes := await stepper.visit(positions + newcomers)):
                return
            steps += len(nodes)
            burning_in.append(len(newcomers))
            if len(burning_in) > self._burn_in:
                burnt_in += burning_in.popleft()
            yield nodes, [at < burnt_in and uniform() < q for at in range(len(nodes))]
            if self.sampling == "runs":
                nodes, burnt_in = nodes[burnt_in:], 0

    async def _alpha(self, session: Session, stepper: Stepper) -> float:
        if not session.source.random_size:
            session.warn("the source has no random IDs, so the walk can reach only what the start nodes lead to")
            return self.alpha or 0.0
        if not session.source.uniform:
            session.warn("the source's random IDs are not uniform, so neither are the walk's jumps")
        if self.alpha == 0:
            session.warn("with alpha = 0 nothing jumps, so each walker stays in its component")
        if self.alpha is not None:
            return self.alpha
        names = await stepper.draws.take(_ALPHA_SAMPLE)
        stepper.draws.pool.extendleft(reversed(names))  # they serve again as jump targets, already paid for
        links = sorted(stepper.links(node) for node in await stepper.visit(names) if node.degree is not None)
        # One hub in the sample would make nearly every step a jump, while a low alpha does little harm.
        links[-1:] = links[-2:-1] or links
        return sum(links) / len(links) if any(links) else 1.0

    def _rule(self, session: Session) -> Rule | None:
        k = session.top.k
        if self.q > 0.5 and self.sampling == "bernoulli":
            session.warn("with q above 0.5 hits come in clusters, so the estimate may be far too high")
        if self.stop is None:
            return Rule("rule2", 0.7 * k) if session.remaining == math.inf else None
        rule = Rule.parse(self.stop)
        if rule.name == "rule2" and rule.value <= k * expected_right([1]):
            session.warn(f"with b at most 0.632 k = {0.632 * k:.3g}, one hit on each of any k nodes meets rule 2")
        return rule

    def _steps_to_give_up(self, rule: Rule | None, seen: int) -> float:
        """The steps without a new node after which each known one has had dozens of visits, or of hits."""
        visits = 2000 + 30 * seen
        if rule is None:
            return visits
        steps_per_hit = self._burn_in + 1 if self.sampling == "runs" else 1 / self.q
        return visits * steps_per_hit + self._burn_in * LARGEST_ROUND


def _has_seen_all(session: Session, seen: DistinctCount) -> bool:
    return session.source.uniform and seen.exact and seen.count == session.source.nodes


def _can_be_met(rule: Rule | None, hits: Hits) -> bool:
    """Rule 2 cannot be met where the network has no more than b nodes."""
    return rule is not None and (rule.name != "rule2" or rule.value < hits.candidates.k)


def _report(session: Session, rule: Rule | None, steps: int, hits: Hits) -> None:
    confidence = Confidence(hits.right / hits.candidates.k, max(0.0, 1 - hits.error), "estimate")
    nearness = rule and (steps / rule.value if rule.name == "steps" else rule.nearness(hits))
    session.report = Report(confidence, session.spent * (1 / nearness - 1) if nearness else None, steps)
