"""Accounts that a source always fails on, against sources that are down. All on the virtual clock."""

import asyncio
from dataclasses import dataclass, field
from functools import cache
from typing import ClassVar

import httpx
import pytest

from crawler import CredentialsError, Page, SourceError, UsageError, find_top
from crawler.lab.oracle import GraphOracle
from crawler.net.client import Patience
from crawler.sources.native import NativeOracle
from tests.engine.stage import Stage, graph
from tests.net.virtual import URL, now, run
from tests.support import Spy

HUB, *RUNNERS_UP = (graph().name(node) for node in graph().top(4))
TOP = [HUB, *RUNNERS_UP[:2]]
FAILURES = ("5xx", "400", "403", "html", "hang", "reset", "throttle")


def ids(result):
    return [node.id for node in result.top]


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def failing(route, status=500, when=lambda params, number: True):
    def meddle(request, number):
        if request.url.path.endswith(route) and when(request.url.params, number):
            return httpx.Response(status, json={})
        return None

    return meddle


@cache
def clean():
    return Stage().crawl()


@pytest.mark.parametrize("kind", FAILURES)
def test_an_account_that_always_fails_costs_a_few_requests_and_seconds_and_only_itself(kind):
    stage = Stage(bad_accounts=(RUNNERS_UP[0],), bad_kind=kind)
    result = stage.crawl(strategy="uniform", budget=250, start=RUNNERS_UP[:1])
    assert ids(result) == [HUB, *RUNNERS_UP[1:]]
    assert warned(result, f"list or degree of {RUNNERS_UP[0]};")
    assert sum(RUNNERS_UP[0] in url.params.get_list("id") for url in stage.asked) <= (24 if kind == "throttle" else 13)
    assert stage.clock < 100


def test_a_list_that_always_fails_is_skipped_and_tried_again_by_later_runs(tmp_path):
    options = {"start": [HUB], "state": tmp_path / "state"}
    broken = Stage(meddle=failing("neighbors", when=lambda params, _: params["id"] == HUB))
    first, second = broken.crawl(**options), broken.crawl(**options)
    assert first.confidence.basis == "estimate" and warned(first, f"of {HUB};") and warned(second, f"of {HUB};")
    assert second.top == first.top and 0 < second.requests < 10
    assert not warned(Stage().crawl(**options), "always failed")


def test_a_skipped_degree_enters_the_list_once_it_works(tmp_path):
    assert HUB not in ids(Stage(bad_accounts=(HUB,)).crawl(state=tmp_path / "state"))
    result = Stage().crawl(state=tmp_path / "state")
    assert ids(result) == TOP and not warned(result, "always failed")


@pytest.mark.parametrize("concurrency", [1, 32])
def test_many_private_lists_that_answer_403_are_skipped_cheaply(concurrency):
    stage = Stage(bad_lists=0.1, bad_kind="403")
    result = stage.crawl(strategy="two-stage", budget=200, concurrency=concurrency)
    assert ids(result) == TOP and warned(result, "more; that was skipped")
    assert len(set(stage.asked)) > 0.75 * len(stage.asked) and not stage.waits


def test_a_draw_that_always_fails_is_replaced_by_the_next():
    seeds = {}
    second = failing("random", when=lambda params, _: seeds.setdefault(params["seed"], len(seeds)) == 1)
    result = Stage(meddle=second).crawl(strategy="uniform", budget=250)
    assert len(seeds) > 2 and (ids(result), warned(result, "failed")) == (TOP, False)


@pytest.mark.parametrize("kind", ["401", "cdn-403", "404", "error-200"])
def test_one_odd_reply_after_good_ones_is_tried_again(kind):
    result = Stage(spells=(f"{kind}:20:1",)).crawl()
    assert (result.top, result.confidence, result.skipped) == (clean().top, clean().confidence, 0)


@pytest.mark.parametrize("kind", ["5xx", "reset", "hang", "html", "401", "cdn-403", "pause-403"])
def test_an_outage_is_waited_out_gently_and_aloud(kind):
    stage = Stage(spells=(f"{kind}:20:180s",))
    result = stage.crawl()
    assert (result.top, result.confidence, result.warnings) == (clean().top, clean().confidence, clean().warnings)
    assert stage.waits and 180 < stage.clock < 270
    assert result.requests < clean().requests + 45


