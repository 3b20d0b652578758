"""The changes between two lists that are ranked by degree, and whether a miss by one run could explain them."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from statistics import median

from crawler.reports.answer import Answer, Row
from crawler.reports.claims import SURE
from crawler.reports.diff.change import SHIFTED, Change


def changes_by_degree(old: Answer, new: Answer, k: int) -> list[Change]:
    then, now = _Run("old", old, k), _Run("new", new, k)
    stayed = [(then.rows[name], row) for name, row in now.rows.items() if name in then.rows]
    ratios = [_degree(later) / _degree(earlier) for earlier, later in stayed if _degree(earlier) and _degree(later)]
    growth = median(ratios or [1])
    entered, left = _OnlyIn(now, then, 1 / growth), _OnlyIn(then, now, growth)
    changes = [
        Change("entered", None, row, real, why)
        for row, real, why in entered.verdicts(left, above="grew, or is new", below="took a freed place")
    ]
    changes += [
        Change("left", row, None, real, why)
        for row, real, why in left.verdicts(entered, above="shrank, or is gone", below="was overtaken")
    ]
    return [*changes, *_moves(stayed, [change for change in changes if change.real])]


class _Run:
    """One run's list, cut to the k that both share. Only its cautious figures count, never the best estimates."""

    def __init__(self, name: str, answer: Answer, k: int) -> None:
        self.name = name
        largest_first = sorted(answer.rows, key=_degree, reverse=True)  # a file may have been edited
        rows = [row._replace(rank=rank) for rank, row in enumerate(largest_first[:k], 1)]
        self.rows = {row.node.id: row for row in rows}
        self.cutoff = min(map(_degree, rows)) if rows and len(rows) == k else -1
        self._exact = answer.result.confidence.exact or 0
        self._sure_from = min((_degree(row) for row in rows if self.is_sure_of(row)), default=float("inf"))

    def is_sure_of(self, row: Row) -> bool:
        return max(row.confidence or 0, self._exact) >= SURE

    def would_hold(self, degree: float) -> bool:
        """A row is sure only so far as no node above it was missed, and larger nodes are harder to miss."""
        return degree > self.cutoff and (self._exact >= SURE or degree > self._sure_from)


class _OnlyIn:
    """The rows of `own` that `other` lacks. `growth` turns a degree into the usual one at the other's time."""

    def __init__(self, own: _Run, other: _Run, growth: float) -> None:
        self._own, self._other = own, other
        self._rows = [row for name, row in own.rows.items() if name not in other.rows]
        self.changed = {row.node.id for row in self._rows if other.would_hold(_degree(row) * min(1, growth))}
        """The other run would have had these, unless their degrees were much lower then."""

    def verdicts(self, opposite: "_OnlyIn", *, above: str, below: str) -> Iterator[tuple[Row, bool, str]]:
        """`above` and `below` word a real change in a row that is large enough for the other list, or is not."""
        own, other = self._own, self._other
        # Each real change on the other side takes or frees one place, which explains one row here.
        places = len(opposite.changed) - len(self.changed)
        for row in self._rows:
            if row.node.id in self.changed:
                yield row, True, above
            elif _degree(row) == other.cutoff:
                yield row, False, "tied for the last place"
            elif _degree(row) > other.cutoff:
                yield row, False, f"{other.name} run may have missed it"
            else:
                is_real = places > 0 or own.is_sure_of(row)
                places -= 1
                yield row, is_real, below if is_real else f"{own.name} run may lack a better one"


def _moves(stayed: Sequence[tuple[Row, Row]], real: Sequence[Change]) -> Iterator[Change]:
    """A move is real if it remains among the rows that are beyond doubt, with ties sharing their ranks."""
    then = sorted([_degree(old) for old, _ in stayed] + [_degree(change.old) for change in real if change.old])
    now = sorted([_degree(new) for _, new in stayed] + [_degree(change.new) for change in real if change.new])
    old_order = sorted(old.rank for old, _ in stayed)
    for place, (old, new) in enumerate(stayed):
        if old.rank == new.rank:
            continue
        (best, worst), (best_now, worst_now) = _places(then, _degree(old)), _places(now, _degree(new))
        has_risen = new.rank < old.rank
        if not (worst_now < best if has_risen else best_now > worst):
            yield Change("moved", old, new, False, "a tie or an unsure row")
        elif old_order[place] == old.rank:  # it kept its place among the rows that stayed
            yield Change("moved", old, new, True, SHIFTED)
        else:
            yield Change("moved", old, new, True, "rose" if has_risen else "fell")


def _places(rising: Sequence[int], degree: int) -> tuple[int, int]:
    """The best and the worst rank that a degree has among these."""
    return len(rising) - bisect_right(rising, degree) + 1, len(rising) - bisect_left(rising, degree)


def _degree(row: Row) -> int:
    return row.node.degree or 0
