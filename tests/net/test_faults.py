"""Broken replies and dead sources, on a virtual clock."""

import asyncio
import gzip
import random
import zlib

import httpx
import pytest
from pydantic import TypeAdapter

from crawler.errors import CredentialsError, SourceError, UsageError
from crawler.net.client import Client, Patience, Token
from crawler.state.ledger import BudgetSpent
from tests.net.virtual import ask, connect, data, now, run, script

REFUSED = httpx.ConnectError("connection refused")
SMALL = Patience(max_bytes=2**20)


def body(content, **headers):
    """Left as it is: `content=` would have httpx decompress it."""
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    return httpx.Response(200, headers=headers, stream=httpx.ByteStream(content))


def numbers(reply):
    return TypeAdapter(list[int]).validate_python(reply.data["numbers"])


@pytest.mark.parametrize(
    "fault",
    [
        500,
        503,
        408,
        404,
        204,
        REFUSED,
        httpx.ReadError("reset"),
        body(b"<html>"),
        body(b""),
        body(b'{"numbers": [1,'),
        body(b'{"numbers": [NaN]}'),
        body(b'{"numbers": ["\xff"]}'),
        body(b'{"numbers": ["one"]}'),
        body(b"{}"),
        body(b"null"),
        body(b"[" * 10_000 + b"]" * 10_000),
        body(b"not gzip", content_encoding="gzip"),
    ],
)
def test_a_lone_fault_is_retried_at_once_with_the_same_request(fault):
    server = script(fault, httpx.Response(200, json={"numbers": [1, 2]}))
    client = connect(server)
    assert run(client.get("/list", numbers, params={"cursor": "c"})) == [1, 2]
    assert [str(request.url) for request in server.requests] == ["http://127.0.0.1/list?cursor=c"] * 2
    assert client.ledger.sent == 2
    assert server.times[1] < 0.1
    assert client.waits == []


@pytest.mark.parametrize(
    ("reply", "value"),
    [
        (body(gzip.compress(b"[1]"), content_encoding="gzip"), [1]),
        (body(zlib.compress(b"[1]"), content_encoding="deflate"), [1]),
        (body(zlib.compress(b"[1]", wbits=-15), content_encoding="deflate"), [1]),
        (body(gzip.compress(b"[1,") + gzip.compress(b"2]"), content_encoding="X-GZIP"), [1, 2]),
        (body(gzip.compress(zlib.compress(b"[1]")), content_encoding="deflate, gzip"), [1]),
        (body(gzip.compress(b"[1]")), [1]),
        (body(b"[1]", content_encoding="gzip"), [1]),
        (httpx.Response(203, json=[1]), [1]),
        (body(b"\xef\xbb\xbf[1]"), [1]),
        *((body('["é山"]'.encode(name)), ["é山"]) for name in ("utf-16", "utf-16-be", "utf-32-le")),
        (body(b'["\xe9"]', content_type="application/json; charset=ISO-8859-1"), ["é"]),
        (body('["山"]'.encode("shift_jis"), content_type='text/plain;Charset="Shift_JIS"'), ["山"]),
        (body('["é"]'.encode(), content_type="text/html; charset=ISO-8859-1"), ["é"]),
        (body(b'["\xe9"]', content_type="application/json; charset=hex"), ["\ufffd"]),
        (body(b')]}\',\n["a\tb",\n Infinity]'), ["a\tb", float("inf")]),
        (body(rb'["cut \ud83d", "\ud83d\ude00", "\\ud83d"]'), ["cut \ufffd", "\U0001f600", "\\ud83d"]),
    ],
)
def test_odd_but_sound_replies_are_read(reply, value):
    assert run(connect(script(reply)).get("/", data)) == value


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (body(b"[]" + b" " * 2**20), "larger than 1 MiB"),
        (body(b"[]", content_length=str(2**40)), "larger than 1 MiB"),
        (body(gzip.compress(b"[]" + b" " * 2**20), content_encoding="gzip"), "when decompressed"),
        (body(b"[" * 300 + b"]" * 300), "200 levels"),
    ],
)
def test_a_reply_past_the_stated_size_or_nesting_is_refused_within_seconds(reply, cause):
    server = script(200, reply)
    with pytest.raises(SourceError, match=cause):
        run(ask(connect(server, patience=SMALL), 2, workers=1))
    assert server.times[-1] < 5


@pytest.mark.parametrize("workers", [1, 32])
def test_with_a_fifth_of_replies_broken_every_request_gets_through_in_little_time(workers):
    luck = random.Random(1)
    server = script(*(luck.choice([503, REFUSED]) if luck.random() < 0.2 else 200 for _ in range(3000)), 200)
    client = connect(server)
    run(ask(client, 1500, workers))
    assert client.ledger.sent == len(server.times) == pytest.approx(1500 / 0.8, rel=0.05)
    assert server.times[-1] < 0.02 * 1500


