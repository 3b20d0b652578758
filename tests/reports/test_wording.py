import pytest

from crawler import Confidence, find_top_sync
from crawler.findings import Share
from crawler.reports import numbers, wording
from crawler.reports.claims import claims
from crawler.reports.methods import methods
from crawler.reports.source_names import plain_name
from tests.reports.support import answer, group_answer

ROWS = (0.999, 0.96, 0.9499, 0.7, 0.2)


def said(confidence, stop="recall", **goal):
    return " ".join(claims(answer(confidence=confidence, stop=stop, goal=goal)))


@pytest.mark.parametrize(
    ("share", "text"),
    [(0, "0%"), (0.29, "29%"), (0.9499, "94%"), (0.95, "95%"), (0.9969, "99.6%"), (1 - 1e-15, "99.9%"), (1, "100%")],
)
def test_a_confidence_is_rounded_down(share, text):
    assert numbers.percent(share) == text


def test_an_interval_is_rounded_outwards_and_a_small_share_is_not_zero():
    assert numbers.interval(Share(0.02, 0.00999, 0.0301, None)) == "0.99-3.1%"
    assert [numbers.share(value) for value in (0, 1e-6, 0.00426, 0.29, 1)] == [
        "0.0%",
        "<0.01%",
        "0.43%",
        "29.0%",
        "100.0%",
    ]


def test_the_best_estimate_leads_and_the_guarantee_is_about_the_method():
    confidence = Confidence(0.93, 0.6, "bound", rows=(0,) * 5, likely=0.78, likely_rows=ROWS)
    text = said(confidence, recall=0.9)
    assert text.startswith("About 4 of these 5 are in the true top 5")
    assert "over all its runs, this method finds on average at least 90%" in text and "Ranks 1 to 2 " in text
    assert "can do worse" in said(confidence, recall=0.9, budget=500) and "can do worse" not in text


@pytest.mark.parametrize("likely", [None, 0.939])
def test_an_estimate_is_never_called_a_proof(likely):
    text = said(Confidence(0.939, 0.6, "estimate", rows=ROWS, likely=likely))
    assert text.startswith("About 5 of these 5") and "Proved" not in text and "at least" not in text


@pytest.mark.parametrize("stop", ["budget", "time", "interrupted", "error", "quota"])
def test_a_proof_that_a_limit_ended_is_no_guarantee(stop):
    text = said(Confidence(0.729, 0, "bound", likely=0.9), stop, recall=0.9)
    assert "as far as 72%" in text and "no guarantee" in text and "at least" not in text


@pytest.mark.parametrize(
    ("confidence", "is_disowned"),
    [
        (Confidence(), True),
        (Confidence(0.004, 0, "bound"), True),
        (Confidence(0, 0, "none", likely=0.1), True),
        (Confidence(0, 0, "none", likely=0.97), False),
    ],
)
def test_only_a_list_that_may_be_junk_is_disowned(confidence, is_disowned):
    assert said(confidence, "budget").startswith("This run can promise nothing") == is_disowned


def test_a_strategy_without_an_estimate_says_so():
    result = find_top_sync("pa:300", 3, strategy="greedy", budget=30)
    assert "greedy cannot tell how good its list is" in " ".join(result.methods.split())


def test_coverage_is_stated_only_where_a_row_reaches_it_and_is_rounded_up():
    for rows, is_stated in ((0, False), (2, True)):
        text = said(Confidence(0.9, 0, "estimate", likely=0.9, covers=0.01201, covers_rows=rows))
        assert ("at least 1.3%" in text) == is_stated


def test_a_group_is_described_with_how_much_of_it_was_read():
    sampled, counted = methods(group_answer(partial=4)), methods(group_answer(error=0, within="search:birds"))
    for part in ("followers of <i>ann</i>", "2,000 members", "random sample of 500", "10 could not", "of 4.", "95%"):
        assert part in sampled
    assert "full count of the other 1,990" in counted and "“birds”" in counted and "interval" not in counted
    assert "random sample" in " ".join(wording.summary(group_answer()))


@pytest.mark.parametrize(
    ("identity", "kept"),
    [
        ("pa:9 (the graph a1 at social prices, count hidden)", "pa:9"),
        ("the graph a1 at classic prices", "a1"),
        ("graph a1 as Source(directed=False, nodes=9, page_size=100, batch_size=25, random_size=100)", "a1"),
        ("Bluesky at https://a.example with the relay https://b.example", "https://a.example"),
        ("the API at https://a.example as read by config 12ab", "https://a.example"),
        ("__main__.MyApi(directed=True, nodes=None, page_size=5)", "MyApi"),
    ],
)
def test_a_source_is_named_without_jargon(identity, kept):
    name = plain_name(identity)
    assert kept in name and plain_name(name) == name
    assert not any(word in name for word in ("prices", "=", "relay", "config"))


def test_the_methods_paragraph_says_what_when_how_and_whom_to_cite():
    text = methods(answer())
    for part in ("hubseek 1.2", "an API", "2026-01-02 to 2026-01-03", "seed 7", "120 requests", "90%", "Avrachenkov"):
        assert part in text
