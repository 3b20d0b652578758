"""Whole crawls against a real uvicorn process."""

import asyncio

import pytest

from crawler import connect, find_top
from crawler.lab.oracle import GraphOracle
from crawler.strategies import STRATEGIES
from mock_server.process import running
from mock_server.settings import Settings
from tests import traps
from tests.cli.support import served
from tests.support import search

GRAPH = "pareto:3000,gamma=1.6,c=4"


def crawl(url, **options):
    async def run():
        async with connect(url) as oracle:
            return await find_top(oracle, seed=0, **options)

    before = served(url)
    result = asyncio.run(run())
    assert result.requests == served(url) - before
    return result


@pytest.mark.parametrize("prices", ["classic", "social"])
@pytest.mark.parametrize("graph", [GRAPH, traps.hidden_stars(3000, directed=True)], ids=["undirected", "directed"])
def test_the_lab_charges_what_a_crawl_over_http_does(graph, prices):
    oracle = GraphOracle(graph, prices)
    with running(graph, Settings(prices=prices)) as server:
        for options in [{}, *({"strategy": name, "budget": 50} for name in STRATEGIES)]:
            remote, local = crawl(server.url, concurrency=16, **options), search(oracle, **options)
            assert (remote.top, remote.requests, remote.confidence) == (local.top, local.requests, local.confidence)


@pytest.mark.parametrize("strategy", ["auto", "walk"])
def test_with_a_fifth_of_replies_broken_the_list_is_the_same(strategy):
    clean = search(GraphOracle(GRAPH), strategy=strategy, k=3)
    with running(GRAPH, Settings(faults=0.2)) as server:
        broken = crawl(server.url, strategy=strategy, k=3, concurrency=32)
        assert crawl(server.url, strategy=strategy, concurrency=32, budget=60).requests == 60
    assert (broken.top, broken.confidence, broken.steps) == (clean.top, clean.confidence, clean.steps)
    assert broken.requests > 1.1 * clean.requests


@pytest.mark.parametrize("fault", ["empty-page", "short-page", "repeat-cursor", "repeat-entries", "negative-count"])
def test_odd_lists_and_counts_end_and_give_true_degrees(fault):
    graph = GraphOracle(GRAPH).graph
    with running(GRAPH, Settings(faults=0.2, fault_kinds=(fault,), deleted=0.02, private=0.05)) as server:
        result = crawl(server.url)
    assert len(result.top) == 10
    assert all(node.degree == graph.degree(graph.index(node.id)) for node in result.top)
    assert result.skipped and result.confidence.basis == "estimate"
