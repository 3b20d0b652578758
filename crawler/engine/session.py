"""All that a strategy may touch: requests to the source, the candidate list, and its own report."""

import asyncio
import math
import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from crawler.engine.candidates import Ranking
from crawler.engine.context import RunContext
from crawler.engine.eligibility import Eligibility
from crawler.engine.final_checks import FinalChecks
from crawler.engine.intake import Intake
from crawler.engine.intake import News as News
from crawler.engine.lengths import LengthCheck
from crawler.engine.replay import Replay
from crawler.engine.rounds import Replies, Rounds
from crawler.engine.traits import SourceTraits
from crawler.findings import Confidence, Notice
from crawler.oracle import Cursor, Direction, Node, Page, PageKey
from crawler.state.journal import AnyPageKey, Detail
from crawler.state.ledger import BudgetSpent

Drawn = list[str | None] | None
"""One reply's random IDs, with None for a dead ID in the source's `id_range`. None if the request failed for good."""

LARGEST_ROUND = 1024
SKIMMED_ENTRIES = 200_000
_ROUNDS_PER_PAUSE = 32
_STREAM_LENGTH = 10**7
_MOST_LOOK_UPS_WITHOUT_DEGREE = 15


class Listing(NamedTuple):
    """A node's list, as far as it was read, with no entry twice."""

    neighbors: list[str]
    whole: bool


class Report(NamedTuple):
    """How a strategy stands. It is kept current, because a search can be cut off at any moment."""

    confidence: Confidence = Confidence()
    requests_left: float | None = None
    steps: int | None = None


class Inheritance(NamedTuple):
    """What earlier runs bought. Asking for any of it again is free."""

    nodes: Iterator[News]
    draws: list[Drawn]
    pages: list[PageKey]


