"""Witnesses: uniformly drawn nodes whose whole lists are read. Only their votes enter the bound."""

import math
from collections import deque
from itertools import islice
from typing import NamedTuple

import numpy as np

from crawler.strategies.auto.survey import Survey
from crawler.strategies.draws import DistinctDraws
from crawler.strategies.votes import GONE, UNVERIFIED, best

MAX_PAGES = 25
_MOST_PENDING = 4000
_MOST_SILENT = 3000
_VOTES_FOR_AN_ESTIMATE = 20


class _Testimony(NamedTuple):
    coverage: float
    """The share of its list that was read; 0 if that is not known."""
    exposure: float
    """The sum of all verified degrees when the list was read."""
    hits: int = 0
    """The list's votes for verified nodes."""
    entries: int = 0
    requests: int = 0


class Witnesses:
    def __init__(self, survey: Survey) -> None:
        self.draws = DistinctDraws(survey.session)
        self.count = 0
        """The first `count` draws have all voted. Later ones that voted early do no harm: they only add votes."""
        self.incomplete = 0
        """Of those, the ones whose lists were hidden, shorter than their counts, or longer than MAX_PAGES."""
        self.coverage = 0.0
        self.entries = 0
        self._survey = survey
        self._source = survey.session.source
        self._pending: deque[str] = deque()
        self._heard: dict[str, _Testimony] = {}
        self._empty = self._requests = self._entries_heard = 0
        self._tells_length = True
        self._sums = np.zeros(2)
        self._products = np.zeros((2, 2))

    @property
    def available(self) -> bool:
        return bool(self._pending or self.draws.pool) or not self.draws.dry

    @property
    def useless(self) -> bool:
        """Whether very many have named nobody, where their silence proves nothing."""
        proves_nothing = self._source.nodes is None or not self._source.uniform or self.coverage < self.count / 2
        return self.count >= _MOST_SILENT and not self._entries_heard and proves_nothing

    @property
    def price(self) -> float:
        """Requests per witness."""
        screening = 1 / self._source.batch_size if self._worth_screening else 0
        return self.draws.price + screening + (self._requests + 1) / (self.count + 1)

    def vote_growth(self, count: int) -> float:
        """By what factor the votes cast will have grown once `count` witnesses are in."""
        early = self._entries_heard - self.entries
        # Those heard early were picked for their long lists, and say little about the rest.
        per_witness = (self.entries + early / max(1, len(self._pending))) / (self.count + 1)
        return 1 + max(0, count - self.count) * per_witness / max(1, self.entries + early)

    def effective_nodes(self, margin: float = 1) -> float | None:
        """One over the votes per witness and unit of degree, on the safe side by `margin` standard errors.

        It is the node count if all goes well, and needs no node count. Only votes for nodes that
        were verified beforehand enter, since the votes that got a node noticed were lucky ones.
        """
        exposure, hits = self._sums
        if hits < _VOTES_FOR_AN_ESTIMATE or self.count < _VOTES_FOR_AN_ESTIMATE:
            return None
        residual = np.array([-hits / exposure, 1])
        error = math.sqrt(max(residual @ self._products @ residual, 0))
        return float(exposure / hits * (1 + margin * error / hits))

    async def hear_next(self, count: int) -> None:
        """Hear the next witnesses in the order drawn."""
        await self._queue(count, screen=self._worth_screening)
        await self._hear([name for name in islice(self._pending, count) if name not in self._heard])

    async def hear_richest(self, requests: int) -> None:
        """Hear out of turn those who name most nodes per request, where list lengths are cheap to learn."""
        choice = int(min(8, 0.4 / (self.draws.price + 1 / self._source.batch_size) + 1e-9))
        if choice < 2 or not self._tells_length or len(self._pending) > _MOST_PENDING:
            return await self.hear_next(requests)
        drawn = await self._queue(len(self._pending) + max(1, requests * 3 // 4) * choice, screen=True)
        table = self._survey.table
        rows = table.rows(drawn)
        lengths = np.maximum(table.out_degree[rows], 0)
        pages = np.maximum(1, np.ceil(lengths / (self._source.page_size or math.inf)))
        richest = table.named(best(rows, lengths / pages**2, len(rows) // choice + 1))
        return await self._hear(richest) if richest else await self.hear_next(requests)

    @property
    def _worth_screening(self) -> bool:
        """Whether looking witnesses up first costs less than the empty lists that it saves."""
        return self._tells_length and self._empty / (self.count + 10) > 1.5 / self._source.batch_size

    async def _queue(self, length: int, *, screen: bool) -> list[str]:
        missing = length - len(self._pending)
        if missing <= 0:
            return []
        if screen:
            missing += -missing % self._source.batch_size
        drawn = await self.draws.take(missing)
        self._pending.extend(drawn)
        table = self._survey.table
        rows = table.rows(drawn)
        if screen and (unknown := table.named(rows[table.degree[rows] == UNVERIFIED])):
            found = [node for node in await self._survey.session.look_up(unknown) if node.degree is not None]
            if found and self._source.directed:
                self._tells_length = any(node.out_degree is not None for node in found)
        return drawn

    async def _hear(self, names: list[str]) -> None:
        table = self._survey.table
        names = list(dict.fromkeys(names))
        rows = table.rows(names)
        gone = table.degree[rows] == GONE
        silent = gone | (table.out_degree[rows] == 0)
        speakers = table.named(rows[~silent])
        # Taken before the read, which may itself verify every entry.
        verified = table.degree[: len(table)] >= 0
        exposure = float(table.degree[: len(table)][verified].sum())
        lists = await self._survey.read(speakers, MAX_PAGES)
        for name, is_gone in zip(table.named(rows[silent]), gone[silent].tolist(), strict=True):
            self._heard[name] = _Testimony(float(not is_gone), exposure)
        for name, (votes, listing) in zip(speakers, lists, strict=True):
            table.witness_votes[votes] += 1
            pages = max(1, math.ceil(len(votes) / (self._source.page_size or math.inf)))
            hits = int(np.count_nonzero(verified[votes[votes < len(verified)]]))
            self._entries_heard += len(votes)
            length = int(table.out_degree[table.row(name)])
            coverage = len(votes) / length if length > len(votes) else float(listing.whole)
            self._heard[name] = _Testimony(coverage, exposure, hits, len(votes), pages)
        self._admit()

    def _admit(self) -> None:
        pairs = []
        while self._pending and (testimony := self._heard.pop(self._pending[0], None)):
            self._pending.popleft()
            self.count += 1
            self.incomplete += testimony.coverage < 1
            self.coverage += testimony.coverage
            self.entries += testimony.entries
            self._empty += not testimony.entries
            self._requests += testimony.requests
            pairs.append((testimony.exposure, testimony.hits))
        sample = np.array(pairs).reshape(-1, 2)
        self._sums += sample.sum(axis=0)
        self._products += sample.T @ sample