@pytest.mark.parametrize("route", ["neighbors", "degrees", ""])
def test_a_source_that_stays_down_skips_nobody_and_resumes_to_the_unbroken_result(route, tmp_path):
    options = {"recall": 0.9}
    unbroken = Stage()
    expected = unbroken.crawl(**options)
    after = [number for number, url in enumerate(unbroken.asked) if url.path.endswith(route)][2]
    stage = Stage(meddle=failing(route, when=lambda _, number: number > after))
    for patience in (3600,) if route else (3600, 30):  # The second run never sees it work.
        began = stage.clock
        with pytest.raises(SourceError, match=r"keeps failing: status 500; gave up after .*--patience"):
            stage.crawl(state=tmp_path / "state", **options)
        assert patience < stage.clock - began < patience + 10
    resumed = Stage().crawl(state=tmp_path / "state", **options)
    assert (resumed.top, resumed.skipped, warned(resumed, "failed")) == (expected.top, 0, False)


@pytest.mark.parametrize(
    ("kind", "error"), [("hang", SourceError), ("throttle", SourceError), ("401", CredentialsError)]
)
def test_patience_bounds_the_wait(kind, error):
    stage = Stage(spells=(f"{kind}:20",))
    with pytest.raises(error) as caught:
        stage.crawl(patience="2m")
    assert 100 < stage.clock < 170 and caught.value.partial.requests == len(stage.asked)


def test_an_hour_of_outage_does_not_eat_a_small_budget():
    stage = Stage(spells=("5xx:20:3000s",))
    stage.crawl(budget=60, concurrency=1)
    assert sum(1 < time - stage.times[20] < 3000 for time in stage.times) <= 10 < 3000 < stage.clock


def test_a_budget_that_ends_in_an_outage_says_so():
    assert warned(Stage(spells=("5xx:20",)).crawl(budget=25, concurrency=1), "waiting for the source")


def test_a_server_that_will_be_down_for_longer_than_the_patience_is_not_waited_for():
    closed = httpx.Response(503, headers={"Retry-After": "7200"})
    stage = Stage(meddle=lambda _, number: closed if number > 5 else None)
    with pytest.raises(SourceError, match=r"pause of 2\.0 h"):
        stage.crawl()
    assert stage.clock < 5


@pytest.mark.parametrize("seconds", [600, 90_000])
def test_an_account_that_asks_for_a_long_pause_holds_up_no_other(seconds):
    closed = {"status_code": 503, "headers": {"Retry-After": str(seconds)}}
    stage = Stage(meddle=lambda request, _: HUB in request.url.params.get_list("id") and httpx.Response(**closed))
    result = stage.crawl()
    assert ids(result) == RUNNERS_UP and warned(result, HUB) and stage.clock < 60


def test_a_long_pause_that_the_whole_source_asks_for_is_kept():
    closed = {"status_code": 503, "headers": {"Retry-After": "600"}}
    stage = Stage(meddle=lambda _, number: number > 5 and now() < 590 and httpx.Response(**closed))
    assert stage.crawl().top == clean().top
    assert not any(2 < time < 600 for time in stage.times)


@pytest.mark.parametrize("entries", [[], ["1", "2"]])
def test_a_list_that_goes_on_for_ever_with_nothing_new_costs_a_few_requests(entries):
    class Endless(Spy):
        victim = None

        async def neighbors(self, node, direction, cursor):
            self.victim = self.victim or node
            page = await super().neighbors(node, direction, None)
            return Page(entries, (cursor or 0) + 1) if node == self.victim else Page(page.neighbors)

    oracle = Endless(GraphOracle(graph()), page_size=5000, seekable=False)
    result = run(find_top(oracle, 3, seed=0))
    assert warned(result, "nothing new") and sum(oracle.victim in call for call in oracle.calls) < 25


@pytest.mark.parametrize(
    ("case", "number", "status", "body"),
    [
        ("bluesky", 3, 404, {"error": "not found"}),
        ("bluesky", 10, 400, {"message": "failed to proxy to upstream relay: /listRepos?cursor=5"}),
        ("github-graphql", 4, 200, []),
    ],
)
def test_one_odd_reply_about_the_range_of_ids_changes_nothing(case, number, status, body):
    small = graph("pareto:600,gamma=1.6,c=4")
    odd = Stage(case, small, meddle=lambda _, n: n == number and httpx.Response(status, json=body))
    assert odd.crawl().top == Stage(case, small).crawl().top


def test_time_asleep_is_not_time_waited():
    stage = Stage(spells=("hang:20:1010s",))

    async def job(oracle):
        loop = asyncio.get_running_loop()
        loop.call_later(12, lambda: setattr(loop, "_LoopTimeEventLoop__now", loop._LoopTimeEventLoop__now + 10**9))
        return await find_top(oracle, 3, seed=0, patience=60)

    assert stage.use(job).top == clean().top and stage.clock > 1010


