"""What a search reports, while it runs and when it ends."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from crawler.oracle import Node


@dataclass(frozen=True)
class Confidence:
    """How good the list is. `basis` is "bound" only when every assumption of the proof holds."""

    recall: float | None = None
    """The expected share of the true top k that is in the list."""
    exact: float | None = None
    """The probability that the whole list is right."""
    basis: Literal["bound", "estimate", "none"] = "none"


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A search so far."""

    top: tuple[Node, ...]
    requests: int
    """Sent by this process."""
    requests_left: int | None
    """Expected until the search stops; None while that cannot be told."""
    confidence: Confidence


@dataclass(frozen=True, kw_only=True)
class Result:
    """The answer of a search."""

    top: tuple[Node, ...] = ()
    """Largest degree first. Every degree was reported by the source."""
    requests: int
    """Sent by this process, retries and set-up included."""
    stop_reason: str
    strategy: str
    seed: int
    confidence: Confidence = Confidence()
    warnings: tuple[str, ...] = ()
    population: str = "unknown"
    """Who was ranked and who was sampled."""
    total_requests: int
    """Sent by the whole crawl, over all runs on its state file."""
    skipped: int = 0
    """Replies about accounts that were deleted, suspended or private."""
    steps: int | None = None
    """Steps of the walk, where that was the strategy."""

    def to_dict(self) -> dict[str, Any]:
        """The result as `--format json` prints it."""
        fields = asdict(self)
        fields["top"] = [{"id": n.id, "degree": n.degree, "label": n.label, "url": n.url} for n in self.top]
        fields["warnings"] = list(self.warnings)
        if self.steps is None:
            del fields["steps"]
        return fields
