import asyncio
import dataclasses

from crawler import SourceError, find_top
from crawler.engine.adapt import adapt
from crawler.engine.context import RunContext
from crawler.engine.session import Session
from crawler.state.ledger import Ledger


def search(oracle, k=10, **options):
    return asyncio.run(find_top(oracle, k, **{"seed": 0, "concurrency": 1} | options))


def session_over(oracle, k=10):
    ledger, oracle = Ledger(), adapt(oracle)
    oracle.attach(ledger)
    context = RunContext(oracle, ledger, k=k, concurrency=1)
    asyncio.run(context.set_up())
    return Session(context, None, k=k, seed=0, first_draw=0)


class Spy:
    """Records the calls to an oracle, and can change what it says of itself. `describe` is free."""

    def __init__(self, oracle, **source):
        self.oracle, self.source, self.calls = oracle, source, []

    async def describe(self):
        return dataclasses.replace(await self.oracle.describe(), **self.source)

    async def neighbors(self, node, direction, cursor):
        self.calls.append(("neighbors", node, direction, cursor))
        return await self.oracle.neighbors(node, direction, cursor)

    async def degrees(self, nodes):
        self.calls.append(("degrees", *nodes))
        return await self.oracle.degrees(nodes)

    async def random_ids(self, count, seed):
        self.calls.append(("random", count, seed))
        return await self.oracle.random_ids(count, seed)

    def looked_up(self):
        return [node for kind, *nodes in self.calls if kind == "degrees" for node in nodes]

    def read(self):
        return [call[1] for call in self.calls if call[0] == "neighbors" and call[3] is None]


class Crashing(Spy):
    def __init__(self, oracle, after):
        super().__init__(oracle)
        self.after = after

    async def neighbors(self, *question):
        if len(self.calls) >= self.after:
            raise SourceError("down")
        return await super().neighbors(*question)