def test_waiting_for_the_rate_is_not_taken_for_an_outage():
    server = script(200, *[503] * 6, 200)
    run(ask(connect(server, rates=["1/h"]), 2, workers=1))
    assert len(server.times) == 8


def test_a_source_that_never_answered_is_given_up_within_seconds():
    server = script(REFUSED)
    with pytest.raises(SourceError, match=r"127\.0\.0\.1/0 keeps failing: connection refused"):
        run(ask(connect(server), 1))
    assert server.times[-1] < 5


def test_a_stall_is_cut_short_and_a_slow_reply_then_gets_more_time():
    async def server(request):
        await asyncio.sleep(20 if request.url.path == "/1" else 0.1)
        return httpx.Response(200, json={})

    client = connect(server)

    async def main():
        await ask(client, 2, workers=1)
        return now()

    assert run(main()) == pytest.approx(3 + 10 + 20, abs=1)


def test_a_retry_that_the_budget_cannot_pay_is_not_sent():
    server = script(503)
    with pytest.raises(BudgetSpent):
        run(ask(connect(server, budget=3), 1))
    assert len(server.times) == 3


@pytest.mark.parametrize(
    "reply", [404, 405, body(b"<html>"), body(b"[]"), httpx.Response(302, headers={"Location": "/"})]
)
def test_a_url_that_answers_but_not_like_the_api_is_the_users_mistake(reply):
    server = script(reply)
    with pytest.raises(UsageError, match="does not answer like the expected API"):
        run(connect(server).get("/", numbers))
    assert server.times[-1] < 5


@pytest.mark.parametrize("location", ["ftp://127.0.0.1/", "http://127.0.0.1:99999/", "http://[/", "http://a..b/"])
def test_a_redirect_to_no_usable_address_is_a_failure_of_the_source(location):
    server = script(200, httpx.Response(302, headers={"Location": location}))
    with pytest.raises(SourceError):
        run(ask(connect(server), 2, workers=1))
    assert {request.url.netloc for request in server.requests} == {b"127.0.0.1"}


@pytest.mark.parametrize(
    "url",
    [
        "",
        "example",
        "ftp://a",
        "http://",
        "http://a:b",
        "http://a:99999",
        "http://a b",
        "http://[",
        "http://a..b",
    ],
)
def test_a_malformed_url_is_refused_before_any_request(url):
    with pytest.raises(UsageError, match="cannot use the URL"):
        Client(url)


@pytest.mark.parametrize("status", [401, 403])
@pytest.mark.parametrize(("value", "advice"), [("bad", "check MY_TOKEN"), ("", "put a token in MY_TOKEN")])
def test_bad_credentials_stop_at_the_first_reply(status, value, advice):
    server = script(httpx.Response(status, json={"message": "No\x1b[2J\nentry"}))
    with pytest.raises(CredentialsError, match=advice) as caught:
        run(ask(connect(server, token=Token("MY_TOKEN", value)), 1))
    assert len(server.times) == 1
    assert r"No\x1b[2J\nentry" in str(caught.value)


@pytest.mark.parametrize(
    ("reply", "token"),
    [(httpx.Response(403, html="<h1>Blocked</h1>"), Token("MY_TOKEN", "")), (httpx.Response(403, json={}), None)],
)
def test_no_token_is_advised_for_a_web_page_or_an_api_without_tokens(reply, token):
    with pytest.raises(UsageError, match="status 403") as caught:
        run(ask(connect(script(reply), token=token), 1))
    assert "token" not in str(caught.value).lower() and "credentials" not in str(caught.value)


def test_a_large_reply_that_keeps_coming_is_not_cut_off():
    class Slow(httpx.AsyncByteStream):
        async def __aiter__(self):
            for _ in range(20):
                await asyncio.sleep(1)
                yield b" " * 50_000
            yield b"[1]"

    client = connect(lambda request: httpx.Response(200, stream=Slow()))
    assert (run(client.get("/", data)), client.ledger.sent) == ([1], 1)


def test_parse_sees_an_expected_status_with_its_headers_and_body():
    server = script(httpx.Response(410, headers={"X-Why": "old"}, json={"error": "Gone"}))
    reply = run(connect(server).post("/", lambda reply: reply, json={"query": "q"}, expect=[410]))
    assert (reply.status, reply.headers["x-why"], reply.message) == (410, "old", "Gone")
    assert server.requests[0].content == b'{"query":"q"}'
    assert server.requests[0].headers["user-agent"].startswith("hubseek/")
