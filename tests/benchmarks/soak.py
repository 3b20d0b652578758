"""Many crawls through each dialect, under random mixes of faults, kills and resumes, against the clean crawl.

    python -m tests.benchmarks.soak [CRAWLS PER SOURCE] [--source NAME]...
    python -m tests.benchmarks.soak --source NAME --seed N [--without SETTING]... [--trace]

It is seeded, and runs on a virtual clock. The exit status is 1 if any crawl differs in silence, has no result or
stores a false reply as final, or if a clean source gets too many repeated requests. The second form runs one crawl.
"""

import argparse
import logging
import random
import re
import statistics
import sys
import tempfile
from collections import Counter
from contextlib import closing
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from crawler import HubseekError, Result
from crawler.state.journal import Journal
from mock_server.dialects.github_users import Users
from mock_server.settings import MERGING_DIALECTS, RECOVERABLE_FAULTS
from tests.engine.stage import Stage, graph
from tests.net import virtual
from tests.sources.cases import CASE

SOURCES = (
    "native",
    "bluesky",
    "mastodon",
    "mastodon-before-4.3",
    "github-rest",
    "github-graphql",
    "openalex",
    "semanticscholar",
)
PAGED_BY_NUMBER = ("native", "github-rest", "semanticscholar")
GRAPH = "pareto:1500,gamma=1.5,c=3"
OPTIONS = {"k": 5, "recall": 0.95}
SAME, NAMED, SILENT, FAILED = "same list", "other list, loss named", "other list, no warning", "no result"
UNSEEN = "other list, wrong counter never contradicted"
"""No more of the lists that were read name the account than its counter says, so no reply shows the fault."""
OUTCOMES = SAME, NAMED, UNSEEN, SILENT, FAILED
PASSING_KINDS = (
    *RECOVERABLE_FAULTS,
    *("hang", "throttle", "401", "cdn-403", "404", "error-200", "stale-quota", "odd-encoding"),
    *("partial-batch", "null-count"),
)
OUTAGE_KINDS = (
    *("404", "api-404", "5xx", "reset", "hang", "html", "401", "cdn-403", "pause-403", "error-200", "throttle"),
    *("partial-batch", "null-count"),
)
BAD_KINDS = ("5xx", "hang", "reset", "400", "403", "html", "slow", "pause-429")
MOST_RUNS = 8
MOST_REPEATS = 0.03
CLEAN_SEEDS = 3


class Server(Stage):
    """Also counts the questions that a crawl asks a second time, and with `trace` prints each reply's status."""

    def __init__(self, source, *, trace=False, **settings):
        super().__init__(source, graph(GRAPH), **settings)
        self.trace, self.repeats, self.lists_read = trace, 0, []
        self.dialect = self.app.state.dialect

    async def handle_async_request(self, request):
        line = f"{virtual.now():9.2f} {request.url.raw_path.decode()[:120]} {request.content.decode()[-60:]}"
        outcome = "no reply"
        try:
            response = await super().handle_async_request(request)
            outcome = response.status_code
            return response
        finally:
            if self.trace:
                print(line, "->", outcome)

    def use(self, job):
        asked = set()

        def counted(method, items_of):
            async def call(*arguments):
                items = set(items_of(*arguments))
                self.repeats += items <= asked
                asked.update(items)
                return await method(*arguments)

            return call

        def page(owner, direction="out", cursor=None):
            self.lists_read.append(owner)
            return [(owner, direction, cursor)]

        def counted_job(oracle):
            oracle.neighbors = counted(oracle.neighbors, page)
            oracle.degrees = counted(oracle.degrees, list)
            oracle.random_ids = counted(oracle.random_ids, lambda *draw: [draw])
            return job(oracle)

        return super().use(counted_job)


@cache
def nodes_by_id(source):
    """The graph's node for each ID that a crawl of this source uses."""
    server = Server(source)
    id_of = Users(server.dialect).node_id if source == "github-graphql" else server.dialect.served_id
    return {id_of(node).removeprefix("https://openalex.org/"): node for node in range(server.network.size)}


def name_in_graph(source, account):
    return graph(GRAPH).name(nodes_by_id(source)[account])


@cache
def clean_crawl(source, deleted, seed=0):
    server = Server(source, deleted=deleted)
    return server.crawl(seed=seed, **OPTIONS), server


def share_repeated(source):
    servers = [clean_crawl(source, None, seed)[1] for seed in range(CLEAN_SEEDS)]
    return sum(server.repeats for server in servers) / sum(len(server.asked) for server in servers)


