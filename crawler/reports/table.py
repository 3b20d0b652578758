"""A result as a table for people, with its summary."""

from crawler.reports import wording
from crawler.reports.answer import Answer
from crawler.reports.columns import Figures, figure_columns
from crawler.reports.layout import Column, Screen


def as_table(answer: Answer, screen: Screen) -> str:
    figures = figure_columns(answer)
    lines = screen.table(_columns(answer, figures)) or ["Nothing was found."]
    *summary, source = wording.summary(answer)
    # A narrow terminal drops columns, and then their meanings go too.
    meanings = [column.meaning for column in figures if column.meaning and column.heading in lines[0].split()]
    return "\n".join([*lines, "", *map(screen.prose, [*summary, *meanings, source]), ""])


def _columns(answer: Answer, figures: list[Figures]) -> list[Column]:
    rows, truth, missed = answer.rows, answer.truth or (), set(answer.missed)
    # Of the overlap and the degree, the one that the list is not ranked by may go.
    drop_order = {"out": 4, "degree" if answer.group.rank == "distinctive" else "overlap": 1}
    descriptions = [row.description for row in rows] if answer.provenance.match else []  # to check a match by
    return [
        Column("rank", range(1, max(len(rows), len(truth)) + 1), numeric=True),
        # Where there are handles, a terminal has no room for long IDs as well. JSON and CSV carry both.
        Column(answer.noun if any(row.node.label for row in rows) else "id", [row.handle for row in rows]),
        Column("name", [row.name for row in rows], drop_order=3),
        *(Column(one.heading, one.cells, numeric=True, drop_order=drop_order.get(one.key, 0)) for one in figures),
        Column("link", [row.node.url for row in rows], drop_order=5, whole=True),
        Column("description", descriptions, drop_order=2, readable=30),
        Column("true id", [name for name, _ in truth]),
        Column("true degree", [degree for _, degree in truth], numeric=True),
        Column("", ["missed" * (row in missed) for row in truth], whole=True),
    ]
