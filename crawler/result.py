"""The public result of a search: what the engine found, with the ways to show and save it."""

import os
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

from crawler.findings import Confidence, Findings, Moment, Notice, Progress, Provenance, Wait
from crawler.reports import data, formats, html
from crawler.reports.answer import Answer
from crawler.reports.files import check_writable, write_whole
from crawler.reports.methods import methods

__all__ = ["Confidence", "Moment", "Notice", "Progress", "Provenance", "Result", "Wait"]


@dataclass(frozen=True, kw_only=True)
class Result(Findings):
    """The answer of a search. In a notebook it displays as a table with its summary."""

    @classmethod
    def of(cls, findings: Findings) -> Self:
        return cls(**{field.name: getattr(findings, field.name) for field in fields(Findings)})

    @property
    def methods(self) -> str:
        """A paragraph for the methods section of a paper."""
        return methods(Answer(self))

    def to_dict(self) -> dict[str, Any]:
        """The result as `--format json` prints it."""
        return data.document(Answer(self))

    def to_frame(self) -> Any:
        """The rows as a `pandas.DataFrame`, with the provenance and a methods paragraph in `attrs`. It needs pandas."""
        from crawler.reports.frames import to_frame  # loads numpy

        return to_frame(self)

    def save(self, path: str | os.PathLike[str], *, plot: str | None = None) -> None:
        """Write the result in the format of the extension: .html, .json, .jsonl, .csv, .txt or .svg.

        An older file is replaced only by a complete new one. An SVG file holds every plot, or the one that `plot`
        names: "degree", "progress", "share" or "size".
        """
        path = Path(os.path.expanduser(path))  # noqa: PTH111 (never raises)
        if not (name := formats.format_by_extension(path)):
            raise formats.unknown_extension(path)
        check_writable(path)
        write_whole(path, [formats.file_text(formats.with_plot(Answer(self), plot, [name]), name)])

    def _repr_html_(self) -> str:
        return html.as_notebook_output(Answer(self))