def passing_faults(rng, requests):
    def outage():
        length = rng.choice(["1s", "20s", "180s", "1800s", 12])
        return f"{rng.choice(OUTAGE_KINDS)}:{rng.randint(3, max(requests - 1, 3))}:{length}"

    return {
        "faults": rng.choice([0, 0.02, 0.2]),
        "fault_kinds": tuple(rng.sample(PASSING_KINDS, rng.randint(1, 4))),
        "spells": tuple(outage() for _ in range(rng.choice([0, 1, 1, 2]))),
    }


def lasting_faults(rng, source, expected, lists_read):
    top = [node.id for node in expected.top]
    settings = {"bad_kind": rng.choice(BAD_KINDS)}
    if rng.random() < 0.25:
        settings["bad_lists"] = 0.05
    if rng.random() < 0.15:
        settings["bad_accounts"] = (rng.choice(top),)
    if rng.random() < 0.15 and (owners := [owner for owner in lists_read if owner in nodes_by_id(source)]):
        settings["bad_list_owners"] = (name_in_graph(source, rng.choice(owners)),)
    if rng.random() < 0.1:
        settings = {"bad_kind": "api-404", "bad_lists": 0.1}
    if rng.random() < 0.2:
        settings["list_depth"] = 80
    if rng.random() < 0.3 and source not in PAGED_BY_NUMBER:
        settings["cursor_life"] = 60
    if rng.random() < 0.15:
        settings |= {"largest_batch": rng.choice([12, 60]), "batch_kind": rng.choice(["414", "504"])}
    if rng.random() < 0.1:
        settings["shared_pool"] = rng.choice([0.3, 0.6])
    if rng.random() < 0.1:
        settings["moved_to"] = "/moved"
    if rng.random() < 0.2 and CASE[source].dialect in MERGING_DIALECTS:
        settings["merged_accounts"] = (name_in_graph(source, rng.choice(top)),)
    if rng.random() < 0.1:
        settings["miscounted_accounts"] = (name_in_graph(source, top[0]),)
    return settings


@dataclass
class Trial:
    """One crawl under faults. The fields after `concurrency` are filled in by `run`."""

    source: str
    seed: int
    expected: Result
    settings: dict
    kills: list[tuple[int, float]]
    """For each kill, the requests before it and the seconds until the next run."""
    deletes_between_runs: bool
    concurrency: int
    result: Result | None = None
    errors: list[str] = field(default_factory=list)
    false_replies: list = field(default_factory=list)
    uncontradicted: set = field(default_factory=set)
    killed: int = 0
    requests: int = 0

    @classmethod
    def draw(cls, source, seed):
        rng = random.Random(f"{source} {seed}")
        deleted = rng.choice([None, None, 0.15])
        expected, server = clean_crawl(source, deleted)
        settings = {"deleted": deleted} | passing_faults(rng, expected.requests)
        settings |= lasting_faults(rng, source, expected, sorted(set(server.lists_read)))
        kills = [(rng.randrange(1, expected.requests), rng.choice([1, 300])) for _ in range(rng.choice([0, 1, 2]))]
        return cls(source, seed, expected, settings, kills, rng.random() < 0.4, rng.choice([1, 8, 32]))

    def run(self, *, trace=False):
        server, kills, deleted = Server(self.source, trace=trace, **self.settings), list(self.kills), []
        with tempfile.TemporaryDirectory() as folder:
            state = Path(folder, "state")
            for _ in range(MOST_RUNS):
                kill_after, pause = kills.pop(0) if kills else (None, 0)
                try:
                    self.result = server.crawl(
                        kill_after=kill_after, state=state, concurrency=self.concurrency, **OPTIONS
                    )
                    if self.result:
                        break
                    self.killed += 1
                except HubseekError as error:  # A run that begins in an outage gives up soon. Its user tries later.
                    self.errors.append(str(error))
                    pause = 1800
                server.clock += pause
                if self.deletes_between_runs and not deleted:
                    deleted = self._delete_first_read(server, state)
            self.uncontradicted = self._uncontradicted(server, state)
            self._check_state(state, self._faultless(deleted), server.clock)
        self.requests = len(server.asked)
        return self

    def _uncontradicted(self, server, state):
        """The miscounted top account, unless the stored lists name it more often than its counter allows."""
        if "miscounted_accounts" not in self.settings:
            return set()
        account = self.expected.top[0].id
        with closing(Journal(state, None)) as journal:
            lists = {stored.reply.id: stored.reply.neighbors or () for stored in journal.nodes()}
            for key in journal.page_keys():
                lists[key[0]] = [*lists.get(key[0], ()), *journal.page(key).reply.neighbors]
        naming = sum(account in entries for entries in lists.values())
        return {account} if naming <= server.dialect.accounts.counter(nodes_by_id(self.source)[account]) else set()

    def _check_state(self, state, faultless, clock):
        """A stored list is final. A missing degree is not, if a later run without faults gives the right list."""
        faultless.clock = clock + 3600
        self.false_replies = faultless.false_replies(state)
        later = faultless.crawl(state=state, **OPTIONS)
        miscounted = self.settings.get("miscounted_accounts", ())
        self.false_replies += [
            f"a later run still lacks {node.id}"
            for node in self._lost(later)
            if name_in_graph(self.source, node.id) not in miscounted
        ]

    def _lost(self, result):
        rows = [node[:2] for node in result.top]
        return [node for node in self.expected.top if node[:2] not in rows]

    def _delete_first_read(self, server, state):
        """Delete the first three accounts whose lists were read, unless they are in the top. Returns their names."""
        with closing(Journal(state, None)) as journal:
            stored = {owner for owner, _, _ in journal.page_keys()}
        stored &= nodes_by_id(self.source).keys() - {node.id for node in self.expected.top}
        owners = [owner for owner in dict.fromkeys(server.lists_read) if owner in stored][:3]
        for owner in owners:
            server.dialect.accounts.delete(nodes_by_id(self.source)[owner])
        return [name_in_graph(self.source, owner) for owner in owners]

    def _faultless(self, deleted):
        """The server whose replies are true. A list that is always "not found" cannot be told from a deleted one."""
        facts = ["deleted", "merged_accounts", "miscounted_accounts"]
        if self.settings.get("bad_kind") == "api-404":
            facts += ["bad_kind", "bad_lists"]
        kept = {name: value for name, value in self.settings.items() if name in facts}
        return Server(self.source, deleted_accounts=tuple(deleted), **kept)

    @property
    def outcome(self):
        if self.result is None:
            return FAILED
        lost = self._lost(self.result)
        if not lost:
            return SAME
        unnamed = {node.id for node in lost if not self._is_named(node)}
        if not unnamed:
            return NAMED
        return UNSEEN if unnamed <= self.uncontradicted else SILENT

    def _is_named(self, node):
        spellings = "|".join(re.escape(text) for text in (node.id, node.label) if text)
        return any(re.search(rf"(?<![\w.])({spellings})(?!\w)", warning) for warning in self.result.warnings)

    @property
    def passes(self):
        return self.outcome in (SAME, NAMED, UNSEEN) and not self.false_replies


