"""The vote table: every entry of a list that was paid for is a vote for that node."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from crawler.engine.session import Listing, News, Session

CAPACITY = 400_000
_ROWS_PER_RANK = 8
UNVERIFIED, GONE, UNWANTED = -1, -2, -3
Rows = NDArray[np.intp]
Floats = NDArray[np.float64]


class VoteTable:
    """One row per node that has been seen, up to a capacity. Rows hold only until the next `trim`."""

    COLUMNS: ClassVar[dict[str, tuple[DTypeLike, int]]] = {
        "weight": (np.float32, 0),
        "degree": (np.int64, UNVERIFIED),
        "out_degree": (np.int32, UNVERIFIED),
        "read": (np.bool_, False),
    }
    weight: NDArray[np.float32]
    """All votes, each weighted as the strategy sees fit."""
    degree: NDArray[np.int64]
    out_degree: NDArray[np.int32]
    read: NDArray[np.bool_]

    def __init__(self, k: int) -> None:
        self.names: list[str] = []
        self.capacity = max(CAPACITY, _ROWS_PER_RANK * k)
        self._rows: dict[str, int] = {}
        for column, (kind, blank) in self.COLUMNS.items():
            setattr(self, column, _blanks(1024, kind, blank))

    def __len__(self) -> int:
        return len(self.names)

    def __contains__(self, name: str) -> bool:
        return name in self._rows

    def row(self, name: str) -> int:
        """The node's row, added if it is new."""
        row = self._rows.get(name)
        if row is None:
            row = self._rows[name] = len(self.names)
            self.names.append(name)
            if row == len(self.degree):
                self._grow()
        return row

    def rows(self, names: Sequence[str]) -> Rows:
        known = self._rows.get
        return np.array([known(name) or self.row(name) for name in names], dtype=np.intp)

    def named(self, rows: Rows) -> list[str]:
        return [self.names[row] for row in rows.tolist()]

    def vote(self, lists: dict[str, Listing]) -> None:
        """Count the lists plainly: each entry has the weight 1."""
        rows = self.rows(list(lists))
        self.read[rows] = True
        rows = self.rows([name for listing in lists.values() for name in listing.neighbors])
        np.add.at(self.weight, rows, np.float32(1))

    def learn(self, news: News, rows: Rows | None = None) -> None:
        """`rows` are those of `news.nodes`, if the caller has them already."""
        if news.unwanted:
            unwanted = self.rows(news.unwanted)
            self.degree[unwanted[self.degree[unwanted] == UNVERIFIED]] = UNWANTED
        if nodes := news.nodes:
            rows = self.rows([node.id for node in nodes]) if rows is None else rows
            told, known = np.array([GONE if node.degree is None else node.degree for node in nodes]), self.degree[rows]
            # A list that is short of its owner's count must not erase the count.
            self.degree[rows] = np.where(known >= 0, np.maximum(known, told), told)
            lengths = [UNVERIFIED if node.out_degree is None else min(node.out_degree, 2**31 - 1) for node in nodes]
            self.out_degree[rows] = np.maximum(self.out_degree[rows], lengths)

    async def inherit(self, session: Session) -> None:
        """Count all the degrees and lists that earlier runs bought."""
        inheritance = await session.inherit()
        for news in inheritance.nodes:
            self.learn(news)
            self.trim()
        keys = [key for key in inheritance.pages if key[1] == "out"]
        for some in (keys[at : at + 100] for at in range(0, len(keys), 100)):
            for (name, *_), page in zip(some, await session.skim(some, pay=False), strict=True):
                self.vote({name: Listing(list(page.neighbors if page else ()), whole=False)})
            self.learn(session.news())
            self.trim()

    def unverified(self) -> Rows:
        return np.flatnonzero(self.degree[: len(self)] == UNVERIFIED)

    def unread(self) -> Rows:
        """The nodes whose lists may still bring votes."""
        size = len(self)
        return np.flatnonzero(~self.read[:size] & (self.degree[:size] != GONE) & (self.out_degree[:size] != 0))

    def trim(self) -> None:
        """Once the table is over capacity, drop the half that matters least."""
        if len(self) > self.capacity:
            self._keep(np.sort(np.lexsort((self.weight[: len(self)], self._hubs()))[-self.capacity // 2 :]))

    def _hubs(self) -> NDArray[np.bool_]:
        """A verified node keeps its row by its degree, so that hubs are never bought twice."""
        degree = self.degree[: len(self)]
        hubs: NDArray[np.bool_] = degree > np.quantile(np.maximum(degree, 0), 1 - self.capacity / len(self) / 6)
        return hubs

    def _keep(self, kept: Rows) -> None:
        self._rows.clear()
        self.names = self.named(kept)
        self._rows.update(zip(self.names, range(len(kept)), strict=True))
        for column, (_, blank) in self.COLUMNS.items():
            values = getattr(self, column)
            values[: len(kept)] = values[kept]
            values[len(kept) :] = blank

    def _grow(self) -> None:
        for column, (kind, blank) in self.COLUMNS.items():
            values = getattr(self, column)
            setattr(self, column, np.concatenate([values, _blanks(len(values) // 2, kind, blank)]))


def _blanks(count: int, kind: DTypeLike, blank: int) -> NDArray[Any]:
    values = np.zeros(count, kind)
    values[:] = blank
    return values


def best(rows: Rows, scores: NDArray[Any], count: int) -> Rows:
    """The `count` rows of highest score, best first. Ties go to the node that was seen first."""
    if len(rows) > count > 0:
        threshold = np.partition(scores, -count)[-count]
        above = np.flatnonzero(scores > threshold)
        chosen = np.concatenate([above, np.flatnonzero(scores == threshold)[: count - len(above)]])
        rows, scores = rows[chosen], scores[chosen]
    return rows[np.argsort(-scores, kind="stable")[:count]]


def poisson_tail(means: Floats, least: int) -> Floats:
    """For each mean, the chance of at least `least` votes."""
    counts = np.arange(least)
    log_factorials = np.r_[0, np.cumsum(np.log(counts[1:]))]
    logs = counts * np.log(np.maximum(means, 1e-300))[:, None] - means[:, None] - log_factorials
    tails: Floats = np.maximum(1 - np.exp(logs).sum(axis=1), 0)
    return tails
