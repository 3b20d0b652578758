"""A result as one page that fetches nothing and runs nothing, or as a table and summary inside a notebook."""

from collections.abc import Iterable
from html import escape
from importlib.resources import files

from crawler.reports import charts, wording
from crawler.reports.answer import Answer, Row
from crawler.reports.claims import SURE, claims, covered_share
from crawler.reports.columns import figure_columns
from crawler.reports.methods import methods
from crawler.reports.numbers import percent
from crawler.reports.question import group_facts, sentence_case, title
from crawler.reports.svg import inline_svg
from crawler.text import printable

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'"
_LONGEST_NAME, _LONGEST_DESCRIPTION = 300, 3000


def as_html(answer: Answer) -> str:
    confidence = answer.result.confidence
    first, *further = claims(answer)
    tone = "junk" if confidence.promises_nothing else "proved" if confidence.basis == "bound" else "estimate"
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="referrer" content="no-referrer">
<title>{_text(title(answer))}</title>
<style>
{_style_sheet("report.css")}</style>
</head>
<body>
<header>
<h1>{_text(title(answer))}</h1>
<p class="quiet">{_text(sentence_case(answer.source))}, {_text(wording.period(answer))}</p>
</header>
<section class="verdict {tone}">
<p><strong>{_text(first)}</strong></p>
{_each("p", [*further, *wording.score(answer), wording.ending(answer), *group_facts(answer)])}
</section>
{_plots(answer)}
<h2>The list</h2>
<div class="rows">{_table(answer)}</div>
{_meanings(answer)}
<h2>Caveats</h2>
<ul>
{_each("li", _caveats(answer))}
</ul>
<h2>For a methods section</h2>
<p class="methods">{_text(methods(answer))}</p>
<h2>Details</h2>
<dl>
{"".join(f"<dt>{name}</dt><dd>{_text(value)}</dd>" for name, value in _details(answer).items() if value)}
</dl>
</body>
</html>
"""


def as_notebook_output(answer: Answer) -> str:
    """Its styles reach nothing else on the page, and two classes keep MathJax from typesetting a $ in a name."""
    first, *further = wording.summary(answer)
    warnings = (f"Warning: {warning}" for warning in wording.warnings(answer))
    return f"""<div class="hubseek tex2jax_ignore mathjax_ignore">
<style>
{_style_sheet("notebook.css")}</style>
<p class="title">{_text(title(answer))}</p>
<p><strong>{_text(first)}</strong></p>
<div class="rows">{_table(answer)}</div>
{_meanings(answer)}
<div class="quiet">{_each("p", further)}</div>
{_each("p", warnings)}
</div>"""


def _style_sheet(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _plots(answer: Answer) -> str:
    figures = "".join(f"<figure>{inline_svg(plot)}</figure>\n" for plot in charts.all_plots(answer).values())
    return f'<section class="figures">\n{figures}</section>' if figures else ""


def _table(answer: Answer) -> str:
    if not answer.rows:
        return "<p>Nothing was found.</p>"
    columns = figure_columns(answer)
    headings = "".join(f'<th class="{column.key}">{_text(column.heading)}</th>' for column in columns)
    body = "\n".join(
        f"<tr><td>{row.rank}</td><td>{_who(row)}</td>"
        + "".join(f'<td class="{column.key}">{_text(column.cells[at])}</td>' for column in columns)
        + "</tr>"
        for at, row in enumerate(answer.rows)
    )
    head = f"<thead><tr><th>#</th><th>{answer.noun}</th>{headings}</tr></thead>"
    return f"<table>\n{head}\n<tbody>\n{body}\n</tbody>\n</table>"


def _meanings(answer: Answer) -> str:
    text = " ".join(column.meaning for column in figure_columns(answer) if column.meaning)
    return f'<p class="quiet">{_text(text)}</p>' if text else ""


def _who(row: Row) -> str:
    who = f"<bdi>{_cut(row.handle, _LONGEST_NAME)}</bdi>"
    if row.link:
        who = f'<a href="{escape(row.link)}" rel="noopener noreferrer nofollow">{who}</a>'
    if row.name:
        who += f' <bdi class="name">{_cut(row.name, _LONGEST_NAME)}</bdi>'
    if row.description:
        who += f'<div class="description"><bdi>{_cut(row.description, _LONGEST_DESCRIPTION)}</bdi></div>'
    return who


def _caveats(answer: Answer) -> Iterable[str]:
    yield from (f"{sentence_case(warning).rstrip('.')}." for warning in wording.warnings(answer))
    yield from (*wording.hidden(answer), *wording.skipped(answer))
    if missed := answer.missed:
        yield f"The list missed {', '.join(f'{name} ({degree:,})' for name, degree in missed)}."
    yield "The counts are the source's own, read at different moments of the crawl, and were not checked further."


def _details(answer: Answer) -> dict[str, str | None]:
    result, about, confidence = answer.result, answer.provenance, answer.result.confidence
    covers = covered_share(confidence)
    kind = "as far as the proof got" if confidence.basis == "bound" else "a cautious estimate"
    coverage = (
        f"with {percent(SURE)} confidence, no top {answer.noun} is missing that {covers} or more of the sampled"
        " population visibly link to"
    )
    return {
        "Source": answer.source,
        "Population": result.population,
        "Match": about.match,
        "Follows counted": answer.group.by,
        "Ranked within": answer.group.within,
        "Names not found": ", ".join(answer.group.not_found),
        "Goal": wording.goal(answer),
        "True top found": f"{percent(confidence.recall)}, {kind}" if confidence.recall else None,
        "All rows right": f"{percent(confidence.exact)}, {kind}" if confidence.exact else None,
        "Coverage": covers and coverage,
        "Search": wording.search(answer),
        "Requests": f"{result.total_requests:,}",
        "Started": about.started,
        "Finished": about.finished,
        "Program": wording.program(answer),
    }


def _each(tag: str, texts: Iterable[str]) -> str:
    return "\n".join(f"<{tag}>{_text(text)}</{tag}>" for text in texts)


def _cut(text: str, longest: int) -> str:
    return _text(text if len(text) <= longest else f"{text[:longest]}…")


def _text(text: str) -> str:
    return escape(printable(text))