def run_one(source, seed, without, *, trace):
    trial = Trial.draw(source, seed)
    trial.settings = {name: value for name, value in trial.settings.items() if name not in without}
    if "kills" in without:
        trial.kills = []
    trial.run(trace=trace)
    print(f"settings: {trial.settings}")
    print(f"kills: {trial.kills}, deletions between runs: {trial.deletes_between_runs}")
    print(f"concurrency: {trial.concurrency}, requests: {trial.requests} ({trial.expected.requests} when clean)")
    print(f"expected: {[node[:2] for node in trial.expected.top]}")
    if trial.result:
        print(f"found:    {[node[:2] for node in trial.result.top]}")
    for line in (*trial.errors, *(trial.result.warnings if trial.result else ())):
        print(f"- {line}")
    print(f"{trial.outcome}; false replies: {trial.false_replies}")
    return trial.passes


def run_many(sources, crawls):
    columns = ["source", *OUTCOMES, "false replies stored", "kills", "median requests over clean", "repeats when clean"]
    print(f"{crawls} crawls a row on {GRAPH}.\n\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    failures = []
    for source in sources:
        trials = [Trial.draw(source, seed).run() for seed in range(crawls)]
        outcomes = Counter(trial.outcome for trial in trials)
        cells = [
            source,
            *(outcomes[outcome] for outcome in OUTCOMES),
            sum(len(trial.false_replies) for trial in trials),
            sum(trial.killed for trial in trials),
            f"{statistics.median(trial.requests / trial.expected.requests for trial in trials):.2f}",
            f"{share_repeated(source):.1%}",
        ]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
        failures += [
            f"--source {source} --seed {trial.seed}: {trial.outcome}, {len(trial.false_replies)} false replies"
            for trial in trials
            if not trial.passes
        ]
        if share_repeated(source) >= MOST_REPEATS:
            failures.append(f"--source {source}: too many repeats on a clean source")
    print("", *failures, sep="\n")
    return not failures


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("crawls", nargs="?", type=int, default=40)
    parser.add_argument("--source", action="append", choices=SOURCES)
    parser.add_argument("--seed", type=int, help="run only this crawl, and tell all about it")
    parser.add_argument("--without", action="append", default=[], help="leave out this setting, or kills")
    parser.add_argument("--trace", action="store_true", help="print every request")
    given = parser.parse_args()
    sources = given.source or SOURCES
    if given.seed is None:
        logging.getLogger("hubseek").setLevel(logging.ERROR)
        return run_many(sources, given.crawls)
    return run_one(sources[0], given.seed, given.without, trace=given.trace)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
