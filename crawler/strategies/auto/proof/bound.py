"""A bound on missed top nodes that holds on any graph, at any moment. docs/internals/bound.md has the proof.

A node with V votes among the first m draws has been *exposed* to m / (1 + kappa V) of them. The search's exposure
s is the least, over the unverified nodes, of the most that each has had. A node that a share p of all nodes
lists is left unverified at the exposure s with probability at most g(s p).
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from crawler.strategies.votes import Floats

COVERS_RISK = 0.05


@cache
def _curve(kappa: float) -> tuple[Floats, Floats]:
    """Points (x, -ln g). The curve is concave, so a chord between two of them errs on the safe side."""
    logs = np.geomspace(1e-3, 700, 2000)
    return np.r_[1 / kappa, logs / -np.expm1(-kappa * logs)], np.r_[0, logs]


def miss_chance(x: Floats, kappa: float) -> Floats:
    """g(x): the root in (0, 1) of x = -ln g / (1 - g^kappa), or 1 if kappa x <= 1."""
    chances: Floats = np.exp(-np.interp(x, *_curve(kappa)))
    return chances


def covered_share(exposure: float, k: int, kappa: float) -> float | None:
    """The share x such that, at 95%, no top node is missing that x of the sampled population lists."""
    risk = COVERS_RISK / k
    needed = -math.log(risk) / (1 - risk**kappa)
    return needed / exposure if exposure > needed else None


class Bound:
    """The bound for one list: `degrees` are the verified ones, largest first, among `nodes` nodes."""

    def __init__(self, degrees: Sequence[float], k: int, nodes: float, kappa: float) -> None:
        self.kappa = kappa
        self.nodes = nodes
        self._degrees = np.r_[degrees, np.zeros(k - len(degrees))]

    def misses(self, exposure: float, *, exact: bool = False) -> float:
        """The expected number of wrong rows, at most; with `exact`, the chance that there is any difference."""
        # Recall falls short only if the true k-th degree is above the list's.
        return float(self._chances(exposure, np.maximum(self._degrees, 1 if exact else self._degrees[-1] + 1)).sum())

    def row_risks(self, exposure: float) -> Floats:
        """For each row, the chance that it is wrong, at most: then so are all below it, and that many are missed."""
        degrees, k = self._degrees, len(self._degrees)
        larger = np.searchsorted(-degrees, -degrees)
        of_larger = np.r_[0, np.cumsum(self._chances(exposure, degrees))][larger]
        risks: Floats = (of_larger + (k - larger) * self._chances(exposure, degrees + 1)) / np.arange(k, 0, -1)
        return np.minimum(risks, 1)

    def exposure_for(self, misses: float, *, exact: bool = False) -> float:
        """An exposure that brings `misses` down to this, within a percent of the least."""
        floors = np.maximum(self._degrees, 1 if exact else self._degrees[-1] + 1)
        if len(floors) > 200:  # each group is stood for by its smallest
            ends = np.unique(np.linspace(0, len(floors) - 1, 200).round().astype(int))
            floors, ranks = floors[ends], np.diff(np.r_[-1, ends])
        else:
            ranks = np.ones(len(floors), int)
        risk = min(misses / len(self._degrees), 0.999)
        enough = -math.log(risk) / (1 - risk**self.kappa) * self.nodes * 1.001
        low, high = enough / min(floors[0], self.nodes) / 1.01, enough / min(floors[-1], self.nodes)
        while high > 1.01 * low:
            tries = low * (high / low) ** _STEPS
            too_few = int(np.count_nonzero(self._chances(tries[:, None], floors) @ ranks > misses))
            low, high = tries[max(too_few - 1, 0)], tries[min(too_few, len(tries) - 1)]
        return float(high)

    def _chances(self, exposure: float | Floats, floors: Floats) -> Floats:
        return miss_chance(exposure * np.minimum(floors / self.nodes, 1), self.kappa)


_STEPS = np.linspace(0, 1, 33)
