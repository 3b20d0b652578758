"""What every format shows: a result's rows, and the true answer where the source is a graph."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeVar
from urllib.parse import urlsplit

from crawler.findings import Findings, GroupSummary, Provenance, Share
from crawler.oracle import Node
from crawler.reports.source_names import plain_name

T = TypeVar("T")

HIDDEN = "(hidden)"
NO_PROVENANCE = Provenance(version="", source="an unrecorded source", k=0, goal={}, started="", finished="")


class Row(NamedTuple):
    rank: int
    node: Node
    confidence: float | None
    """The cautious figure for whether the row belongs in the top k."""
    likely: float | None
    share: Share | None

    @property
    def chance(self) -> float | None:
        """The figure that people are shown: the best estimate, or else the cautious one."""
        return self.confidence if self.likely is None else self.likely

    @property
    def description(self) -> str:
        """On one line."""
        return " ".join((self.node.description or "").split())

    @property
    def handle(self) -> str:
        return self.node.label or self.node.id

    @property
    def name(self) -> str:
        name = HIDDEN if self.node.hidden else self.node.name or ""
        return "" if name == self.handle else name

    @property
    def link(self) -> str | None:
        """The node's address, if it is a web page. A server can send anything, `javascript:` too."""
        url = self.node.url or ""
        try:
            is_page = url.lower().startswith(("http://", "https://")) and urlsplit(url).hostname
        except ValueError:
            return None
        return url if is_page and url.isprintable() else None


@dataclass(frozen=True)
class Answer:
    result: Findings
    truth: Sequence[tuple[str, int]] | None = None
    """The true top (ID, degree) pairs."""
    saved: dict[str, Any] | None = None
    """The JSON that the result was read from, if it was."""
    plot: str | None = None
    """The one plot that an SVG file should hold; all of them by default."""

    @property
    def provenance(self) -> Provenance:
        return self.result.provenance or NO_PROVENANCE

    @property
    def has_provenance(self) -> bool:
        return self.provenance.source != NO_PROVENANCE.source

    @property
    def source(self) -> str:
        return plain_name(self.provenance.source)

    @property
    def group(self) -> GroupSummary:
        """Its `by` and `within` are None where the question names no group."""
        return self.result.group or GroupSummary()

    @property
    def noun(self) -> str:
        return "account" if self.provenance.degree_name == "followers" else "node"

    @property
    def k(self) -> int:
        return self.provenance.k or len(self.truth or self.result.top)

    @cached_property
    def rows(self) -> list[Row]:
        result, confidence = self.result, self.result.confidence
        return [
            Row(at + 1, node, _at(confidence.rows, at), _at(confidence.likely_rows, at), _at(result.shares, at))
            for at, node in enumerate(result.top)
        ]

    @property
    def chances_are_estimates(self) -> bool:
        confidence = self.result.confidence
        return not confidence.is_certain and (bool(confidence.likely_rows) or confidence.basis != "bound")

    @property
    def has_intervals(self) -> bool:
        return any(share.low < share.high for share in self.result.shares)

    @property
    def right(self) -> int:
        """A node that ties with the true k-th is as right as it."""
        return sum((node.degree or 0) >= self.truth[-1][1] for node in self.result.top) if self.truth else 0

    @property
    def missed(self) -> list[tuple[str, int]]:
        """The true rows that the list lacks, leaving out those for which it has an equal."""
        found, truth = {node.id for node in self.result.top}, self.truth or ()
        return [row for row in truth if row[0] not in found][: max(0, len(truth) - self.right)]


def _at(values: Sequence[T], index: int) -> T | None:
    return values[index] if index < len(values) else None
