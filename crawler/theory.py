"""The predictions of Avrachenkov, Litvak, Sokol and Towsley, "Quick Detection of Nodes with Large
Degrees", INRIA report 7881, 2012. docs/internals/paper.md maps each equation to its function.

A graph enters by its number of `nodes` and its `mean_degree`; `alpha` is the weight of jumps. A node's
*share* is its stationary probability. A *sample* is an independent draw by the shares, which costs
the walk about 1/q steps. A parameter out of range raises UsageError.
"""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Literal

from crawler.errors import UsageError, require_amount, require_count, require_share

__all__ = [
    "error_bound",
    "expected_right",
    "hits_needed",
    "hitting_time",
    "jump_probability",
    "largest_degrees",
    "plain_distribution",
    "return_time",
    "right_entries",
    "samples_for_error",
    "samples_for_right",
    "stationary_distribution",
    "stationary_share",
    "suggested_steps",
    "transition_probability",
    "wrong_list_bound",
    "x0",
]


def transition_probability(degree: float, *, linked: bool, nodes: int, alpha: float) -> float:
    """Equation 1: the chance of a step from a node of this degree to one given node, `linked` to it or not.

    >>> transition_probability(3, linked=True, nodes=10, alpha=1)
    0.275
    """
    require_count("the number of nodes", nodes)
    require_amount("a degree", degree, least=int(linked))
    require_amount("alpha", alpha)
    if not degree + alpha:
        raise UsageError("with alpha = 0, the walk cannot leave a node of degree 0")
    return (alpha / nodes + linked) / (degree + alpha)


def stationary_share(degree: float, *, nodes: int, mean_degree: float, alpha: float) -> float:
    """Equation 2: the share of all steps spent at a node of this degree, (d + alpha) / (2|E| + n alpha).

    >>> stationary_share(138, nodes=100_000, mean_degree=2, alpha=2)
    0.00035
    """
    require_count("the number of nodes", nodes)
    require_amount("a degree", degree)
    weight = _mean_weight(mean_degree, alpha)
    if degree > nodes * mean_degree:
        raise UsageError(f"a degree of {degree:g} is more than all {nodes:,} nodes have together")
    return (degree + alpha) / (nodes * weight)


def stationary_distribution(degrees: Sequence[float], alpha: float) -> list[float]:
    """Equation 2 for all the nodes of a graph.

    >>> stationary_distribution([2, 1, 1, 0], alpha=1)
    [0.375, 0.25, 0.25, 0.125]
    """
    require_amount("alpha", alpha)
    for degree in degrees:
        require_amount("a degree", degree)
    return _normalised([degree + alpha for degree in degrees])


def plain_distribution(shares: Sequence[float], degrees: Sequence[float], alpha: float) -> list[float]:
    """The shares of the walk without jumps, recovered by weighting each share with d / (d + alpha).

    Visit counts serve as `shares` too, and so does any set of nodes that holds all the visits.

    >>> plain_distribution([0.375, 0.25, 0.25, 0.125], [2, 1, 1, 0], alpha=1)
    [0.5, 0.25, 0.25, 0.0]
    """
    require_amount("alpha", alpha)
    if len(shares) != len(degrees):
        raise UsageError(f"there are {len(shares)} shares for {len(degrees)} degrees")
    weights = []
    for share, degree in zip(shares, degrees, strict=True):
        require_amount("a share", share)
        require_amount("a degree", degree)
        weights.append(share * degree / (degree + alpha) if degree else 0.0)
    return _normalised(weights)


def jump_probability(*, mean_degree: float, alpha: float) -> float:
    """The share of steps that are jumps in the steady state, alpha / (mean degree + alpha).

    >>> jump_probability(mean_degree=6.8, alpha=6.8)
    0.5
    """
    return alpha / _mean_weight(mean_degree, alpha)


