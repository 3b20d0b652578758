"""The walk's ways to stop (Avrachenkov, Litvak, Sokol and Towsley, 2012, sections 4 and 5).

A node with x hits would have been missed by a rerun with probability about exp(-x). Each rule
applies that to the hits of the current candidates, given in order of falling degree.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

from crawler.errors import UsageError, require_count, require_share

_FORMS = "steps:M, rule0:A, rule1:A, rule1:x0=N or rule2:B (rule 1 may end in ,lowest-degree)"


def require_amount(name: str, value: object, *, least: float = 0, above: float | None = None) -> None:
    number = float(value) if isinstance(value, float | int | Real) else math.nan
    if not (least <= number < math.inf and (above is None or number > above)):
        limit = f"of at least {least}" if above is None else f"above {above}"
        raise UsageError(f"{name} must be a number {limit}, not {value!r}")


def error_bound(hits: Sequence[float], *, doubled: bool = True) -> float:
    """The Poisson bound on a wrong list, 2 (1 - prod(1 - exp(-x))), for mean hits x of the top nodes.

    The factor 2 pays for replacing a multinomial by Poisson variables; `doubled=False` drops it.
    """
    return (2 if doubled else 1) * (1 - math.prod(_chances_seen(hits)))


def expected_right(hits: Sequence[float]) -> float:
    """The Poisson estimate of how many entries are right: sum(1 - exp(-x))."""
    return sum(_chances_seen(hits))


def _chances_seen(hits: Sequence[float]) -> list[float]:
    chances = [-math.expm1(-x) for x in hits if x >= 0]
    if len(chances) < len(hits):
        raise UsageError("a number of hits must be at least 0")
    return chances


def hits_needed(k: int, error: float, *, doubled: bool = True) -> float:
    """The inverse of `error_bound`: the mean hits per top node that bring it down to `error`."""
    require_count("k", k)
    require_share("the admissible error", error)
    return -math.log(-math.expm1(math.log1p(-error / (2 if doubled else 1)) / k))


def x0(k: int, error: float) -> int:
    """Rule 1's threshold: the least whole x with (1 - exp(-x))^k >= 1 - error/2."""
    return math.ceil(hits_needed(k, error))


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

    def met(self, hits: Sequence[int]) -> bool:
        """Whether a full list with these hits ends the walk."""
        if self.name == "rule0":
            return error_bound(hits) <= self.value
        if self.name == "rule1":
            threshold = self.value if self.direct else x0(len(hits), self.value)
            return (hits[-1] if self.lowest_degree else min(hits)) >= threshold
        return self.name == "rule2" and expected_right(hits) >= self.value

    def nearness(self, hits: Sequence[int]) -> float:
        """Roughly what share of the hits that the rule needs are in, for progress displays."""
        k = len(hits)
        if self.name == "rule2":
            needed = -math.log1p(-min(self.value / k, 0.999)) + 0.5
        else:
            needed = self.value if self.direct else hits_needed(k, self.value)
        return sum(min(x / needed, 1) for x in hits) / k
