"""Witnesses: random nodes whose whole lists are read, and counted in the order drawn."""

import math
from collections import deque
from enum import Enum
from itertools import islice

import numpy as np

from crawler.engine.session import Drawn
from crawler.strategies.auto.survey import SampledList, Survey, look_ups_are_cheap
from crawler.strategies.draws import DistinctDraws
from crawler.strategies.votes import GONE, UNVERIFIED, UNWANTED

PAGES_FOR_A_BOUND = 100
PAGES_FOR_AN_ESTIMATE = 25
"""The most pages read of one list. A cut list costs a bound dearly, and an estimate next to nothing."""
_IDS_OF_A_BIASED_REPLY = 10
"""The IDs of one such reply may be alike, so a few of each of many replies tell more than all of a few."""
_SMALLEST_LOOK_UP = 25
"""Witnesses are looked up this many at a time, or more if their IDs are at hand."""

_NOBODY = np.zeros(0, np.intp)


class _NoNode(Enum):
    DEAD_ID = 0
    FAILED = 1
    """The request failed for good, perhaps on the very account that it drew. That counts as a hidden list."""


class Witnesses(DistinctDraws):
    """`pool` holds each drawn node once, for the hunt and the census. The draws to be counted wait in a queue."""

    def __init__(self, survey: Survey) -> None:
        super().__init__(survey.session)
        self.independent = self._source.uniform
        """Whether the source says that its draws are uniform, and they have never repeated too often for that."""
        self.live = 0
        """The draws counted, less the dead IDs."""
        self.entries = 0
        self.unread = 0.0
        """The hidden lists, each counted by the share of it that was not read."""
        self.cut_short = 0
        """The lists that went on past the page limit."""
        self.short = 0
        """The lists that ended with fewer entries than their owners' counts."""
        self.unchecked: dict[str, int] = {}
        """The length of each list whose owner's count is not known."""
        self._survey = survey
        self._allows_bound = self._source.uniform and bool(self._source.nodes or self._source.id_range)
        self._queue: deque[str | _NoNode] = deque()
        self._queued = self._pages = self._tries = self._spot_checks = 0
        self._look_ups_tell_length = True
        self._unread_shares: dict[str, float] = {}
        self._too_long: set[str] = set()

    @property
    def available(self) -> bool:
        return bool(self._queue) or not self.dry

    @property
    def are_cheap(self) -> bool:
        """Whether a request or two buy a whole batch of random nodes, with the lengths of their lists."""
        fills_a_batch = self._kept_of_a_reply(self._source.random_size) >= self._source.batch_size
        return fills_a_batch and self._are_looked_up_first and not (self.dry or self._session.traits.lists_come_free)

    @property
    def draw_price(self) -> float:
        """Requests to have one more draw counted."""
        draws = self._survey.table.draws
        buying = (self.requests + 1) / (self._queued + max(1, self._kept_of_a_reply(self._source.random_size)))
        looking_up = self._are_looked_up_first and not self._session.traits.entries_tell_degree
        live_share = (self.live + 1) / (draws + 1)
        return buying + looking_up * live_share / self._source.batch_size + (self._pages + 1) / (draws + 1)

    async def hear(self, count: int) -> None:
        """Count the next draws."""
        await self._fill_queue(count)
        if self._are_looked_up_first:
            await self._look_up_first(count)
        limit = max(PAGES_FOR_A_BOUND, self._session.asked) if self._allows_bound else PAGES_FOR_AN_ESTIMATE
        for _ in range(limit):
            if not (names := self._unread(count)):
                break
            await self._survey.read(names, are_witnesses=True)
        self.admit(count)
        await self._spot_check()

    def admit(self, most: float = math.inf) -> None:
        """Count the draws at the head of the queue whose lists are read, or at least begun."""
        survey, table = self._survey, self._survey.table
        while self._queue and most > 0:
            name = self._queue[0]
            if name is _NoNode.FAILED:
                table.count(None, _NOBODY, hidden=True, strict=self._allows_bound)
                self.unread += 1
            elif name is _NoNode.DEAD_ID:
                table.draws += 1
            elif self._is_read(name) or name in survey.sampled_lists:
                self._count(name)
                survey.waiting[name] -= 1
                if not survey.waiting[name]:
                    del survey.waiting[name]
                    survey.sampled_lists.pop(name, None)
            else:
                return
            self._queue.popleft()
            most -= 1

    async def buy(self, requests: int) -> None:
        await super().buy(requests)
        self._survey.learn()

    def add(self, replies: list[Drawn]) -> None:
        if not self.distinct:
            self.pool.clear()
        for reply in replies:
            super().add([reply])
            if reply is None:
                self._queue.append(_NoNode.FAILED)
                continue
            self._tries += len(reply)
            self.independent &= not self._repeat_too_often()
            kept = reply[: self._kept_of_a_reply(len(reply))]
            self._queue.extend(_NoNode.DEAD_ID if name is None else name for name in kept)
            self._survey.waiting.update(name for name in kept if name is not None)
            self._queued += len(kept)

    def _repeat_too_often(self) -> bool:
        """Whether more IDs were drawn again than uniform draws explain, by six standard deviations."""
        id_range = self._source.id_range
        nodes = id_range * self.count / max(1, self._tries) if id_range else self._source.nodes
        if not (nodes and self.distinct):
            return False
        expected = self.count + nodes * math.expm1(-self.count / nodes)
        return self.count - len(self.seen) > expected + 6 * math.sqrt(max(0, expected)) + 5

    def _kept_of_a_reply(self, size: int) -> int:
        keeps_all = self.independent or self._session.traits.lists_come_free
        return size if keeps_all else min(size, _IDS_OF_A_BIASED_REPLY)

    async def _fill_queue(self, wanted: int) -> None:
        while len(self._queue) < wanted and not self.dry:
            per_request = (self._queued + 1) / (self.requests + 1)
            await self.buy(self.requests_for((wanted - len(self._queue)) / max(per_request, 1 / self.price / 10)))

    @property
    def _are_looked_up_first(self) -> bool:
        """A witness's count spares reading an empty list, and shows whether its list came whole."""
        return self._look_ups_tell_length and look_ups_are_cheap(self._source) and self._survey.batch_size > 1

    async def _look_up_first(self, count: int) -> None:
        survey, table, batch_size = self._survey, self._survey.table, self._source.batch_size

        def unverified(draws: int) -> list[str]:
            names = self._unread(draws)
            rows = table.rows(names)
            return table.named(rows[np.isin(table.degree[rows], (UNVERIFIED, UNWANTED))])

        if not (needed := len(unverified(count))):
            return
        await self._fill_queue(min(batch_size, _SMALLEST_LOOK_UP))
        # A batch costs the same however full it is, so the last one is filled with the draws to come.
        rows = table.rows(unverified(count + 2 * batch_size)[: needed + -needed % batch_size])
        await survey.look_up(rows)
        if len(found := rows[table.degree[rows] >= 0]):
            self._look_ups_tell_length = bool((survey.lengths(found) >= 0).any())

    async def _spot_check(self) -> None:
        """Where looking up every witness is too costly, hold a few lists against their counts.

        One check in four goes to the longest list, which would show a limit on their length. The others go to the
        latest, which are a fair sample.
        """
        survey, unchecked = self._survey, self.unchecked
        if not (self._allows_bound and self._look_ups_tell_length) or self.short:
            return
        lengths: dict[str, int] = {}
        while unchecked and self._spot_checks < math.isqrt(self.live):
            name = next(reversed(unchecked)) if self._spot_checks % 4 else max(unchecked, key=unchecked.__getitem__)
            lengths[name] = unchecked.pop(name)
            self._spot_checks += 1
        if not lengths:
            return
        nodes = await self._session.look_up(list(lengths), profiles=True)
        survey.learn()
        counts = {node.id: node.out_degree if self._source.directed else node.degree for node in nodes}
        self._look_ups_tell_length = any(count is not None for count in counts.values())
        # A short list was counted as whole, so it stays among the unchecked.
        short = {name: length for name, length in lengths.items() if length < (counts.get(name) or 0)}
        self.short += len(short)
        unchecked |= short
        if short and not self._source.directed:
            # Other lists' lengths were taken for degrees. The second pass checks those, and looks their owners up.
            await self._session.second_pass()
            survey.learn()

    def _unread(self, count: int) -> list[str]:
        names = dict.fromkeys(name for name in islice(self._queue, count) if isinstance(name, str))
        return [name for name in names if not self._is_read(name)]

    def _is_read(self, name: str) -> bool:
        """Whether the list has been read to its end, or is known to be empty or gone."""
        survey, table = self._survey, self._survey.table
        if sampled := survey.sampled_lists.get(name):
            return sampled.ended
        row = table.row(name)
        length = table.out_degree[row] if self._source.directed else table.degree[row]
        return bool(length == 0 or table.degree[row] == GONE) or table.list_of(name) is not None

    def _count(self, name: str) -> None:
        table, sampled = self._survey.table, self._survey.sampled_lists.get(name)
        rows = table.list_of(name)  # from an earlier draw of the same node
        if rows is None:
            rows = table.rows(list(sampled.entries)) if sampled else _NOBODY
            row = table.row(name)
            unread = self._unread_share(name, sampled) if sampled else float(table.degree[row] == GONE)
            if unread:
                self._unread_shares[name] = unread
            else:
                self._unread_shares.pop(name, None)
        hidden = name in self._unread_shares
        table.count(name, rows, hidden=hidden, strict=self._allows_bound)
        self.unread += self._unread_shares.get(name, 0)
        self.cut_short += hidden and name in self._too_long
        self.live += 1
        self.entries += len(rows)

    def _unread_share(self, name: str, sampled: SampledList) -> float:
        """The share of a list that is missing. Even one entry counts, since it may be the same hub each time."""
        length, count = len(sampled.entries), self._count_of(name, sampled)
        if not sampled.free:
            self._pages += sampled.pages
        if not sampled.ended:
            self._too_long.add(name)
        is_whole = sampled.ended and not sampled.withheld
        if count is not None and length < count:
            self.short += is_whole
            return 1 - length / count
        if not is_whole:
            return 1 - length / (2 * length + 1)
        if count is None and self._allows_bound and self._look_ups_tell_length:
            self.unchecked[name] = length
        return 0.0

    def _count_of(self, name: str, sampled: SampledList) -> int | None:
        """How many entries the source says that the list has. A degree that may be its own length is no count."""
        if sampled.count is not None:
            return sampled.count
        count = int(self._survey.lengths(self._survey.table.rows([name]))[0])
        is_told = self._source.directed or self._are_looked_up_first or count > len(sampled.entries)
        return count if count >= 0 and is_told else None
