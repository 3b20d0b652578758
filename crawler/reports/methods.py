"""A paragraph for the methods section of a paper."""

from crawler.reports import wording
from crawler.reports.answer import Answer
from crawler.reports.claims import claims
from crawler.reports.question import group_facts, subject
from crawler.text import counted

_WALK_PAPER = (
    "K. Avrachenkov, N. Litvak, M. Sokol and D. Towsley, Quick Detection of Nodes with Large Degrees,"
    " INRIA report 7881, 2012"
)
_TWO_STAGE_PAPER = (
    "K. Avrachenkov, N. Litvak, L. Ostroumova Prokhorenkova and E. Suyargulova, Quick Detection of High-degree"
    " Entities in Large Directed Networks, ICDM 2014"
)
_METHODS = {
    "auto": "reads the links of random and of well-connected nodes, and looks up the nodes that they link to most"
    f" often. It extends the two-stage method of {_TWO_STAGE_PAPER}, for the problem of {_WALK_PAPER}",
    "two-stage": "reads the links of random nodes, and then looks up the nodes that they link to most often"
    f" ({_TWO_STAGE_PAPER})",
    "by": "lists the members of the group, reads whom they follow in a random order, and counts how many of them"
    " follow each account. Until the whole group is read, members who follow very many accounts are sampled at a"
    " lower, known rate, and weighted accordingly",
    "within": "lists the members of the group, and looks up the count of each",
    "walk": f"is a random walk with uniform jumps that keeps the largest nodes it meets ({_WALK_PAPER})",
    "biased-walk": "is a random walk that favours nodes of large degree (Cooper, Radzik and Siantos, A Fast Algorithm"
    " to Find All High-Degree Vertices in Graphs with a Power-Law Degree Sequence, Internet Mathematics 10, 2014)",
}
_INTERVALS = (
    "Each share has a 95% interval, whose lower end allows for the leaders of a sample tending to be overrated."
)
_ANY_METHOD = f"is described in hubseek's manual. The problem is that of {_WALK_PAPER}"


def methods(answer: Answer) -> str:
    result, group = answer.result, answer.group
    is_sampled = answer.has_intervals and group.read + group.unreadable < group.size
    requests = counted(result.total_requests, "request")
    if result.total_requests > result.requests:
        requests += ", counting all earlier runs that shared its stored replies"
    sentences = [
        f"We used {wording.program(answer)} to crawl {answer.source} for {subject(answer)}, {wording.period(answer)}.",
        *(group_facts(answer, is_named=True) or [f"The population was {result.population}."]),
        f"The method ({wording.search(answer)}) {_METHODS.get(result.strategy, _ANY_METHOD)}.",
        f"The crawl sent {requests}, and stopped because {wording.stop_reason(answer)}.",
        *([_INTERVALS] if is_sampled else []),
        f"Each {answer.noun}'s {_count_name(answer)} is as the source reported it.",
        *claims(answer),
    ]
    if reasons := result.confidence.reasons:
        sentences.append(f"No guarantee applies, because {'; '.join(reason.text for reason in reasons)}.")
    return " ".join([*sentences, *wording.hidden(answer)])


def _count_name(answer: Answer) -> str:
    name = answer.provenance.degree_name
    return name if name.endswith("degree") else f"count of {name}"
