"""Checks that the length of a whole list is its owner's degree: a source may cut long lists without saying so."""

from crawler.engine.intake import Intake
from crawler.engine.mentions import Mentions
from crawler.engine.rounds import Replies, Rounds
from crawler.state.journal import Detail

_SHORTEST_LIKELY_CUT = 20
_MOST_OWNERS = 500


class LengthCheck:
    """If any list was cut, the longest was. So one look-up is enough, unless it disagrees."""

    def __init__(self, rounds: Rounds, intake: Intake, mentions: Mentions) -> None:
        self._rounds, self._intake, self._mentions = rounds, intake, mentions
        self._longest = self._checked = 0
        self._owners: set[str] = set()
        """Of the lists of that length."""
        self._by_length: set[str] = set()
        """The nodes whose only degree is a length. Those that no longer matter are dropped now and then."""

    @property
    def is_due_for_a_row(self) -> bool:
        return self._checked < self._longest and not self._owners.isdisjoint(self._intake.top.members)

    async def after_round(self, replies: Replies, *, is_inherited: bool) -> None:
        """Call it before the lengths in `replies` are taken for degrees. It removes them if they are not."""
        if len(self._by_length) > 2 * self._intake.top.k + 1000:
            self._by_length = self._that_matter()
        disagrees = False
        for owner, length in replies.lengths.items():
            if length > self._longest:
                self._longest, self._owners = length, set()
            if length == self._longest and len(self._owners) < _MOST_OWNERS:
                self._owners.add(owner)
            # A degree that is known already checks the length for free, unless it may be that same length, stored.
            known = self._mentions.degrees.get(owner)
            disagrees |= known not in (None, length)
            if known is None or (is_inherited and known == length):
                self._by_length.add(owner)
            elif known == length and owner not in self._by_length:
                self._checked = max(self._checked, length)

        if disagrees:
            await self._stop_trusting_lengths()
        elif len(self._owners) > 1 and self._longest >= _SHORTEST_LIKELY_CUT and not is_inherited:
            await self.check_longest()  # A tie for the longest looks like a cut, so it is checked at once.
        if not self._intake.traits.lengths_are_degrees:
            replies.lengths.clear()

    async def check_longest(self) -> None:
        if self._checked >= self._longest or not self._intake.traits.lengths_are_degrees:
            return
        self._checked, owner = self._longest, min(self._owners)
        replies = await self._rounds.nodes([owner], Detail.DEGREE)
        self._intake.look_up(replies, [])
        replies.raise_error()
        if replies.nodes[owner].degree not in (None, self._longest):
            await self._stop_trusting_lengths()

    def _that_matter(self) -> set[str]:
        return self._by_length & {*self._owners, *self._intake.top.members}

    async def _stop_trusting_lengths(self) -> None:
        """Look up everyone whose length may have hidden a larger degree, or is shown in the list."""
        self._intake.traits.lengths_are_degrees = False
        replies = await self._rounds.nodes(sorted(self._that_matter()), Detail.DEGREE)
        self._intake.look_up(replies, [])
        replies.raise_error()
