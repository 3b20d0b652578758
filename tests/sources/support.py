"""A small follower graph, and a stand-in for the network that keeps every request."""

import asyncio
import re
from collections import Counter
from weakref import WeakKeyDictionary

import httpx
import numpy as np

from crawler import find_top
from crawler.sources.connection import connect
from mock_server.graphs.graph import Graph

SIZE = 300
FOLLOWERS = {"17": 260, "203": 200, "88": 160, "140": 120, "251": 80}
"""The hubs. Two lists end exactly at the end of a page."""
BUSY = "5"
"""Follows 230 of the small nodes."""


def _graph():
    rng = np.random.default_rng(1)
    small = [node for node in range(SIZE) if str(node) not in (*FOLLOWERS, BUSY)]
    edges = [(fan, int(hub)) for hub, count in FOLLOWERS.items() for fan in rng.permutation(small)[:count]]
    edges += [(int(BUSY), node) for node in small[:230]]
    edges += [(node, other) for node in range(SIZE) for other in rng.choice(small, 2)]
    return Graph([str(node) for node in range(SIZE)], *np.array(edges).T, directed=True)


GRAPH = _graph()
_BATCH_SIZES = WeakKeyDictionary()


def number(node):
    """The graph's number for a node: every dialect makes its handles from it."""
    return int(re.search(r"\d+", node.label or node.id)[0])


async def whole_list(oracle, node, direction, most_pages=10):
    entries, cursor = [], None
    for _ in range(most_pages):
        page = await oracle.neighbors(node, direction, cursor)
        entries += page.neighbors
        if (cursor := page.next) is None:
            return entries
    raise AssertionError("the list does not end")


async def look_up(oracle, names):
    if oracle not in _BATCH_SIZES:
        _BATCH_SIZES[oracle] = (await oracle.describe()).batch_size
    size = _BATCH_SIZES[oracle]
    return [node for at in range(0, len(names), size) for node in await oracle.degrees(names[at : at + size])]


def ids(drawn):
    return [entry if isinstance(entry, str) else entry.id for entry in drawn]


class Site(httpx.AsyncBaseTransport):
    URL = "http://127.0.0.1:8000"
    """No socket is ever opened to it."""

    def __init__(self, source, transport):
        self.source, self.transport = source, transport
        self.requests = []

    async def handle_async_request(self, request):
        self.requests.append(request)
        return await self.transport.handle_async_request(request)

    def run(self, use, **options):
        """Return `await use(oracle)`."""

        async def main():
            async with connect(self.source, **{"base_url": self.URL, "rates": ["none"]} | options) as oracle:
                return await use(oracle)

        return asyncio.run(main())

    def ask(self, method, *arguments, **options):
        return self.run(lambda oracle: getattr(oracle, method)(*arguments), **options)

    def find(self, k=5, *, local=False, **options):
        return self.run(lambda oracle: find_top(oracle, k, **{"seed": 1} | options), local=local)


def pages(site, method, name, **options):
    async def use(oracle):
        found = [await getattr(oracle, method)(name, None)]
        while found[-1].next is not None:
            found.append(await getattr(oracle, method)(name, found[-1].next))
        return found

    return site.run(use, **options)


def entries(found):
    return [entry for page in found for entry in page.neighbors]


def write_config(folder, text, name="my.toml"):
    (folder / name).write_text(text, encoding="utf-8")
    return str(folder / name)


def json_reply(body, status=200, **headers):
    return httpx.Response(status, json=body, headers={name.replace("_", "-"): it for name, it in headers.items()})


def in_turn(*replies):
    """An answer that gives these replies, one to a request."""
    queue = list(replies)
    return lambda request: queue.pop(0)


def draw_counts(site, requests):
    async def use(oracle):
        size = (await oracle.describe()).random_size
        return Counter([name for seed in range(requests) for name in ids(await oracle.random_ids(size, seed))])

    return site.run(use)
