"""Ranking only the nodes that match."""

import asyncio
import logging

import pytest

from crawler import Node, Page, UsageError
from crawler.engine.matching import TextMatch
from crawler.lab.oracle import GraphOracle
from tests.support import Spy, search

GRAPH = GraphOracle("pareto:8000,gamma=1.5,c=6").graph


def describe(node):
    return "Studies Epidemiology" if int(node) % 7 == 0 else "cats"


TRUTH = sorted((GRAPH.degree(n) for n in range(GRAPH.size) if describe(GRAPH.name(n)) != "cats"), reverse=True)


class Profiles(Spy):
    """Only a look-up tells the text, unless `entries` carry it too."""

    identity, entries = "profiles", None

    async def neighbors(self, *question):
        page = await super().neighbors(*question)
        known = [Node(name, label=name, description=self.entries and self.entries(name)) for name in page.neighbors]
        return page._replace(known=known) if self.entries else page

    async def degrees(self, nodes):
        return [Node(n.id, n.degree, label=n.id, description=describe(n.id)) for n in await super().degrees(nodes)]


@pytest.mark.parametrize("prices", ["classic", "social", "rich"])
def test_the_confidence_covers_the_matching_nodes_where_only_a_look_up_tells_their_text(prices):
    results = [search(Profiles(GraphOracle(GRAPH, prices)), 5, match="epidemiology", seed=seed) for seed in range(3)]
    assert {node.description for result in results for node in result.top} == {"Studies Epidemiology"}
    assert sum(node.degree >= TRUTH[4] for result in results for node in result.top) >= 13
    assert {(result.confidence.basis, result.provenance.match) for result in results} == {("bound", "epidemiology")}


@pytest.mark.parametrize("strategy", ["walk", "greedy", "two-stage", "uniform"])
def test_every_strategy_keeps_to_a_predicate(strategy):
    result = search(GraphOracle(GRAPH), 3, strategy=strategy, budget=150, match=lambda node: node.id.endswith("3"))
    assert [node.id[-1] for node in result.top] == ["3"] * 3


def test_an_entry_whose_text_rules_it_out_is_never_verified():
    plain, told = Profiles(GraphOracle(GRAPH, "classic")), Profiles(GraphOracle(GRAPH, "classic"), whole_entries=True)
    told.entries = describe
    goal = {"match": "epidemiology", "recall": 0.9}
    assert search(told, 5, **goal).requests < 0.8 * search(plain, 5, **goal).requests
    assert {describe(node) for node in told.looked_up()} == {"Studies Epidemiology"}


def test_an_entry_with_only_part_of_its_text_is_not_ruled_out(tmp_path):
    class Handles(Profiles):
        async def neighbors(self, *question):
            page = await super().neighbors(*question)
            return page._replace(known=[node._replace(label=node.id) for node in page.known])

    oracle = Handles(GraphOracle(GRAPH, "rich"))
    search(oracle, budget=30, state=tmp_path / "state")
    result = search(oracle, 3, match="epidemiology", exact=0.99, state=tmp_path / "state")
    assert [node.degree for node in result.top] == TRUTH[:3]


def test_deleted_accounts_that_do_not_match_do_not_end_a_census_early():
    small = GraphOracle("pa:300")
    truth = sorted(
        (n.degree for n in asyncio.run(small.degrees(small.graph.names)) if describe(n.id) != "cats"), reverse=True
    )

    class Dangling(Profiles):
        async def neighbors(self, node, direction, cursor):
            page = await super().neighbors(node, direction, cursor)
            gone = [Node(f"gone {node} {number}", label="cats") for number in range(3)]
            return Page([*page.neighbors, *(one.id for one in gone)], known=gone)

    for seed in range(8):
        oracle = Dangling(small, random_size=5, directed=True, whole_entries=True)
        result = search(oracle, match="epidemiology", exact=0.999999, seed=seed)
        assert [node.degree for node in result.top] == truth[:10]


def test_a_stored_degree_without_text_is_not_taken_for_a_mismatch(tmp_path):
    oracle, state = Profiles(GraphOracle(GRAPH, "classic")), tmp_path / "state"
    everyone = search(oracle, 5, state=state)
    matching = search(oracle, 5, match="epidemiology", exact=0.99, state=state)
    assert [node.degree for node in matching.top] == TRUTH[:5]
    assert search(oracle, 5, match="cats|epi", budget=1, state=state).top[0].degree == everyone.top[0].degree


def test_a_pattern_that_few_match_gets_an_early_forecast_and_ends(caplog):
    with caplog.at_level(logging.WARNING, "hubseek"):
        result = search(GraphOracle("pa:3000", "classic"), match="^77$")
    assert "of the 10 matches asked for" in caplog.text
    assert "Ctrl-C" in caplog.text
    assert ([node.id for node in result.top], result.stop_reason) == (["77"], "exhausted")


def test_a_pattern_sees_handle_name_and_description_but_nothing_of_a_hidden_account():
    match = TextMatch(r"\.GOV$")
    assert (
        match(Node("1", label="cdc.gov")) and match(Node("1", name="a.gov")) and match(Node("1", description="a.gov"))
    )
    assert not match(Node("x.gov", label="other")) and not match(Node("x.gov", label="a.gov", hidden=True))
    with pytest.raises(UsageError, match="no regular expression"):
        TextMatch("(")
