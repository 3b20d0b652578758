"""Plausible sources that break an assumption. The search must stay right, or stop saying "bound"."""

import numpy as np
import pytest

from crawler import Node, Page, UsageError, find_top
from crawler.lab.oracle import GraphOracle
from crawler.net.paced import PacedOracle
from crawler.strategies.auto import census, witnesses
from tests import traps
from tests.net import virtual
from tests.support import Spy, search

TREE = GraphOracle("pa:3000")
SMALL = GraphOracle("pa:300")


def test_random_ids_that_come_sorted_do_not_bias_the_witnesses():
    star = traps.star(0, np.arange(18_000, 20_000))
    decoy = traps.star(1, np.arange(2, 1900))
    oracle = GraphOracle(traps.build(20_000, [star, decoy]))
    order = {name: number for number, name in enumerate(oracle.graph.names)}

    class Sorted(Spy):
        async def random_ids(self, count, seed):
            return sorted(await super().random_ids(count, seed), key=order.get)

    assert sum(search(Sorted(oracle), k=1, seed=seed).top[0].degree == 2000 for seed in range(20)) >= 16


def test_names_of_deleted_accounts_do_not_end_a_census_early():
    class Dangling(Spy):
        async def neighbors(self, node, direction, cursor):
            page = await super().neighbors(node, direction, cursor)
            return Page([*page.neighbors, *(f"gone {node} {n}" for n in range(9))], withheld=page.withheld)

    for seed in range(5):
        result = search(Dangling(SMALL, random_size=10, directed=True), exact=0.999999, seed=seed, start=["typo"])
        assert [node.degree for node in result.top] == sorted(SMALL.graph.degrees, reverse=True)[:10]


@pytest.mark.parametrize("hidden_count", [None, -1])
def test_a_census_with_an_unranked_node_is_no_bound(hidden_count):
    oracle = GraphOracle(traps.build(100, [traps.star(0, np.arange(1, 100))]))

    class Uncounted(Spy):
        async def degrees(self, nodes):
            return [Node(n.id, hidden_count) if n.degree > 1 else n for n in await super().degrees(nodes)]

    result = search(Uncounted(oracle), k=1)
    assert result.confidence.basis == "estimate" and "1 more have no degree" in result.warnings[0]


def test_a_list_shorter_than_its_count_is_no_bound():
    oracle = GraphOracle(traps.hidden_stars(6000, decoys=30), "classic")

    class Shy(Spy):
        async def neighbors(self, node, direction, cursor):
            page = await super().neighbors(node, direction, cursor)
            return page._replace(neighbors=[]) if page.degree == 1 else page

    assert search(Shy(oracle)).confidence.basis == "estimate"


def test_a_degree_above_the_node_count_is_no_bound():
    class Inflated(Spy):
        async def degrees(self, nodes):
            return [Node(node.id, node.degree * 1000) for node in await super().degrees(nodes)]

    result = search(Inflated(GraphOracle("pa:20000,links=3"), directed=True))
    assert result.confidence.basis == "estimate" and "above the source's node count" in result.warnings[0]


@pytest.mark.parametrize(("nodes", "page"), [(10**9, Page(withheld=True)), (None, Page())])
def test_a_huge_source_that_names_nobody_ends(nodes, page):
    class Silent(Spy):
        async def neighbors(self, *question):
            return page

        async def degrees(self, nodes):
            return [Node(node, 0 if page == Page() else 5) for node in nodes]

        async def random_ids(self, count, seed):
            return [f"{seed} {number}" for number in range(count)]

    result = search(Silent(TREE, nodes=nodes))
    assert (result.stop_reason, result.confidence.basis) == ("exhausted", "none")
    assert result.requests < 6000 and "listed any neighbour" in result.warnings[0]


