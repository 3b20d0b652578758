"""Whole crawls against the mock, in this process and on the virtual clock."""

import asyncio
import os
from contextlib import closing
from functools import cache, partial
from unittest import mock

import httpx

from crawler import connect, find_top
from crawler.engine.requests import Request
from crawler.state.journal import Journal
from crawler.state.ledger import Ledger
from mock_server.app import create_app
from mock_server.graphs.load import load_graph
from mock_server.settings import Settings
from tests.net import virtual
from tests.sources.cases import CASE, TOKEN_VARIABLES


@cache
def graph(text="pareto:3000,gamma=1.6,c=4"):
    return load_graph(text)


class Stage(httpx.AsyncBaseTransport):
    """A mock server. `meddle(request, number)` may return a reply in its place."""

    def __init__(self, case="native", network=None, *, meddle=None, latency=0.05, **settings):
        self.case, self.meddle, self.latency = CASE[case], meddle, latency
        self.network = network or graph()
        self.settings = {"dialect": self.case.dialect, "quirks": self.case.quirks, "rates": ("none",)} | settings
        self.app = create_app(self.network, Settings(**self.settings), clock=virtual.epoch)
        self.asked, self.times, self.waits = [], [], []
        self.clock, self._kill = 0.0, None

    async def handle_async_request(self, request):
        self.asked.append(request.url)
        self.times.append(virtual.now())
        if self._kill and self._kill[0] == len(self.asked):
            self._kill[1].cancel()
        await asyncio.sleep(self.latency * (0.5 + len(self.asked) * 0.618 % 1))  # Replies overtake each other.
        if self.meddle and (reply := self.meddle(request, len(self.asked))):
            return reply
        try:
            return await httpx.ASGITransport(self.app).handle_async_request(request)
        except ConnectionResetError:
            raise httpx.ReadError("the connection was dropped") from None

    def use(self, job):
        """Return `await job(oracle)`."""

        async def main():
            try:
                async with connect(self.case.source(virtual.URL), base_url=virtual.URL, rates=["none"]) as oracle:
                    return await job(oracle)
            finally:
                self.clock = virtual.now()

        with (
            mock.patch("crawler.net.client.Connections", lambda: self),
            mock.patch("crawler.engine.run.Ledger", partial(Ledger, clock=virtual.epoch)),
            mock.patch.dict(os.environ, dict.fromkeys(TOKEN_VARIABLES, "") | self.case.environment),
        ):
            return virtual.run(main(), start=self.clock)

    def crawl(self, k=3, *, kill_after=None, **options):
        """Returns None if it is killed."""

        async def job(oracle):
            task = asyncio.create_task(find_top(oracle, k, on_wait=self.waits.append, **{"seed": 0} | options))
            self._kill = kill_after and (len(self.asked) + kill_after, task)
            await asyncio.wait([task])
            return None if task.cancelled() else task.result()

        return self.use(job)

    def false_replies(self, state):
        """The lists stored as gone or empty, although this server has someone to name.

        Stored look-ups are left out: every later run asks again for those that could matter. Draws claim nothing.
        """
        with closing(Journal(state, None)) as journal:
            stored = [one for one in journal.outlines() if one.kind == "neighbors" and not one.names_anyone]
        empty = [Request(one.kind, one.arguments) for one in stored]

        async def job(oracle):
            await oracle.describe()
            return [request for request in empty if (await request.send_to(oracle)).reply.neighbors]

        return self.use(job)
