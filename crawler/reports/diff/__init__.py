"""Two results compared: who entered, left and moved, and which of those changes are real."""

from collections.abc import Iterator
from typing import Any, NamedTuple, get_args

from crawler.reports.answer import Answer, Row
from crawler.reports.diff.change import Change, Kind
from crawler.reports.diff.degrees import changes_by_degree
from crawler.reports.diff.shares import changes_by_share
from crawler.reports.source_names import are_same


class Diff:
    def __init__(self, old: Answer, new: Answer) -> None:
        self.old, self.new = old, new
        self.k = min(old.k, new.k) or max(old.k, new.k)
        self.has_shares = all(run.group.by or run.result.shares for run in (old, new))
        then, now = _question(old), _question(new)
        self.differences = {flag: (then[flag].text, now[flag].text) for flag in then if then[flag].key != now[flag].key}
        """The flags in which the two questions differ. If there are any, the lists are not comparable."""
        self.changes = list((changes_by_share if self.has_shares else changes_by_degree)(old, new, self.k))
        if self.differences:
            why = f"another {next(iter(self.differences))}"
            self.changes = [change._replace(real=False, why=why) for change in self.changes]
        # An account may have hidden itself since, so the later record of it stands.
        self._labels = {node.id: node.label for node in (*old.result.top, *new.result.top)}

    @property
    def basis(self) -> str:
        """The weaker of the two."""
        return min(
            (run.result.confidence.basis for run in (self.old, self.new)), key=("none", "estimate", "bound").index
        )

    def label(self, change: Change) -> str | None:
        return self._labels[change.row.node.id]

    def warnings(self) -> Iterator[str]:
        old, new = self.old, self.new
        if old.k != new.k and old.k and new.k:
            yield f"the runs asked for {old.k:,} and {new.k:,} rows, so only the first {self.k:,} are compared"
        if old.has_provenance and new.has_provenance and not are_same(old.source, new.source):
            yield f"the sources differ: {old.source}, and {new.source}"
        for flag, (then, now) in self.differences.items():
            how = f"{then} named other accounts" if then == now else f"{then or 'none'}, and {now or 'none'}"
            yield f"the runs differ in {flag}: {how}"
        if new.provenance.finished and new.provenance.finished < old.provenance.finished:
            yield "the second result is the older one"

    def to_dict(self) -> dict[str, object]:
        lists = {kind: [self._fields(one) for one in self.changes if one.kind == kind] for kind in get_args(Kind)}
        about = {"k": self.k, "basis": self.basis, "comparable": not self.differences}
        return {**lists, **about, "warnings": list(self.warnings())}

    def _fields(self, change: Change) -> dict[str, Any]:
        old, new = _figures(change.old), _figures(change.new)
        fields: dict[str, Any] = {"id": change.row.node.id, "label": self.label(change)}
        for key in ("rank", "degree", *(("share", "share_low", "share_high") if self.has_shares else ())):
            fields |= {f"old_{key}": old.get(key), f"new_{key}": new.get(key)}
        return fields | {"real": change.real, "why": change.why}


class _Setting(NamedTuple):
    text: str | None
    key: str | None
    """What is compared."""


def _question(answer: Answer) -> dict[str, _Setting]:
    """The first release had no --match and no groups, so a result without a provenance asked the plain question."""
    group, match = answer.group, answer.provenance.match
    return {
        "--by": _Setting(group.by, group.by_key or group.by),
        "--within": _Setting(group.within, group.within_key or group.within),
        "--rank": _Setting(group.rank, group.rank),
        "--match": _Setting(match, match),
    }


def _figures(row: Row | None) -> dict[str, float | None]:
    if row is None:
        return {}
    shares = {"share": row.share.share, "share_low": row.share.low, "share_high": row.share.high} if row.share else {}
    return {"rank": row.rank, "degree": row.node.degree, **shares}
