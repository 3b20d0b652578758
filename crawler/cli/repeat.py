"""Which state file a command uses, and when a stored crawl is too old to hand back. `--max-age` is decided here.

A crawl's age counts from its last request. An unfinished crawl resumes however old it is, and a finished one that is
too old is set aside. Each question, such as a group, is a crawl of its own, although they share the file.
"""

import math
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from crawler.cli.sources import Opened
from crawler.engine.task import Task
from crawler.findings import Findings
from crawler.state import endings, records
from crawler.state.endings import UNFINISHED
from crawler.state.files import set_aside
from crawler.state.journal import Journal
from crawler.state.records import Ending
from crawler.text import duration, seconds

DEFAULT_MAX_AGE = 86400.0
_TOP_UP = 0.25
"""Another release may add this share of requests to a crawl that was finished, since it stops by another rule."""


class _Status(Enum):
    FINISHED = auto()
    UNFINISHED = auto()
    UNKNOWN = auto()
    """The file does not say, as when `plan` was the last to use it."""


class _OldCrawl(NamedTuple):
    age: float
    status: _Status


@dataclass
class StateFile:
    """The state file of one command. `path` is None if the command keeps no replies."""

    path: Path | None
    tell: Callable[[str], None]
    _resumed: _OldCrawl | None = None

    @classmethod
    def choose(
        cls, given: Path | None, opened: Opened, task: Task, *, fresh: bool, max_age: float, tell: Callable[[str], None]
    ) -> "StateFile":
        """What the file holds is set aside first if `fresh`, or if that crawl is finished and too old."""
        path = given or opened.default_state
        state = cls(path, tell)
        if path and not given:
            tell(f"keeping replies in {path}")
        if path is None or not path.is_file():
            return state

        if fresh:
            tell(f"the old replies are now in {set_aside(path)}")
        elif old := _old_crawl(path, opened.oracle.identity, task, max_age):
            if old.status is _Status.FINISHED:
                state._start_anew(path, old)
            else:
                tell(f"the stored crawl is {duration(old.age)} old but may not be finished, so it resumes")
                state._resumed = old
        return state

    def set_aside_if_finished(self, result: Findings) -> bool:
        """An old crawl that was resumed may turn out to have been finished. If so, the search must run again."""
        old, self._resumed = self._resumed, None
        if self.path and old and _had_nothing_left(old, result):
            self._start_anew(self.path, old)
            return True
        return False

    def _start_anew(self, path: Path, old: _OldCrawl) -> None:
        with closing(Journal(path, None)) as journal:
            unfinished = [name for name, end in endings.read(journal).items() if end.stop_reason in UNFINISHED]
        self.tell(f"the stored crawl is finished and {duration(old.age)} old, so a new one starts; see --max-age")
        self.tell(f"the old replies are now in {set_aside(path)}")
        if unfinished:
            self.tell("that file also holds an unfinished crawl; to go on with that one, name the file with --state")


def read_max_age(given: object, *, default_state: bool) -> float:
    """In seconds. A file that the user named is theirs, and grows old only if they say so."""
    if given is None:
        return DEFAULT_MAX_AGE if default_state else math.inf
    return math.inf if given == "never" else seconds("--max-age", given, zero=True)


def _old_crawl(path: Path, identity: str, task: Task, max_age: float) -> _OldCrawl | None:
    """The stored crawl that this task would go on with or build on, if it is too old."""
    if max_age == math.inf:
        return None
    with closing(Journal(path, None)) as journal:
        # The search decides whether a file under another name is this source's. Until then, its notes do not count.
        known = endings.read(journal) if journal.get(records.SOURCE) == identity else {}
        sent = journal.requests_sent()
        ending = known.get(task.question)
        if ending:
            status, position = _status(ending, task.budget, sent), ending.position
        elif others := [one for one in known.values() if _status(one, sent, sent) is _Status.FINISHED]:
            # A new question has no progress to lose, and would be answered from the replies of the oldest crawl.
            status, position = _Status.FINISHED, min(one.position for one in others)
        else:
            status, position = _Status.UNKNOWN, sent
        last_request = journal.time_of_request(position)

    if last_request is None or (age := time.time() - last_request) < max_age:
        return None
    return _OldCrawl(age, status)


def _status(ending: Ending, budget: int | None, sent: int) -> _Status:
    if ending.strategy == "pilot":
        return _Status.UNKNOWN
    # A crawl that spent its budget is finished, unless the budget is larger now.
    has_more_budget = ending.stop_reason == "budget" and (budget is None or budget > sent)
    return _Status.UNFINISHED if has_more_budget or ending.stop_reason in UNFINISHED else _Status.FINISHED


def _had_nothing_left(old: _OldCrawl, resumed: Findings) -> bool:
    if resumed.stop_reason in UNFINISHED:
        return False
    if resumed.stop_reason == "budget":
        return old.status is _Status.UNKNOWN and resumed.requests == 0
    return resumed.requests <= (_TOP_UP * resumed.total_requests if old.status is _Status.UNKNOWN else 0)