def return_time(degree: float, *, nodes: int, mean_degree: float, alpha: float) -> float:
    """The mean steps between two visits to a node: 1 / its share, or infinity if that is 0.

    >>> round(return_time(138, nodes=100_000, mean_degree=2, alpha=2))
    2857
    """
    share = stationary_share(degree, nodes=nodes, mean_degree=mean_degree, alpha=alpha)
    return 1 / share if share else math.inf


def hitting_time(degree: float, *, nodes: int, mean_degree: float, alpha: float) -> float:
    """Theorem 1: the mean steps to a hub's first visit, (2|E| - d + (n - 1) alpha) / (d + 2 alpha (1 - 1/n)).

    This is the leading term. It falls short where the walk lingers, as in a tree or at small alpha.

    >>> round(hitting_time(138, nodes=100_000, mean_degree=2, alpha=2))
    2816
    """
    share = stationary_share(degree, nodes=nodes, mean_degree=mean_degree, alpha=alpha)
    if share in (0, 1):
        return 0.0 if share else math.inf
    return (nodes * mean_degree - degree + (nodes - 1) * alpha) / (degree + 2 * alpha * (1 - 1 / nodes))


def largest_degrees(
    k: int,
    *,
    nodes: int,
    gamma: float,
    c: float,
    first: Literal["median", "mode", "mean"] = "median",
    form: Literal["derived", "printed"] = "derived",
) -> list[float]:
    """The k largest degrees when P(degree > x) = c x^-gamma: the j-th is (c n / (j - 1))^(1/gamma).

    The largest is the median, mode or mean of its extreme value law; the mode lies below the second.
    The paper's equations 10 and 11 do not follow from its own constants. `form="printed"` evaluates them
    all the same, and can give degrees below 0.

    >>> [round(degree) for degree in largest_degrees(3, nodes=100_000, gamma=2.5, c=3.7)]
    [195, 169, 128]
    """
    require_count("k", k)
    require_count("the number of nodes", nodes, least=k)
    require_amount("gamma", gamma, above=1)
    require_amount("c", c, above=0)
    delta = 1 / gamma
    firsts = {"median": math.log(2) ** -delta, "mode": (1 + delta) ** -delta, "mean": math.gamma(1 - delta)}
    if first not in firsts:
        raise UsageError(f"first must be median, mode or mean, not {first!r}")
    if form not in ("derived", "printed"):
        raise UsageError(f"form must be derived or printed, not {form!r}")
    shift = 1 - c**delta if form == "printed" else 0
    factors = [firsts[first], *(above**-delta for above in range(1, k))]
    return [nodes**delta * (c**delta * factor + shift) for factor in factors]


def suggested_steps(degrees: Sequence[float], *, nodes: int, mean_degree: float, alpha: float) -> tuple[float, float]:
    """The range of steps to find nodes of these degrees: 2 hitting times of the largest to 3 of the smallest.

    >>> [round(steps, -2) for steps in suggested_steps([127, 70], nodes=100_000, mean_degree=2, alpha=2)]
    [6100.0, 16200.0]
    """
    require_count("the number of degrees", len(degrees))
    times = [hitting_time(degree, nodes=nodes, mean_degree=mean_degree, alpha=alpha) for degree in degrees]
    return 2 * min(times), 3 * max(times)


def wrong_list_bound(shares: Sequence[float], samples: float, *, doubled: bool = True) -> float:
    """Equation 12: a bound on the chance that this many samples miss any of the nodes with these shares.

    >>> round(wrong_list_bound([0.001] * 10, 4500, doubled=False), 2)
    0.11
    """
    _check_samples(shares, samples)
    return error_bound([share * samples for share in shares], doubled=doubled)


def samples_for_error(shares: Sequence[float], error: float, *, doubled: bool = True) -> int:
    """The inverse of `wrong_list_bound`: the fewest samples that bring it down to `error`.

    >>> samples_for_error([0.001] * 10, 0.1)
    5276
    """
    require_share("the admissible error", error)
    return _fewest(lambda samples: wrong_list_bound(shares, samples, doubled=doubled) <= error)


