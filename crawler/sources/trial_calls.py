"""Makes each kind of call that a search will make, at full size, and notes what came back and what looks wrong."""

import math
from collections import Counter
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NoReturn, TypeVar

from crawler.engine.adapt import MeteredOracle, adapt
from crawler.engine.plain import plain_draw, plain_node, plain_page
from crawler.engine.run import Run
from crawler.engine.task import Task
from crawler.engine.traits import SourceTraits
from crawler.errors import HubseekError, SourceError, require_count
from crawler.findings import Event, Notice, Wait
from crawler.oracle import Cursor, Direction, Node, Page, Source
from crawler.sources.base import Subject
from crawler.sources.trial_sender import TrialSender
from crawler.state.ledger import BudgetSpent, Ledger

T = TypeVar("T")

MOST_REQUESTS = 45
_REQUESTS_FOR_EXTRAS = 28
"""After this many, no more are spent on seeking a long list or filling a batch."""
_DRAWS = 12
"""Some sources throw away most draws, so an empty reply is no fault."""
_TRIES = 3
"""Of each other call: one account that is private, gone or broken says nothing of the source."""
_TRIES_FOR_A_LONG_LIST = 8
_MOST_LOOKED_UP = 25
_MEANINGFUL_SAMPLE = 10


@dataclass
class CheckReport:
    source: Source | None = None
    samples: dict[str, Sequence[Node] | Page] = field(default_factory=dict)
    """One parsed reply for each call that worked."""
    notes: list[str] = field(default_factory=list)
    """What is worth knowing, though a crawl will work."""
    problems: list[str] = field(default_factory=list)
    error: HubseekError | None = None
    """What cut the check short."""
    requests: int = 0


class _CappedLedger(Ledger):
    """The cap is no budget, because a budget would allow paid credit to be spent."""

    def check(self) -> None:
        if self.sent >= MOST_REQUESTS:
            raise BudgetSpent


@dataclass
class _SourceWithoutBudget:
    """Ends a search at its first question. By then, a strategy that cannot work on such a source has said so."""

    source: Source

    async def describe(self) -> Source:
        return self.source

    async def _refuse(self, *question: object) -> NoReturn:
        raise BudgetSpent

    neighbors = degrees = random_ids = _refuse


async def examine(
    oracle: MeteredOracle,
    start: Sequence[str] = (),
    observe: Callable[[Event], None] = lambda event: None,
    *,
    remedies: Mapping[Subject, str] | None = None,
    task: Task | None = None,
) -> CheckReport:
    """`remedies` say where to look, for this kind of source, when something is wrong. `task` is the search to come."""
    report = CheckReport()
    ledger = _CappedLedger(observe=lambda event: observe(event) if isinstance(event, Wait | Notice) else None)
    try:
        async with oracle.serving(ledger):
            sender = TrialSender(oracle, ledger)
            names = [await sender.send(partial(oracle.resolve, name)) for name in start]
            report.source = source = await sender.send(oracle.describe)
            needs_in_lists = task is not None and task.strategy.name == "walk"
            await _Checker(oracle, sender, ledger, source, report, remedies or {}).run(names, needs_in_lists)
        if task and not report.problems:
            await Run(replace(task, start=names)).finish(adapt(_SourceWithoutBudget(source)))
    except HubseekError as error:
        report.error = error
    except BudgetSpent:
        why = ledger.warnings[0] if ledger.warnings else f"{MOST_REQUESTS} requests were not enough: too many failed"
        report.error = SourceError(why)
    report.requests = ledger.sent
    return report


