"""A directed network with the density and the skew of Bluesky's follows, computed on demand.

Accounts live in seven communities. Each makes a Poisson number of choices, with a log-normal mean,
and repeats are merged. A choice falls on a rank within a community by a power law. A list is a function
of its owner's number. A follower count is the expected one, so lists of followers do not exist.
"""

import heapq
import math
import struct
from bisect import bisect_right
from collections import OrderedDict
from collections.abc import Iterator
from hashlib import shake_128
from itertools import count, islice
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from mock_server.graphs.network import numeral

SMALLEST, LARGEST = 10_000, 10**9

_COMMUNITIES = (0.62, 0.14, 0.11, 0.05, 0.04, 0.025, 0.015)
_SILENT = 0.15
"""The share of accounts that follow nobody."""
_LOG_CHOICES = NormalDist(1.7, 2.2)
_MOST_CHOICES = 500_000
_ACCOUNTS_PER_CHOICE = 80
"""In a smaller network the most choices shrink in step, so that nobody follows everybody."""
_TO_FIRST = 0.1
"""The share of choices that go to the first community; the rest go to one's own."""
SHIFT, SLOPE = 12, 0.78
"""Rank r, from 0, is chosen in proportion to (r + SHIFT) ** -SLOPE."""

_GOLDEN = (math.sqrt(5) - 1) / 2
_GRID = 400
_KEPT_ENTRIES = 2_000_000
_NORMAL = NormalDist()
Floats = NDArray[np.float64]


class _Curve:
    """A positive function of a positive number, read off a geometric grid."""

    def __init__(self, grid: Floats, values: Floats) -> None:
        self._start, self._step = math.log(grid[0]), math.log(grid[1] / grid[0])
        self._logs: list[float] = np.log(values).tolist()

    def __call__(self, x: float) -> float:
        place = (math.log(x) - self._start) / self._step
        left = min(max(int(place), 0), len(self._logs) - 2)
        return math.exp(self._logs[left] + (self._logs[left + 1] - self._logs[left]) * (place - left))


class _Community:
    def __init__(self, first: int, size: int) -> None:
        self.first, self.size = first, size
        self.low: float = (SHIFT - 0.5) ** (1 - SLOPE)
        self.span: float = (size + SHIFT - 0.5) ** (1 - SLOPE) - self.low
        self.grid = np.geomspace(SHIFT - 0.5, size + SHIFT - 0.5, _GRID)
        self.chances = (1 - SLOPE) * self.grid**-SLOPE / self.span
        """That a choice within this community falls on the rank `grid - SHIFT`."""

    def followed(self, choices: Floats) -> Floats:
        """For each mean number of choices made here (rows), the chance that each rank (columns) gets one."""
        chances: Floats = -np.expm1(-np.outer(choices, self.chances))
        return chances


