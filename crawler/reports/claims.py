"""How good a list is, in sentences for someone who has not read the docs: the best estimate, then what is proved."""

import math
from decimal import ROUND_CEILING, Context
from itertools import takewhile

from crawler.findings import Confidence
from crawler.reports.answer import Answer
from crawler.reports.numbers import percent

SURE = 0.95
_LEAST_PROOF = 0.01
"""A proof that got no further than this is not worth a sentence."""
_STRATEGIES_WITHOUT_AN_ESTIMATE = ("greedy", "climber", "biased-walk")
_CUT_SHORT = ("budget", "time", "quota", "interrupted", "error")


def claims(answer: Answer) -> list[str]:
    """All that can be said of how good the list is, the main thing first."""
    confidence = answer.result.confidence
    if confidence.is_certain:
        return ["The list is certain."]
    if confidence.promises_nothing:
        return [_no_promise(answer)]
    estimate, guarantee = _estimate(answer), _guarantee(answer)
    sentences = (estimate, guarantee or _no_guarantee(answer), _sure_ranks(answer), not guarantee and _coverage(answer))
    return [sentence for sentence in sentences if sentence]


def covered_share(confidence: Confidence) -> str | None:
    """`covers` in percent. It is rounded up, since a larger share says less."""
    if confidence.covers is None or not confidence.covers < 1:
        return None
    return f"{Context(prec=2, rounding=ROUND_CEILING).create_decimal(f'{100 * confidence.covers:.10g}'):f}%"


def _true_top(answer: Answer) -> str:
    return f"the true top {answer.k:,}" + " matches" * bool(answer.provenance.match)


def _how_many_are_right(answer: Answer, recall: float) -> str:
    """The nearest whole number, where a half counts against the list."""
    rows = len(answer.result.top)
    if rows == 1:
        chance = min(recall * answer.k, 1)
        return f"this {answer.noun} is in {_true_top(answer)} with a chance of about {percent(chance)}"
    right = min(rows, math.ceil(recall * answer.k - 0.5))
    return f"about {right:,} of these {rows:,} {'is' if right == 1 else 'are'} in {_true_top(answer)}"


def _no_promise(answer: Answer) -> str:
    likely = answer.result.confidence.likely
    if likely and answer.result.top:
        return f"This run can promise nothing: by its best estimate, {_how_many_are_right(answer, likely)}."
    text = f"This run can promise nothing: the list may lack any or all of {_true_top(answer)}."
    if likely is None and answer.result.strategy in _STRATEGIES_WITHOUT_AN_ESTIMATE:
        text += f" The strategy {answer.result.strategy} cannot tell how good its list is; the default can."
    return text


def _estimate(answer: Answer) -> str | None:
    """A result of an earlier release has no `likely`. Its one figure stands in, if that is an estimate."""
    confidence = answer.result.confidence
    likely = confidence.recall if confidence.likely is None and confidence.basis == "estimate" else confidence.likely
    if likely is None:
        return None
    claim = _how_many_are_right(answer, likely)
    return f"{claim[0].upper()}{claim[1:]} (an estimate)."


def _goal_reached(answer: Answer) -> str:
    """The goal at which the run stopped, in percent. The run's own figure stands in where the goal is not recorded."""
    confidence, stop = answer.result.confidence, answer.result.stop_reason
    asked = answer.provenance.goal.get(stop)
    reached = (confidence.exact if stop == "exact" else confidence.recall) or 0
    return percent(reached if asked is None or isinstance(asked, str) else min(asked, reached))


def _guarantee(answer: Answer) -> str | None:
    """What is proved is the goal that was set beforehand, and it is proved of the method, not of one run."""
    confidence, stop, goal = answer.result.confidence, answer.result.stop_reason, answer.provenance.goal
    if confidence.basis != "bound" or stop not in ("recall", "exact"):
        return None
    figure = _goal_reached(answer)
    promise = f"over all its runs, this method finds on average at least {figure} of {_true_top(answer)}"
    if stop == "exact":
        promise = f"this method gets the whole list right in at least {figure} of all its runs"
    # The runs that get to the goal within a limit are no fair sample of all runs.
    if "budget" in goal or "time_limit" in goal:
        return f"Proved: {promise}, if no limit stops it. Runs that finish within a limit, like this one, can do worse."
    return f"Proved: {promise}. A single run can fall short."


def _no_guarantee(answer: Answer) -> str:
    confidence, stop = answer.result.confidence, answer.result.stop_reason
    recall = confidence.recall or 0
    if confidence.basis == "bound" and recall >= _LEAST_PROOF:
        return (
            f"A worst-case proof had got as far as {percent(recall)} of {_true_top(answer)}. That is no guarantee,"
            " since the run did not stop at a goal."
        )
    if stop == "exact":
        return (
            f"The estimated chance that every row is right is {percent(confidence.exact or 0)}. That is no guarantee."
        )
    if _estimate(answer) is None:
        return "This run gives no guarantee."
    if stop in _CUT_SHORT:
        return "That is no guarantee, and it can be far off, since the run did not stop at a goal."
    return "That is what to expect on average, and no guarantee for this run."


def _sure_ranks(answer: Answer) -> str | None:
    count = len(list(takewhile(lambda row: (row.chance or 0) >= SURE, answer.rows)))
    if not count or len(answer.rows) == 1:
        return None
    ranks = "Rank 1 has" if count == 1 else f"Ranks 1 to {count:,} each have"
    chance = "an estimated chance" if answer.chances_are_estimates else "a chance"
    return f"{ranks} {chance} of {percent(SURE)} or more to belong in the top {answer.k:,}."


def _coverage(answer: Answer) -> str | None:
    """It says something about the list only if some of its rows are as widely followed as the share that it names."""
    confidence = answer.result.confidence
    if not (confidence.covers_rows and (share := covered_share(confidence))):
        return None
    verb = "follow" if answer.noun == "account" else "link to"
    kind = "match" if answer.provenance.match else answer.noun
    rows = "rank 1 reaches" if confidence.covers_rows == 1 else f"ranks 1 to {confidence.covers_rows:,} reach"
    return (
        f"With {percent(SURE)} confidence, no top {kind} is missing that at least {share} of the {answer.noun}s open to"
        f" sampling visibly {verb}; {rows} that mark."
    )
