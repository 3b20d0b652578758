"""The changes between two lists of a group's shares. Between samples, a change is real if the intervals are apart."""

from collections.abc import Iterator

from crawler.findings import Share
from crawler.reports.answer import Answer, Row
from crawler.reports.diff.change import Change, Kind

_WITHIN_ERROR = "within the margin of error"
_UNKNOWN = Share(0, 0, 1, None)


def changes_by_share(old: Answer, new: Answer, k: int) -> Iterator[Change]:
    then, now = ({row.node.id: row for row in answer.rows[:k]} for answer in (old, new))
    are_full_counts = all(answer.rows and not answer.has_intervals for answer in (old, new))
    for name, row in now.items():
        if name not in then:
            yield Change("entered", None, row, *_only_in_one(row, old, k, "share rose", are_full_counts))
    for name, row in then.items():
        if name not in now:
            yield Change("left", row, None, *_only_in_one(row, new, k, "share fell", are_full_counts))
    for name, later in now.items():
        if earlier := then.get(name):
            yield from _in_both(earlier, later, are_full_counts)


def _only_in_one(row: Row, other: Answer, k: int, direction: str, are_full_counts: bool) -> tuple[bool, str]:
    """Where a full list is ranked by share, whatever it lacks has at most the share of its last row."""
    if len(other.rows) >= k and other.group.rank == "count":
        last = _share(other.rows[k - 1])
        if _share(row).low > last.high:
            return True, direction
        if are_full_counts and _share(row).share == last.share:
            return False, "tied for the last place"
    return (True, "both runs counted the whole group") if are_full_counts else (False, _WITHIN_ERROR)


def _in_both(old: Row, new: Row, are_full_counts: bool) -> Iterator[Change]:
    kind: Kind = "changed" if old.rank == new.rank else "moved"
    if _share(new).low > _share(old).high:
        yield Change(kind, old, new, True, "share rose")
    elif _share(new).high < _share(old).low:
        yield Change(kind, old, new, True, "share fell")
    elif kind == "moved":
        yield Change(kind, old, new, False, "its own share is the same" if are_full_counts else _WITHIN_ERROR)


def _share(row: Row) -> Share:
    return row.share or _UNKNOWN
