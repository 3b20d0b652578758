"""Checks that the length of a whole list is its owner's degree: a source may cut lists without saying so."""

import heapq
import math
from collections.abc import Sequence

from crawler.engine.intake import Intake
from crawler.engine.mentions import Mentions
from crawler.engine.rounds import Replies, Rounds
from crawler.state.journal import Detail

_SHORTEST_LIKELY_CUT = 20
_RUNNERS_UP_KEPT = 500
_ROWS_SAMPLED = 10


class LengthCheck:
    """Lengths are trusted until a look-up says otherwise. The longest list and a sample of the rows are looked up."""

    def __init__(self, rounds: Rounds, intake: Intake, mentions: Mentions) -> None:
        self._rounds, self._intake, self._mentions = rounds, intake, mentions
        self._unchecked: dict[str, int] = {}
        """The nodes whose only degree is a length. Those with short lists are dropped now and then."""
        self._longest = self._longest_checked = 0
        self._longest_owners: set[str] = set()
        self._rows_left_to_sample = _ROWS_SAMPLED
        self._worst_cut = 1.0
        """The largest ratio of a degree to its list's length."""

    @property
    def is_due_for_a_row(self) -> bool:
        return self._longest_checked < self._longest and not self._longest_owners.isdisjoint(self._intake.top.members)

    @property
    def leaves_doubt(self) -> bool:
        """Whether some lists were cut, and other nodes are known only by the lengths of theirs."""
        return bool(self._unchecked) and not self._intake.traits.lengths_are_degrees

    async def after_round(self, replies: Replies, *, is_inherited: bool) -> None:
        """Call it before the lengths in `replies` are taken for degrees. It removes them if they are not."""
        self._forget_short_lists()
        for owner, length in replies.lengths.items():
            if length > self._longest:
                self._longest, self._longest_owners = length, set()
            if length == self._longest and len(self._longest_owners) < _RUNNERS_UP_KEPT:
                self._longest_owners.add(owner)
            # A degree that is known already checks the length for free, unless it may be that same length, stored.
            known = self._mentions.degrees.get(owner)
            if known is None or (is_inherited and known == length):
                self._unchecked[owner] = length
            elif owner not in self._unchecked:
                self._compare(known, length)

        # A tie for the longest looks like a cut, so it is checked at once.
        if len(self._longest_owners) > 1 and self._longest >= _SHORTEST_LIKELY_CUT and not is_inherited:
            await self._check_longest()
        await self._look_up_what_a_cut_may_hide()
        if not self._intake.traits.lengths_are_degrees:
            replies.lengths.clear()

    async def before_the_end(self, *, is_short_of_requests: bool) -> None:
        await self._check_longest()
        # Where entries tell degrees, nearly every length has been checked for free.
        traits = self._intake.traits
        if traits.has_told_a_count and not (traits.entries_tell_degree or is_short_of_requests):
            await self._check_some_rows()
        await self._look_up_what_a_cut_may_hide()

    async def _check_longest(self) -> None:
        """A limit on the length of lists shows in the longest one."""
        if self._longest_checked < self._longest and self._intake.traits.lengths_are_degrees:
            self._longest_checked = self._longest
            await self._look_up(sorted(self._longest_owners & self._unchecked.keys())[:1])

    async def _check_some_rows(self) -> None:
        if not self._rows_left_to_sample:
            return
        rows = [node.id for node in self._intake.top.ranked() if node.id in self._unchecked]
        sample = rows[:: max(1, math.ceil(len(rows) / self._rows_left_to_sample))]
        self._rows_left_to_sample -= len(sample)
        await self._look_up(sample)

    async def _look_up_what_a_cut_may_hide(self) -> None:
        """Once lengths have failed: each row, and each node that would be one if its list were cut like the worst."""
        top, batch_size = self._intake.top, self._intake.traits.source.batch_size
        while not self._intake.traits.lengths_are_degrees:
            could_rank = [
                name
                for name, length in self._unchecked.items()
                if name in top.members or length * self._worst_cut > top.cutoff
            ]
            if not could_rank:
                return
            # The longest go first, since each degree that they raise spares look-ups of shorter ones.
            count = max(batch_size, _ROWS_SAMPLED)
            await self._look_up(heapq.nlargest(count, could_rank, key=self._unchecked.__getitem__))

    async def _look_up(self, owners: Sequence[str]) -> None:
        replies = await self._rounds.nodes(owners, Detail.DEGREE)
        self._intake.look_up(replies, [])
        for owner in owners:
            if owner in replies.nodes:
                self._compare(replies.nodes[owner].degree, self._unchecked.pop(owner))
        replies.raise_error()

    def _compare(self, degree: int | None, length: int) -> None:
        if degree == length:
            self._longest_checked = max(self._longest_checked, length)
        elif degree is not None:
            self._intake.traits.lengths_are_degrees = False
            self._worst_cut = max(self._worst_cut, degree / length)

    def _forget_short_lists(self) -> None:
        top, lengths = self._intake.top, self._unchecked
        if len(lengths) > 4 * top.k + 2 * _RUNNERS_UP_KEPT:
            kept = {*heapq.nlargest(top.k + _RUNNERS_UP_KEPT, lengths, key=lengths.__getitem__), *top.members}
            self._unchecked = {name: length for name, length in lengths.items() if name in kept}
