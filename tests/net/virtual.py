"""A virtual clock, and a small limited server that lives on it and shares no code with the client."""

import asyncio
import math
import random
from collections import deque
from contextlib import ExitStack
from email.utils import formatdate
from types import SimpleNamespace
from unittest import mock

import httpx
import looptime

from crawler.findings import Wait
from crawler.net.client import Client
from crawler.state.ledger import Ledger

URL = "http://127.0.0.1"
EPOCH = 1_800_000_000.0
_CLOCK_READERS = (
    "asyncio_throttle.throttler",
    "crawler.net.pacing.limits",
    "crawler.net.pacing.pacer",
    "crawler.net.client",
)


def run(coroutine, start=0.0):
    """Like asyncio.run, but sleeping takes no real time."""
    with ExitStack() as stack:
        runner = stack.enter_context(
            asyncio.Runner(loop_factory=lambda: looptime.new_event_loop(start=start, noop_cycles=0))
        )
        loop = runner.get_loop()
        for module in _CLOCK_READERS:
            stack.enter_context(mock.patch(f"{module}.time", SimpleNamespace(monotonic=loop.time)))
        return runner.run(coroutine)


def now():
    try:
        return asyncio.get_running_loop().time()
    except RuntimeError:  # A client may be made before the clock starts.
        return 0.0


def epoch():
    return EPOCH + now()


def connect(handler, *, url=URL, budget=None, journal=None, **options):
    """A client whose requests go to `handler`. Its `waits` lists what it told the user."""
    client = Client(url, transport=httpx.MockTransport(handler), **options)
    client.waits = []
    client.pacer.attach(
        Ledger(budget, journal, lambda event: isinstance(event, Wait) and client.waits.append(event), epoch)
    )
    return client


def data(reply):
    return reply.data


async def in_parallel(calls, workers, call):
    queue = iter(range(calls))

    async def work():
        for number in queue:
            await call(number)

    await asyncio.gather(*(work() for _ in range(workers)))


async def ask(client, requests, workers=8, **options):
    await in_parallel(requests, workers, lambda number: client.get(f"/{number}", data, **options))


def script(*steps, latency=0.0):
    """A handler that plays responses, statuses and errors in turn, and repeats the last for ever."""

    async def handler(request):
        step = steps[min(len(handler.requests), len(steps) - 1)]
        handler.requests.append(request)
        handler.times.append(now())
        await asyncio.sleep(latency)
        if isinstance(step, Exception):
            raise step
        if isinstance(step, int):
            return httpx.Response(step, json={})
        return httpx.Response(step.status_code, headers=step.headers, stream=step.stream)

    handler.requests, handler.times = [], []
    return handler


class Limit:
    """`kind` is "aligned" to the epoch, "anchored" at a window's first request, or "sliding"."""

    def __init__(self, requests, seconds, kind="sliding", announced=False):
        self.requests, self.seconds, self.kind, self.announced = requests, seconds, kind, announced
        self.expiries = deque()

    def remaining(self, time):
        while self.expiries and self.expiries[0] <= time:
            self.expiries.popleft()
        return self.requests - len(self.expiries)

    def count(self, time):
        if self.kind == "aligned":
            self.expiries.append((time // self.seconds + 1) * self.seconds)
        elif self.kind == "anchored" and self.expiries:
            self.expiries.append(self.expiries[0])
        else:
            self.expiries.append(time + self.seconds)


class Server:
    """Answers {} within its limits. Each way between it and the client takes a random part of `latency`."""

    def __init__(self, *limits, retry_after=True, latency=0.05, skew=0.0):
        self.limits, self.retry_after, self.latency, self.skew = limits, retry_after, latency, skew
        self.accepted, self.refused = [], []
        self._random = random.Random(1)

    async def __call__(self, request):
        await asyncio.sleep(self.latency * self._random.uniform(0.4, 0.6))
        response = self._judge(epoch() + self.skew)
        await asyncio.sleep(self.latency * self._random.uniform(0.4, 0.6))
        return response

    def _judge(self, time):
        full = [limit for limit in self.limits if not limit.remaining(time)]
        (self.refused if full else self.accepted).append(now())
        headers = {"Date": formatdate(time, usegmt=True)}
        for limit in self.limits:
            if not full:
                limit.count(time)
            if limit.announced:
                headers["X-RateLimit-Limit"] = str(limit.requests)
                headers["X-RateLimit-Remaining"] = str(limit.remaining(time))
                headers["X-RateLimit-Reset"] = str(math.ceil(limit.expiries[0] if limit.expiries else time))
        if full and self.retry_after:
            headers["Retry-After"] = str(math.ceil(max(limit.expiries[0] for limit in full) - time))
        return httpx.Response(429 if full else 200, headers=headers, content=b"{}")
