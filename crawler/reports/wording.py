"""A result in sentences, for someone who has not read the docs. No figure is rounded in the list's favour."""

import math
from collections.abc import Iterator
from decimal import ROUND_CEILING, Context
from itertools import takewhile

from crawler.findings import NO_PROMISE, Confidence
from crawler.reports.answer import Answer
from crawler.text import counted, duration

SURE = 0.95

_STOP_REASONS = {
    "recall": "the recall asked for was reached",
    "exact": "the certainty asked for was reached",
    "budget": "the budget was spent",
    "time": "the time limit was reached",
    "quota": "the source's free quota was used up",
    "exhausted": "there was nothing more to find",
    "settled": "the list stopped changing",
    "steps": "the steps asked for were taken",
    "rule0": "rule 0 was met",
    "rule1": "rule 1 was met",
    "rule2": "rule 2 was met",
    "interrupted": "it was interrupted",
    "error": "an error cut it short",
}
_WALK_PAPER = (
    "K. Avrachenkov, N. Litvak, M. Sokol and D. Towsley, Quick Detection of Nodes with Large Degrees,"
    " INRIA report 7881, 2012"
)
_TWO_STAGE_PAPER = (
    "K. Avrachenkov, N. Litvak, L. Ostroumova Prokhorenkova and E. Suyargulova, Quick Detection of High-degree"
    " Entities in Large Directed Networks, ICDM 2014"
)
_METHODS = {
    "auto": "reads the lists of random and of well-connected nodes, and looks up the nodes that they name most often."
    f" It extends the two-stage method of {_TWO_STAGE_PAPER}, for the problem of {_WALK_PAPER}",
    "two-stage": "reads the lists of random nodes, and then looks up the nodes that they name most often"
    f" ({_TWO_STAGE_PAPER})",
    "walk": f"is a random walk with uniform jumps that keeps the largest nodes it meets ({_WALK_PAPER})",
    "biased-walk": "is a random walk that favours nodes of large degree (Cooper, Radzik and Siantos, A Fast Algorithm"
    " to Find All High-Degree Vertices in Graphs with a Power-Law Degree Sequence, Internet Mathematics 10, 2014)",
}
_ANY_METHOD = f"is described in hubseek's manual. The problem is that of {_WALK_PAPER}"


def percent(share: float) -> str:
    """Rounded down, with a decimal only where 99% would say too little."""
    tenths = math.floor(share * 1000 + 1e-9) if share < 1 - 1e-6 else 999 + (share >= 1)
    return f"{tenths / 10:g}%" if tenths > 990 else f"{tenths // 10}%"


def row_confidence(share: float | None, confidence: Confidence) -> str:
    return "" if share is None else "~" * (confidence.basis != "bound") + percent(share)


def promises_nothing(confidence: Confidence) -> bool:
    return confidence.basis == "none" or (confidence.recall or 0) < 0.01


def standing(confidence: Confidence) -> str:
    """A search's confidence in a few words, while it runs."""
    if promises_nothing(confidence):
        return "no recall promised yet"
    return f"recall {'proved to' if confidence.basis == 'bound' else 'about'} {percent(confidence.recall or 0)}"


def noun(answer: Answer) -> str:
    return "account" if answer.provenance.degree_name == "followers" else "node"


def title(answer: Answer) -> str:
    about = answer.provenance
    matching = f" that match {about.match}" if about.match else ""
    return f"The top {counted(answer.k, noun(answer))}{matching} by {about.degree_name}"


def ending(answer: Answer) -> str:
    result = answer.result
    cost = counted(result.total_requests, "request")
    if result.total_requests > result.requests:
        cost += f" ({result.requests:,} in this run)"
    if result.steps is not None:
        cost += f" and {counted(result.steps, 'step')}"
    return f"Stopped after {cost}: {_stop_reason(answer)}."


def claims(answer: Answer) -> list[str]:
    """All that can be said of how good the list is, the main thing first."""
    confidence = answer.result.confidence
    if confidence.basis == "bound" and confidence.exact == 1:
        return ["The list is certain."]
    return [claim for claim in (_recall(answer), _sure_ranks(answer), _coverage(answer)) if claim]


def score(answer: Answer) -> list[str]:
    return [] if answer.truth is None else [f"{answer.right:,} of the true top {len(answer.truth):,} found."]


def skipped(answer: Answer) -> list[str]:
    times = answer.result.skipped
    return [f"Deleted or private accounts were skipped {counted(times, 'time')}."] if times else []


def warnings(answer: Answer) -> list[str]:
    """The result's warnings, to go with `claims`: where those promise nothing, only the reason is left to say."""
    said = f"{NO_PROMISE}: " * promises_nothing(answer.result.confidence)
    return [warning.removeprefix(said) for warning in answer.result.warnings]


