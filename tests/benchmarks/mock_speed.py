"""The mock's throughput, beside a FastAPI route that returns a constant on the same uvicorn.

The client writes ready-made bytes to 32 connections, so the server is the bottleneck. The runs take
turns, and the medians are shown. Requests per second of the server's CPU time hold up on a busy machine.
"""

import asyncio
import multiprocessing
import random
import re
import statistics
import time
from itertools import cycle
from urllib.parse import urlsplit

import psutil
from fastapi import FastAPI

from mock_server.process import running
from mock_server.server import listen, run, url_of

NODES = 100_000
CONNECTIONS = 32
ROUNDS = 7
SECONDS = 1.0


def serve_constant(listener):
    app = FastAPI()

    @app.get("/")
    async def constant():
        return {"ok": True}

    run(app, listener)


async def hammer(url, pid, paths):
    """Requests a second, by the clock and by the server's CPU time."""
    address = urlsplit(url)
    requests = cycle([f"GET {path} HTTP/1.1\r\nHost: {address.netloc}\r\n\r\n".encode() for path in paths])

    async def connection():
        reader, writer = await asyncio.open_connection(address.hostname, address.port)
        count = 0
        while time.perf_counter() < start + SECONDS:
            writer.write(next(requests))
            head = await reader.readuntil(b"\r\n\r\n")
            assert head.startswith(b"HTTP/1.1 200"), head
            await reader.readexactly(int(re.search(rb"content-length: (\d+)", head)[1]))
            count += 1
        writer.close()
        return count

    server = psutil.Process(pid)
    start, cpu = time.perf_counter(), sum(server.cpu_times()[:2])
    count = sum(await asyncio.gather(*(connection() for _ in range(CONNECTIONS))))
    return count / (time.perf_counter() - start), count / (sum(server.cpu_times()[:2]) - cpu)


def main():
    generator = random.Random(0)

    def ids(count):
        return "&".join(f"id={generator.randrange(NODES)}" for _ in range(count))

    with listen() as listener, running(f"pa:{NODES}") as mock:
        baseline = multiprocessing.Process(target=serve_constant, args=(listener,), daemon=True)
        baseline.start()
        loads = {
            "a random node's list": [f"/v1/neighbors?{ids(1)}" for _ in range(5000)],
            "a page of 100": [f"/v1/neighbors?id={name}" for name, degree in mock.top if degree >= 100],
            "1 degree": [f"/v1/degrees?{ids(1)}" for _ in range(5000)],
            "25 degrees": [f"/v1/degrees?{ids(25)}" for _ in range(5000)],
            "100 random IDs": [f"/v1/random?count=100&seed={seed}" for seed in range(5000)],
        }
        cases = {"constant route": (url_of(listener), baseline.pid, ["/"])}
        cases |= {name: (mock.url, mock.pid, paths) for name, paths in loads.items()}
        rounds = [{name: asyncio.run(hammer(*case)) for name, case in cases.items()} for _ in range(ROUNDS)]

    medians = {name: [statistics.median(each[name][clock] for each in rounds) for clock in (0, 1)] for name in cases}
    base_wall, base_cpu = medians["constant route"]
    print("| request | per second | share of constant | per CPU second | share of constant |")
    print("|---|--:|--:|--:|--:|")
    for name, (wall, cpu) in medians.items():
        print(f"| {name} | {wall:,.0f} | {wall / base_wall:.0%} | {cpu:,.0f} | {cpu / base_cpu:.0%} |")


if __name__ == "__main__":
    main()