def test_numpy_values_are_taken_and_stored(tmp_path):
    class Numpy(Spy):
        async def neighbors(self, *question):
            page = await super().neighbors(*question)
            return Page(np.array(page.neighbors), page.next and np.int64(page.next))

        async def degrees(self, nodes):
            return [Node(np.str_(node.id), np.int64(node.degree)) for node in await super().degrees(nodes)]

    assert search(Numpy(TREE), state=tmp_path / "state").top == search(Spy(TREE)).top
    assert "identity" in search(Numpy(TREE), state=tmp_path / "state").warnings[0]


def test_ids_that_are_no_strings_are_named_as_the_mistake():
    class Numbered(Spy):
        async def random_ids(self, count, seed):
            return list(range(count))

    with pytest.raises(UsageError, match="strings, not int"):
        search(Numbered(TREE))


def test_a_paced_oracle_may_hand_over_numpy_arrays():
    class Arrays(Spy):
        async def neighbors(self, *question):
            page = await super().neighbors(*question)
            return page._replace(neighbors=np.array(page.neighbors))

        async def random_ids(self, count, seed):
            return np.array(await super().random_ids(count, seed))

    assert search(PacedOracle(Arrays(TREE), [])) == search(Spy(TREE))


@pytest.mark.parametrize("reply", [None, [], ["a"]])
def test_a_paced_oracles_list_that_is_no_page_is_named_as_the_mistake(reply):
    class Pageless(Spy):
        async def neighbors(self, *question):
            return reply

    with pytest.raises(UsageError, match="must return a crawler"):
        search(PacedOracle(Pageless(TREE), []))


def test_a_short_list_does_not_erase_the_count_that_came_with_its_owner(monkeypatch):
    monkeypatch.setattr(census, "REMEMBERED", 0)

    class Shy(Spy):
        async def neighbors(self, node, direction, cursor):
            page = await super().neighbors(node, direction, cursor)
            return Page(page.neighbors[:1], known=page.known[:1])

    assert search(Shy(GraphOracle(traps.communities(6000, parts=20), "rich"))).confidence.basis == "estimate"


def test_a_census_does_not_trust_a_count_that_is_too_low():
    assert {search(Spy(SMALL, nodes=270), seed=seed).confidence.basis for seed in range(5)} == {"estimate"}


@pytest.mark.parametrize("nodes", [200, 3000])
def test_degrees_that_come_only_with_lists_are_read_there(nodes):
    oracle = GraphOracle(f"pa:{nodes}", "classic")

    class Blank(Spy):
        async def degrees(self, nodes):
            return [Node(node) for node in nodes]

    result = search(Blank(oracle, batch_size=25), 3, exact=0.99)
    assert [node.degree for node in result.top] == oracle.true_degrees(3)


def test_an_id_range_that_keeps_to_a_few_accounts_proves_nothing():
    few = traps.NoCount(TREE.graph, draw=lambda random, count: random.integers(200, size=count), id_range=3000)
    assert search(few, recall=0.99).confidence.basis != "bound"


def test_draws_that_always_fail_count_as_hidden_lists():
    source = traps.id_range(traps.hidden_stars(2000, stars=1, decoys=5, directed=True), live=1, size=1)
    draw = source.random_ids

    async def failing_on_fans(count, seed):
        drawn = await draw(count, seed)
        if 0 < source.graph.index(drawn[0]) <= 201:
            raise TimeoutError
        return drawn

    source.random_ids = failing_on_fans
    for seed in range(3):
        result = virtual.run(find_top(source, 1, exact=0.95, seed=seed, concurrency=1))
        assert result.confidence.basis != "bound" or result.top[0].degree == 201


def test_covers_allows_for_lists_that_were_cut_at_the_page_limit(monkeypatch):
    monkeypatch.setattr(witnesses, "PAGES_FOR_AN_ESTIMATE", 1)
    result = search(Spy(GraphOracle(traps.build(3000, [traps.ring(0, 3000, 60)])), nodes=None), budget=300)
    assert (result.confidence.covers or 1) > 0.5  # The hunt reads a few of the lists to their end.
