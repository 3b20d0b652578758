"""What the engine makes sure of before a list is reported: true degrees, whole profiles, and nobody lost in silence."""

from contextlib import closing

import httpx
import networkx
import pytest

from crawler import Node, Page, SourceError, find_top
from crawler.engine.task import Strategy
from crawler.lab.oracle import GraphOracle
from crawler.state.journal import Journal
from mock_server.graphs.load import load_graph
from tests.engine.stage import Stage
from tests.net.virtual import now, run
from tests.support import Spy, search

UNDIRECTED = GraphOracle("pareto:3000,gamma=1.6,c=4", "classic")
DIRECTED = GraphOracle(load_graph("pareto:1500,gamma=1.5,c=3", directed=True))
LEADERS = [DIRECTED.graph.name(node) for node in DIRECTED.graph.top(5)]


class Named(Spy):
    identity = "one source"


@pytest.mark.parametrize("cut", [15, 60, UNDIRECTED.true_degrees(2)[1] + 1])
@pytest.mark.parametrize("strategy", ["auto", "greedy"])
def test_the_length_of_a_list_that_was_cut_is_not_reported_as_a_degree(cut, strategy, tmp_path):
    class Cutting(Named):
        async def neighbors(self, *key):
            return Page((await super().neighbors(*key)).neighbors[:cut])

    for _ in range(2):
        result = search(Cutting(UNDIRECTED), 3, strategy=strategy, budget=600, state=tmp_path / "state")
        assert [node.degree for node in result.top] == UNDIRECTED.true_degrees(3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("fault", ["an uneven limit", "all hubs but the largest lose half"])
def test_lists_that_are_cut_unevenly_hide_no_hub_and_prove_nothing(fault, seed):
    degrees = UNDIRECTED.true_degrees(10)

    class Cutting(Named):
        async def neighbors(self, node, *key):
            names = (await super().neighbors(node, *key)).neighbors
            if fault == "an uneven limit":
                return Page(names[: degrees[-1] - int(node) % 9])
            return Page(names[: len(names) // 2] if degrees[-1] <= len(names) < degrees[0] else names)

    result = search(Cutting(UNDIRECTED), 10, recall=0.99, seed=seed)
    assert [node.degree for node in result.top] == degrees
    assert result.confidence.basis == "estimate"


@pytest.mark.parametrize("text_comes_with", ["look-ups", "entries"])
@pytest.mark.parametrize("limits", [{}, {"budget": 80}], ids=str)
def test_every_row_has_its_profile_whichever_reply_told_its_degree(text_comes_with, limits):
    class Profiles(Spy):
        async def neighbors(self, *key):
            page = await super().neighbors(*key)
            return page._replace(known=[Node(name, label=f"@{name}") for name in page.neighbors])

        async def degrees(self, nodes):
            found = await super().degrees(nodes)
            return [node._replace(label=f"@{node.id}") for node in found] if text_comes_with == "look-ups" else found

    result = search(Profiles(UNDIRECTED), 5, **limits)
    assert [node.label for node in result.top] == [f"@{node.id}" for node in result.top]


class Losing(Named):
    """Its look-ups leave one account out."""

    def __init__(self, victim):
        super().__init__(DIRECTED)
        self.victim = victim

    async def degrees(self, nodes):
        return [node for node in await super().degrees(nodes) if node.id != self.victim]


def test_a_leader_that_is_gone_for_a_whole_run_is_named_and_found_by_the_next(tmp_path):
    first = search(Losing(LEADERS[0]), 5, recall=0.97, state=tmp_path / "state")
    assert any(LEADERS[0] in warning and "could not be ranked" in warning for warning in first.warnings)
    second = search(Losing(None), 5, recall=0.97, state=tmp_path / "state")
    assert [node.id for node in second.top] == LEADERS


def test_the_second_pass_is_paid_for_before_a_budget_ends():
    class OnlyAlone(Losing):
        async def degrees(self, nodes):
            return await (super() if len(nodes) > 1 else self.oracle).degrees(nodes)

    result = search(OnlyAlone(LEADERS[0]), 5, budget=60)
    assert (result.top[0].id, result.requests) == (LEADERS[0], 60)


def test_a_leader_that_always_fails_lowers_the_estimate():
    stage = Stage(network=DIRECTED.graph, bad_accounts=LEADERS[:1])
    assert stage.crawl(5, recall=0.97).confidence.likely <= 0.8


def test_a_merged_account_is_ranked_once_although_its_old_list_tells_a_degree(tmp_path):
    old, *others = (UNDIRECTED.graph.name(node) for node in UNDIRECTED.graph.top(3))

    class Merged(Named):
        async def degrees(self, nodes):
            return [node._replace(id="new") if node.id == old else node for node in await super().degrees(nodes)]

    oracle = Merged(GraphOracle(UNDIRECTED.graph, "social"), page_size=None)
    for seed in range(2):
        result = search(oracle, 3, seed=seed, exact=0.99, start=[old], state=tmp_path / "state")
        assert [node.id for node in result.top] == ["new", *others]


def test_half_of_all_replies_may_be_errors_at_about_twice_the_cost():
    clean, faulty = Stage().crawl(), Stage(faults=0.5, fault_kinds=("5xx",)).crawl()
    assert (faulty.top, faulty.confidence.basis) == (clean.top, "bound")
    assert faulty.requests < 2.6 * clean.requests


@pytest.mark.parametrize(
    ("error", "is_waited_for"),
    [
        (networkx.NetworkXError("no such node"), False),
        (type("DisconnectedGraphError", (Exception,), {})(), False),
        (type("SocialNetworkError", (Exception,), {})(), False),
        (httpx.ReadTimeout("slow"), True),
        (ConnectionResetError(), True),
    ],
    ids=lambda value: type(value).__name__,
)
def test_only_errors_of_the_network_are_waited_out(error, is_waited_for):
    class Raising(Spy):
        async def degrees(self, nodes):
            if len(self.calls) > 5 and now() < 100:
                raise error
            return await super().degrees(nodes)

    if is_waited_for:
        assert run(find_top(Raising(DIRECTED), 3, seed=0)).top
    else:
        with pytest.raises(SourceError, match=type(error).__name__):
            run(find_top(Raising(DIRECTED), 3, seed=0))


class Small(Named):
    """It answers 414 to more than 10 IDs."""

    async def degrees(self, nodes):
        if len(nodes) > 10:
            self.calls.append(("too large",))
            raise httpx.HTTPStatusError("too long", request=None, response=httpx.Response(414))
        return await super().degrees(nodes)


def test_the_batch_size_that_was_learnt_does_not_shrink_over_a_long_crawl():
    oracle = Small(GraphOracle("pa:20000"))
    search(oracle, strategy="uniform", budget=1000)
    assert len(oracle.looked_up()) > 5.5 * 1000 and oracle.calls.count(("too large",)) < 15


@pytest.mark.parametrize("budget", range(8, 14))
def test_the_parts_of_a_split_batch_are_stored_when_the_budget_ends_between_them(budget, tmp_path):
    oracle = Small(DIRECTED)
    search(oracle, strategy="uniform", budget=budget, state=tmp_path / "state")
    with closing(Journal(tmp_path / "state", None)) as journal:
        assert {stored.reply.id for stored in journal.nodes()} == set(oracle.looked_up()) != set()


def test_an_entry_that_lost_its_count_is_looked_up_where_entries_have_counts():
    class Rich(Spy):
        async def neighbors(self, *key):
            page = await super().neighbors(*key)
            return page._replace(known=[node for node in page.known if node.id != LEADERS[-1]])

    async def read_some_lists(session):
        await session.pages([(DIRECTED.graph.name(node), "out", None) for node in range(200)])
        return "exhausted"

    reader = type("Reader", (Strategy,), {"name": "reader", "run": staticmethod(read_some_lists)})()
    result = search(Rich(GraphOracle(DIRECTED.graph, "rich"), whole_entries=True), 5, strategy=reader)
    assert [node.id for node in result.top] == LEADERS