class Session:
    """Every degree that any reply tells is offered to `top`, and waits in `news`."""

    def __init__(
        self,
        context: RunContext,
        replay: Replay | None,
        *,
        k: int,
        seed: int,
        first_draw: int,
        observe: Callable[["Session"], None] = lambda session: None,
    ) -> None:
        self.source = context.source
        self.traits = SourceTraits(context.source)
        self.start: Sequence[str] = context.start
        self.seed = seed
        self.first_draw = first_draw
        """A random number that all runs on one state file share."""
        self.asked = 0
        """Requests so far, as the strategy's clock: it leaves out retries, and counts stored replies."""
        self.report = Report()
        self.warnings: list[str] = []

        self._context = context
        self._ledger = context.ledger
        self._replay = replay
        self._observe = observe
        self._rounds = Rounds(context.failures, context.ledger, replay, context.paging, self.traits)
        self._intake = Intake(self.traits, context.mentions, replay, k)
        self._lengths = LengthCheck(self._rounds, self._intake, context.mentions)
        self._final_checks = FinalChecks(context, self._rounds, self._intake, self._lengths)
        self._rounds_ended = 0
        self._next_draw = first_draw
        self.top = self._intake.top

    @property
    def eligibility(self) -> Eligibility:
        """Who may enter `top`."""
        return self._intake.eligibility

    @eligibility.setter
    def eligibility(self, eligibility: Eligibility) -> None:
        self._intake.eligibility = eligibility
        self._rounds.needs_entry_text = eligibility.match is not None

    @property
    def ranking(self) -> Ranking | None:
        """A strategy that owns its ranking keeps this current. It is then the result, in place of `top`."""
        return self._intake.ranking

    @ranking.setter
    def ranking(self, ranking: Ranking) -> None:
        self._intake.ranking = ranking

    @property
    def skipped(self) -> int:
        """Replies about accounts that were deleted, suspended or private."""
        return self._intake.skipped

    @property
    def has_doubtful_degrees(self) -> bool:
        """Whether the lengths of some lists were taken for degrees, although others turned out to be cut."""
        return self._lengths.leaves_doubt

    @property
    def spent(self) -> int:
        """Requests up to this point of the search. A replay sees what the first run saw."""
        return self._replay.position if self._replay else self._ledger.sent

    @property
    def remaining(self) -> float:
        return self._ledger.remaining_at(self.spent)

    @property
    def lists_verify(self) -> bool:
        """Whether reading a list tells all that is needed to rank its owner."""
        return self._intake.lists_verify

    @property
    def group_kinds(self) -> frozenset[str]:
        return self._context.oracle.group_kinds

    @property
    def names_per_request(self) -> int:
        return self._context.oracle.names_per_request or self.source.batch_size

    def ranked(self) -> tuple[Node, ...]:
        """The rows of the result so far."""
        return self.ranking.top if self.ranking else self.top.ranked()

    def round_size(self, share: float) -> int:
        """Requests for the next round: a share of those asked, so that asking ahead wastes little."""
        size = min(int(self.asked * share), LARGEST_ROUND)
        if size > 32:
            size -= size % 32  # keeps all workers busy at the usual concurrencies
        return int(max(1, min(size, self.remaining)))

    def news(self) -> News:
        """What was learnt of nodes since the last call."""
        news, self._intake.news = self._intake.news, News([], [], [])
        return news

    def warn(self, warning: str) -> None:
        """Add a warning to the result."""
        if warning not in self.warnings:
            self.warnings.append(warning)

    def tell(self, text: str) -> None:
        """Tell the user something now."""
        self._ledger.tell(Notice(text))

    async def end_round(self) -> None:
        self._observe(self)
        self._rounds_ended += 1
        if self._rounds_ended % _ROUNDS_PER_PAUSE == 0:
            # Replies from memory or the state file never suspend the search, so nothing could cancel it.
            await asyncio.sleep(0)

    async def pages(self, keys: Sequence[AnyPageKey], *, recheck: bool = False) -> list[Page]:
        """Pages of accounts' lists, or of one curated list or search. Following `next` always comes to an end.

        A page that cannot be had is withheld, and so is the last page of a list that had to be cut. With `recheck`,
        a stored page that names nobody, or repeats its cursor, is asked for again.
        """
        return [page for page in await self._pages(keys, recheck=recheck) if page]

    async def skim(self, keys: Sequence[PageKey], *, pay: bool = True, whole: bool = False) -> list[Page | None]:
        """Like `pages`, but one page can hold millions: unless `whole`, each keeps an equal share of SKIMMED_ENTRIES.

        Without `pay`, only what costs nothing is fetched, and the rest is None.
        """
        return await self._pages(keys, None if whole else SKIMMED_ENTRIES // len(keys), pay=pay) if keys else []

    async def read(self, nodes: Sequence[str], max_pages: int, direction: Direction = "out") -> dict[str, Listing]:
        """Read the nodes' lists side by side, each up to `max_pages` pages."""
        entries: dict[str, dict[str, None]] = {node: {} for node in nodes}
        cursors: dict[str, Cursor] = dict.fromkeys(nodes)
        cut: set[str] = set()
        for _ in range(max_pages):
            if not cursors:
                break
            keys = [(node, direction, cursor) for node, cursor in cursors.items()]
            cursors = {}
            for (node, _, _), page in zip(keys, await self.pages(keys), strict=True):
                entries[node].update(dict.fromkeys(page.neighbors))
                if page.withheld:
                    cut.add(node)
                elif page.next is not None:
                    cursors[node] = page.next
        return {node: Listing(list(names), node not in cursors and node not in cut) for node, names in entries.items()}

    async def look_up(self, names: Sequence[str], *, profiles: bool = False) -> list[Node]:
        """Buy degrees in batches. A node that is gone comes back with the degree None.

        With `profiles`, a stored record will do only if it was looked up too.
        """
        await self._begin_round(math.ceil(len(names) / self.source.batch_size))
        replies = await self._rounds.nodes(names, Detail.LOOKED_UP if profiles else self._detail())
        nodes = self._intake.look_up(replies, names)
        await self._end_round(replies)
        if len(self._context.mentions.missing) > _MOST_LOOK_UPS_WITHOUT_DEGREE:
            await self._final_checks.require_degrees()
        return nodes

    async def look_up_names(self, names: Sequence[str]) -> list[Node | None]:
        """Find accounts by handle, ID or profile URL. None stands for one that is not found."""
        oracle, batch_size = self._context.oracle, self.names_per_request
        await self._begin_round(math.ceil(len(names) / batch_size))
        replies = await self._rounds.names(names, batch_size, oracle.needs_own_request)
        nodes = [replies.names.get(name) for name in names]
        self.traits.has_told_a_count |= any(node and node.degree is not None for node in nodes)
        self._intake.entries([node for node in nodes if node])
        await self._end_round(replies)
        return nodes

    async def draw(self, requests: int = 1) -> list[Drawn]:
        """Buy random IDs, and return them reply by reply."""
        seeds = range(self._next_draw, self._next_draw + requests)
        self._next_draw += requests
        await self._begin_round(requests)
        return await self._draw([(self.source.random_size, seed) for seed in seeds], learn=True)

    async def inherit(self) -> Inheritance:
        """Take over from earlier runs. A strategy that can use their replies calls this first."""
        if not (replay := self._replay):
            return Inheritance(iter(()), [], [])
        replay.hand_over()
        stream = range(self._next_draw, self._next_draw + _STREAM_LENGTH)
        # Every run sees the draws in one order, so that one proof covers them all. It goes on at the first gap.
        stored = set(replay.journal.draw_keys(replay.start))
        keys = sorted(key for key in stored if key[1] not in stream)
        while (key := (self.source.random_size, self._next_draw)) in stored:
            keys.append(key)
            self._next_draw += 1
        draws = [draw for at in range(0, len(keys), 64) for draw in await self._draw(keys[at : at + 64], learn=False)]
        self.asked = replay.start

        def nodes() -> Iterator[News]:
            records = replay.journal.nodes(replay.start, profile=self._detail())
            while some := list(islice(records, 20_000)):
                for one in some:
                    self.traits.has_told_a_count |= one.reply.degree is not None
                    self._intake.node(replay.reuse(one) or one.reply, one.position)
                yield self.news()

        return Inheritance(nodes(), draws, replay.journal.page_keys(replay.start))

    async def second_pass(self) -> bool:
        """Ask again for what failed, or is missing and could change the list. Returns whether a new degree came.

        The engine does this after the strategy has stopped. A strategy that can act on the news calls it first.
        """
        return await self._final_checks.second_pass()

    async def finish(self) -> None:
        """Make the list fit to be reported. The engine calls this when the strategy has stopped."""
        await self._final_checks.require_degrees()
        await self._final_checks.run()

    def _detail(self) -> Detail:
        """The least that a stored record must hold to answer a look-up."""
        detail = self.eligibility.detail(self.source)
        return detail if self.traits.lengths_are_degrees else max(detail, Detail.DEGREE)

    async def _begin_round(self, requests: int) -> None:
        self.asked += requests
        self._intake.clock = self.asked
        # The final checks take requests too, so they come before a round that would leave too few.
        left_after = max(self.remaining - requests, 0)
        is_near_the_end = requests > 0 and left_after <= 2 * self.top.k + 10
        if is_near_the_end and left_after < self._final_checks.cost():
            with suppress(BudgetSpent):  # The round may still be answered from the state file.
                await self._final_checks.run(is_short_of_requests=True)

    async def _end_round(self, replies: Replies) -> None:
        replies.raise_error()
        await self.end_round()

    async def _draw(self, keys: Sequence[tuple[int, int]], *, learn: bool) -> list[Drawn]:
        replies = await self._rounds.draws(keys)
        self._intake.look_up(replies, [])
        for part in sorted(replies.draws.keys() - set(keys)):  # of a draw that had to be split, and was cut short
            self._intake.entries([one for one in replies.draws[part] or () if isinstance(one, Node)])
        draws: list[Drawn] = []
        for count, seed in keys:
            reply = replies.draws.get((count, seed))
            if reply is None:
                draws.append(None)
                continue
            ids = [one if isinstance(one, str) else one.id for one in reply]
            records = [one for one in reply if isinstance(one, Node)]
            self.traits.note_draw(records)
            self._context.mentions.recent.extend(ids[:8])
            self._intake.entries(records if learn else ())
            drawn: list[str | None] = [*ids]
            if self.source.id_range:
                drawn += [None] * (count - len(drawn))
                random.Random(f"dead {seed}").shuffle(drawn)
            draws.append(drawn)
        await self._end_round(replies)
        return draws

    async def _pages(
        self, keys: Sequence[AnyPageKey], most_entries: int | None = None, *, pay: bool = True, recheck: bool = False
    ) -> list[Page | None]:
        inline = {key: page for key in keys if (page := self._intake.inline_lists.page(key))}
        self._intake.skipped += sum(page.withheld for page in inline.values())
        wanted = [key for key in keys if key not in inline] if inline else keys
        await self._begin_round(len(wanted) if pay else 0)
        replies = await self._rounds.pages(wanted, most_entries, pay=pay, recheck=recheck)
        try:
            if replies.lengths and not replies.error:
                await self._lengths.after_round(replies, is_inherited=not pay)
        finally:
            pages = self._intake.pages(replies, wanted) | inline
        await self._end_round(replies)
        return [pages.get(key) for key in keys]
