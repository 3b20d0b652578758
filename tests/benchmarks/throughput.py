"""Requests a second through `find_top`, beside a bare loop on default httpx against the same server.

Run as `python -m tests.benchmarks.throughput`.
"""

import asyncio
import statistics
import tempfile
import time
from pathlib import Path

import httpx

from crawler import find_top
from crawler.adapters.native import NativeOracle
from mock_server.process import running
from mock_server.settings import Settings
from tests.net.virtual import in_parallel

NODES = 200_000
IN_FLIGHT = 32
LATENCY = 0.05
REPEATS = 3
CRAWLS = (("auto", False), ("auto", True), ("walk", False))


async def bare_loop(url, requests):
    async with httpx.AsyncClient() as client:

        async def call(number):
            reply = await client.get(f"{url}/v1/neighbors", params={"id": NODES - 1 - number})
            reply.raise_for_status().json()

        await in_parallel(requests, IN_FLIGHT, call)
    return requests


async def oracle_loop(url, requests):
    """The client with no search above it, whose small rounds can leave slots empty."""
    async with NativeOracle(url) as oracle:
        await in_parallel(requests, IN_FLIGHT, lambda n: oracle.neighbors(str(NODES - 1 - n), "out", None))
    return requests


async def crawl(url, requests, strategy, keep_state):
    with tempfile.TemporaryDirectory() as folder:
        state = Path(folder, "state") if keep_state else None
        async with NativeOracle(url) as oracle:
            result = await find_top(
                oracle, k=10, strategy=strategy, seed=1, budget=requests, concurrency=IN_FLIGHT, state=state
            )
    return result.requests


def measure(job):
    """Requests a second, and the client's CPU milliseconds per request."""
    wall, cpu = time.perf_counter(), time.process_time()
    requests = asyncio.run(job)
    return requests / (time.perf_counter() - wall), 1000 * (time.process_time() - cpu) / requests


def compare(latency):
    """Take turns, so that a busy moment on the machine hits all alike."""
    runs = {}
    with running(f"pa:{NODES}", Settings(latency=latency)) as server:
        for _ in range(REPEATS):
            runs.setdefault("bare httpx loop", []).append(measure(bare_loop(server.url, 600)))
            runs.setdefault("`NativeOracle` loop", []).append(measure(oracle_loop(server.url, 2000)))
            for strategy, keep_state in CRAWLS:
                name = f"`{strategy}`" + (" with a state file" if keep_state else "")
                runs.setdefault(name, []).append(measure(crawl(server.url, 4000, strategy, keep_state)))
    return {name: [*map(statistics.median, zip(*found, strict=True))] for name, found in runs.items()}


def main():
    slow, fast = compare(LATENCY), compare(0)
    allowed = IN_FLIGHT / LATENCY
    print(f"{IN_FLIGHT} in flight on pa:{NODES}; medians of {REPEATS} runs.\n")
    print(
        f"| client | requests/s at {LATENCY * 1000:.0f} ms | share of {allowed:.0f} (target 70%) "
        "| requests/s, no latency | times the bare loop (target 2) | CPU ms per request |"
    )
    print("|---|---|---|---|---|---|")
    for name, (rate, cpu) in fast.items():
        delayed, times = slow[name][0], rate / fast["bare httpx loop"][0]
        print(f"| {name} | {delayed:.0f} | {delayed / allowed:.0%} | {rate:.0f} | {times:.1f} | {cpu:.2f} |")


if __name__ == "__main__":
    main()
