"""Witnesses: random nodes whose whole lists are read, in the order drawn. Only their votes enter the bound."""

import math
from collections import deque
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

import numpy as np

from crawler.engine.session import Drawn
from crawler.strategies.auto import constants
from crawler.strategies.auto.survey import Survey
from crawler.strategies.draws import DistinctDraws
from crawler.strategies.votes import GONE, UNVERIFIED

_NOBODY = np.zeros(0, np.intp)


class _Draw(NamedTuple):
    name: str | None
    """None for a dead ID."""
    group: int
    """Draws of one group may be alike: those of one reply, unless the source is uniform, and a repeat."""
    ends_reply: bool
    lost: bool = False
    """The request failed for good, perhaps on the very account that it drew. That counts as a hidden list."""


class Witnesses(DistinctDraws):
    """`pool` holds each drawn node once, for the hunt and the census. The draws to be counted wait in a queue."""

    def __init__(self, survey: Survey) -> None:
        super().__init__(survey.session)
        self.strict = self._source.uniform and bool(self._source.nodes or self._source.id_range)
        """Whether the source allows a bound."""
        self.independent = self._source.uniform
        """Whether the source says that its draws are uniform, and they have never repeated too often for that."""
        self.cut_short = 0
        """The lists that went on past the page limit."""
        self.unread = 0.0
        """The hidden lists, each counted by the share of it that was not read."""
        self.group_sizes: list[int] = []
        self.entries = 0
        self.live = 0
        """The draws counted, less the dead IDs."""
        self.live_in_whole_replies = 0
        self.replies = 0
        """Those that have had a draw counted."""
        self.largest_group = 1
        """The most draws that one reply can give, where they may be alike."""
        self._survey = survey
        self._queue: deque[_Draw] = deque()
        self._replies_queued = self._queued = self._empty = self._pages = self._groups = self._gaps = self._tries = 0
        self._tells_length = True
        self._unread_shares: dict[str, float] = {}
        self._too_long: set[str] = set()

    @property
    def available(self) -> bool:
        return bool(self._queue) or not self.dry

    @property
    def are_mute(self) -> bool:
        """Whether none has named anybody, although some node has a degree. The lists may be broken."""
        return not self.entries and any(self._session.top.degrees())

    @property
    def useless(self) -> bool:
        """Whether very many have named nobody, where their silence proves nothing."""
        if self.live < constants.MOST_SILENT or self.entries:
            return False
        table, count = self._survey.table, self._source.id_range or self._source.nodes or 0
        is_belied = table.draws * max(self._session.top.degrees(), default=0) > constants.OVERDUE_VOTES * count
        return not self.strict or table.hidden > table.draws / 2 or is_belied

    @property
    def draw_price(self) -> float:
        """Requests to have one more draw counted."""
        counted = self._survey.table.draws
        buying = (self.requests + 1) / (self._queued + max(1, self._kept_of_a_reply(self._source.random_size)))
        screening = self._worth_screening / self._source.batch_size
        return buying + screening + (self._pages + 1) / (counted + 1)

    async def hear(self, count: int) -> None:
        """Count the next draws."""
        survey, table = self._survey, self._survey.table
        screening, batch_size = self._worth_screening, self._source.batch_size
        wanted = count + -count % batch_size if screening else count
        while len(self._queue) < wanted and not self.dry:
            per_request = (self._queued + 1) / (self.requests + 1)
            await self.buy(self.requests_for((wanted - len(self._queue)) / max(per_request, 1 / self.price / 10)))
        rows = table.rows(self._unheard(count)) if screening else _NOBODY
        if (table.degree[rows] == UNVERIFIED).any():
            await self.screen(self._unheard(max(wanted, count + batch_size)), most=wanted)
        for _ in range(self._page_limit()):
            if not (names := self._unheard(count)):
                break
            await survey.read(names)
        self.admit(count, cut=True)

    async def screen(self, names: Iterable[str], most: int) -> None:
        """Look nodes up, to learn how long their lists are."""
        survey, table = self._survey, self._survey.table
        rows = table.rows(list(names))
        await survey.look_up(rows := rows[table.degree[rows] == UNVERIFIED][:most])
        if len(found := rows[table.degree[rows] >= 0]):
            self._tells_length = bool((survey.lengths(found) >= 0).any())

    def admit(self, most: float = math.inf, *, cut: bool = False) -> None:
        """Count the draws at the head of the queue whose lists are in. With `cut`, also those that are only begun."""
        survey, table = self._survey, self._survey.table
        while self._queue and most > 0:
            name, group, ends_reply, lost = self._queue[0]
            if lost:
                table.count(None, _NOBODY, group, hidden=True, strict=self.strict)
                self.unread += 1
            elif name is None:
                table.draws += 1
            elif not self._count(name, group, cut=cut):
                return
            elif survey.waiting[name] > 1:
                survey.waiting[name] -= 1
            else:
                del survey.waiting[name]
                survey.testimonies.pop(name, None)
            self._queue.popleft()
            most -= 1
            if ends_reply:
                self.replies += 1
                self.live_in_whole_replies = self.live

    @property
    def tells_length(self) -> bool:
        return self._tells_length and self._survey.batch_size > 1

    async def buy(self, requests: int) -> None:
        await super().buy(requests)
        self._survey.learn()

    def add(self, replies: list[Drawn]) -> None:
        if not self.distinct:
            self.pool.clear()
        for reply in replies:
            super().add([reply])
            if reply is None:
                self._queue.append(_Draw(None, self._groups, ends_reply=False, lost=True))
                continue
            self._tries += len(reply)
            self.independent &= not self._repeat_too_often()
            kept = reply[: self._kept_of_a_reply(len(reply))]
            for at, name in enumerate(kept, 1):
                self._groups += at == 1 or self.independent
                self._queue.append(_Draw(name, self._group_of(name), at == len(kept)))
            self._survey.waiting.update(name for name in kept if name is not None)
            self._queued += len(kept)
            self._replies_queued += bool(kept)

    def _repeat_too_often(self) -> bool:
        id_range = self._source.id_range
        nodes = id_range * self.count / max(1, self._tries) if id_range else self._source.nodes
        if not (nodes and self.distinct):
            return False
        expected = self.count + nodes * math.expm1(-self.count / nodes)
        return self.count - len(self.seen) > expected + 6 * math.sqrt(max(0, expected)) + 5

    def _group_of(self, name: str | None) -> int:
        if name is None or self.independent or name not in self.seen:
            return self._groups
        self.seen[name] = group = self.seen[name] or self._groups
        return group

    def _kept_of_a_reply(self, size: int) -> int:
        """Where a reply's IDs may be alike, a few of each of many replies tell more than all of a few."""
        if self.independent:
            return size
        if self._session.traits.lists_come_free:
            self.largest_group = max(self.largest_group, self._source.random_size)
            return size
        self.largest_group = max(self.largest_group, min(constants.LARGEST_GROUP, self._source.random_size))
        return min(size, constants.LARGEST_GROUP, 2 + self._replies_queued // 4)

    @property
    def _worth_screening(self) -> bool:
        """Whether looking witnesses up first costs less than the empty lists that it saves."""
        return self.tells_length and self._empty / (self.live + 10) > 1.5 / self._source.batch_size

    def _page_limit(self) -> int:
        """A cut list costs a bound dearly, and an estimate next to nothing."""
        return max(constants.PAGES_FOR_A_BOUND, self._session.asked) if self.strict else constants.PAGES_FOR_AN_ESTIMATE

    def _unheard(self, count: int) -> list[str]:
        names = dict.fromkeys(draw.name for draw in islice(self._queue, count) if draw.name is not None)
        return [name for name in names if not self._is_heard(name)]

    def _is_heard(self, name: str) -> bool:
        survey, table = self._survey, self._survey.table
        if testimony := survey.testimonies.get(name):
            return testimony.ended
        row = table.row(name)
        length = table.out_degree[row] if self._source.directed else table.degree[row]
        return bool(length == 0 or table.degree[row] == GONE) or table.list_of(name) is not None

    def _is_whole(self, entries: int, count: int) -> bool:
        """Counts go on including deleted accounts, so a list may end a little short, if that is rare overall."""
        gap, share = max(0, count - entries), constants.DELETED_SHARE
        if gap > 1 + 2 * share * count or (gap and self._gaps + gap > 2 + share * (self.entries + entries)):
            return False
        self._gaps += gap
        return True

    def _count(self, name: str, group: int, *, cut: bool) -> bool:
        survey, table = self._survey, self._survey.table
        testimony = survey.testimonies.get(name)
        if not (self._is_heard(name) or (cut and testimony)):
            return False
        row = table.row(name)
        if (rows := table.list_of(name)) is not None:
            hidden = name in self._unread_shares
        elif testimony:
            rows = table.rows(list(testimony.entries))
            length = int(table.out_degree[row] if self._source.directed else table.degree[row])
            hidden = testimony.cut or not testimony.ended or not (testimony.free or self._is_whole(len(rows), length))
            if hidden:
                self._unread_shares[name] = 1 - len(rows) / (length if length > len(rows) else 2 * len(rows) + 1)
            else:
                self._unread_shares.pop(name, None)
            if not testimony.ended:
                self._too_long.add(name)
            self._pages += len(testimony.cursors) * (not testimony.free)
        else:
            rows, hidden = _NOBODY, bool(table.degree[row] == GONE)
            if hidden:
                self._unread_shares[name] = 1.0
        self.unread += self._unread_shares[name] if hidden else 0
        self.cut_short += hidden and name in self._too_long
        table.count(name, rows, group, hidden=hidden, strict=self.strict)
        self.group_sizes += [0] * (group + 1 - len(self.group_sizes))
        self.group_sizes[group] += 1
        self.live += 1
        self.entries += len(rows)
        self._empty += not len(rows) and not self._session.traits.lists_come_free
        return True
