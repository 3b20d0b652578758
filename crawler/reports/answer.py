"""What every format shows: a result's rows, and the true answer where the source is a graph."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import urlsplit

from crawler.findings import Findings, Provenance
from crawler.oracle import Node

HIDDEN = "(hidden)"
_NO_PROVENANCE = Provenance(version="", source="an unknown source", k=0, goal={}, started="", finished="")


class Row(NamedTuple):
    rank: int
    node: Node
    confidence: float | None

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

    @property
    def provenance(self) -> Provenance:
        return self.result.provenance or _NO_PROVENANCE

    @property
    def k(self) -> int:
        return self.provenance.k or len(self.result.top)

    @property
    def rows(self) -> list[Row]:
        sure = self.result.confidence.rows
        return [Row(at + 1, node, sure[at] if at < len(sure) else None) for at, node in enumerate(self.result.top)]

    @property
    def right(self) -> int:
        """A node that ties with the true k-th is as right as it."""
        return sum((node.degree or 0) >= self.truth[-1][1] for node in self.result.top) if self.truth else 0

    @property
    def missed(self) -> list[tuple[str, int]]:
        """The true rows that the list lacks, leaving out those for which it has an equal."""
        found, truth = {node.id for node in self.result.top}, self.truth or ()
        return [row for row in truth if row[0] not in found][: max(0, len(truth) - self.right)]
