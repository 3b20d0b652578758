"""Which of a file's requests each question sent. A group's budget counts only its own."""

from crawler.state import records
from crawler.state.journal import Journal


def note_start(journal: Journal, question: str, position: int) -> None:
    """The requests after this position are this question's."""
    starts = journal.get(records.QUESTION_STARTS) or []
    if not starts or starts[-1][1] != question:
        journal.put(records.QUESTION_STARTS, [*starts, (position, question)])


def of_other_questions(journal: Journal, question: str) -> list[range]:
    """The positions of their requests. A file of an earlier release names no question, and had none about a group."""
    starts = [(0, None), *(journal.get(records.QUESTION_STARTS) or ())]
    ends = [position for position, _ in starts[1:]] + [journal.requests_sent()]
    return [range(start, end) for (start, owner), end in zip(starts, ends, strict=True) if owner != question]
