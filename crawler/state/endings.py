"""How the latest run for each question ended. A file serves several questions, such as one for each group."""

from crawler.state import records
from crawler.state.journal import Journal
from crawler.state.records import Ending

UNFINISHED = ("interrupted", "error", "time", "quota")
"""The reasons for stopping after which the same command goes on."""
WHOLE_NETWORK = ""
"""The question of a search with no group and no pattern."""


def read(journal: Journal) -> dict[str, Ending]:
    if endings := journal.get(records.ENDINGS):
        return endings
    single = journal.get(records.ENDING)
    return {WHOLE_NETWORK: single._replace(position=journal.requests_sent())} if single else {}


def note(journal: Journal, question: str, stop_reason: str, strategy: str, *, has_sent: bool) -> None:
    endings = read(journal)
    if has_sent:
        position = journal.requests_sent()
    elif stop_reason in (*UNFINISHED, "budget") or strategy == "pilot":
        return  # A run that was cut short before it sent anything has left the crawl as it was.
    else:
        # Stored replies were enough, so the answer is as old as the crawl that bought them.
        sources = [endings[question]] if question in endings else endings.values()
        position = min((ending.position for ending in sources), default=journal.requests_sent())
    journal.put(records.ENDINGS, endings | {question: Ending(stop_reason, strategy, position)})
