"""What the user is told of the failures that a search could not put right."""

import statistics
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from crawler.engine.failures.handler import FailureHandler
from crawler.engine.mentions import Mentions
from crawler.engine.paging import Paging
from crawler.text import counted, printable

_MOST_NAMED = 10
_MOST_STRAY_COUNTS = 2
_NEGLIGIBLE_REPLIES = 3


class Problem(NamedTuple):
    warning: str
    voids_proof: bool
    lost_rows: int = 0
    """How many of the accounts concerned probably belong in the list."""


def problems(handler: FailureHandler, mentions: Mentions, paging: Paging, top: Collection[str]) -> Iterator[Problem]:
    if failure := handler.breaker.failure:
        yield Problem(f"the search ended while it was waiting for the source: {failure}", voids_proof=False)
    yield from _failed_requests(handler, mentions, paging, top)
    yield from _doubtful_accounts(handler, mentions, top)

    unreliable = handler.reviewer.unreliable_replies()
    if len(unreliable) > _NEGLIGIBLE_REPLIES:
        whom = _named(sorted(name for request in unreliable for name in request.accounts)) or "its random IDs"
        yield Problem(
            f'the source said "gone" or nothing of {whom} at a time when it could not be shown to work, so nothing is'
            " proved; another run does not rely on that",
            voids_proof=True,
        )


def _failed_requests(
    handler: FailureHandler, mentions: Mentions, paging: Paging, top: Collection[str]
) -> Iterator[Problem]:
    set_aside, later_pages = handler.batch_sender.set_aside, handler.batch_sender.later_pages
    if limit := later_pages.depth_limit:
        pages = counted(limit, "page")
        yield Problem(
            f"the source refuses to go past {pages} of a list, so longer lists were cut there", voids_proof=True
        )
    if paging.endless:
        yield Problem(
            f"the list of {_named(sorted(paging.endless))} went on with nothing new, so it was cut there", True
        )

    failed = [request for request in set_aside.requests if not later_pages.is_too_deep(request)]
    if failed:
        # The accounts that the lists name most often matter most, so they come first.
        names = [name for request in failed for name in request.accounts]
        whom = _named(sorted(names, key=lambda name: (-mentions.counts[name], name)))
        last = f" (last: {problem})" if (problem := set_aside.last_problem) else ""
        yield Problem(
            f"the source always failed on the list or degree of {whom}; that was skipped, so nothing is proved, and"
            f" another run tries again{last}",
            voids_proof=True,
            lost_rows=_likely_rows({name for name in names if name in mentions.missing}, mentions, top),
        )


def _doubtful_accounts(handler: FailureHandler, mentions: Mentions, top: Collection[str]) -> Iterator[Problem]:
    failed = {name for request in handler.batch_sender.set_aside.requests for name in request.accounts}
    prominent = [name for name in handler.second_pass.prominent(top) if name not in failed]
    unconfirmed = set(handler.second_pass.unconfirmed(top))

    # A few wrong counts are accidents that cost rows. Many show that the source counts in a way of its own, and the
    # list is by its counts.
    contradicted = [name for name in prominent if name in mentions.degrees]
    if len(contradicted) > _MOST_STRAY_COUNTS:
        yield Problem(
            f"the source's counts for {_named(contradicted)} are lower than the number of lists that name them; the"
            " list goes by the source's counts",
            voids_proof=True,
        )
    for name in contradicted if len(contradicted) <= _MOST_STRAY_COUNTS else ():
        yield Problem(
            f"{printable(name)} may belong in the list: the source gives it a count of {mentions.degrees[name]:,},"
            f" yet {mentions.counts[name]:,} of the lists that were read name it",
            voids_proof=True,
            lost_rows=_likely_rows([name], mentions, top),
        )

    missing = [name for name in prominent if name in mentions.missing]
    if gone := [name for name in missing if name not in unconfirmed]:
        yield Problem(
            f"{_named(gone)} could not be ranked, although several lists name them: the source twice gave no count,"
            " as it does for deleted and private accounts",
            voids_proof=False,
        )
    if unchecked := [name for name in missing if name in unconfirmed]:
        yield Problem(
            f"{_named(unchecked)} could not be ranked, although several lists name them: the source gave no count,"
            " and the search ended before it could ask again",
            voids_proof=True,
            lost_rows=_likely_rows(unchecked, mentions, top),
        )


def _likely_rows(accounts: Iterable[str], mentions: Mentions, top: Collection[str]) -> int:
    """How many of the accounts are named at least as often as the middle row of the list."""
    middle = max(statistics.median([mentions.counts[name] for name in top] or [0]), 1)
    return sum(mentions.counts[name] >= middle for name in accounts)


def _named(accounts: Iterable[str]) -> str:
    names = list(dict.fromkeys(accounts))
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return printable(", ".join(names[:_MOST_NAMED])[:600]) + more