def right_entries(shares: Sequence[float], samples: float, *, poisson: bool = False) -> float:
    """Equation 13: how many of the nodes with these shares the samples meet, sum(1 - (1 - share)^m).

    `poisson=True` gives the approximation sum(1 - exp(-m share)).

    >>> right_entries([0.5, 0.25], 2)
    1.1875
    """
    _check_samples(shares, samples)
    if poisson:
        return expected_right([share * samples for share in shares])
    return sum(1 - math.pow(1 - share, samples) for share in shares)


def samples_for_right(shares: Sequence[float], right: float) -> int:
    """The inverse of `right_entries`: the fewest samples that meet `right` of the nodes on average.

    >>> samples_for_right([0.001] * 10, 9)
    2302
    """
    require_amount("the number of right entries", right)
    if right >= len(shares):
        raise UsageError(f"the number of right entries must be below k = {len(shares)}, not {right:g}")
    return _fewest(lambda samples: right_entries(shares, samples) >= right)


def error_bound(hits: Sequence[float], *, doubled: bool = True) -> float:
    """The Poisson bound on a wrong list, 2 (1 - prod(1 - exp(-x))), for mean hits x of the top nodes.

    The factor 2 pays for replacing a multinomial by Poisson variables; `doubled=False` drops it.
    """
    return (2 if doubled else 1) * chance_of_a_miss(_spread(hits))


def expected_right(hits: Sequence[float]) -> float:
    """The Poisson estimate of how many entries are right: sum(1 - exp(-x))."""
    return expected_seen(_spread(hits))


def hits_needed(k: int, error: float, *, doubled: bool = True) -> float:
    """The inverse of `error_bound`: the mean hits per top node that bring it down to `error`."""
    require_count("k", k)
    require_share("the admissible error", error)
    miss = -math.expm1(math.log1p(-error / (2 if doubled else 1)) / k)
    return -math.log(max(miss, math.ulp(0)))


@cache
def x0(k: int, error: float) -> int:
    """Rule 1's threshold: the least whole x with (1 - exp(-x))^k >= 1 - error/2."""
    return math.ceil(hits_needed(k, error))


def _spread(hits: Sequence[float]) -> Mapping[float, int]:
    for x in hits:
        require_amount("a number of hits", x)
    return Counter(hits)


def expected_seen(spread: Mapping[float, int]) -> float:
    """`expected_right`, from how many places have each number of hits."""
    return math.fsum(-places * math.expm1(-x) for x, places in spread.items())


def chance_of_a_miss(spread: Mapping[float, int]) -> float:
    """1 - prod(1 - exp(-x)), through logarithms so that a tiny chance is not rounded to 0."""
    if math.exp(-min(spread, default=1)) == 1:
        return 1.0
    return -math.expm1(math.fsum(places * math.log1p(-math.exp(-x)) for x, places in spread.items()))


def _mean_weight(mean_degree: float, alpha: float) -> float:
    require_amount("the mean degree", mean_degree)
    require_amount("alpha", alpha)
    if not mean_degree + alpha:
        raise UsageError("with no links and alpha = 0, the walk never moves")
    return mean_degree + alpha


def _normalised(weights: list[float]) -> list[float]:
    if not (total := math.fsum(weights)):
        raise UsageError("with no links and no jumps, the walk never moves")
    return [weight / total for weight in weights]


def _check_samples(shares: Sequence[float], samples: float) -> None:
    require_amount("the number of samples", samples)
    for share in shares:
        require_amount("a share", share)
    if (total := math.fsum(shares)) > 1 + 1e-9 or max(shares, default=0) > 1:
        raise UsageError(f"shares must add up to at most 1, not {total:g}")


def _fewest(enough: Callable[[int], bool]) -> int:
    low, high = -1, 1
    while not enough(high):
        if high > 2**80:
            raise UsageError("no number of samples is enough: a share is 0, or nearly")
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high
