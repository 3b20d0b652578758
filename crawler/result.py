"""The public result of a search: what the engine found, with the ways to show and save it."""

from dataclasses import dataclass, fields
from typing import Any, Self

from crawler.findings import Confidence, Findings, Notice, Progress, Wait

__all__ = ["Confidence", "Notice", "Progress", "Result", "Wait"]


@dataclass(frozen=True, kw_only=True)
class Result(Findings):
    """The answer of a search."""

    @classmethod
    def of(cls, findings: Findings) -> Self:
        return cls(**{field.name: getattr(findings, field.name) for field in fields(Findings)})

    def to_frame(self) -> Any:
        """The rows as a `pandas.DataFrame`, with the provenance and a methods paragraph in `attrs`. It needs pandas."""
        from crawler.reports.frames import to_frame  # `import crawler` should not wait for the reports

        return to_frame(self)
