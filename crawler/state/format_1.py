"""Puts right the replies in a state file that was written under format 1. No other module needs to know of them.

Format 1 differs from today's in three ways:

- It stored an account as deleted if the source always failed on it.
- It stored an outage that answered 404 as a run of deleted accounts.
- It did not store a degree that was read off a whole list.

Its tables are changed earlier, by the migration in `database.py`.
"""

import math
from collections.abc import Sequence
from itertools import groupby

from crawler.findings import Notice
from crawler.oracle import Node
from crawler.state.journal import Journal, ReplyOutline
from crawler.state.ledger import Ledger
from crawler.state.records import Record

_REQUESTS_UNDER_FORMAT_1 = Record("format 1 end", int)
"""The migration notes this, so only a file that was upgraded has it."""
_GIVEN_UP: Record[list[str]] = Record("given up", list)
"""The accounts that the source always failed on."""
_OUTAGE_CHECKED = Record("mended", bool)
_LIST_DEGREES_COPIED = Record("list degrees", bool)

_FALSE_ALARM_RATE = 0.01
_SHORTEST_OUTAGE = 3
"""In replies."""
_SUSPECT_BATCH = 8
"""A look-up of this many accounts that finds none counts as an outage by itself."""


def repair(ledger: Ledger, *, directed: bool) -> None:
    """Call it before a search reads any reply. It sends nothing, and each step is done once for a file."""
    journal = ledger.journal
    if journal is None or journal.get(_REQUESTS_UNDER_FORMAT_1) is None:
        return

    if not journal.get(_OUTAGE_CHECKED):
        _drop_given_up(journal)
        dropped = _drop_outage(journal)
        journal.put(_OUTAGE_CHECKED, True)
        if dropped:
            ledger.tell(
                Notice(
                    f'the state file holds a run of "gone" that looks like an outage, so {dropped:,} such replies were'
                    " dropped; those that the search needs are asked again"
                )
            )

    if not journal.get(_LIST_DEGREES_COPIED):
        if not directed:
            _copy_list_degrees(journal)
        journal.put(_LIST_DEGREES_COPIED, True)


def _drop_given_up(journal: Journal) -> None:
    given_up = set(journal.get(_GIVEN_UP) or ())
    false_replies = []
    for reply in journal.outlines():
        if reply.kind == "neighbors" and reply.is_withheld and reply.arguments[0] in given_up:
            false_replies.append(reply)
        elif reply.kind == "degrees":
            false_replies += [ReplyOutline("degrees", (name,)) for name in reply.arguments if name in given_up]
    journal.forget(false_replies)


def _drop_outage(journal: Journal) -> int:
    """If the file shows an outage, drop every "gone", since its edges are unknown. Returns how many there were."""
    # A list that is merely empty says nothing about an outage.
    replies = [one for one in journal.outlines() if one.kind != "neighbors" or one.names_anyone or one.is_withheld]

    # An outage may hit the whole source, or one kind of request.
    by_kind = [[one for one in replies if one.kind == kind] for kind in ("neighbors", "degrees", "random")]
    if not any(_shows_outage(sequence) for sequence in (replies, *by_kind)):
        return 0

    gone = [one for one in replies if not one.names_anyone]
    journal.forget(gone)
    return len(gone)


def _shows_outage(replies: Sequence[ReplyOutline]) -> bool:
    """Whether more replies in a row name nobody than chance explains."""
    if any(not one.names_anyone and len(one.arguments) >= _SUSPECT_BATCH for one in replies):
        return True

    runs = [len(list(run)) for names_anyone, run in groupby(one.names_anyone for one in replies) if not names_anyone]
    longest = max(runs, default=0)
    if longest < _SHORTEST_OUTAGE:
        return False
    answered = len(replies) - sum(runs)
    if not answered:
        return True

    # The usual share of "gone" is estimated in two ways that the longest run cannot inflate: by how often a run
    # begins, and by the replies outside that run.
    gone_elsewhere = sum(runs) - longest
    usual_share = min(len(runs) / (answered + 2), (gone_elsewhere + 1) / (gone_elsewhere + answered + 2))
    expected_runs_this_long = len(runs) * math.pow(usual_share, longest - 1)
    return expected_runs_this_long < _FALSE_ALARM_RATE


def _copy_list_degrees(journal: Journal) -> None:
    """In an undirected network, a list that fits on one page is as long as its owner's degree."""
    for owner, direction, cursor in journal.page_keys():
        stored = journal.page((owner, direction, cursor))
        if stored is None:
            continue
        page = stored.reply
        is_whole_list = cursor is None and page.next is None and not page.withheld
        if is_whole_list and page.neighbors and page.degree is None:
            journal.store_entries([Node(owner, len(set(page.neighbors)))], stored.position)
