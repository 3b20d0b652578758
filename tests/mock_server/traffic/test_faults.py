import asyncio
import gzip
import io
import json
import socket
import time
from contextlib import asynccontextmanager

import httpx
import pytest
import uvicorn

from mock_server.server import configure, listen, url_of
from tests.mock_server.helpers import HUB, Api, reference

LIST = f"/v1/neighbors?id={HUB}"


def broken(kind, **settings):
    return Api(faults=1, fault_kinds=(kind,), **settings)


@asynccontextmanager
async def on_socket(app):
    server = uvicorn.Server(configure(app))
    with listen() as listener:
        task = asyncio.create_task(server.serve([listener]))
        try:
            async with httpx.AsyncClient(
                base_url=url_of(listener), trust_env=False, verify=False, timeout=30
            ) as client:
                yield client
        finally:
            server.should_exit = True
            await task


def test_the_share_is_kept_and_a_retry_draws_afresh():
    api = Api(faults=0.2, fault_kinds=("5xx",))
    statuses = [api.get("/v1/info").status_code for _ in range(400)]
    assert set(statuses) == {200, 500, 502, 503, 504}
    assert 400 - statuses.count(200) == api.json("/v1/stats")["broken"] == pytest.approx(80, abs=25)


def test_the_seed_decides_what_breaks_whatever_the_order_of_arrival():
    def outcomes(seed, order):
        api = Api(faults=0.5, fault_kinds=("5xx",), seed=seed)
        return {number: api.get("/v1/random", seed=number).status_code for number in order}

    assert outcomes(1, range(30)) == outcomes(1, reversed(range(30))) != outcomes(2, range(30))


@pytest.mark.parametrize(("kind", "error"), [("html", ValueError), ("cut-json", ValueError), ("deep", RecursionError)])
def test_a_body_that_cannot_be_parsed_comes_under_200(kind, error):
    response = broken(kind).get(LIST)
    assert response.status_code == 200
    with pytest.raises(error):
        json.loads(response.content)


def test_the_wrong_shape_is_never_the_right_type():
    objects, arrays = broken("wrong-shape"), broken("wrong-shape", dialect="github")
    assert {objects.get(LIST).text for _ in range(25)} == {'["ok"]', "null", '"ok"', ""}
    assert {arrays.get("/users").text for _ in range(25)} == {'{"status":"ok"}', "null", '"ok"', ""}


def test_garbled_headers_come_with_a_sound_body():
    response = broken("garbled-headers", rates=("9/h",)).get(LIST)
    assert response.json() == Api().json(LIST)
    assert not any(response.headers[f"x-ratelimit-{name}"].isdigit() for name in ("limit", "reset"))


def test_paging_faults_change_the_entries_and_the_cursor():
    entries = Api().json(LIST)["neighbors"]
    for kind, expected in {
        "empty-page": ([], 100),
        "short-page": (entries[:50], 50),
        "repeat-entries": (entries[:50] * 2, 50),
        "repeat-cursor": (entries, 0),
    }.items():
        page = broken(kind).json(LIST)
        assert (page["neighbors"], page["next"]) == expected


def test_count_faults_change_only_the_counts():
    degree = reference().in_degree[HUB]
    for kind, told in {"absent-count": None, "negative-count": -1, "high-count": degree + 1}.items():
        assert broken(kind).json("/v1/degrees", id=HUB)["degrees"].get(HUB) == told
        profile = broken(kind, dialect="github").json(f"/users/{HUB}")
        assert (profile.get("followers"), profile["public_repos"]) == (told, 0)


def test_a_throttle_needs_no_limit_and_an_outage_never_ends():
    response = broken("throttle").get(LIST)
    assert (response.status_code, response.headers["retry-after"]) == (429, "1")
    api = Api(down_after=2)
    assert [api.get(LIST).status_code for _ in range(4)] == [200, 200, 503, 503]


@pytest.mark.parametrize(("kind", "error"), [("reset", httpx.ReadError), ("cut-body", httpx.RemoteProtocolError)])
def test_a_dropped_connection_reaches_the_client_and_logs_nothing(kind, error, capfd):
    async def main():
        async with on_socket(broken(kind).app) as client:
            with pytest.raises(error):
                await client.get(LIST)

    asyncio.run(main())
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("kind", ["hang", "endless", "trickle"])
def test_a_slow_reply_lasts_until_the_client_gives_up(kind, capfd):
    async def main():
        async with on_socket(broken(kind).app) as client:
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(client.get(LIST), 0.6)

    asyncio.run(main())
    assert capfd.readouterr().err == ""


def test_huge_replies_are_huge_on_the_wire_or_only_once_unpacked():
    async def first_bytes(kind):
        body = bytearray()
        async with on_socket(broken(kind).app) as client, client.stream("GET", LIST) as response:
            async for chunk in response.aiter_raw():
                body += chunk
                if len(body) > 2**22:
                    break
        return body

    assert len(asyncio.run(first_bytes("oversized"))) > 2**22
    bomb = asyncio.run(first_bytes("bomb"))
    assert len(bomb) < 2**20 < 2**28 <= int.from_bytes(bomb[-4:], "little")  # gzip ends with the full size.
    assert gzip.GzipFile(fileobj=io.BytesIO(bomb)).read(4) == b"    "


def test_latency_holds_back_each_reply():
    api, start = Api(latency=0.2), time.monotonic()
    api.get(LIST)
    assert time.monotonic() - start > 0.19


def test_connections_do_not_wait_for_nagle():
    async def app(scope, receive, send):
        connection = scope["state"]["transport"].get_extra_info("socket")
        on = connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
        await send({"type": "http.response.start", "status": 200 if on else 500})
        await send({"type": "http.response.body"})

    async def main():
        async with on_socket(app) as client:
            return (await client.get("/")).status_code

    assert asyncio.run(main()) == 200


def test_a_client_that_leaves_before_its_post_is_read_logs_nothing(capfd):
    async def main():
        async with on_socket(Api(dialect="github", latency=0.4).app) as client:
            post = client.post("/graphql", json={"query": "{}"}, headers={"authorization": "Bearer x"})
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(post, 0.2)

    asyncio.run(main())
    assert capfd.readouterr().err == ""


def test_a_spell_lasts_for_so_many_requests_or_seconds():
    api = Api(spells=("404:1:2", "pause-403:4:60s"))
    replies = [api.get(LIST) for _ in range(6)]
    assert [reply.status_code for reply in replies] == [200, 404, 404, 200, 403, 403]
    assert (replies[1].text, replies[4].headers["retry-after"]) == ("404 page not found", "2")
    api.now += 60
    assert api.get(LIST).status_code == 200


def test_a_bad_account_fails_every_request_that_names_it_and_no_other():
    api = Api(bad_accounts=(HUB,), bad_kind="403")
    urls = (LIST, f"/v1/degrees?id=1&id={HUB}", f"/v1/degrees?id={HUB}{HUB}", f"/v1/random?seed={HUB}")
    assert [api.get(url).status_code for url in urls] == [403, 403, 200, 200]


def test_a_page_is_refused_if_it_is_too_deep_or_its_cursor_is_stale():
    api = Api(list_depth=200, cursor_life=60)
    statuses = [api.get(f"{LIST}&direction=in&offset={offset}").status_code for offset in (100, 0, 100, 200)]
    api.now += 61
    assert [*statuses, api.get(f"{LIST}&direction=in&offset=100").status_code] == [400, 200, 200, 400, 400]
