"""The figures beside each row, and what they mean. The terminal, the report and a notebook show the same ones."""

from typing import NamedTuple

from crawler.reports import numbers
from crawler.reports.answer import Answer


class Figures(NamedTuple):
    key: str
    heading: str
    cells: list[str]
    meaning: str = ""
    """A sentence, where the heading does not explain itself."""


def figure_columns(answer: Answer) -> list[Figures]:
    """Those that have anything to show."""
    rows, about, noun = answer.rows, answer.provenance, answer.noun
    columns = [
        Figures(
            "share",
            "share",
            [numbers.share(row.share and row.share.share) for row in rows],
            f"“share” is the part of the group that follows the {noun}.",
        ),
        Figures("interval", "95% interval", [numbers.interval(row.share) for row in rows]),
        Figures(
            "overlap",
            "overlap",
            [numbers.share(row.share and row.share.overlap) for row in rows],
            f"“overlap” is the part of the {noun}'s own followers who are in the group.",
        ),
        Figures("degree", about.degree_name, [_count(row.node.degree) for row in rows]),
        Figures("out", about.out_degree_name, [_count(row.node.out_degree) for row in rows]),
        _chances(answer),
    ]
    return [column for column in columns if any(column.cells)]


def _chances(answer: Answer) -> Figures:
    mark = "~" * answer.chances_are_estimates
    cells = ["" if row.chance is None else mark + numbers.percent(row.chance) for row in answer.rows]
    chance = f"chance that the row belongs in the top {answer.k:,}"
    if answer.result.confidence.is_certain:
        return Figures("chance", "likely", cells, f"“likely” is the {chance}.")
    if answer.result.confidence.likely_rows:
        return Figures("chance", "likely", cells, f"“likely” is the estimated (~) {chance}.")
    meaning = f"“sure” is a cautious figure for the {chance}. A low one does not mean that the row is wrong."
    return Figures("chance", "sure", cells, meaning + " The ~ marks an estimate." * bool(mark))


def _count(count: int | None) -> str:
    return "" if count is None else f"{count:,}"
