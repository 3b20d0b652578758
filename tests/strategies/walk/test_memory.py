"""The candidate list, the caches and the census."""

from collections import Counter

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crawler import Node, Walk
from crawler.engine.candidates import CandidateList
from crawler.engine.session import LARGEST_ROUND
from crawler.strategies.walk import cache, stepper
from crawler.strategies.walk.rules import Hits
from tests.strategies.walk.support import Network, drive

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=100)


@st.composite
def visits(draw):
    degrees = draw(st.lists(st.none() | st.integers(0, 6), min_size=1, max_size=15))
    nodes = [Node(str(number), degree) for number, degree in enumerate(degrees)]
    return draw(st.lists(st.tuples(st.sampled_from(nodes), st.booleans()), max_size=40))


def best(nodes, k):
    known = dict.fromkeys(node for node in nodes if node.degree is not None)
    return tuple(sorted(known, key=lambda node: -node.degree)[:k])


@seeded
@given(visits(), st.integers(1, 8))
def test_the_list_is_always_the_top_k_so_far_with_ties_to_the_earlier(steps, k):
    candidates, offered = CandidateList(k), []
    for node, _ in steps:
        before, offered = best(offered, k), [*offered, node]
        after = best(offered, k)
        assert candidates.offer(node) == (after != before)
        assert candidates.ranked() == after
        assert candidates.degrees() == [member.degree for member in after]
        assert candidates.cutoff == (after[-1].degree if len(after) == k else -1)


@seeded
@given(visits(), st.integers(1, 8))
def test_every_member_has_all_its_hits(steps, k):
    counted = Hits(k)
    for node, is_hit in steps:
        counted.count(node, is_hit)
    hits = {member.id: steps.count((member, True)) for member in best((node for node, _ in steps), k)}
    assert counted.counts == hits
    assert counted.spread == Counter([*hits.values(), *[0] * (k - len(hits))])


def test_even_the_last_member_gains_a_label_that_comes_later_and_keeps_its_degree():
    candidates = CandidateList(1)
    for node in (Node("a", 5), Node("a", 4, label="Ada"), Node("a", 9, url="https://example.org/a")):
        candidates.offer(node)
    assert candidates.ranked() == (Node("a", 5, None, "Ada", "https://example.org/a"),)


@seeded
@given(st.lists(st.integers(1, 30), max_size=60))
def test_a_trimmed_cache_is_within_its_capacity(weights):
    kept = cache.Cache(40, worth=int, weight=int)
    for key, weight in enumerate(weights):
        kept.add([key], [weight])
        kept.trim()
        assert kept.load == sum(kept.values()) <= 40


def test_the_walks_caches_stay_bounded_and_keep_the_hubs(monkeypatch):
    monkeypatch.setattr(stepper, "CACHED_NODES", 600)
    monkeypatch.setattr(stepper, "CACHED_ENTRIES", 3000)
    oracle = Network(nx.barabasi_albert_graph(5000, 2, seed=1), page_size=10, seekable=True)

    async def script(session):
        walker, sizes = stepper.Stepper(session, 10), []
        async for _ in Walk().samples(session, walker, 20_000):
            sizes.append((len(walker.nodes), sum(len(page.neighbors) for page in walker.pages.values())))
        return sizes

    sizes, result = drive(oracle, script)
    looked_up = Counter(name for kind, *names in oracle.calls if kind == "degrees" for name in names)
    assert len(looked_up) > 4000
    assert max(nodes for nodes, _ in sizes) <= 600 + LARGEST_ROUND
    assert max(entries for _, entries in sizes) <= 3000
    assert [looked_up[node.id] for node in result.top] == [1, 1, 1]


def test_the_census_is_exact_while_it_can_be_and_close_after(monkeypatch):
    monkeypatch.setattr(cache, "COUNTED_NAMES", 2000)
    census = cache.DistinctCount()
    census.add([*map(str, range(1999)), "0", "\ud800"])
    assert (census.exact, census.count) == (True, 2000)
    for start in range(0, 50_000, 250):
        census.add(map(str, range(start, start + 250)))
    assert (census.exact, census.count) == (False, pytest.approx(50_000, rel=0.15))
