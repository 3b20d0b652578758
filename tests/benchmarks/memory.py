"""The crawler's peak memory and CPU time per request on a graph of a billion nodes. Linux only."""

import argparse
import json
import os
import subprocess
import tempfile

from mock_server.process import running
from mock_server.settings import Settings
from tests.benchmarks.graphs import print_table
from tests.cli.support import HUBSEEK


def crawl(url, strategy, budget, state):
    """Return the megabytes and CPU seconds of one `hubseek find`."""
    with tempfile.TemporaryDirectory() as folder:
        command = [HUBSEEK, "find", url, "--strategy", strategy, "--budget", str(budget), "--seed", "0"]
        command += ["--format", "json", "--concurrency", "32", *(["--state", f"{folder}/state"] if state else [])]
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        assert json.load(process.stdout)["requests"] == budget
        usage = os.wait4(process.pid, 0)[2]
    return usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--prices", nargs="+", default=["social", "classic"])
    rows = []
    for prices in parser.parse_args().prices:
        with running("procedural:1000000000", Settings(prices=prices)) as server:
            baseline, start_up = crawl(server.url, "walk", 2, False)
            for strategy in ("auto", "walk"):
                for state in (False, True):
                    runs = {budget: crawl(server.url, strategy, budget, state) for budget in (4000, 40_000)}
                    memory = [f"{megabytes:.0f}" for megabytes, _ in runs.values()]
                    times = [f"{(seconds - start_up) / budget * 1000:.2f}" for budget, (_, seconds) in runs.items()]
                    rows.append([prices, strategy + " with `--state`" * state, *memory, *times])
    print_table(["prices", "search", "MB at 4,000", "MB at 40,000", "ms each at 4,000", "ms each at 40,000"], rows)
    print(f"A crawl of 2 requests takes {baseline:.0f} MB and {start_up:.1f} s; the times above leave that out.")


if __name__ == "__main__":
    main()
