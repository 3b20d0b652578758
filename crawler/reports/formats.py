"""The formats of a result, by name and by file extension."""

from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from crawler.errors import UsageError
from crawler.reports import wording
from crawler.reports.answer import Answer
from crawler.reports.charts import chosen_plots
from crawler.reports.data import as_csv, as_json, as_json_lines
from crawler.reports.html import as_html
from crawler.reports.layout import Screen
from crawler.reports.methods import methods
from crawler.reports.svg import as_svg
from crawler.reports.table import as_table
from crawler.text import printable


class Format(NamedTuple):
    extensions: tuple[str, ...]
    render: Callable[[Answer, Screen], str]
    has_summary: bool = False
    has_warnings: bool = False


FORMATS = {
    "table": Format((".txt",), as_table, has_summary=True),
    "json": Format((".json",), lambda answer, _: as_json(answer), has_summary=True, has_warnings=True),
    "jsonl": Format((".jsonl", ".ndjson"), lambda answer, _: as_json_lines(answer)),
    "csv": Format((".csv",), lambda answer, _: as_csv(answer)),
    "html": Format((".html", ".htm"), lambda answer, _: as_html(answer), has_summary=True, has_warnings=True),
    "svg": Format((".svg",), lambda answer, _: as_svg(chosen_plots(answer))),
}


def format_by_extension(path: Path) -> str | None:
    return next((name for name, one in FORMATS.items() if path.suffix.lower() in one.extensions), None)


def unknown_extension(path: Path, alternative: str = "") -> UsageError:
    endings = ", ".join(one.extensions[0] for one in FORMATS.values())
    return UsageError(printable(f"cannot tell the format of {path}; end its name in one of {endings}{alternative}"))


def with_plot(answer: Answer, plot: str | None, formats: Collection[str]) -> Answer:
    """Choose one plot for the SVG files, and refuse a wrong choice before any file is written."""
    if plot is None:
        return answer
    if "svg" not in formats:
        raise UsageError("a plot can be chosen only for a file that ends in .svg")
    answer = replace(answer, plot=plot)
    chosen_plots(answer)
    return answer


def file_text(answer: Answer, name: str) -> str:
    """What a file of this format holds. A table gains the warnings and the methods, since it is read by itself."""
    text = FORMATS[name].render(answer, Screen())
    if name == "table":
        notes = [*(f"warning: {warning}" for warning in wording.warnings(answer)), methods(answer)]
        text += "".join(f"\n{Screen().prose(note)}\n" for note in notes)
    return text
