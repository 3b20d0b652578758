"""Rate limits, on a virtual clock."""

import asyncio
import random
from collections import Counter
from contextlib import closing, suppress
from itertools import pairwise

import httpx
import pytest
from asyncio_throttle import Throttler

from crawler.errors import SourceError
from crawler.net.client import Throttled
from crawler.net.paced import PacedOracle
from crawler.state.journal import Journal
from crawler.state.ledger import BudgetSpent, Ledger, QuotaSpent
from tests.net.virtual import EPOCH, Limit, Server, ask, connect, data, epoch, in_parallel, now, run, script

KINDS = ("aligned", "anchored", "sliding")


def most_within(times, seconds):
    return max(sum(start <= time < start + seconds for time in times) for start in times)


def share_used(server, limit):
    """Of the quota between the first accepted request and the last, which opens a new window."""
    allowed = (server.accepted[-1] - server.accepted[0]) / limit.seconds * limit.requests
    return (len(server.accepted) - 1) / allowed


@pytest.mark.parametrize("kind", KINDS)
def test_several_configured_windows_are_all_kept_and_used(kind):
    slow = Limit(30, 300, kind)
    server = Server(slow, Limit(10, 1, kind))
    client = connect(server, rates=["30/5m", "10/s"])
    run(ask(client, 121, workers=32), start=7.7)
    assert server.refused == []
    assert share_used(server, slow) > 0.99
    assert [wait.reason for wait in client.waits] == ["keeping to the rate 30/5m"] * 4


def test_it_is_asyncio_throttle_that_holds_a_request_back(monkeypatch):
    held, acquire = [], Throttler.acquire

    async def timed(self):
        start = now()
        await acquire(self)
        held.append(now() - start)

    monkeypatch.setattr(Throttler, "acquire", timed)
    run(ask(connect(Server(latency=0), rates=["2/m"]), 3))
    assert sum(held) == pytest.approx(60, abs=1)


def test_a_request_held_up_on_its_way_does_not_trip_the_servers_equal_limit():
    server = Server(Limit(5, 1), latency=0.01)
    slow = {"/1", "/2", "/3"}

    async def with_handshakes(request):
        await asyncio.sleep(0.3 * (request.url.path in slow))
        return await server(request)

    run(ask(connect(with_handshakes, rates=["5/s"]), 20))
    assert server.refused == []


def test_a_slot_that_frees_a_little_late_does_not_cost_a_whole_window():
    async def server(request):
        await asyncio.sleep(0.5 if request.url.path in ("/1", "/2") else 0.01)
        return httpx.Response(200, json={})

    async def main():
        await ask(connect(server, rates=["1/m"]), 4)
        return now()

    assert run(main()) == pytest.approx(182, abs=1)


def test_workers_share_the_slots_evenly():
    client, turns = connect(Server(), rates=["5/s"], budget=100), Counter()

    async def work(name):
        with pytest.raises(BudgetSpent):
            while True:
                await client.get("/", data)
                turns[name] += 1

    async def main():
        await asyncio.gather(*map(work, "abcd"))

    run(main())
    assert turns.total() == 100
    assert min(turns.values()) >= 23


def test_retries_and_redirects_are_paced_and_charged_like_any_request():
    server = script(503, httpx.Response(302, headers={"Location": "/moved"}), 429, 200)
    client = connect(server, rates=["1/m"])
    run(ask(client, 1))
    assert client.ledger.sent == len(server.times) == 4
    assert most_within(server.times, 60) == 1


def test_a_full_lane_holds_only_its_own_requests_while_the_general_rate_covers_all():
    server = script(200)
    client = connect(server, rates=["6/m", "paging=2/h"], lanes=["paging"])

    async def main():
        await asyncio.gather(ask(client, 3, lanes=["paging"]), ask(client, 8))

    run(main())
    assert Counter(round(time / 60) for time in server.times) == {0: 6, 1: 4, 60: 1}


def test_each_lane_has_its_own_announced_quota():
    servers = {"GET": Server(Limit(3, 3600, announced=True)), "POST": Server(Limit(50, 3600, announced=True))}
    client = connect(lambda request: servers[request.method](request), lanes=["core", "graphql"])

    async def main():
        waiting = asyncio.create_task(ask(client, 4, lanes=["core"]))
        await asyncio.sleep(5)
        await client.post("/graphql", data, json={}, lanes=["graphql"])
        assert now() < 6
        assert {lane: quota.remaining for lane, quota in client.announced.items()} == {
            "core": 0,
            "graphql": 49,
        }
        await waiting

    run(main())
    assert servers["GET"].refused == []
    assert [wait.reason for wait in client.waits] == ["the server's core quota is used up"]


