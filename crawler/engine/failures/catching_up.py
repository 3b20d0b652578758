"""What a resumed search puts right before it begins."""

from crawler.engine.failures.judge import FailureJudge
from crawler.engine.failures.questions import DEGREES, NEIGHBORS
from crawler.engine.replay import Replay
from crawler.engine.rounds import Rounds
from crawler.errors import SourceError
from crawler.oracle import Source
from crawler.state.ledger import BudgetSpent, Ledger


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
