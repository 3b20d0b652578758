"""What each plot of a result shows. A plot is None where the result has nothing for it."""

from collections.abc import Callable, Sequence

from crawler.errors import UsageError
from crawler.reports.answer import Answer, Row
from crawler.reports.claims import SURE
from crawler.reports.numbers import percent
from crawler.reports.question import sentence_case
from crawler.reports.svg import Plot, Point, linear_axis, log_axis, percent_axis
from crawler.text import printable

_MOST_DOTS, _MOST_LARGE_DOTS, _MOST_LABELS = 120, 40, 5
_LOG_SPREAD = 30
"""Degrees further apart than this factor get a logarithmic axis."""


def degree_by_rank(answer: Answer) -> Plot | None:
    points = [(row, (row.rank, row.node.degree)) for row in answer.rows if row.node.degree is not None]
    if not points or answer.result.shares:
        return None
    name, degrees = answer.provenance.degree_name, [degree for _, (_, degree) in points]
    is_spread_wide = 0 < _LOG_SPREAD * min(degrees) < max(degrees)
    y = log_axis(name, min(degrees), max(degrees)) if is_spread_wide else linear_axis(name, max(degrees))
    plot = Plot(f"{sentence_case(name)} by rank", linear_axis("rank", len(answer.rows)), y)
    plot.line([point for _, point in points], "main")
    if len(points) <= _MOST_DOTS:
        _draw_rows(plot, answer, points)
    return plot


def share_by_rank(answer: Answer) -> Plot | None:
    if not (shares := answer.result.shares):
        return None
    y = percent_axis("share of the group", max(share.high for share in shares))
    plot = Plot("Share of the group that follows each row", linear_axis("rank", len(shares)), y)
    if answer.has_intervals:
        for rank, share in enumerate(shares, 1):
            plot.line([(rank, share.low), (rank, share.high)], "bar")
        plot.keys.append(("bar", "95% interval"))
    _draw_rows(plot, answer, [(row, (row.rank, row.share.share)) for row in answer.rows if row.share])
    return plot


def share_by_size(answer: Answer) -> Plot | None:
    points = [(row, (row.node.degree, row.share.share)) for row in answer.rows if row.share and row.node.degree]
    if not points:
        return None
    degrees = [degree for _, (degree, _) in points]
    x = log_axis(f"{answer.provenance.degree_name} in the whole network", min(degrees), max(degrees))
    y = percent_axis("share of the group", max(share.high for share in answer.result.shares))
    plot = Plot("Share of the group against size", x, y)
    _draw_rows(plot, answer, points)
    plot.keys.insert(0, ("solid", "A row; towards the upper left, it is special to this group"))
    for row, point in points[:_MOST_LABELS]:
        if not row.node.hidden:
            plot.label(point, row.handle)
    return plot


def recall_by_requests(answer: Answer) -> Plot | None:
    history, confidence = answer.result.history, answer.result.confidence
    if not history:
        return None
    x = linear_axis("requests", max(moment.requests for moment in history))
    plot = Plot("How much was found as the search went on", x, percent_axis("share found", 1))
    likely = [(moment.requests, moment.likely) for moment in history if moment.likely is not None]
    if likely:
        plot.line(likely, "main")
        plot.dot(likely[-1], "solid")
        plot.keys.append(("main", "Of the true top: the best estimate"))
    cautious = [(moment.requests, moment.recall) for moment in history if moment.recall is not None]
    if confidence.basis != "none" and any(recall for _, recall in cautious):
        plot.line(cautious, "dashed")
        figure = "how far the proof had got" if confidence.basis == "bound" else "a cautious estimate"
        plot.keys.append(("dashed", f"Of the true top: {figure}"))
    plot.line([(0, 0.0), *((moment.requests, moment.found) for moment in history)], "dotted")
    plot.keys.append(("dotted", "Of this list, right or wrong"))
    return plot


PLOTS: dict[str, Callable[[Answer], Plot | None]] = {
    "degree": degree_by_rank,
    "share": share_by_rank,
    "size": share_by_size,
    "progress": recall_by_requests,
}


def all_plots(answer: Answer) -> dict[str, Plot]:
    return {name: plot for name, draw in PLOTS.items() if (plot := draw(answer))}


def chosen_plots(answer: Answer) -> list[Plot]:
    plots = all_plots(answer)
    if answer.plot is None:
        return list(plots.values())
    if answer.plot not in plots:
        raise UsageError(printable(f"this result has no plot {answer.plot!r}; it has {', '.join(plots) or 'none'}"))
    return [plots[answer.plot]]


def _draw_rows(plot: Plot, answer: Answer, points: Sequence[tuple[Row, Point]]) -> None:
    """A dot for each row, hollow where the row is in doubt."""
    doubted = {row.rank for row, _ in points if row.chance is not None and row.chance < SURE}
    for row, point in points:
        plot.dot(point, "hollow" if row.rank in doubted else "solid", 3.2 if len(points) <= _MOST_LARGE_DOTS else 1.9)
    if doubted:
        chance = "Estimated" if answer.result.confidence.likely_rows else "Cautiously,"
        plot.keys.append(("hollow", f"{chance} under {percent(SURE)} likely to belong in the top {answer.k:,}"))
