"""When the same command, run again later, starts a new crawl and does not hand back the old one."""

import math
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from crawler.findings import Findings
from crawler.state import records
from crawler.state.files import set_aside
from crawler.state.journal import Journal
from crawler.text import duration, seconds

DEFAULT_MAX_AGE = 86400.0
UNFINISHED = ("interrupted", "error", "time", "quota")
_TOP_UP = 0.25
"""Another release may add this share of requests to a crawl that was finished, since it stops by another rule."""


class OldCrawl(NamedTuple):
    age: float
    """Seconds since its last request."""
    finished: bool | None
    """None where the file does not say: it is of format 1, or `plan` was the last to use it."""

    def proves_finished(self, resumed: Findings) -> bool:
        """A file that does not say so shows it by leaving next to nothing to ask. A larger budget means to go on."""
        if self.finished is not None or resumed.stop_reason in UNFINISHED:
            return False
        return resumed.requests <= (0 if resumed.stop_reason == "budget" else _TOP_UP * resumed.total_requests)


def max_age(given: object, *, default_state: bool) -> float:
    """A file that the user named is theirs, and grows old only if they say so."""
    if given is None:
        return DEFAULT_MAX_AGE if default_state else math.inf
    return math.inf if given == "never" else seconds("--max-age", given, zero=True)


def old_crawl(path: Path, identity: str, *, older_than: float, budget: int | None) -> OldCrawl | None:
    """The crawl in the file, if it is that old. One that spent its budget is finished unless there is more now."""
    if older_than == math.inf or not path.is_file():
        return None
    with closing(Journal(path, None)) as journal:
        span, ending, sent = journal.span(), journal.get(records.ENDING), journal.requests_sent()
        is_ours = journal.get(records.SOURCE) == identity
    if not span or (age := time.time() - span[1]) < older_than:
        return None
    if ending is None or ending.strategy == "pilot" or not is_ours:
        return OldCrawl(age, None)
    if ending.stop_reason == "budget":
        return OldCrawl(age, budget is not None and budget <= sent)
    return OldCrawl(age, ending.stop_reason not in UNFINISHED)


def start_anew(path: Path, tell: Callable[[str], None], old: OldCrawl | None = None) -> None:
    if old:
        tell(f"the stored crawl is finished and {duration(old.age)} old, so a new one starts; see --max-age")
    tell(f"the old replies are now in {set_aside(path)}")
