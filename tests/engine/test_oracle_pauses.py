"""A user's own oracle raises its HTTP library's error, and the reply has a Retry-After. On the virtual clock."""

import math
from email.message import Message
from types import SimpleNamespace
from urllib.error import HTTPError

import httpx
import pytest

from crawler import SourceError, find_top
from crawler.lab.oracle import GraphOracle
from crawler.net.paced import PacedOracle
from tests.engine.stage import graph
from tests.net.virtual import now, run


def from_httpx(status, seconds):
    response = httpx.Response(status, headers={"Retry-After": str(seconds)})
    return httpx.HTTPStatusError("slow down", request=None, response=response)


def from_urllib(status, seconds):
    headers = Message()
    headers["Retry-After"] = str(seconds)
    return HTTPError("http://127.0.0.1", status, "slow down", headers, None)


def with_a_plain_dict(status, seconds):
    error = RuntimeError("slow down")
    error.response = SimpleNamespace(status_code=status, headers={"retry-after": str(seconds)})
    return error


class Limited(GraphOracle):
    """It answers `limit` calls in each window, and refuses the rest."""

    def __init__(self, limit=10, window=60, error=from_httpx, status=429):
        super().__init__(graph())
        self.limit, self.window, self.error, self.status = limit, window, error, status
        self.answered, self.refused = [], []

    def admit(self, subject=None):
        start = now() // self.window * self.window
        if sum(time >= start for time in self.answered) >= self.limit:
            self.refuse(math.ceil(start + self.window - now()))
        self.answered.append(now())

    def refuse(self, seconds):
        self.refused.append(now())
        raise self.error(self.status, seconds)

    async def neighbors(self, node, direction, cursor):
        self.admit(node)
        return await super().neighbors(node, direction, cursor)

    async def degrees(self, nodes):
        self.admit()
        return await super().degrees(nodes)

    async def random_ids(self, count, seed):
        self.admit()
        return await super().random_ids(count, seed)


def search(oracle, **options):
    return run(find_top(oracle, 3, seed=0, **options))


@pytest.mark.parametrize("error", [from_httpx, from_urllib, with_a_plain_dict])
@pytest.mark.parametrize(("status", "limit"), [(429, 10), (429, 2), (403, 10), (503, 10)])
def test_a_rate_limit_costs_one_refusal_a_window_and_nothing_else(error, status, limit):
    oracle, waits = Limited(limit, error=error, status=status), []
    result, clean = search(oracle, on_wait=waits.append), search(GraphOracle(graph()))
    assert (result.top, result.confidence, result.warnings) == (clean.top, clean.confidence, ())
    assert len({time // 60 for time in oracle.refused}) == len(oracle.refused) == len(waits) > 0


def test_a_paced_oracle_pauses_too():
    oracle = Limited()
    assert search(PacedOracle(oracle, ["1000/s"])).top == search(GraphOracle(graph())).top
    assert len(oracle.refused) <= len(oracle.answered) / oracle.limit


def test_a_long_pause_is_kept():
    oracle = Limited(limit=15, window=900)
    assert search(oracle).top == search(GraphOracle(graph())).top
    assert oracle.refused and all(time % 900 < 5 for time in oracle.refused)


def test_a_pause_beyond_the_patience_ends_the_search_at_once():
    oracle = Limited(window=86400)
    with pytest.raises(SourceError, match="longer than the patience") as caught:
        search(oracle)
    assert caught.value.partial.top and max(oracle.refused) < 5


def test_one_list_that_is_always_refused_gets_at_most_five_refusals():
    class OneList(Limited):
        victim = None

        def admit(self, subject=None):
            self.victim = self.victim or subject
            if subject and subject == self.victim:
                self.refuse(60)

    oracle = OneList()
    assert search(oracle).top and 0 < len(oracle.refused) <= 5


@pytest.mark.parametrize("seconds", ["", "soon", "-5", "nan", "inf", "1e99", "0"])
def test_a_garbled_retry_after_is_ignored(seconds):
    oracle = Limited(error=lambda status, _: from_httpx(status, seconds))
    assert search(oracle).top == search(GraphOracle(graph())).top and oracle.refused
