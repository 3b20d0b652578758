"""A reply of "gone" is believed only while the source is answering, and that costs little."""

import json
import random

import httpx
import pytest

from crawler import Node, Page, SourceError, find_top
from crawler.lab.oracle import GraphOracle
from crawler.sources.native import NativeOracle
from mock_server.graphs.load import load_graph
from tests.benchmarks import soak
from tests.engine.stage import Stage, graph
from tests.net.virtual import URL, now, run
from tests.support import Spy

OLD_MASTODON = "mastodon-before-4.3"  # It answers 404 for lists and for look-ups.
SMALL = graph(soak.GRAPH)
DIRECTED = load_graph(soak.GRAPH, directed=True)
LEADERS = [DIRECTED.name(node) for node in DIRECTED.top(5)]


def stage(**settings):
    return Stage(OLD_MASTODON, SMALL, **settings)


@pytest.mark.parametrize(("case", "deleted"), [(OLD_MASTODON, 0), ("native", 0.15)])
@pytest.mark.parametrize("spell", ["404:14:300s", "api-404:30:300s", "404:30:2", "api-404:25:12"])
def test_a_spell_of_404_changes_nothing(spell, case, deleted, tmp_path):
    result = Stage(case, SMALL, spells=(spell,), deleted=deleted).crawl(state=tmp_path / "state", **soak.OPTIONS)
    expected = soak.clean_crawl(case, deleted)[0]
    assert result.top == expected.top
    assert Stage(case, SMALL, deleted=deleted).false_replies(tmp_path / "state") == []


def test_a_spell_that_lasts_is_an_outage_and_leaves_nothing_false_behind(tmp_path):
    with pytest.raises(SourceError, match="keeps failing"):
        stage(spells=("404:14",), deleted=0).crawl(state=tmp_path / "state", patience=60, **soak.OPTIONS)
    assert (
        stage(deleted=0).crawl(state=tmp_path / "state", **soak.OPTIONS).top == soak.clean_crawl(OLD_MASTODON, 0)[0].top
    )


def test_one_broken_server_behind_a_balancer_deletes_nobody(tmp_path):
    luck = random.Random(1)
    flapping = stage(deleted=0, meddle=lambda _, n: httpx.Response(404) if n > 12 and luck.random() < 0.15 else None)
    assert flapping.crawl(state=tmp_path / "state", **soak.OPTIONS).top == soak.clean_crawl(OLD_MASTODON, 0)[0].top
    assert stage(deleted=0).false_replies(tmp_path / "state") == []


def test_a_route_that_has_never_worked_is_not_taken_at_its_word(tmp_path):
    def no_lists(request, _):
        return httpx.Response(404, json={"error": "not found"}) if "neighbors" in request.url.path else None

    result = Stage(meddle=no_lists).crawl(budget=100, state=tmp_path / "state")
    assert any('said "gone"' in warning for warning in result.warnings)
    assert Stage().false_replies(tmp_path / "state") == []


def test_a_users_oracle_that_finds_nobody_for_a_while_is_doubted_too():
    class Blind(Spy):
        async def degrees(self, nodes):
            found = await super().degrees(nodes)
            return [] if len(self.calls) > 20 and now() < 100 else found

    sound, blind = (kind(GraphOracle(SMALL)) for kind in (Spy, Blind))
    results = [run(find_top(oracle, strategy="uniform", budget=300, seed=0)) for oracle in (sound, blind)]
    assert (results[1].top, results[1].skipped) == (results[0].top, 0)


@pytest.mark.parametrize("prices", ["social", "classic"])
def test_many_deleted_accounts_cost_few_checks_and_the_same_at_any_concurrency(prices):
    stages = [Stage(prices=prices, deleted=0.3, private=0.1) for _ in range(2)]
    one, many = (it.crawl(recall=0.9, concurrency=workers) for it, workers in zip(stages, (1, 32), strict=True))
    assert one == many and one.skipped > 30
    assert len(set(stages[0].asked)) > 0.8 * len(stages[0].asked)


@pytest.mark.parametrize("case", ["native", "bluesky", OLD_MASTODON, "github-graphql"])
def test_a_short_soak(case):
    assert soak.Trial.draw(case, seed=1).run().passes


def test_a_bad_account_with_a_low_id_does_not_stop_the_search_for_the_highest_id():
    result = Stage("semanticscholar", graph(soak.GRAPH), bad_accounts=("3",), bad_kind="html").crawl(**soak.OPTIONS)
    assert len(result.top) == soak.OPTIONS["k"]


def test_a_404_for_a_whole_batch_does_not_delete_its_living_accounts():
    hub, *others = (SMALL.name(node) for node in SMALL.top(4))

    class Strict(NativeOracle):
        async def degrees(self, nodes):
            def parse(reply):
                return [Node(*pair) for pair in reply.data["degrees"].items()] if reply.status == 200 else []

            return await self.client.get("/v1/degrees", parse, params={"id": nodes}, expect=[404])

    server = Stage(network=SMALL, bad_accounts=(hub,), bad_kind="api-404")
    result = run(find_top(Strict(URL, transport=server), 3, strategy="greedy", budget=150, start=[hub, *others]))
    assert [node.id for node in result.top] == others


