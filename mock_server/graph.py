"""A whole graph in compressed sparse rows: four bytes for each end of an edge."""

import hashlib
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.integer[Any]]


class _Rows(NamedTuple):
    offsets: Integers
    targets: Integers


class Graph:
    """A simple graph: self-loops are dropped and repeated edges merged. It implements `Network`."""

    def __init__(self, names: Sequence[str], sources: Integers, targets: Integers, *, directed: bool) -> None:
        """Edge i leads from `names[sources[i]]` to `names[targets[i]]`."""
        self.names = names
        self.size = len(names)
        self.directed = directed
        proper = sources != targets
        sources, targets = sources[proper], targets[proper]
        if not directed:
            sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
        pairs = np.unique(sources.astype(np.int64) * self.size + targets)
        self.edges = len(pairs)
        self.self_loops = len(proper) - len(sources)
        self.repeats = len(sources) - self.edges
        sources, targets = np.divmod(pairs, max(self.size, 1))
        if directed:
            self._out, self._in = self._rows(sources, targets), self._rows(targets, sources)
        else:
            self._out = self._in = self._rows(np.r_[sources, targets], np.r_[targets, sources])
        self.degrees: Integers = np.diff(self._in.offsets)
        self.out_degrees: Integers = np.diff(self._out.offsets)

    def _rows(self, sources: Integers, targets: Integers) -> _Rows:
        # In real files low IDs are hubs, so a sorted list would give them away on page one.
        order = np.lexsort((np.random.default_rng(0).random(len(sources)), sources))
        offsets = np.r_[0, np.cumsum(np.bincount(sources, minlength=self.size))]
        return _Rows(offsets, targets[order].astype(np.int32))

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: node for node, name in enumerate(self.names)}

    @cached_property
    def fingerprint(self) -> str:
        digest = hashlib.sha256(repr((self.directed, list(self.names))).encode())
        digest.update(self._out.offsets.tobytes())
        digest.update(self._out.targets.tobytes())
        return digest.hexdigest()[:16]

    def index(self, name: str) -> int | None:
        return self._numbers.get(name)

    def name(self, node: int) -> str:
        return self.names[node]

    def degree(self, node: int) -> int:
        return int(self.degrees[node])

    def out_degree(self, node: int) -> int:
        return int(self.out_degrees[node])

    def neighbors(self, node: int, *, incoming: bool = False, start: int = 0, stop: int | None = None) -> list[int]:
        offsets, targets = self._in if incoming else self._out
        nodes: list[int] = targets[offsets[node] : offsets[node + 1]][start:stop].tolist()
        return nodes

    def top(self, k: int) -> list[int]:
        nodes: list[int] = np.argsort(-self.degrees, kind="stable")[:k].tolist()
        return nodes