@pytest.mark.parametrize("skew", [0, 500, -500])
@pytest.mark.parametrize("kind", KINDS)
def test_a_limit_is_learnt_from_headers_counting_requests_in_flight(kind, skew):
    limit = Limit(20, 300, kind, announced=True)
    server = Server(limit, skew=skew)
    client = connect(server)
    run(ask(client, 81, workers=64), start=7.7)
    assert server.refused == []
    assert share_used(server, limit) > 0.98
    assert len(client.waits) == 4


def test_headers_that_round_the_reset_up_do_not_slow_a_configured_rate():
    limit = Limit(20, 1, announced=True)
    server = Server(limit)
    run(ask(connect(server, rates=["20/s"]), 201, workers=32))
    assert server.refused == []
    assert share_used(server, limit) > 0.93


@pytest.mark.parametrize("retry_after", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_a_limit_is_learnt_from_refusals_alone(kind, retry_after):
    limit = Limit(20, 60, kind)
    server = Server(limit, retry_after=retry_after)
    run(ask(connect(server), 20 * 20 + 1), start=22.2)
    assert share_used(server, limit) > 0.95
    assert sum(time > 4 * 60 for time in server.refused) <= 2


@pytest.mark.parametrize("start", [208.8, 209.5])
def test_a_learnt_limit_survives_a_burst_late_in_a_fixed_window_or_across_its_end(start):
    server = Server(Limit(150, 10, "aligned"))
    client = connect(server)

    async def main():
        await ask(client, 450)
        server.refused.clear()
        await asyncio.sleep(start - now())
        await ask(client, 600)

    run(main())
    assert len(server.refused) == 1


def test_an_unannounced_limit_is_kept_beside_an_announced_one():
    hidden = Limit(50, 300, "anchored")
    server = Server(Limit(10, 5, "aligned", announced=True), hidden)
    run(ask(connect(server), 301))
    assert share_used(server, hidden) > 0.95
    assert sum(time > 600 for time in server.refused) == 0


def test_a_stray_refusal_does_not_become_a_limit():
    server = script(200, 200, 200, httpx.Response(429, headers={"Retry-After": "1"}), 200, latency=0.05)
    run(ask(connect(server), 400))
    assert server.times[-1] < 1 + 2 * 400 * 0.05 / 8


@pytest.mark.parametrize("share", [0.1, 0.3, 0.6])
def test_learning_costs_little_where_refusals_come_at_any_pace(share, monkeypatch):
    def seconds_taken():
        rng = random.Random(1)

        async def shared_pool(request):
            await asyncio.sleep(0.05)
            if rng.random() < share:
                return httpx.Response(429, headers={"Retry-After": "5"})
            return httpx.Response(200, json={})

        async def until_accepted(number):
            while True:
                with suppress(SourceError):
                    return await client.get("/", data)

        async def main():
            await in_parallel(200, 8, until_accepted)
            return now()

        client = connect(shared_pool)
        return run(main())

    with_learning = seconds_taken()
    monkeypatch.setattr("crawler.net.pacing.inferred.InferredLimit.delay", lambda *arguments: 0.0)
    assert with_learning < 1.3 * seconds_taken()


def test_a_learnt_limit_is_dropped_when_keeping_to_it_does_not_prevent_a_refusal():
    limit = Limit(20, 60)
    server = Server(limit)
    client = connect(server)

    async def main():
        await ask(client, 80)
        limit.requests = 10
        await ask(client, 100)

    run(main())
    assert client.waits[-1].reason.startswith("keeping to the rate 10/m")


def test_a_learnt_limit_gives_way_when_the_server_raises_it():
    limit = Limit(10, 60)
    server = Server(limit)
    client = connect(server)

    async def main():
        await ask(client, 40)
        limit.requests = 1000
        await ask(client, 400)

    run(main())
    assert server.accepted[-1] < 12 * 60


def test_one_refusal_pauses_every_worker_for_as_long_as_asked_and_is_told_once():
    refusal = httpx.Response(429, headers={"Retry-After": "900"})
    server = script(200, refusal, refusal, 200, latency=0.05)
    client = connect(server)
    run(ask(client, 40))
    assert max(later - earlier for earlier, later in pairwise(server.times)) == pytest.approx(900, abs=0.1)
    assert sum(time < 900 for time in server.times) == 1 + 8
    assert [(wait.reason, round(wait.seconds)) for wait in client.waits] == [("the server is throttling us", 900)]


@pytest.mark.parametrize(
    ("status", "headers", "pauses"),
    [
        (200, {}, [60, 67.5]),
        (200, {"Retry-After": "5"}, [5, 5]),
        (403, {"X-RateLimit-Remaining": "0", "X-RateLimit-Reset": "600"}, [600, 600]),
        (403, {"X-RateLimit-Remaining": "9", "X-RateLimit-Reset": "600"}, [60, 67.5]),
    ],
)
def test_parse_can_signal_throttling_with_a_wait_for_when_the_server_names_none(status, headers, pauses):
    def parse(reply):
        if reply.data == "slow down":
            raise Throttled(at_least=60)
        return reply.data

    refusal = httpx.Response(status, headers=headers, json="slow down")
    server = script(refusal, refusal, 200)
    assert run(connect(server).get("/", parse, expect=[403])) == {}
    assert [later - earlier for earlier, later in pairwise(server.times)] == pytest.approx(pauses, abs=0.1)


@pytest.mark.parametrize("status", [403, 503])
def test_retry_after_is_obeyed_under_other_statuses(status):
    server = script(httpx.Response(status, headers={"Retry-After": "40"}), 200)
    run(ask(connect(server), 1))
    assert server.times[1] == pytest.approx(40, abs=0.1)


@pytest.mark.parametrize("worked", [0, 1])
@pytest.mark.parametrize("headers", [{}, {"Retry-After": "0"}, {"Retry-After": "1"}, {"Retry-After": "3600"}])
def test_endless_throttling_ends_for_every_worker(headers, worked):
    server = script(*[200] * worked, httpx.Response(429, headers=headers))
    client = connect(server)

    async def main():
        return await asyncio.gather(*(client.get("/", data) for _ in range(9)), return_exceptions=True)

    errors = run(main())[worked:]
    assert all(isinstance(error, SourceError) and "throttling" in str(error) for error in errors)
    assert len(server.times) <= 70
    assert server.times[-1] < 8 * 3600


def test_a_long_window_is_sat_out_although_the_refusals_name_no_wait():
    server = Server(Limit(20, 900), retry_after=False)
    run(ask(connect(server), 60))
    assert len(server.accepted) == 60 and len(server.refused) < 40


def test_endless_throttling_ends_even_if_slow_refusals_overlap_each_pause():
    server = script(httpx.Response(429, headers={"Retry-After": "1"}), latency=4.5)
    with pytest.raises(SourceError, match="throttling"):
        run(ask(connect(server, budget=200), 32, workers=32))


def test_nobody_waits_for_a_slot_that_the_budget_cannot_pay():
    client = connect(Server(), rates=["3/h"], budget=3)

    async def main():
        with pytest.raises(BudgetSpent):
            await ask(client, 4, workers=1)
        return now()

    assert run(main()) < 1
    assert client.waits == []


def test_a_cancelled_wait_costs_nothing_and_blocks_nobody():
    server = script(200)
    client = connect(server, rates=["1/m"])

    async def main():
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(ask(client, 20), 30)
        await ask(client, 1)

    run(main())
    assert client.ledger.sent == 2
    assert server.times == pytest.approx([0, 60], abs=1)


@pytest.mark.parametrize(
    ("announced", "rates", "before"),
    [(False, ["10/5m"], 7), (False, ["list=10/5m"], 7), (True, [], 10), (False, [], 25)],
    ids=["configured", "lane", "announced", "learnt"],
)
def test_a_restart_does_not_forget_the_quota(tmp_path, announced, rates, before):
    server = Server(Limit(10, 300, announced=announced))

    async def process(requests):
        with closing(Journal(tmp_path / "state", "source")) as journal:
            client = connect(server, rates=rates, lanes=["list"], journal=journal)
            await ask(client, requests, lanes=["list"])
        return now()

    ended = run(process(before))
    server.refused.clear()
    run(process(20), start=ended + 10)
    assert server.refused == []


def test_a_restart_sits_out_the_rest_of_a_pause(tmp_path):
    server = script(httpx.Response(429, headers={"Retry-After": "900"}), 200)

    async def process(budget):
        with closing(Journal(tmp_path / "state", "source")) as journal:
            client = connect(server, journal=journal, budget=budget)
            await ask(client, 1)
        return client.waits

    with pytest.raises(BudgetSpent):
        run(process(1))
    (wait,) = run(process(None), start=300)
    assert (wait.seconds, server.times[1]) == pytest.approx((600, 900), abs=0.1)


def test_an_oracle_without_http_can_be_paced_and_is_charged_per_call():
    class Own:
        async def degrees(self, nodes):
            return [epoch() - EPOCH]

    oracle, ledger = PacedOracle(Own(), ["degrees=2/m"]), Ledger()
    oracle.attach(ledger)

    async def main():
        return await asyncio.gather(*(oracle.degrees(["a"]) for _ in range(5)))

    assert [time for (time,) in run(main())] == pytest.approx([0, 0, 60, 60, 120], abs=1)
    assert ledger.sent == 5


@pytest.mark.parametrize(
    "reply",
    [
        httpx.Response(403, headers={"Retry-After": "30"}, json={}),
        httpx.Response(404, headers={"Retry-After": "30"}, json={}),
        httpx.Response(403, headers={"X-RateLimit-Remaining": "0", "X-RateLimit-Reset": "30"}, json={}),
    ],
)
def test_throttling_comes_before_whatever_the_adapter_expects(reply):
    server = script(reply, 200)
    assert run(connect(server).get("/", lambda reply: reply.status, expect=[403, 404])) == 200
    assert server.times[1] == pytest.approx(30, abs=0.1)


def quota(remaining, reset=40_000, status=200, **more):
    named = {"limit": 10_000, "remaining": remaining, "reset": reset} | more
    headers = {f"x-ratelimit-{name.replace('_', '-')}": str(value) for name, value in named.items()}
    return httpx.Response(status, headers=headers, json={})


def cached(reply):
    reply.headers["Age"] = "12"
    return reply


@pytest.mark.parametrize(
    "replies",
    [
        [quota(0, 600)],
        [quota(900, 600), quota(0, 600), quota(898, 600)],
        [quota(2), quota(1), quota(0)],
        [cached(quota(1, 600)), cached(quota(0, 600))],
        [quota(9991, limit_usd=1, remaining_usd=0.9991, reset_usd=600)],
    ],
    ids=["always zero", "a stray zero", "hours", "from a cache", "dollars"],
)
def test_headers_that_do_not_describe_the_quota_now_cause_no_wait(replies):
    server = script(*replies, latency=0.1)
    run(ask(connect(server), 200))
    assert server.times[-1] < 3.5


def prepaid_server():
    return script(*(quota(left, credits_used=10, onetime_remaining=500) for left in range(200, -1, -10)), latency=0.1)


def test_paid_credit_is_not_spent_unasked_in_this_run_or_the_next(tmp_path):
    server = prepaid_server()

    async def process():
        with closing(Journal(tmp_path / "state", "source")) as journal, pytest.raises(QuotaSpent):
            await ask(client := connect(server, journal=journal), 50)
        return client.ledger.warnings

    for _ in range(2):
        (warning,) = run(process())
        assert len(server.times) == 21
        assert "in 11.1 h" in warning and "--budget" in warning


@pytest.mark.parametrize("consent", [{"budget": 50}, {"paid": True}])
def test_a_budget_or_the_config_allows_paid_credit(consent):
    server = prepaid_server()
    run(ask(connect(server, **consent), 50))
    assert server.times[-1] < 2


def test_a_free_quota_with_no_credit_behind_it_ends_the_crawl_instead_of_a_sleep_of_hours():
    server = script(quota(0, remaining_usd=0), quota(0, status=429, remaining_usd=0))
    with pytest.raises(QuotaSpent):
        run(ask(connect(server, budget=50), 5))
    assert server.times[-1] < 2


def test_the_windows_carry_over_between_searches_on_other_loops_and_no_journal_is_kept(tmp_path):
    class Own:
        async def degrees(self, nodes):
            return [now()]

    oracle = PacedOracle(Own(), ["3/m"])

    async def search(name):
        with closing(Journal(tmp_path / name, "source")) as journal:
            async with oracle.serving(Ledger(journal=journal, clock=epoch)):
                return [time for (time,) in await asyncio.gather(oracle.degrees(["a"]), oracle.degrees(["b"]))]

    assert run(search("one")) + run(search("two"), start=1) == pytest.approx([0, 0, 1, 60], abs=0.5)
    assert run(oracle.degrees(["c"]), start=200) == [200]
