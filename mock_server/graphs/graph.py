"""A whole graph in compressed sparse rows: four bytes for each end of an edge."""

import hashlib
import json
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mock_server.graphs.numerals import Integers, Numerals

MAX_NODES = 50_000_000

_CHUNK = 1 << 16  # Arrays are worked in pieces that fit the cache, and no temporary is as large as the graph.
_MIXERS = (0x7FEB352D, 0x846CA68B)  # Odd, so that multiplying by them modulo 2 ** 32 can be undone.
_UNMIXERS = tuple(pow(mixer, -1, 2**32) for mixer in reversed(_MIXERS))


class _Rows(NamedTuple):
    """The list of node i is `targets[offsets[i] : offsets[i + 1]]`."""

    offsets: Integers
    targets: Integers

    def keys(self, first: int, stop: int) -> Integers:
        """One number for each entry in the lists of these nodes, made of the list's node and the entry."""
        offsets = self.offsets[first : stop + 1]
        nodes = np.repeat(np.arange(first, first + len(offsets) - 1, dtype=np.int64), np.diff(offsets))
        return nodes << 32 | self.targets[offsets[0] : offsets[-1]]


class Graph:
    """A simple graph: self-loops are dropped and repeated edges merged. It implements `Network`."""

    def __init__(self, names: Sequence[str], sources: Integers, targets: Integers, *, directed: bool) -> None:
        """Edge i leads from `names[sources[i]]` to `names[targets[i]]`."""
        self.names = names
        self.size = len(names)
        self.directed = directed
        if directed:
            self._out = _shuffled_rows(self.size, (sources, targets))
            self._in = _shuffled_rows(self.size, (targets, sources))
        else:
            self._out = self._in = _shuffled_rows(self.size, (sources, targets), (targets, sources))
        self.edges = len(self._out.targets) // (1 if directed else 2)
        self.self_loops = int(np.count_nonzero(sources == targets))
        self.repeats = len(sources) - self.self_loops - self.edges
        self.degrees: Integers = np.diff(self._in.offsets)
        self.out_degrees: Integers = np.diff(self._out.offsets) if directed else self.degrees

    @cached_property
    def _numbers(self) -> dict[str, int] | Numerals:
        if isinstance(self.names, Numerals):
            return self.names
        return {name: node for node, name in enumerate(self.names)}

    @cached_property
    def fingerprint(self) -> str:
        digest = hashlib.sha256(bytes([self.directed]))
        for start in range(0, self.size, _CHUNK):
            digest.update(json.dumps(list(self.names[start : start + _CHUNK])).encode())
        digest.update(self._out.offsets.data)
        digest.update(self._out.targets.data)
        return digest.hexdigest()[:16]

    def index(self, name: str) -> int | None:
        return self._numbers.get(name)

    def name(self, node: int) -> str:
        return self.names[node]

    def degree(self, node: int) -> int:
        return self.degrees.item(node)

    def out_degree(self, node: int) -> int:
        return self.out_degrees.item(node)

    def neighbors(self, node: int, *, incoming: bool = False, start: int = 0, stop: int | None = None) -> list[int]:
        offsets, targets = self._in if incoming else self._out
        nodes: list[int] = targets[offsets.item(node) : offsets.item(node + 1)][start:stop].tolist()
        return nodes

    def top(self, k: int) -> list[int]:
        nodes: list[int] = np.argsort(-self.degrees, kind="stable")[:k].tolist()
        return nodes

    def has_returned_edge(self) -> bool:
        """Whether any two nodes link to each other."""
        nodes_at_once = max(1, _CHUNK * self.size // max(self.edges, 1))
        for first in range(0, self.size, nodes_at_once):
            stop = first + nodes_at_once
            keys = np.concatenate([self._out.keys(first, stop), self._in.keys(first, stop)])
            keys.sort()
            if (keys[1:] == keys[:-1]).any():
                return True
        return False


def _shuffled_rows(size: int, *arcs: tuple[Integers, Integers]) -> _Rows:
    """Each node's distinct targets, in an order that looks random and depends on the graph alone.

    In real files low IDs are hubs, so a sorted list would give them away on page one. An arc becomes the
    64-bit key (source, scrambled target). One sort in place then groups, shuffles and exposes repeats.
    """
    store = np.empty(2 * sum(len(sources) for sources, _ in arcs), np.int32)
    keys = store.view(np.uint64)
    filled = 0
    for all_sources, all_targets in arcs:
        for start in range(0, len(all_sources), _CHUNK):
            sources = all_sources[start : start + _CHUNK].astype(np.uint32)
            targets = all_targets[start : start + _CHUNK].astype(np.uint32)
            with_self_loops = sources.astype(np.uint64) << 32 | _mix(targets ^ _salt(sources), _MIXERS)
            piece: Integers = with_self_loops[sources != targets]
            keys[filled : filled + len(piece)] = piece
            filled += len(piece)
    keys = keys[:filled]
    keys.sort()

    # The targets take half the room of the keys, so they overwrite keys that have been read.
    offsets = np.zeros(size + 1, np.int64)
    kept = 0
    previous_key = None
    for start in range(0, filled, _CHUNK):
        piece = keys[start : start + _CHUNK]
        is_new = np.r_[piece[0] != previous_key, piece[1:] != piece[:-1]]
        previous_key = piece[-1]
        piece = piece[is_new]
        sources = (piece >> 32).astype(np.uint32)
        store[kept : kept + len(piece)] = _mix(piece.astype(np.uint32), _UNMIXERS) ^ _salt(sources)
        np.add.at(offsets[1:], sources, 1)
        kept += len(piece)
    del keys
    store.resize(kept, refcheck=False)
    return _Rows(np.cumsum(offsets, out=offsets), store)


def _mix(values: Integers, multipliers: Sequence[int]) -> Integers:
    """A one-to-one hash of 32-bit values. `_UNMIXERS` undoes `_MIXERS`."""
    values = values ^ values >> 16
    for multiplier in multipliers:
        values *= np.uint32(multiplier)
        values ^= values >> 16
    return values


def _salt(nodes: Integers) -> Integers:
    """Gives each list its own order."""
    return _mix(~nodes, _MIXERS)
