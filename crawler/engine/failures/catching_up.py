"""What a resumed search puts right before it begins."""

from crawler.engine.failures.judge import FailureJudge
from crawler.engine.failures.questions import DEGREES, NEIGHBORS
from crawler.engine.replay import Replay
from crawler.engine.rounds import Rounds
from crawler.errors import SourceError
from crawler.findings import Notice
from crawler.oracle import Source
from crawler.state.ledger import BudgetSpent, Ledger
from crawler.state.mending import mend_if_suspect


def mend(ledger: Ledger) -> None:
    """Call it before anything reads the state file's replies or skips."""
    if not (journal := ledger.journal):
        return
    if journal.is_renamed and journal.holds_replies():
        ledger.warnings.append(
            "the release that wrote this state file did not tell this source from some that are like it; if the file"
            " was written for another, start again with --fresh"
        )
    if forgotten := mend_if_suspect(journal):
        ledger.tell(
            Notice(
                f'the state file holds a run of "gone" that looks like an outage, so {forgotten:,} such replies were'
                " dropped; those that the search needs are asked again"
            )
        )


async def retry_skipped(
    judge: FailureJudge, ledger: Ledger, source: Source, *, concurrency: int, profiles: int
) -> None:
    """Give each skipped account another try, whether or not the strategy comes back to it."""
    if not (ledger.journal and judge.earlier_skips):
        return
    replay = Replay(ledger.journal, 0)
    rounds = Rounds(judge, ledger, replay, concurrency=concurrency, directed=source.directed, profiles=profiles)
    skips = list(judge.earlier_skips)
    failure = (await rounds.nodes([skip.names[0] for skip in skips if skip.kind == DEGREES], 1)).failure
    failure = failure or (await rounds.pages([skip.arguments for skip in skips if skip.kind == NEIGHBORS])).failure
    if failure and not isinstance(failure, BudgetSpent | SourceError):  # The stored replies may be enough.
        raise failure
