from dataclasses import replace

from crawler import Confidence, Node, Result
from crawler.findings import GroupSummary, Moment, Provenance, Share
from crawler.reports.answer import Answer

HOSTILE = (
    Node("a", 9_000_000, 12, "山田太郎" * 12, 'https://example.org/a?x=1&y="2"', name="👨‍👩‍👧‍👦 family ❤️" * 9),
    Node(
        "b",
        800,
        0,
        "<script>alert(1)</script>",
        "javascript:alert(1)",
        name='"><img src=x onerror=alert(1)>',
        description="@SUM(1)\n</td><iframe> $x$ \uffff",
    ),
    Node("c", 700, None, "\x1b]0;x\x07\nnext\u202e", " https://[", name="=1+1\ud800"),
    Node("d", 600, 3, "z" + "\u0301" * 500, "data:text/html,x", name="x" * 5000),
    Node(
        "e",
        500,
        3,
        "secret-handle",
        "https://example.org/secret",
        name="secret name",
        description="secret",
        hidden=True,
    ),
)


def answer(top=HOSTILE, confidence=None, stop="recall", goal=None, truth=None, source="an API", k=None):
    about = Provenance(
        version="1.2",
        source=source,
        k=k or len(top),
        goal=goal or {},
        started="2026-01-02T23:00:00Z",
        finished="2026-01-03T01:00:00Z",
        degree_name="followers",
        out_degree_name="following",
    )
    result = Result(
        top=tuple(top),
        requests=120,
        total_requests=120,
        stop_reason=stop,
        strategy="auto",
        seed=7,
        confidence=confidence
        or Confidence(0.9, 0.5, "bound", rows=(0.99,) * len(top), likely=0.97, likely_rows=(0.995,) * len(top)),
        provenance=about,
        history=(Moment(10, None, 0.2), Moment(120, 0.9, 1.0, 0.97)),
    )
    return Answer(result, truth)


def group_answer(shares=(0.5, 0.4, 0.3, 0.1, 0.004), error=0.002, top=HOSTILE, **group):
    """A result of --by. With no error it is a full count."""
    facts = {"by": "followers:<i>ann</i>", "size": 2000, "read": 500 if error else 1990, "unreadable": 10} | group
    result = replace(
        answer(top, Confidence(0.9, 0, "estimate", likely=0.93, likely_rows=(0.93,) * len(top))).result,
        strategy="by",
        shares=tuple(Share(share, share - error, share + error, share / 4) for share in shares),
        group=GroupSummary(**facts),
    )
    return Answer(result)
