"""What a state file adds to a result: nodes that this run never met, and a bound that an earlier run proved."""

from collections.abc import Sequence

from crawler.engine.candidates import CandidateList
from crawler.engine.eligibility import Eligibility
from crawler.findings import Confidence, Doubt
from crawler.oracle import Node, Source
from crawler.state import records
from crawler.state.journal import Journal


def best(journal: Journal, found: Sequence[Node], k: int, eligibility: Eligibility, source: Source) -> tuple[Node, ...]:
    top = CandidateList(k)
    for node in found:
        top.offer(node)
    for node, *_ in journal.nodes(profile=eligibility.detail(source)):
        if node.degree is None or node.degree < top.cutoff:
            break
        if eligibility(node):
            top.offer(node)
    return top.ranked()


def settle_claim(journal: Journal, k: int, top: Sequence[Node], own: Confidence, *, met_gaps: bool) -> Confidence:
    """The confidence to report: this run's own, or an earlier bound that nothing has cast doubt on since.

    A bound on a list holds for any list that is at least as good at each rank. `met_gaps` says that this run
    met hidden or missing accounts, which only a run with a bound of its own has allowed for.
    """
    claim, degrees = journal.get(records.claim(k)), [node.degree or 0 for node in top]
    sent = journal.requests_sent()
    if claim and (
        len(degrees) < len(claim.degrees)
        or any(now < then for now, then in zip(degrees, claim.degrees, strict=False))
        or (own.basis != "bound" and (met_gaps or any(reason.doubt != Doubt.NO_EVIDENCE for reason in own.reasons)))
    ):
        claim = None
    if own.basis == "bound" and own.recall and own.recall >= (claim.recall if claim else 0):
        claim = records.Claim(degrees, own.recall, own.exact or 0.0, own.covers, list(own.rows), sent, own.likely)
    journal.put(records.claim(k), claim)
    if not claim or claim.recall <= (own.recall or 0):
        return own
    likely = max(own.likely or 0, claim.likely or 0, claim.recall)
    return Confidence(claim.recall, claim.exact, "bound", covers=claim.covers, rows=tuple(claim.rows), likely=likely)
