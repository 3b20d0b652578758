"""One seeded trial of the real strategy code, scored against the truth."""

import asyncio
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from crawler.findings import Findings
from crawler.graphs.oracle import NetworkOracle
from crawler.oracle import Cursor, Direction, Node, Page, Source
from crawler.search import find_top
from crawler.state.ledger import BudgetSpent
from crawler.strategies import Strategy
from mock_server.graphs.graph import Graph

UNLIMITED = 10**9


class Stop(NamedTuple):
    """How a search that stopped by itself did."""

    requests: int
    recall: float
    exact: bool
    claimed: float | None
    basis: str


def true_degrees(graph: Graph, k: int) -> list[int]:
    return sorted(np.partition(graph.degrees, -min(k, graph.size))[-k:].tolist(), reverse=True)


def score(result: Findings, truth: Sequence[int]) -> Stop:
    """A node that ties with the true k-th is as right as it."""
    degrees = [node.degree or 0 for node in result.top]
    recall = sum(degree >= truth[-1] for degree in degrees) / len(truth)
    return Stop(result.requests, recall, degrees == list(truth), result.confidence.recall, result.confidence.basis)


def run_to_stop(oracle: NetworkOracle, k: int, seed: int, options: dict[str, Any]) -> Stop:
    return score(asyncio.run(find_top(oracle, k, seed=seed, concurrency=1, **options)), oracle.true_degrees(k))


def run_to_finds(
    oracle: NetworkOracle,
    k: int,
    seed: int,
    strategy: str | Strategy,
    cap: int,
    budget: int = UNLIMITED,
    enough: int | None = None,
) -> list[int]:
    """The request at which the 1st, 2nd, ... of the true top k was verified.

    The strategy is told the `budget`, and is cut off unawares after `cap` requests or `enough` finds.
    """
    watched = Watched(oracle, k, cap, enough or k)
    asyncio.run(find_top(watched, k, strategy=strategy, budget=budget, seed=seed, concurrency=1))
    return list(watched.finds.values())[:k]


class Watched:
    """Notes when any reply first tells the degree of a true top node. The strategy cannot see the notes."""

    describe_is_a_request = True

    def __init__(self, oracle: NetworkOracle, k: int, cap: float = math.inf, enough: float = math.inf) -> None:
        """The search is cut off after `cap` requests or `enough` finds."""
        self.finds: dict[str, int] = {}
        self._oracle, self._cap, self._enough = oracle, cap, enough
        self._requests = 0
        self._least = oracle.true_degrees(k)[-1]

    async def describe(self) -> Source:
        self._count()
        return await self._oracle.describe()

    async def neighbors(self, node: str, direction: Direction, cursor: Cursor) -> Page:
        self._count()
        page = await self._oracle.neighbors(node, direction, cursor)
        whole = cursor is None and page.next is None and page.neighbors and not self._oracle.graph.directed
        if (degree := len(page.neighbors) if whole else page.degree) is not None and degree >= self._least:
            self.finds.setdefault(node, self._requests)
        self._note(page.known)
        return page

    async def degrees(self, nodes: Sequence[str]) -> Sequence[Node]:
        self._count()
        found = await self._oracle.degrees(nodes)
        self._note(found)
        return found

    async def random_ids(self, count: int, seed: int) -> Sequence[str | Node]:
        self._count()
        drawn = await self._oracle.random_ids(count, seed)
        self._note([one for one in drawn if not isinstance(one, str)])
        return drawn

    def _note(self, told: Sequence[Node]) -> None:
        for node in told:
            if (node.degree or 0) >= self._least:
                self.finds.setdefault(node.id, self._requests)

    def _count(self) -> None:
        if len(self.finds) >= self._enough or self._requests >= self._cap:
            raise BudgetSpent
        self._requests += 1
