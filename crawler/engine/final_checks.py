"""What the engine does for every strategy before its list is reported."""

import math

from crawler.engine.context import RunContext
from crawler.engine.intake import Intake
from crawler.engine.lengths import LengthCheck
from crawler.engine.rounds import Rounds
from crawler.errors import NoDegreesError
from crawler.state.journal import Detail


class FinalChecks:
    def __init__(self, context: RunContext, rounds: Rounds, intake: Intake, lengths: LengthCheck) -> None:
        self._context, self._rounds, self._intake, self._lengths = context, rounds, intake, lengths
        self._profiles_asked_for: set[str] = set()

    async def run(self, *, is_short_of_requests: bool = False) -> None:
        # Each degree that turns up changes who else could belong in the list.
        while await self.second_pass(only_prominent=is_short_of_requests):
            pass
        await self._fetch_missing_profiles()

    def cost(self) -> int:
        """About how many requests the checks that could change a row would take now."""
        doubtful = self._context.failures.second_pass.unconfirmed(self._intake.ranked_ids())
        profiles = math.ceil(len(self._rows_without_profile()) / self._context.source.batch_size)
        return len(doubtful) + bool(doubtful) + profiles + self._lengths.is_due_for_a_row

    async def second_pass(self, *, only_prominent: bool = False) -> bool:
        """Ask again for what is in doubt. Returns whether that told a degree that was missing, or changed the list."""
        intake = self._intake
        missing_before, top_before = len(self._context.mentions.missing), intake.top.ranked()

        replies = await self._rounds.second_pass(intake.ranked_ids(), only_prominent=only_prominent)
        intake.pages(replies, [])
        replies.raise_error()
        await self._lengths.before_the_end(is_short_of_requests=only_prominent)

        return len(self._context.mentions.missing) < missing_before or intake.top.ranked() != top_before

    async def require_degrees(self) -> None:
        """Raise if accounts were looked up, and no reply of any kind has told a degree."""
        if not self._context.mentions.missing or self._intake.traits.can_rank:
            return
        await self.second_pass()  # The counts may have been missing only for a moment.
        if not self._intake.traits.can_rank:
            warning = self._context.oracle.server_warning
            raise NoDegreesError(
                "no look-up finds a degree for any account that the source itself names, so there is nothing to rank"
                " by; try `hubseek check`" + (f"; the server warns: {warning}" if warning else "")
            )

    async def _fetch_missing_profiles(self) -> None:
        bare = self._rows_without_profile()
        self._profiles_asked_for.update(bare)
        replies = await self._rounds.nodes(bare, Detail.LOOKED_UP)
        self._intake.look_up(replies, [])
        replies.raise_error()

    def _rows_without_profile(self) -> list[str]:
        """A degree can come without a profile, as the count on a list does."""
        if self._intake.ranking or not self._intake.traits.has_profiles:
            return []
        rows = self._intake.top.ranked()
        return [node.id for node in rows if not node.has_text and node.id not in self._profiles_asked_for]
