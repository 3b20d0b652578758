"""A comparison for people: the summary first, then the real changes, then the unsure ones."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from crawler.reports import numbers
from crawler.reports.claims import SURE
from crawler.reports.diff import Diff
from crawler.reports.diff.change import SHIFTED, Change
from crawler.reports.layout import Column, Screen
from crawler.text import counted

_VERBS = {"entered": "entered", "left": "left", "moved": "moved", "changed": "stayed in place"}


def as_table(diff: Diff, screen: Screen) -> str:
    """The verdicts are headings, not a column, which leaves room for whole handles."""
    lines = [screen.prose(sentence) for sentence in _summary(diff)]
    changes = sorted(diff.changes, key=_importance)
    if changes:
        headings, rule, *rows = screen.table(_columns(diff, changes))
        lines += ["", headings, rule]
        for number, (heading, members) in enumerate(groupby(range(len(rows)), key=lambda at: _heading(changes[at]))):
            lines += [*[""] * bool(number), screen.prose(heading), *(rows[at] for at in members)]
    return "\n".join([*lines, ""])


def _importance(change: Change) -> tuple[bool, bool, int, str, int]:
    distance = abs(change.old.rank - change.new.rank) if change.old and change.new else 0
    return not change.real, change.why == SHIFTED, list(_VERBS).index(change.kind), change.why, -distance


def _heading(change: Change) -> str:
    return f"{_VERBS[change.kind].capitalize()} ({'real' if change.real else 'unsure'}: {change.why})"


def _columns(diff: Diff, changes: Sequence[Change]) -> list[Column]:
    handles = [f"  {diff.label(change) or change.row.node.id}" for change in changes]
    figure = ("share", _shares) if diff.has_shares else (diff.new.provenance.degree_name, _degrees)
    return [
        Column(f"  {diff.new.noun}", handles, whole=True),
        Column("rank", [_ranks(change) for change in changes], numeric=True, drop_order=1),
        Column(figure[0], [figure[1](change) for change in changes], numeric=True, drop_order=2),
    ]


def _summary(diff: Diff) -> Iterator[str]:
    top, real = f"the top {diff.k:,}", [change for change in diff.changes if change.real]
    if diff.differences:
        yield f"These results are not comparable: they differ in {' and '.join(diff.differences)}."
        yield f"So no change is real. In {top}, {_counts(diff.changes)}."
    elif not (diff.old.rows or diff.new.rows):
        yield "Neither run found anything, so there is nothing to compare."
    elif not diff.changes:
        yield f"No change in {top}: the same {diff.new.noun}s, in the same order."
    else:
        yield f"Real changes in {top}: {_counts(real)}." if real else f"No real change in {top}."
        if unsure := [change for change in diff.changes if not change.real]:
            cause = (
                "sampling, a tie or another row's change" if diff.has_shares else "a tie, or a row that one run missed"
            )
            yield f"Unsure: {_counts(unsure)}. That may come only from {cause}."
        if diff.basis != "bound" and not diff.has_shares and any(change.kind != "moved" for change in real):
            yield f"“Real” means that a run was {numbers.percent(SURE)} sure, which here is an estimate."


def _counts(changes: Sequence[Change]) -> str:
    counts = Counter(change.kind for change in changes)
    text = f"{counts['entered']:,} entered, {counts['left']:,} left and {counts['moved']:,} moved"
    return text + f"; {counted(counts['changed'], 'share')} changed at the same rank" * bool(counts["changed"])


def _ranks(change: Change) -> str:
    return " to ".join(dict.fromkeys(str(row.rank) for row in (change.old, change.new) if row))


def _shares(change: Change) -> str:
    return " to ".join(numbers.share(row.share.share) for row in (change.old, change.new) if row and row.share)


def _degrees(change: Change) -> str:
    degrees = [row.node.degree for row in (change.old, change.new) if row and row.node.degree is not None]
    if len(degrees) < 2:
        return "".join(f"{degree:,}" for degree in degrees)
    return f"{degrees[1] - degrees[0]:+,}" if degrees[0] != degrees[1] else "same"