@dataclass
class _Checker:
    oracle: MeteredOracle
    sender: TrialSender
    ledger: Ledger
    source: Source
    report: CheckReport
    remedies: Mapping[Subject, str]
    seen: dict[str, Node] = field(default_factory=dict)
    """Every node that a reply named, with the most that was told of it."""
    listed: Counter[str] = field(default_factory=Counter)
    missing: set[str] = field(default_factory=set)
    """Those that a look-up did not find."""
    read: set[tuple[str, Direction]] = field(default_factory=set)
    ends: Counter[int] = field(default_factory=Counter)
    """How many lists ended on their first page, by their entries, with no count to confirm it."""
    seed: int = 0

    def __post_init__(self) -> None:
        self.traits = SourceTraits(self.source)
        self.draw_size = self.source.random_size

    async def run(self, start: list[str], needs_in_lists: bool) -> None:
        source = self.source
        require_count("the source's batch_size", source.batch_size)
        require_count("the source's page_size", 1 if source.page_size is None else source.page_size)
        self._remember(map(Node, start))
        await self._try_draws(has_start=bool(start))
        if not self.seen:
            return
        found = await self._look_up(self.seen)
        for _ in range(_TRIES if source.random_size > 0 else 0):
            found = found or await self._look_up(node.id for node in await self._draw())
        await self._try_lists("out")
        self._check_look_ups(await self._look_up(self.listed) if self.listed else found)
        has_in_lists = source.directed and await self._try_in_lists(needs_in_lists)
        await self._seek_long_list("in" if has_in_lists else "out")
        await self._try_full_batch()
        await self._try_search()

    async def _try_draws(self, *, has_start: bool) -> None:
        if self.source.random_size < 1:
            self._note("there are no random IDs, so a crawl needs --start and proves no recall")
            if not has_start:
                self.report.problems.append("the source has no random IDs; name a node to begin at with --start")
            return
        if not self.source.uniform:
            self._note("the random IDs are not uniform, so the confidence will be an estimate")
        replies: list[list[str]] = []
        while self.seed < _DRAWS and len(replies) < 2:
            if drawn := await self._draw():
                self.report.samples.setdefault("random IDs", drawn)
                replies.append([node.id for node in drawn])
        if not replies:
            add = self._note if has_start else self._problem
            problem = f"{_DRAWS} requests for random IDs brought none, so a crawl needs --start"
            add(self.oracle.with_server_warning(problem), "random")
        elif replies[1:] == replies[:1] and len(replies[0]) >= _MEANINGFUL_SAMPLE:
            add = self._problem if self.source.uniform else self._note
            add("two requests brought the same random IDs in the same order", "random")

    async def _draw(self) -> list[Node]:
        self.seed += 1
        reply, self.draw_size = await self.sender.send_batch(
            lambda count: self.oracle.random_ids(count, self.seed), self.draw_size
        )
        drawn = plain_draw(reply)
        nodes = [Node(entry) if isinstance(entry, str) else entry for entry in drawn]
        self._remember(nodes)
        return nodes

    async def _look_up(self, names: Iterable[str]) -> list[Node]:
        """The first short batch of these that finds anyone."""
        wanted, size, failure = list(dict.fromkeys(names)), min(self.source.batch_size, _MEANINGFUL_SAMPLE), None
        for first in range(0, min(len(wanted), _TRIES * size), size):
            try:
                if nodes := await self._degrees(wanted[first : first + size]):
                    self.report.samples.setdefault("degrees", nodes)
                    return nodes
            except HubseekError as error:
                if failure:
                    raise
                failure = error
        if failure:
            raise failure
        return []

    async def _degrees(self, batch: list[str]) -> list[Node]:
        return self._take_in(batch, await self.sender.send(partial(self.oracle.degrees, batch)))

    def _take_in(self, batch: list[str], records: Sequence[Node]) -> list[Node]:
        found = {node.id: node for node in map(plain_node, records)}
        self.missing.update(name for name in batch if name not in found)
        self._remember(nodes := [found[name] for name in batch if name in found])
        return nodes

    def _check_look_ups(self, found: Sequence[Node]) -> None:
        """A search looks up what lists name, so the two must write IDs alike."""
        if any(node.degree is not None for node in found):
            return
        if self.traits.lists_tell_degree or self.traits.entries_tell_degree:
            self._note("degrees come only with lists")
        elif found:
            self._problem(self.oracle.with_server_warning("no look-up told a degree"), "degree")
        else:
            problem = f"no node that was {'listed' if self.listed else 'drawn'} could be looked up"
            self._problem(self.oracle.with_server_warning(problem), "look-up")

    def _likeliest_long_list(self, direction: Direction) -> Node | None:
        """The node most likely to have a long list that is not read yet."""

        def priority(node: Node) -> tuple[bool, bool, bool, int, int]:
            length = self._length(node, direction)
            is_long = (length or 0) > (self.source.page_size or 0)
            mentions = self.listed[node.id] if direction == "in" or not self.source.directed else 0
            return node.id not in self.missing, is_long, length != 0, 0 if is_long else mentions, length or 0

        return max((it for it in self.seen.values() if (it.id, direction) not in self.read), key=priority, default=None)

    def _length(self, node: Node, direction: Direction) -> int | None:
        return node.out_degree if self.source.directed and direction == "out" else node.degree

    async def _try_lists(self, direction: Direction) -> None:
        call = f"{direction}-list" if self.source.directed else "list"
        failure, counted = None, 0
        for attempt in range(2 * _TRIES if direction == "out" else _TRIES):
            if attempt >= _TRIES and self.source.random_size > 0:
                await self._draw()
            if not (node := self._likeliest_long_list(direction)):
                continue
            try:
                self.report.samples[call] = page = await self._page(node.id, direction, None)
            except HubseekError as error:
                if failure:
                    raise
                failure = error
                continue
            if page.neighbors or page.next is not None:
                await self._check_paging(node, direction, page)
                return
            counted += bool(self._length(node, direction))
        if failure:
            raise failure
        if counted > _TRIES:
            problem = f"every {call} was empty or withheld, though the counts are above 0"
            self._problem(self.oracle.with_server_warning(problem), "list")
        else:
            self._note(f"each {call} that was read was empty; try a busier node with --start")

    async def _try_in_lists(self, are_needed: bool) -> bool:
        try:
            await self._try_lists("in")
        except HubseekError as error:
            if are_needed:
                raise
            self._note(f"incoming lists cannot be read, so the walk will not work: {error}")
            return False
        return True

    async def _seek_long_list(self, direction: Direction) -> None:
        """Random nodes have short lists. The nodes that several of them link to have longer ones."""
        ways: tuple[Direction, ...] = ("out", direction) * _TRIES_FOR_A_LONG_LIST
        for way in ways:
            if "next page" in self.report.samples or self.report.problems or not self.source.page_size:
                return
            if self.ledger.sent >= _REQUESTS_FOR_EXTRAS:
                break
            uncounted = [name for name, _ in self.listed.most_common() if self.seen[name].degree is None]
            if way == direction and self.source.batch_size > 1 and uncounted:
                await _unless_it_fails(self._degrees(uncounted[: min(self.source.batch_size, _MOST_LOOKED_UP)]))
            if not (node := self._likeliest_long_list(way)):
                continue
            if way == "in" and self.source.batch_size > 1 and (node.degree or math.inf) <= self.source.page_size:
                continue
            if page := await _unless_it_fails(self._page(node.id, way, None)):
                await self._check_paging(node, way, page)
        if "next page" not in self.report.samples:
            self._note("no list had a second page, so paging is untried; name a busier node with --start")

    async def _page(self, node: str, direction: Direction, cursor: Cursor) -> Page:
        self.read.add((node, direction))
        page = plain_page(await self.sender.send(partial(self.oracle.neighbors, node, direction, cursor)))
        degree = self.traits.length((node, direction, cursor), page) or page.degree
        self._remember([*map(Node, page.neighbors), *page.known, Node(node, degree)])
        self.listed.update(page.neighbors)
        self.traits.note_page(page)
        return page

    async def _check_paging(self, node: Node, direction: Direction, page: Page) -> None:
        entries, size, length = len(page.neighbors), self.source.page_size, self._length(node, direction)
        if size and entries > size:
            self._problem(f"a page had {entries} entries, and not at most {size}", "page size")
        elif page.next is not None:
            self.report.samples["next page"] = second = await self._page(node.id, direction, page.next)
            if second.neighbors and set(second.neighbors) <= set(page.neighbors):
                self._problem("the second page repeats the first", "paging")
        elif size and entries and entries != length:
            self.ends[entries] += 1
            # Several lists that end at the same length, with none longer, have probably been cut there.
            is_longest = entries == max(self.ends) >= min(size, _MEANINGFUL_SAMPLE)
            is_common_limit = self.ends[entries] == _TRIES and is_longest
            if is_common_limit and "next page" not in self.report.samples:
                ending = f"the {_TRIES} longest lists all ended after {entries} entries"
            elif length and length > 2 * entries + _MEANINGFUL_SAMPLE:
                ending, is_common_limit = f"a list ended after {entries} entries, though its count is {length:,}", False
            else:
                return
            beyond = await _unless_it_fails(self._page(node.id, direction, size)) if self.source.seekable else None
            if beyond and not set(beyond.neighbors) <= set(page.neighbors):
                self._problem(f"{ending}, and a later page has more", "page size")
            elif is_common_limit and entries == size and not beyond:
                self._problem(f"{ending}, a full page, and named no next one", "paging")
            else:
                self._note(f"{ending}: the source holds some back, or its paging is misread")

    async def _try_full_batch(self) -> None:
        """A server may refuse a batch that is too long, or cut it short, and the rest would pass for deleted."""
        if (size := self.source.batch_size) == 1 or self.report.problems:
            return
        for attempt in range(_DRAWS):
            if len(self.seen) >= size or self.ledger.sent >= _REQUESTS_FOR_EXTRAS:
                break
            if self.source.random_size >= _MEANINGFUL_SAMPLE and attempt % 2 == 0:
                await self._draw()
            elif node := self._likeliest_long_list("out"):
                await _unless_it_fails(self._page(node.id, "out", None))
        batch = list(self.seen)[-size:]
        if len(batch) < size:
            self._note(f"only {len(batch)} nodes were met, so a full batch of {size} is untried")
        try:
            records, worked = await self.sender.send_batch(lambda size: self.oracle.degrees(batch[:size]), len(batch))
        except HubseekError as error:
            await self._look_up(batch)
            self._problem(f"a batch of {len(batch)} failed, though a shorter one works: {error}", "batch")
            return
        if worked < len(batch):
            self._note(f"a batch of {len(batch)} was too heavy, but one of {worked} worked; a crawl adapts")
            batch = batch[:worked]
        self.report.samples["a batch"] = nodes = self._take_in(batch, records)
        found = {node.id for node in nodes}
        missing = [name for name in batch if name not in found]
        if missing and await self._degrees(missing[-max(1, min(len(found), _MEANINGFUL_SAMPLE)) :]):
            self._problem(f"{len(found)} of {len(batch)} nodes came back from one look-up, yet others exist", "batch")

    async def _try_search(self) -> None:
        """Search for the name of a node that exists. Only groups need a search, so a fault here is just a note."""
        words = next((node.label for node in self.seen.values() if node.label), None)
        if "search" not in self.oracle.group_kinds or not words or self.report.problems:
            return
        try:
            reply = await self.sender.send(partial(self.oracle.search, words, None))
            self.report.samples["search"] = page = plain_page(reply)
        except BudgetSpent:
            self._note("no requests were left to try the search")
        except HubseekError as error:
            self._note(f"the search cannot be read, so search: groups will not work: {error}", "search")
        else:
            if not page.neighbors:
                self._note(self.oracle.with_server_warning(f"a search for '{words}' found nobody"))

    def _remember(self, nodes: Iterable[Node]) -> None:
        for node in nodes:
            old = self.seen.get(node.id)
            if not old or (node.degree is not None and (old.degree is None or node.out_degree is not None)):
                self.seen[node.id] = node

    def _note(self, text: str, subject: Subject | None = None) -> None:
        self._add(self.report.notes, text, subject)

    def _problem(self, text: str, subject: Subject | None = None) -> None:
        self._add(self.report.problems, text, subject)

    def _add(self, lines: list[str], text: str, subject: Subject | None) -> None:
        if subject and subject in self.remedies:
            text += f"; {self.remedies[subject]}"
        if text not in lines:
            lines.append(text)


async def _unless_it_fails(call: Awaitable[T]) -> T | None:
    try:
        return await call
    except HubseekError:
        return None