@pytest.mark.parametrize(
    ("kind", "error", "requests"), [("401", CredentialsError, 1), ("reset", SourceError, 9), ("cdn-403", UsageError, 9)]
)
def test_a_source_that_never_worked_is_not_waited_for(kind, error, requests):
    stage = Stage(spells=(f"{kind}:0",))
    with pytest.raises(error) as caught:
        stage.crawl(patience="1h")
    assert stage.clock < 5 and len(stage.asked) <= requests
    assert ("token" in str(caught.value).lower()) == (kind == "401")


def test_bad_credentials_stop_a_resumed_run_at_once(tmp_path):
    Stage().crawl(budget=20, state=tmp_path / "state")
    stage = Stage(spells=("401:0",))
    with pytest.raises(CredentialsError):
        stage.crawl(state=tmp_path / "state")
    assert stage.clock < 1


def test_an_outage_during_set_up_is_waited_out():
    assert len(Stage("bluesky", spells=("5xx:2:600s",)).crawl(budget=120).top) == 3


def test_the_released_limit_on_attempts_ends_an_outage():
    stage = Stage(spells=("5xx:20",))
    with pytest.raises(SourceError):
        run(find_top(NativeOracle(URL, transport=stage, patience=Patience(attempts=5)), concurrency=1))
    assert len(stage.asked) <= 20 + 6


def test_a_cache_that_answers_only_old_questions_does_not_keep_a_dead_source_alive():
    stage = Stage(meddle=lambda request, _: None if request.url in stage.asked[:30] else httpx.Response(500))
    with pytest.raises(SourceError, match="keeps failing"):
        stage.crawl(strategy="two-stage", budget=2000)


class Lists(Spy):
    """Lists of 12 pages, whose cursors hold for one `era`."""

    identity, era, deepest = "lists", 0, 99

    def __init__(self, status=400):
        super().__init__(GraphOracle("pa:300"), seekable=False, page_size=1)
        self.status = status

    async def neighbors(self, node, direction, cursor):
        self.calls.append(("neighbors", node, direction, cursor))
        era, depth = map(int, cursor.split()) if cursor else (self.era, 0)
        if era == self.era and depth < self.deepest:
            return Page([str(depth)], f"{era} {depth + 1}" if depth < 11 else None)
        if self.status == "gone":
            return Page(withheld=True)
        raise httpx.HTTPStatusError("bad cursor", request=None, response=httpx.Response(self.status))


@dataclass(frozen=True)
class Read:
    name: ClassVar[str] = "read"
    listings: dict = field(default_factory=dict)

    def check(self, k, budget):
        pass

    def goal(self, budget):
        return {}

    async def run(self, session):
        self.listings.update(await session.read([str(node) for node in range(30)], 20))
        return "exhausted"


def read(oracle, **options):
    strategy = Read()
    return run(find_top(oracle, strategy=strategy, **options)), list(strategy.listings.values())


@pytest.mark.parametrize("status", [400, 500, "gone"])
def test_lists_whose_cursors_expired_start_again(status, tmp_path):
    oracle = Lists(status)
    read(oracle, budget=60, state=tmp_path / "state")
    oracle.era += 1
    result, listings = read(oracle, state=tmp_path / "state")
    assert listings == [([str(depth) for depth in range(12)], True)] * 30
    assert not warned(result, "failed") and result.total_requests < 30 * (12 + (12 if status == 500 else 5))


@pytest.mark.parametrize("status", [400, 500, "gone"])
def test_a_depth_limit_is_learnt_told_and_tested_again_by_a_later_run(status, tmp_path):
    oracle = Lists(status)
    oracle.deepest = 2
    for most in (60 + 45, 30):
        result, listings = read(oracle, concurrency=1, state=tmp_path / "state")
        assert listings == [(["0", "1"], False)] * 30
        assert warned(result, "past 2 pages") and not warned(result, "failed")
        assert result.requests < most + 20 * (status == 500)
    oracle.deepest = 99
    result, listings = read(oracle, state=tmp_path / "state")
    assert all(whole for _, whole in listings) and not warned(result, "past")


class Raising(Spy):
    def __init__(self, error, until):
        super().__init__(GraphOracle(graph()))
        self.error, self.until = error, until

    async def degrees(self, nodes):
        if len(self.calls) > 5 and now() < self.until:
            raise self.error
        return await super().degrees(nodes)


def test_a_users_oracle_that_loses_its_connection_is_waited_for():
    assert ids(run(find_top(Raising(ConnectionError(), 600), 3, seed=0))) == TOP


@pytest.mark.parametrize("error", [KeyError("bug"), SourceError("it said so")])
def test_a_bug_in_a_users_oracle_or_its_own_error_is_not_waited_for(error):
    with pytest.raises(SourceError) as caught:
        run(find_top(Raising(error, 0.001), 3, seed=0))
    assert error in (caught.value, caught.value.__cause__) and caught.value.partial
