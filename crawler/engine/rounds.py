"""Gets a round of replies: from the state file where it can, and otherwise from the source.

Only this module stores replies, apart from those of an oracle's own set-up.

Replies are handed over in the order asked, whatever order they came in, so a seed fixes the answer at any
concurrency and a resumed crawl is a plain replay.
"""

import asyncio
import random
from collections.abc import AsyncGenerator, Callable, Collection, Sequence
from contextlib import aclosing
from dataclasses import dataclass, field

from crawler.engine.failures.handler import FailureHandler
from crawler.engine.paging import Paging
from crawler.engine.replay import Replay
from crawler.engine.requests import DEGREES, MEMBERS, NAMES, NEIGHBORS, RANDOM, Outcome, Request, Status, batches
from crawler.engine.traits import SourceTraits
from crawler.oracle import Draw, Node, Page
from crawler.state.journal import AnyPageKey, Detail, Journal
from crawler.state.ledger import BudgetSpent, Ledger


@dataclass
class Replies:
    """What a round brought. It can hold more than was asked for, as when an earlier reply has been put right."""

    pages: dict[AnyPageKey, Page] = field(default_factory=dict)
    lengths: dict[str, int] = field(default_factory=dict)
    """Of the whole lists whose length stands in for their owner's degree."""
    nodes: dict[str, Node] = field(default_factory=dict)
    """By the ID that was asked for. One that was not found has the degree None; a merged one has another ID."""
    names: dict[str, Node | None] = field(default_factory=dict)
    draws: dict[tuple[int, int], Draw | None] = field(default_factory=dict)
    """A draw that failed for good is None, since an empty one may mean dead IDs."""
    most_entries: int | None = None
    """Pages are stored whole, and then cut to this size."""
    error: BaseException | None = None
    """What cut the round short. The caller raises it once it has taken the replies in, since they are paid for."""

    def raise_error(self) -> None:
        if self.error:
            raise self.error


