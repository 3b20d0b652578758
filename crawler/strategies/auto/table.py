"""What is known of each node, and the exposure that the witnesses give it. A full table loses none of their votes."""

import math
from array import array
from collections.abc import Sequence
from enum import IntEnum
from typing import ClassVar
from zlib import crc32

import numpy as np
from numpy.typing import DTypeLike, NDArray

from crawler.strategies.votes import UNVERIFIED, Floats, Rows, VoteTable

_SKETCH_CELLS = 2**23


class Kind(IntEnum):
    """Whose list is read."""

    WITNESS = 0
    """A random node."""
    LARGEST = 1
    """A verified node of large degree."""
    SMALLEST = 2
    """A verified node of small degree whose list still fills a page."""
    FULLEST = 3
    """A random node whose list is among the longest of many."""
    ELIGIBLE = 4
    """A node that may be ranked, where not all may."""


class NodeTable(VoteTable):
    """Every entry of a list that was read is a *mention*. A witness's entry is also a *vote*, which the proof counts.

    Draws are counted in the order drawn, as the proof requires.
    """

    COLUMNS: ClassVar[dict[str, tuple[DTypeLike, int]]] = VoteTable.COLUMNS | {
        "mentions": (np.int32, 0),
        "last_found": (np.int32, 0),
        "found_again": (np.int32, 0),
        "mentions_by_kind": (np.dtype((np.int32, len(Kind))), 0),
        "hunted": (np.bool_, False),
        "region": (np.int32, 0),
        "drawn": (np.bool_, False),
        "eligible": (np.bool_, False),
        "pages": (np.int32, 0),
        "whole_length": (np.int32, UNVERIFIED),
        "votes": (np.int32, 0),
        "peak": (np.float32, 0),
    }
    mentions: NDArray[np.int32]
    last_found: NDArray[np.int32]
    """The request at which the node was verified, or last found again."""
    found_again: NDArray[np.int32]
    """How often lists have mentioned it since it was verified. Mentions that come close together count once."""
    mentions_by_kind: NDArray[np.int32]
    """In the lists that the hunt chose. For witnesses, see `votes`."""
    hunted: NDArray[np.bool_]
    """Whether any list but a witness's mentioned the node before it was verified."""
    region: NDArray[np.int32]
    """See `Regions`."""
    drawn: NDArray[np.bool_]
    """Whether the hunt has met it as a random node."""
    eligible: NDArray[np.bool_]
    """Whether the node is known to be one that may be ranked. It is set only where not all may."""
    pages: NDArray[np.int32]
    """How many pages of its own list were read."""
    whole_length: NDArray[np.int32]
    """The entries of its own list, if that came as one page and the source gave no sign of a gap."""
    votes: NDArray[np.int32]
    """From the draws counted so far. After a trim it can be too high, which keeps the bound valid."""
    peak: NDArray[np.float32]
    """The most exposure that the node had before its latest vote."""

    def __init__(self, k: int, kappa: float) -> None:
        super().__init__(k)
        self.kappa = kappa
        self.draws = 0
        self.hidden = 0
        """Draws whose lists could not be read in full. For a bound, each votes for every node."""
        self.most_dropped = 0
        """The most votes that an unverified node without a row can have."""
        self._unseen_peak = 0.0
        """An exposure that every node without a row has had."""
        self._sketch: NDArray[np.uint16] | None = None
        self._logged_rows, self._logged_draws = array("i"), array("i")
        self._lists: dict[str, slice] = {}

    def list_of(self, witness: str) -> Rows | None:
        """The rows that a witness voted for, so that drawing it again costs no request."""
        place = self._lists.get(witness)
        return None if place is None else np.array(self._logged_rows[place], dtype=np.intp)

    def count(self, witness: str | None, rows: Rows, *, hidden: bool, strict: bool) -> None:
        """Count one draw. With `strict`, a bound is still possible."""
        if hidden:
            self._unseen_peak = self._unseen_exposure(strict)
        if len(rows):
            votes = self.votes[rows]
            if self._sketch is not None and len(new := np.flatnonzero(votes == 0)):
                votes[new] = self._sketch[_cells(self.named(rows[new]))].min(axis=0)
            exposure = np.maximum(self._now(votes, strict), self._unseen_peak * (votes == 0))
            self.peak[rows] = np.maximum(self.peak[rows], exposure * (1 - 1e-6))  # float32 must not round it up
            self.votes[rows] = votes + 1
        start = len(self._logged_rows)
        self._logged_rows.frombytes(rows.astype(np.int32).tobytes())
        self._logged_draws.extend(array("i", [self.draws]) * len(rows))
        if witness is not None and len(self._lists) < self.capacity // 4:
            self._lists[witness] = slice(start, len(self._logged_rows))
        self.draws += 1
        self.hidden += hidden

    def pending(self) -> Rows:
        """The unverified nodes that have votes."""
        size = len(self)
        return np.flatnonzero((self.degree[:size] == UNVERIFIED) & (self.votes[:size] > 0))

    def exposures(self, rows: Rows, *, strict: bool) -> Floats:
        exposures: Floats = np.maximum(self.peak[rows], self._now(self.votes[rows], strict))
        return exposures

    def exposure(self, *, strict: bool) -> float:
        """The least exposure of any unverified node, seen or not."""
        least_seen = float(self.exposures(self.pending(), strict=strict).min(initial=math.inf))
        return min(self._unseen_exposure(strict), least_seen)

    def votes_for(self, rows: Rows) -> tuple[Rows, Rows]:
        """Each logged vote for one of `rows`: its place among them, and the number of its draw."""
        places = np.full(len(self), -1, np.int32)
        places[rows] = np.arange(len(rows))
        found = places[np.frombuffer(self._logged_rows, np.int32)]
        hits = np.flatnonzero(found >= 0)
        return found[hits].astype(np.intp), np.frombuffer(self._logged_draws, np.int32)[hits].astype(np.intp)

    def trim(self) -> None:
        """Over capacity, keep the hubs and those with most votes. A sketch keeps the others' votes for them."""
        size = len(self)
        if size <= self.capacity:
            return
        hubs, pending = self._hubs(), np.where(self.degree[:size] == UNVERIFIED, self.votes[:size], 0)
        room = int(np.clip(np.count_nonzero(hubs | (pending > 0)), self.capacity // 2, self.capacity * 3 // 4))
        order = np.lexsort((self.weight[:size], pending, hubs))
        dropped, kept = order[:-room], np.sort(order[-room:])
        if len(voted := dropped[pending[dropped] > 0]):
            if self._sketch is None:
                self._sketch = np.zeros(_SKETCH_CELLS, np.uint16)
            for cells in _cells(self.named(voted)):
                np.maximum.at(self._sketch, cells, np.minimum(pending[voted], 2**16 - 1).astype(np.uint16))
            self.most_dropped = max(self.most_dropped, int(pending[voted].max()))
            self._unseen_peak = min(self._unseen_peak, float(self.peak[voted].min()))
        rows, draws = self.votes_for(kept)
        self._logged_rows = array("i", rows.astype(np.int32).tobytes())
        self._logged_draws = array("i", draws.astype(np.int32).tobytes())
        self._lists.clear()
        self._keep(kept)

    def _unseen_exposure(self, strict: bool) -> float:
        return max(self._unseen_peak, float(self._now(np.int32(self.most_dropped), strict)))

    def _now(self, votes: NDArray[np.int32] | np.int32, strict: bool) -> Floats:
        return np.asarray(self.draws / (1 + self.kappa * (votes + self.hidden * strict)), dtype=float)


def _cells(names: Sequence[str]) -> NDArray[np.uint64]:
    # Python's own hash differs from one process to the next, and a seed must fix the run.
    hashes = np.array([crc32(name.encode(errors="replace")) for name in names], np.uint64)
    cells: NDArray[np.uint64] = np.stack([hashes, hashes * np.uint64(2654435761) >> np.uint64(20)]) % _SKETCH_CELLS
    return cells