class Sparse(Spy):
    """Each draw tries one ID of a range in which four in five are dead."""

    def __init__(self, blind=(0, 0)):
        super().__init__(GraphOracle(SMALL), nodes=None, random_size=1, id_range=5 * SMALL.size)
        self.blind = range(*blind)

    async def random_ids(self, count, seed):
        drawn = await super().random_ids(count, seed)
        return drawn if random.Random(f"alive {seed}").random() < 0.2 and len(self.calls) not in self.blind else []


def test_dead_ids_are_told_from_a_spell_at_little_cost():
    sound, blind = Sparse(), Sparse(blind=(300, 10**6))
    run(find_top(sound, budget=1000, seed=0))
    assert len(set(sound.calls)) > 0.85 * len(sound.calls)
    with pytest.raises(SourceError, match='"gone"'):
        run(find_top(blind, budget=1000, seed=0, strategy="uniform", patience=10))


def test_withheld_lists_raise_no_doubt_where_all_others_come_inside_records():
    class Inline(Spy):
        async def random_ids(self, count, seed):
            lists = {name: await self.oracle.neighbors(name, "out", None) for name in await super().random_ids(5, seed)}
            return [Node(name, neighbors=page.neighbors if int(name) % 2 else None) for name, page in lists.items()]

        async def neighbors(self, node, *question):
            return await super().neighbors(node, *question) if int(node) % 2 else Page(withheld=True)

    result = run(find_top(Inline(GraphOracle(SMALL)), budget=150, seed=0))
    assert result.skipped and not any('"gone"' in warning for warning in result.warnings)


def test_a_bad_account_among_the_ids_probed_at_set_up_does_not_end_the_crawl():
    probed = []

    def spoil(request, number):
        asked = json.loads(request.content or "{}").get("ids", [])
        probed.extend(asked[-40:-39] if number == 1 else [])
        return httpx.Response(500) if set(probed) & set(asked) else None

    assert len(Stage("semanticscholar", SMALL, meddle=spoil).crawl(patience=600).top) == 3 and probed


class Forgetful(Spy):
    """Its first look-up of `victim` goes wrong, among many accounts that are really gone."""

    def __init__(self, victim, told, batch_size):
        super().__init__(GraphOracle(DIRECTED), batch_size=batch_size)
        self.victims, self.told = {victim}, told

    async def degrees(self, nodes):
        found = [node for node in await super().degrees(nodes) if int(node.id) % 3 or node.id in LEADERS]
        lost, self.victims = self.victims & set(nodes), self.victims - set(nodes)
        return [node for node in found if node.id not in lost] + [Node(name, it) for name in lost for it in self.told]


@pytest.mark.parametrize("batch_size", [1, 20])
@pytest.mark.parametrize("told", [[], [None], [0]], ids=["gone", "no degree", "zero"])
def test_one_false_reply_about_an_account_that_many_lists_name_loses_no_leader(told, batch_size):
    for victim in LEADERS[0], LEADERS[-1]:
        result = run(find_top(Forgetful(victim, told, batch_size), 5, recall=0.97, seed=0))
        assert [node.id for node in result.top] == LEADERS


@pytest.mark.parametrize("first", range(24, 32))
def test_a_spell_of_empty_lists_is_an_outage_where_they_are_rare(first):
    class Blank(Spy):
        async def neighbors(self, *question):
            page = await super().neighbors(*question)
            return Page() if len(self.calls) >= first and now() < 20 else page

    sound, blank = (run(find_top(kind(GraphOracle(graph("pa:3000"))), seed=0)) for kind in (Spy, Blank))
    assert (blank.top, blank.confidence) == (sound.top, sound.confidence) and blank.requests > sound.requests


def test_a_spell_of_empty_lists_counted_as_degrees_is_an_outage():
    class Zeros(Spy):
        async def degrees(self, nodes):
            found = await super().degrees(nodes)
            return [Node(name, 0) for name in nodes] if len(self.looked_up()) > 3 and now() < 20 else found

    sound, zeros = (run(find_top(kind(GraphOracle(DIRECTED), batch_size=1), seed=0)) for kind in (Spy, Zeros))
    assert zeros.top == sound.top


@pytest.mark.parametrize("until", [30, 10**6])
def test_lists_that_are_all_empty_from_the_start_prove_nothing(until, tmp_path):
    class Blank(Spy):
        identity = "one source"

        async def neighbors(self, *question):
            page = await super().neighbors(*question)
            return Page() if len(self.calls) < self.until else page

    blank, mended = Blank(GraphOracle(DIRECTED)), Blank(GraphOracle(DIRECTED))
    blank.until, mended.until = until, 0
    result, again = (run(find_top(it, 5, recall=0.97, seed=0, state=tmp_path / "state")) for it in (blank, mended))
    assert result.confidence.basis != "bound" and any("or nothing" in warning for warning in result.warnings)
    assert [node.id for node in again.top] == LEADERS


def test_look_ups_that_never_find_anybody_end_the_crawl():
    class Blind(Spy):
        async def degrees(self, nodes):
            await super().degrees(nodes)
            return []

    oracle = Blind(GraphOracle(DIRECTED))
    with pytest.raises(SourceError, match="no look-up finds"):
        run(find_top(oracle, seed=0))
    assert len(oracle.looked_up()) < DIRECTED.size
