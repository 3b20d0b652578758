"""Whole crawls of servers that do what the real ones were seen, or are written, to do."""

import pytest

from mock_server.graphs.load import load_graph
from tests.sources.cases import CASE
from tests.sources.support import FOLLOWERS

CITATIONS = load_graph("pareto:3000,gamma=1.5,c=3", directed=True)


def true_top(site, k):
    return [site.dialect.network.degree(node) for node in site.dialect.accounts.top(k)]


@pytest.mark.parametrize("seed", [0, 2])
def test_works_that_openalex_leaves_out_of_a_reply_are_still_ranked(mocked, seed):
    site = mocked(CASE["openalex"], CITATIONS, faults=0.5, fault_kinds=("partial-batch",), seed=seed)
    assert [node.degree for node in site.find(10, seed=seed).top] == true_top(site, 10)


def test_semantic_scholars_batches_are_halved_until_they_come_in_time(mocked):
    site = mocked(CASE["semanticscholar"], CITATIONS, quirks=("slow-batches",))
    result = site.find(10)
    assert [node.degree for node in result.top] == true_top(site, 10)
    assert result.requests < 120


def test_references_that_are_withheld_in_a_record_are_not_bought(mocked):
    site = mocked(CASE["semanticscholar"], CITATIONS, private=0.3, deleted=0)
    result = site.find(10)
    assert [node.degree for node in result.top] == true_top(site, 10)
    assert not [request for request in site.requests if "/references" in request.url.path]
    assert result.confidence.basis == "estimate" and result.skipped


def test_the_result_says_how_many_rows_are_hidden_and_why(mocked, tmp_path):
    result = mocked(CASE["mastodon"], quirks=("pleroma", "never-chose"), deleted=0).find(5, budget=80)
    hidden = sum(node.hidden for node in result.top)
    assert [node.degree for node in result.top] == list(FOLLOWERS.values()) and 0 < hidden < 5
    result.save(tmp_path / "top.txt")
    text = " ".join((tmp_path / "top.txt").read_text(encoding="utf-8").split())
    assert f"{hidden} of the 5 rows" in text and "opted out of being found" in text


@pytest.mark.parametrize("strategy", ["auto", "walk"])
@pytest.mark.parametrize("name", ["openalex", "github-rest"])
def test_every_row_has_its_profile_in_a_first_run_and_in_a_replay(mocked, tmp_path, name, strategy):
    site = mocked(CASE[name], deleted=0, private=0)
    for _ in range(2):
        result = site.find(10, strategy=strategy, budget=30, state=tmp_path / "state", concurrency=8)
        assert result.top and all(node.has_text for node in result.top)
