"""The walk's ways to stop (Avrachenkov, Litvak, Sokol and Towsley, 2012, sections 4 and 5).

A node with x hits would have been missed by a rerun with probability about exp(-x). Each rule
applies that to the hits of the current candidates.
"""

import math
from dataclasses import dataclass

from crawler.engine.candidates import CandidateList
from crawler.errors import UsageError, require_count, require_share
from crawler.oracle import Node
from crawler.theory import chance_of_a_miss, expected_seen, hits_needed, x0

_FORMS = "steps:M, rule0:A, rule1:A, rule1:x0=N or rule2:B (rule 1 may end in ,lowest-degree)"


class Hits:
    """The walk's candidate list, with each member's hits."""

    def __init__(self, k: int) -> None:
        self.candidates = CandidateList(k)
        self.counts: dict[str, int] = {}
        self.spread: dict[float, int] = {0: k}
        """How many places have each number of hits, so that a rule's cost does not grow with k."""

    @property
    def right(self) -> float:
        """The paper's b_m."""
        return expected_seen(self.spread)

    @property
    def error(self) -> float:
        """The paper's estimate a_m,0."""
        return 2 * chance_of_a_miss(self.spread)

    def count(self, node: Node, is_hit: bool) -> bool:
        """Offer a step's node to the list and count its hit. Return whether anything changed."""
        candidates, counts = self.candidates, self.counts
        displaced = candidates.last if candidates.full else None
        # The cutoff only rises, so a member entered on its first visit and has all its hits.
        if entered := candidates.offer(node):
            counts[node.id] = 0
            if displaced is not None:
                self._move(counts.pop(displaced), 0)
        if counted := is_hit and node.id in counts:
            counts[node.id] += 1
            self._move(counts[node.id] - 1, counts[node.id])
        return entered or counted

    def _move(self, old: int, new: int) -> None:
        if (places := self.spread.pop(old)) > 1:
            self.spread[old] = places - 1
        self.spread[new] = self.spread.get(new, 0) + 1


@dataclass(frozen=True)
class Rule:
    """A parsed `--stop`."""

    name: str
    value: float
    direct: bool = False
    """Rule 1: `value` is x0 itself, not the admissible error."""
    lowest_degree: bool = False
    """Rule 1: watch the candidate of lowest degree, not the one with fewest hits."""

    @classmethod
    def parse(cls, text: str) -> "Rule":
        name, _, number = text.strip().lower().partition(":")
        lowest_degree = name == "rule1" and number.endswith(",lowest-degree")
        direct = name == "rule1" and number.startswith("x0=")
        if name == "rule1":
            number = number.removesuffix(",lowest-degree").removeprefix("x0=")
        try:
            value = float(number)
        except ValueError:
            value = math.nan
        if name not in ("steps", "rule0", "rule1", "rule2") or not math.isfinite(value):
            raise UsageError(f"stop must be {_FORMS}, not {text!r}")
        if name == "steps" or direct:
            require_count(f"the number in stop {text!r}", int(value) if value.is_integer() else value)
        elif name != "rule2":
            require_share(f"the admissible error in stop {text!r}", value)
        return cls(name, value, direct, lowest_degree)

    def met(self, hits: Hits) -> bool:
        """Whether these hits end the walk. An empty place in the list has none."""
        if self.name == "rule0":
            return hits.error <= self.value
        if self.name == "rule1":
            candidates = hits.candidates
            worst = hits.counts[candidates.last] if self.lowest_degree and candidates.full else min(hits.spread)
            return worst >= (self.value if self.direct else x0(candidates.k, self.value))
        return self.name == "rule2" and hits.right >= self.value

    def nearness(self, hits: Hits) -> float:
        """Roughly what share of the hits that the rule needs are in, for progress displays."""
        k = hits.candidates.k
        if self.name == "rule2":
            needed = -math.log1p(-min(self.value / k, 0.999)) + 0.5
        else:
            needed = self.value if self.direct else hits_needed(k, self.value)
        return sum(places * min(x / needed, 1) for x, places in hits.spread.items()) / k