def summary(answer: Answer) -> Iterator[str]:
    """The lines that close a run in a terminal."""
    result, about = answer.result, answer.provenance
    yield ending(answer)
    yield from (*claims(answer), *skipped(answer), *score(answer))
    if about.match:
        yield f"Only {noun(answer)}s that match {about.match} were ranked."
    if answer.truth is None:
        yield f"Population: {result.population}."
    yield f"{about.source}, {period(answer)}; hubseek {about.version}, {result.strategy}, seed {result.seed}"


def methods(answer: Answer) -> str:
    """A paragraph for the methods section of a paper."""
    result, about = answer.result, answer.provenance
    matching = f" that match “{about.match}”" if about.match else ""
    sentences = [
        f"We used hubseek {about.version} to search for the top {counted(answer.k, noun(answer))}{matching} by"
        f" {about.degree_name} in {about.source}, {period(answer)}.",
        f"The population was {result.population}.",
        f"The search (strategy {result.strategy}, seed {result.seed}) {_METHODS.get(result.strategy, _ANY_METHOD)}.",
        f"It sent {counted(result.total_requests, 'request')}, and stopped because {_stop_reason(answer)}.",
        "Every count is as the source reported it.",
        *claims(answer),
    ]
    if reasons := result.confidence.reasons:
        sentences.append(f"No bound applies, because {'; '.join(reason.text for reason in reasons)}.")
    return " ".join(sentences)


def period(answer: Answer) -> str:
    first, last = answer.provenance.started[:10], answer.provenance.finished[:10]
    if not first:
        return "at an unknown time"
    return f"on {first} (UTC)" if first == last else f"from {first} to {last} (UTC)"


def goal(answer: Answer) -> str:
    def limit(name: str, value: float | str) -> str:
        if isinstance(value, str):
            return f"{name} {value}"
        return f"time limit {duration(value)}" if name == "time_limit" else f"{name} {value:,.10g}"

    return ", ".join(limit(*pair) for pair in answer.provenance.goal.items())


def _stop_reason(answer: Answer) -> str:
    return _STOP_REASONS.get(answer.result.stop_reason, answer.result.stop_reason)


def _recall(answer: Answer) -> str:
    confidence, stop = answer.result.confidence, answer.result.stop_reason
    top = f"the true top {answer.k:,}" + " matches" * bool(answer.provenance.match)
    if confidence.recall is None or promises_nothing(confidence):
        return f"This run can promise nothing: the list may lack any or all of {top}."
    if confidence.basis != "bound":
        wholly = f", and is wholly right with a chance of about {percent(confidence.exact or 0)}" * (stop == "exact")
        return f"The list holds about {percent(confidence.recall)} of {top}{wholly} (an estimate, not a proof)."
    # What is proved is the goal that was set beforehand. Whatever a run reaches beyond it, or instead, is a level.
    asked = answer.provenance.goal.get(stop)
    ceiling = 1.0 if asked is None or isinstance(asked, str) else asked
    if stop == "exact":
        chance = percent(min(ceiling, confidence.exact or 0))
        return f"The list is {top} with a probability of at least {chance} (a proved bound)."
    if stop == "recall":
        share = percent(min(ceiling, confidence.recall))
        return f"On average, such a list holds at least {share} of {top} (a proved bound)."
    return (
        f"Recall (the share of {top} in the list) is proved to the {percent(confidence.recall)} level. The run did"
        " not stop at a goal, so lists like it can hold less on average."
    )


def _sure_ranks(answer: Answer) -> str | None:
    confidence = answer.result.confidence
    if not confidence.rows or promises_nothing(confidence):
        return None
    count = len(list(takewhile(lambda share: share >= SURE, confidence.rows[: len(answer.result.top)])))
    ranks = ("No rank is", "Rank 1 is", f"Ranks 1 to {count:,} are each")[min(count, 2)]
    estimated = "estimated to be " * (confidence.basis != "bound")
    return f"{ranks} {estimated}at least {percent(SURE)} sure to belong in the top {answer.k:,}."


def _coverage(answer: Answer) -> str | None:
    covers = answer.result.confidence.covers
    if covers is None or not covers < 1:
        return None
    share = Context(prec=2, rounding=ROUND_CEILING).create_decimal(f"{100 * covers:.10g}")  # a larger share says less
    verb = "follows" if noun(answer) == "account" else "links to"
    kind = "match" if answer.provenance.match else noun(answer)
    some = f"at least {share:f}%" if covers else "any"
    return (
        f"With {percent(SURE)} confidence, no top-{answer.k:,} {kind} that {some} of the sampled population"
        f" visibly {verb} is missing."
    )
