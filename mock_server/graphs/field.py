"""One field of interest inside the follows model, so that a search by description can be tried at real size.

Some random accounts are the field's members. Besides what they follow anyway, each follows about 70 of the others,
chosen by a power law. A third of the members name the field in their description. So do a few strangers, whom the
members follow no more than anybody else does.
"""

import heapq
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from mock_server.graphs.follows import SHIFT, SLOPE, Follows, noise
from mock_server.graphs.shuffle import Shuffle

WORD = "epidemiology"
SMALLEST, LARGEST = 100, 100_000

_MEAN_CHOICES = 80
"""Repeats are merged, which leaves about 70."""
_MEMBERS_PER_NAMER = 3
_MEMBERS_PER_STRANGER = 30
_NAMING = (f"Professor of {WORD}.", f"Mostly {WORD} & coffee.", f"Working in {WORD}, views my own.")
_OTHER = ("Here for the cats.", "Writer, runner, parent.", "Posting about the weather.", "Views my own.", None)


class Field(Follows):
    """The follows model with a field of `members` accounts in it."""

    def __init__(self, size: int, members: int, strangers: int | None = None) -> None:
        super().__init__(size)
        strangers = members // _MEMBERS_PER_STRANGER if strangers is None else strangers
        self.fingerprint += f"-field-{members}-{strangers}"
        accounts = [*map(Shuffle(size, members).forward, range(members + strangers))]
        self._ranks = {node: rank for rank, node in enumerate(accounts[:members])}
        self._namers = dict.fromkeys([*accounts[:members:_MEMBERS_PER_NAMER], *accounts[members:]])
        followers, followed = _follows_within(members)
        self._starts = np.searchsorted(followers, np.arange(members + 1))
        self._followed = np.array(accounts, np.int32)[followed]
        self._followers_within = np.bincount(followed, minlength=members)

    def description(self, node: int) -> str | None:
        texts = _NAMING if node in self._namers else _OTHER
        return texts[node % len(texts)]

    def described_with(self, word: str) -> Iterable[int]:
        """The accounts that a search for this word finds. Only the field's own word finds any."""
        return list(self._namers) if word == WORD else []

    def is_member(self, node: int) -> bool:
        return node in self._ranks

    def degree(self, node: int) -> int:
        rank = self._ranks.get(node)
        return super().degree(node) + (0 if rank is None else int(self._followers_within[rank]))

    def out_degree(self, node: int) -> int:
        return super().out_degree(node) + len(self._colleagues(node))

    def top(self, k: int) -> list[int]:
        return heapq.nlargest(k, dict.fromkeys([*super().top(k), *self._ranks]), key=self.degree)

    def _colleagues(self, node: int) -> NDArray[np.int32]:
        """The members that this account follows because it is one."""
        rank = self._ranks.get(node)
        return self._followed[:0] if rank is None else self._followed[self._starts[rank] : self._starts[rank + 1]]

    def _list(self, node: int) -> NDArray[np.int32]:
        return self._filled(node, self._colleagues(node))


def _follows_within(members: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Who follows whom, as ranks in the field, sorted by follower."""
    appetites = _uniform(b"appetites", members)
    choices = np.ceil(-_MEAN_CHOICES * np.log1p(-appetites)).astype(np.int64)
    followers = np.repeat(np.arange(members), choices)
    appeal = np.cumsum((np.arange(members) + SHIFT) ** -SLOPE)
    followed = np.searchsorted(appeal, _uniform(b"colleagues", len(followers)) * appeal[-1])
    pairs = np.unique((followers * members + followed)[followers != followed])
    return pairs // members, pairs % members


def _uniform(purpose: bytes, count: int) -> NDArray[np.float64]:
    return np.asarray(np.frombuffer(noise(purpose, count, count), "<u4") / 2**32)