class Rounds:
    def __init__(
        self, failures: FailureHandler, ledger: Ledger, replay: Replay | None, paging: Paging, traits: SourceTraits
    ) -> None:
        self.replay = replay
        self.needs_entry_text = False
        """Whether list entries that have text and no degree are worth their room in the state file."""
        self._failures = failures
        self._ledger = ledger
        self._paging = paging
        self._traits = traits

    async def pages(
        self, keys: Sequence[AnyPageKey], most_entries: int | None = None, *, pay: bool = True, recheck: bool = False
    ) -> Replies:
        """Without `pay`, nothing is sent. With `recheck`, a stored page that may be a fault is asked for again."""
        replies, wanted = Replies(most_entries=most_entries), []
        for key in keys:
            request = Request(NEIGHBORS if key[1] in ("out", "in") else MEMBERS, key)
            page = self.replay and self.replay.reuse(self.replay.journal.page(key))
            if page and recheck and _may_be_a_fault(key, page) and self._ledger.journal:
                self._ledger.journal.drop_page(key)
                page = None
            if page:
                self._add_page(replies, key, page)
                if page.withheld:
                    self._failures.note_list(request, is_gone=True)
            elif self._failures.is_set_aside(request):
                replies.pages[key] = Page(withheld=True)
            elif pay:
                wanted.append(request)
        return await self._buy(wanted, replies)

    async def nodes(self, names: Sequence[str], detail: Detail) -> Replies:
        """A stored record will do if it has at least this much `detail`."""
        replies, wanted = Replies(), []
        for name in names:
            if self.replay and (node := self.replay.reuse(self.replay.journal.node(name, profile=detail))):
                replies.nodes[name] = node
            elif self._failures.is_set_aside(Request(DEGREES, (name,))):
                replies.nodes[name] = Node(name)
            else:
                wanted.append(name)
        return await self._buy(batches(DEGREES, wanted, self._traits.source.batch_size), replies)

    async def names(self, names: Sequence[str], batch_size: int, must_go_alone: Callable[[str], bool]) -> Replies:
        replies, wanted = Replies(), []
        for name in dict.fromkeys(names):
            if self.replay and (page := self.replay.reuse(self.replay.journal.page((name, "name", None)))):
                replies.names[name] = page.known[0] if page.known else None
            elif self._failures.is_set_aside(Request(NAMES, (name,))):
                replies.names[name] = None
            else:
                wanted.append(name)
        together = [name for name in wanted if not must_go_alone(name)]
        alone = batches(NAMES, [*filter(must_go_alone, wanted)], 1)
        await self._buy(batches(NAMES, together, batch_size) + alone, replies)
        # A faulty reply can leave names out of a batch, so those are asked for again, while that finds any.
        asked = together if batch_size > 1 else []
        while not replies.error and 0 < len(missing := [n for n in asked if not replies.names[n]]) < len(asked):
            if self._ledger.journal:
                _drop(self._ledger.journal, Request(NAMES, tuple(missing)))
            await self._buy(batches(NAMES, missing, batch_size), replies)
            asked = missing
        return replies

    async def draws(self, keys: Sequence[tuple[int, int]]) -> Replies:
        """Each key is a count and a seed."""
        replies, wanted = Replies(), []
        for key in keys:
            drawn = self.replay.reuse(self.replay.journal.draw(*key)) if self.replay else None
            if drawn is None:
                wanted.append(Request(RANDOM, key))
            else:
                replies.draws[key] = drawn
        return await self._buy(wanted, replies)

    async def second_pass(self, top: Collection[str], *, only_prominent: bool) -> Replies:
        """Ask again for what failed, and for what is missing and could change `top`."""
        return await self._collect(self._failures.send_again(top, only_prominent=only_prominent), Replies())

    async def _buy(self, requests: list[Request], replies: Replies) -> Replies:
        if not requests:
            return replies
        if self.replay:
            self.replay.require_on_path()
            self.replay.is_buying = True
        # Cut the round beforehand: which requests the budget covers must not depend on timing.
        ledger = self._ledger
        affordable = requests if ledger.budget is None else requests[: max(0, ledger.budget - ledger.total)]
        await self._collect(self._failures.send(affordable), replies)
        if len(affordable) < len(requests):
            replies.error = replies.error or BudgetSpent()
        return replies

    async def _collect(self, outcomes: AsyncGenerator[Outcome, None], replies: Replies) -> Replies:
        try:
            async with aclosing(outcomes):
                async for outcome in outcomes:
                    self._keep(outcome, replies)
        except (Exception, asyncio.CancelledError, KeyboardInterrupt) as error:
            replies.error = error
        return replies

    def _keep(self, outcome: Outcome, replies: Replies) -> None:
        """Add the outcome to `replies`, and store it unless the request failed or its reply is not to be trusted."""
        request, reply, status = outcome
        if status is Status.DROPPED and self._ledger.journal:
            _drop(self._ledger.journal, request)
        journal = self._ledger.journal if outcome.may_be_stored else None
        position = self._ledger.total
        if journal and self.replay:
            self.replay.advance_to(position)

        if request.kind in (NEIGHBORS, MEMBERS):
            page = self._without_needless_entries(reply) if request.kind == NEIGHBORS else reply
            length = self._add_page(replies, request.arguments, page)
            self._failures.note_list(request, is_gone=status is Status.GONE)
            if journal:
                journal.store_page(request.arguments, page, position, length)
        elif request.kind == DEGREES:
            nodes = _by_asked_id(request.arguments, reply)
            replies.nodes.update(nodes)
            if journal:
                journal.store_look_up(nodes, position)
        elif request.kind == NAMES:
            found = dict(zip(request.arguments, reply, strict=True))
            replies.names.update(found)
            if journal:
                for name, node in found.items():
                    journal.store_page(
                        (name, "name", None), Page([node.id], known=[node]) if node else Page(), position
                    )
        else:
            count, seed = request.arguments
            # Strategies may use only the first few, and a source may hand a fair sample over sorted.
            random.Random(seed).shuffle(reply or [])
            replies.draws[count, seed] = reply
            if journal:
                journal.store_draw(count, seed, reply, position)

    def _add_page(self, replies: Replies, key: AnyPageKey, page: Page) -> int | None:
        """Returns the list's length, if that stands in for its owner's degree."""
        length = self._traits.length(key, page)
        if length:
            replies.lengths[key[0]] = length
        page = self._paging.follow(key, page)
        if replies.most_entries is not None and len(page.neighbors) > replies.most_entries:
            page = page._replace(neighbors=page.neighbors[: replies.most_entries])
        replies.pages[key] = page
        return length

    def _without_needless_entries(self, page: Page) -> Page:
        if not page.known or self.needs_entry_text or not self._traits.look_ups_tell_profile:
            return page
        return page._replace(known=[node for node in page.known if node.degree is not None])


def _may_be_a_fault(key: AnyPageKey, page: Page) -> bool:
    """It names nobody, or it gives its own cursor as the next."""
    return not page.neighbors if page.next is None else page.next == key[2]


def _by_asked_id(asked: Sequence[str], records: Sequence[Node]) -> dict[str, Node]:
    nodes = {node.id: node for node in records}
    missing = [name for name in asked if name not in nodes]
    unasked = nodes.keys() - set(asked)
    # If one account is missing and another has come in its place, the two were merged.
    if len(missing) == len(unasked) == 1:
        nodes[missing.pop()] = nodes.pop(unasked.pop())
    return nodes | {name: Node(name) for name in missing}


def _drop(journal: Journal, request: Request) -> None:
    if request.kind in (NEIGHBORS, MEMBERS):
        journal.drop_page(request.arguments)
    elif request.kind == DEGREES:
        journal.drop_look_up(request.arguments)
    elif request.kind == NAMES:
        for name in request.arguments:
            journal.drop_page((name, "name", None))
    else:
        journal.drop_draw(*request.arguments)
