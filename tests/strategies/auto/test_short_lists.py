"""Sources whose lists lack entries. A shortfall that was seen is charged to the bound, or ends it."""

import pytest

from crawler import Node
from crawler.findings import Doubt
from crawler.graphs.oracle import GraphOracle
from tests import traps
from tests.support import Spy, search


@pytest.mark.parametrize(
    "make",
    [
        traps.short_lists,
        lambda: traps.short_lists("social", traps.InlineLists),
        traps.omitted_hubs,
    ],
    ids=["single look-ups", "lists inside records", "five hubs left out"],
)
def test_lists_that_fall_short_of_their_counts_give_no_bound_on_a_wrong_list(make):
    source = make()
    results = [search(source, seed=seed) for seed in range(3)]
    wrong = [result for result in results if result.top[0].degree < source.truth[0]]
    assert wrong
    for result in wrong:
        assert result.confidence.basis == "estimate"
        assert Doubt.HIDDEN_LISTS in {reason.doubt for reason in result.confidence.reasons}


@pytest.mark.parametrize("seed", range(3))
def test_a_short_list_ends_the_bound_whoever_owns_it(seed):
    graph = traps.follows(6000, parts=1)
    victim, omitted = graph.top(1)[0], graph.neighbors(graph.top(1)[0], incoming=False, start=0, stop=1)

    class OneShortList(Spy):
        async def degrees(self, nodes):
            return [await self._with_list(node) for node in await super().degrees(nodes)]

        async def _with_list(self, node):
            names = (await self.oracle.neighbors(node.id, "out", None)).neighbors
            return node._replace(neighbors=names[len(omitted) :] if node.id == graph.name(victim) else names)

        async def neighbors(self, *key):
            return (await super().neighbors(*key))._replace(degree=None)

    assert len(omitted) == 1
    assert search(OneShortList(GraphOracle(graph, "classic")), seed=seed).confidence.basis == "estimate"


def test_the_length_of_a_cut_list_is_neither_a_degree_nor_a_proof():
    source = traps.CutLists(GraphOracle("pareto:20000,gamma=1.6,c=4").graph, limit=100)
    for seed in range(3):
        result = search(source, seed=seed)
        assert all(node.degree == source.graph.degree(source.graph.index(node.id)) for node in result.top)
        assert result.confidence.basis == "estimate"


def test_checking_the_lengths_of_an_honest_source_costs_little_and_leaves_a_bound():
    spy = Spy(GraphOracle(traps.hidden_stars(6000, decoys=30, directed=True), "classic"))
    result = search(spy)
    assert result.confidence.basis == "bound"
    assert 3 <= len(spy.looked_up()) < 0.08 * result.requests


def test_a_predicate_that_reads_a_count_is_not_held_against_entries_without_one():
    class Entries(Spy):
        async def neighbors(self, *question):
            page = await super().neighbors(*question)
            return page._replace(known=[Node(name, label=name) for name in page.neighbors])

    oracle = GraphOracle("pa:3000")
    result = search(Entries(oracle, whole_entries=True), 5, match=lambda node: (node.degree or 0) > 20, exact=0.99)
    assert [node.degree for node in result.top] == oracle.true_degrees(5)
