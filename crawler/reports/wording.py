"""The summary of a result, in sentences for someone who has not read the docs."""

from collections.abc import Iterator

from crawler.findings import NO_PROMISE, Confidence
from crawler.reports.answer import Answer
from crawler.reports.claims import claims
from crawler.reports.numbers import percent
from crawler.reports.question import group_facts
from crawler.text import counted, duration

_STOP_REASONS = {
    "recall": "its goal was reached",
    "exact": "its goal was reached",
    "budget": "the budget was spent",
    "time": "the time limit was reached",
    "quota": "the source's free quota was used up",
    "exhausted": "there was nothing more to read",
    "settled": "the list stopped changing",
    "steps": "the steps asked for were taken",
    "rule0": "the walk's stopping rule 0 was met",
    "rule1": "the walk's stopping rule 1 was met",
    "rule2": "the walk's stopping rule 2 was met",
    "interrupted": "it was interrupted",
    "error": "an error cut it short",
}


def standing(confidence: Confidence) -> str:
    """A search's confidence in a few words, while it runs."""
    estimate = confidence.recall if confidence.likely is None else confidence.likely
    if not estimate:
        return "no estimate yet"
    found = f"about {percent(estimate)} of the top found"
    return (
        found + f" ({percent(confidence.recall)} proved)"
        if confidence.basis == "bound" and confidence.recall
        else found
    )


def summary(answer: Answer) -> Iterator[str]:
    """The lines that close a run in a terminal."""
    result, about = answer.result, answer.provenance
    yield from (*claims(answer), *score(answer), ending(answer), *group_facts(answer))
    if about.match:
        yield f"Only {answer.noun}s that match “{about.match}” were ranked."
    yield from (*hidden(answer), *skipped(answer))
    if answer.truth is None and not result.group:
        yield f"Population: {result.population}."
    yield f"Source: {answer.source}, {period(answer)}; {program(answer)}, {search(answer)}."


def ending(answer: Answer) -> str:
    result = answer.result
    cost = counted(result.total_requests, "request")
    if result.total_requests > result.requests:
        cost += f" ({result.requests:,} in this run)"
    if result.steps is not None:
        cost += f" and {counted(result.steps, 'step')}"
    return f"Stopped after {cost}: {stop_reason(answer)}."


def stop_reason(answer: Answer) -> str:
    reason = answer.result.stop_reason
    if reason == "settled" and answer.result.group:
        return "a larger sample could not make up for the follows that the source does not show"
    goal = answer.provenance.goal.get(reason)
    if reason == "recall" and isinstance(goal, float):
        return f"it reached its goal of finding {100 * goal:.10g}% of the true top"
    if reason == "exact" and isinstance(goal, float):
        return f"it reached its goal of being {100 * goal:.10g}% sure of the whole list"
    return _STOP_REASONS.get(reason, reason)


def score(answer: Answer) -> list[str]:
    if answer.truth is None:
        return []
    return [f"Checked against the whole graph: {answer.right:,} of the true top {len(answer.truth):,} found."]


def hidden(answer: Answer) -> list[str]:
    top = answer.result.top
    if not (count := sum(node.hidden for node in top)):
        return []
    reason = answer.provenance.hidden_means or "they ask not to be listed"
    verb = "is" if count == 1 else "are"
    return [f"{count:,} of the {counted(len(top), 'row')} {verb} hidden. Accounts show only an ID when {reason}."]


def skipped(answer: Answer) -> list[str]:
    times = answer.result.skipped
    return [f"Deleted or private accounts were skipped {counted(times, 'time')}."] if times else []


def warnings(answer: Answer) -> list[str]:
    """The result's warnings, to go with `claims`: where those promise nothing, only the reason is left to say."""
    said = f"{NO_PROMISE}: " * answer.result.confidence.promises_nothing
    return [warning.removeprefix(said) for warning in answer.result.warnings]


def program(answer: Answer) -> str:
    return f"hubseek {answer.provenance.version}".strip()


def search(answer: Answer) -> str:
    """A question about a group has one method, so there is no strategy to name."""
    result = answer.result
    return f"seed {result.seed}" if result.group else f"strategy {result.strategy}, seed {result.seed}"


def period(answer: Answer) -> str:
    first, last = answer.provenance.started[:10], answer.provenance.finished[:10]
    if not first:
        return "at an unrecorded time"
    return f"on {first} (UTC)" if first == last else f"from {first} to {last} (UTC)"


def goal(answer: Answer) -> str:
    def limit(name: str, value: float | str) -> str:
        if isinstance(value, str):
            return f"{name} {value}"
        return f"time limit {duration(value)}" if name == "time_limit" else f"{name} {value:,.10g}"

    return ", ".join(limit(*pair) for pair in answer.provenance.goal.items())
