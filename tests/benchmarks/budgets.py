"""Real size, through the Bluesky dialect: the default search under budgets, beside a script, and to its stop."""

import argparse
import asyncio
import statistics

from crawler import find_top
from crawler.sources.connection import connect
from mock_server.process import running
from mock_server.settings import Settings
from tests.benchmarks.baselines import Script
from tests.benchmarks.graphs import print_table
from tests.benchmarks.real_size import ACCOUNTS

K = 100


async def crawl(url, **options):
    async with connect("bluesky", base_url=url, rates=["none"]) as oracle:
        return await find_top(oracle, K, **options)


def row(server, name, trials, **options):
    results = [asyncio.run(crawl(server.url, seed=seed, **options)) for seed in range(trials)]
    recalls = [sum(node.degree >= server.top[K - 1][1] for node in result.top) / K for result in results]
    likely = [result.confidence.likely for result in results]
    requests = [result.requests for result in results]
    return [
        name,
        f"{min(requests):,}" + f" to {max(requests):,}" * (max(requests) > min(requests)),
        *(f"{average(recalls):.2f}" for average in (statistics.fmean, statistics.median, min)),
        "" if None in likely else f"{statistics.fmean(likely):.2f}",
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budgets", type=int, nargs="*", default=[300, 600])
    parser.add_argument("--trials", type=int, default=11)
    options = parser.parse_args()
    with running(f"procedural:{ACCOUNTS},model=follows", Settings(dialect="bluesky", rates=("none",)), top=K) as server:
        rows = [
            row(server, name, options.trials, budget=budget, strategy=strategy)
            for budget in options.budgets
            for name, strategy in (("auto", "auto"), ("the script", Script()))
        ]
        rows.append(row(server, "auto, to its stop", options.trials))
    print_table(["search", "requests", "mean recall", "median", "worst", "mean likely"], rows)


if __name__ == "__main__":
    main()