class Follows:
    """It implements `Network`, but every list of followers is empty. IDs say nothing about degree."""

    directed = True

    def __init__(self, size: int) -> None:
        self.size = size
        self.fingerprint = f"follows-{size}"
        self._firsts = [round(size * sum(_COMMUNITIES[:number])) for number in range(len(_COMMUNITIES))]
        self._communities = [
            _Community(first, end - first) for first, end in zip(self._firsts, [*self._firsts[1:], size], strict=True)
        ]
        self._most_choices = min(_MOST_CHOICES, size // _ACCOUNTS_PER_CHOICE)
        # An account's place is its community's first place plus its rank. Its number is the place, scattered.
        self._scatter = next(factor for factor in count(int(size * _GOLDEN)) if math.gcd(factor, size) == 1)
        self._gather = pow(self._scatter, -1, size)
        self._followers, self._following = self._expectations()
        self._lists: OrderedDict[int, NDArray[np.int32]] = OrderedDict()
        self._kept = 0

    def index(self, name: str) -> int | None:
        return numeral(name, self.size)

    def name(self, node: int) -> str:
        return str(node)

    def degree(self, node: int) -> int:
        home, rank = self._home(node)
        return round(self._followers[home](rank + SHIFT))

    def out_degree(self, node: int) -> int:
        """Drawn around the expected number of distinct choices, so that a look-up builds no list."""
        silence, appetite, luck = ((word + 0.5) / 2**32 for word in struct.unpack("<3I", noise(b"count", node, 3)))
        if silence < _SILENT:
            return 0
        choices = min(math.exp(_LOG_CHOICES.inv_cdf(appetite)), self._most_choices)
        return _poisson(self._following[self._home(node)[0]](choices), luck)

    def neighbors(self, node: int, *, incoming: bool = False, start: int = 0, stop: int | None = None) -> list[int]:
        if incoming:
            return []
        if (whole := self._lists.get(node)) is None:
            whole = self._list(node)
            if stop is not None and stop < len(whole):  # its next page may be asked for
                self._keep(node, whole)
        nodes: list[int] = whole[start:stop].tolist()
        return nodes

    def top(self, k: int) -> list[int]:
        def ranked(community: _Community) -> Iterator[int]:
            return (self._number(community.first + rank) for rank in range(community.size))

        return list(islice(heapq.merge(*map(ranked, self._communities), key=self.degree, reverse=True), k))

    def _number(self, place: int) -> int:
        return (place + 1) * self._scatter % self.size

    def _home(self, node: int) -> tuple[int, int]:
        """The number of its community, and its rank there."""
        place = (node * self._gather - 1) % self.size
        home = bisect_right(self._firsts, place) - 1
        return home, place - self._firsts[home]

    def _expectations(self) -> tuple[list[_Curve], list[_Curve]]:
        """For each community: followers by shifted rank, and the distinct accounts followed by mean choices."""
        choices = np.geomspace(1e-4, self._most_choices, _GRID)
        below = [_LOG_CHOICES.cdf(middle) for middle in np.log(choices[:-1] * choices[1:]) / 2]
        shares = np.diff([0, *below, 1]) * (1 - _SILENT)
        followers = [np.zeros(_GRID) for _ in self._communities]
        following = [np.zeros(_GRID) for _ in self._communities]
        for home, source in enumerate(self._communities):
            for away, part in {0: _TO_FIRST, home: 1 - _TO_FIRST if home else 1}.items():
                target = self._communities[away]
                followed = target.followed(choices * part)
                followers[away] += source.size * (shares[:, None] * followed).sum(axis=0)
                following[home] += np.trapezoid(followed, target.grid)
        return (
            [_Curve(community.grid, counts) for community, counts in zip(self._communities, followers, strict=True)],
            [_Curve(choices, counts) for counts in following],
        )

    def _list(self, node: int) -> NDArray[np.int32]:
        return self._filled(node, np.empty(0, np.int32))

    def _filled(self, node: int, given: NDArray[np.int32]) -> NDArray[np.int32]:
        """Add choices to `given` until `out_degree` of them differ, and put those in a random order."""
        length, tries = self.out_degree(node), 0
        chosen = given
        while len(chosen) < length:
            tries = 2 * tries or length + length // 4 + 2
            chosen = np.concatenate([given, self._choices(node, tries)])
            chosen = chosen[np.sort(np.unique(chosen, return_index=True)[1])]
            chosen = chosen[chosen != node]
        # In the order of choosing, hubs would come early.
        return chosen[np.frombuffer(noise(b"order", node, length), "<u4").argsort(kind="stable")]

    def _choices(self, node: int, tries: int) -> NDArray[np.int32]:
        first, own = self._communities[0], self._communities[self._home(node)[0]]
        luck = (np.frombuffer(noise(b"choices", node, 2 * tries), "<u8") >> 11) / 2**53
        away = luck < _TO_FIRST
        reach = np.where(away, luck * (first.span / _TO_FIRST), (luck - _TO_FIRST) * (own.span / (1 - _TO_FIRST)))
        ranks = ((own.low + reach) ** (1 / (1 - SLOPE)) - (SHIFT - 0.5)).astype(np.int64)
        places = np.where(away, ranks, ranks + own.first)
        return np.asarray((places + 1) * self._scatter % self.size, np.int32)

    def _keep(self, node: int, whole: NDArray[np.int32]) -> None:
        self._lists[node] = whole
        self._kept += len(whole)
        while self._kept > _KEPT_ENTRIES:
            self._kept -= len(self._lists.popitem(last=False)[1])


def noise(purpose: bytes, node: int, words: int) -> bytes:
    return shake_128(b"%s %d" % (purpose, node)).digest(4 * words)


def _poisson(mean: float, luck: float) -> int:
    """The quantile `luck`, by the normal approximation where the mean is large."""
    if mean > 30:
        return max(0, round(mean + math.sqrt(mean) * _NORMAL.inv_cdf(luck)))
    drawn, chance = 0, math.exp(-mean)
    while (luck := luck - chance) > 0:
        drawn += 1
        chance *= mean / drawn
    return drawn
