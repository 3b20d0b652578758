"""What only real connections can show: deadlines, resets, cancellation, proxies and certificates."""

import asyncio
import gc
import logging
import socket
import ssl
from contextlib import asynccontextmanager, suppress

import httpx
import pytest
import trustme

from crawler import find_top
from crawler.errors import SourceError, UsageError
from crawler.net import transport
from crawler.net.client import Client, Patience
from crawler.sources.native import NativeOracle
from mock_server.process import running
from mock_server.settings import RECOVERABLE_FAULTS, Settings
from tests.net.virtual import data

GRAPH = "pa:500"
ONCE = Patience(attempts=1)


@pytest.fixture(autouse=True)
def no_proxy_from_outside(monkeypatch):
    for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)


def counted(server):
    return httpx.get(f"{server.url}/v1/stats", trust_env=False, verify=False).json()


async def crawl(url, **options):
    async with NativeOracle(url, **options) as oracle:
        return await find_top(oracle, k=3, strategy="auto", seed=1, concurrency=32)


async def fetch(url, **options):
    client = Client(url, **options)
    try:
        return await client.get("/", data)
    finally:
        await client.aclose()


@asynccontextmanager
async def listening(heard, tls=None):
    """Answers {} to anything on a loopback port, and keeps the head of each request."""

    async def answer(reader, writer):
        heard.append((await reader.readuntil(b"\r\n\r\n")).decode())
        writer.write(b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\nConnection: close\r\n\r\n{}")
        writer.close()

    async with await asyncio.start_server(answer, "127.0.0.1", 0, ssl=tls) as server:
        yield f"127.0.0.1:{server.sockets[0].getsockname()[1]}"


def test_a_crawl_through_faults_finds_the_same_list_and_counts_what_the_server_counts():
    with running(GRAPH) as server:
        clean = asyncio.run(crawl(server.url))
    settings = Settings(faults=0.2, fault_kinds=(*RECOVERABLE_FAULTS, "deep"))
    with running(GRAPH, settings) as server:
        faulty = asyncio.run(crawl(server.url))
        assert faulty.requests == counted(server)["requests"] > clean.requests
    assert faulty.top == clean.top


def test_replies_that_hang_trickle_or_swell_are_cut_off_and_retried():
    async def look_up(url):
        async with NativeOracle(url, patience=Patience(deadline=1, max_bytes=2**20)) as oracle:
            return await asyncio.gather(*(oracle.degrees([str(node)]) for node in range(80)))

    settings = Settings(faults=0.2, fault_kinds=("hang", "endless", "trickle", "oversized", "bomb"))
    with running(GRAPH, settings) as server:
        found = asyncio.run(look_up(server.url))
        assert counted(server)["broken"] >= 10
    assert [node.id for (node,) in found] == [str(node) for node in range(80)]


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_a_thousand_cancelled_requests_leak_nothing(scheme):
    """Over https they are cancelled in the handshake, which this server never answers."""
    sockets = set()

    async def stall(reader, writer):
        sockets.add(writer)
        with suppress(OSError):
            while head := await reader.read(4096):
                if head.startswith(b"GET /half"):
                    writer.write(b"HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n[")
        writer.close()
        sockets.remove(writer)

    async def main():
        async with await asyncio.start_server(stall, "127.0.0.1", 0) as server:
            client = Client(f"{scheme}://127.0.0.1:{server.sockets[0].getsockname()[1]}")
            client.pacer._lanes[""].trial_since = None
            for moment in range(50):
                calls = [asyncio.create_task(client.get(path, data)) for path in ("/", "/half") * 10]
                for _ in range(moment):
                    await asyncio.sleep(0)
                for _ in range(1 + moment % 2):
                    for call in calls:
                        call.cancel()
                    await asyncio.sleep(0)
                await asyncio.wait(calls)
                assert all(call.cancelled() for call in calls)
            assert client.pacer._lanes[""].in_flight == 0
            await client.aclose()
            async with asyncio.timeout(20):
                while sockets or asyncio.all_tasks() != {asyncio.current_task()}:
                    await asyncio.sleep(0.01)

    asyncio.run(main())
    gc.collect()  # An unclosed socket warns now, and warnings are errors.


def test_256_requests_fly_together_and_each_is_sent_once_on_a_connection_that_is_used_again():
    heard, connections = [], []

    async def main():
        together = asyncio.Barrier(256)

        async def answer(reader, writer):
            connections.append(writer)
            for reply in (b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\n{}", b""):
                heard.append(await reader.readuntil(b"\r\n\r\n"))
                await together.wait()
                writer.write(reply)
            writer.close()

        async with await asyncio.start_server(answer, "127.0.0.1", 0, backlog=256) as server:
            client = Client(f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}", patience=ONCE)
            client.pacer._lanes[""].trial_since = None
            for outcome in ("{}", "the connection was dropped"):
                replies = await asyncio.gather(*(client.get("/", data) for _ in range(256)), return_exceptions=True)
                assert all(outcome in str(reply) for reply in replies)
            await client.aclose()
        return client.ledger.sent

    assert (asyncio.run(main()), len(heard), len(connections)) == (512, 512, 256)


def test_no_log_shows_a_header_that_echoes_a_key(caplog):
    async def main():
        async with listening([]) as server:
            await fetch(f"http://{server}")

    with caplog.at_level(logging.DEBUG):
        asyncio.run(main())
    assert "connect_tcp" in caplog.text and "Content-Length" not in caplog.text


def test_a_closed_oracle_works_again_on_another_loop_and_keeps_to_announced_limits():
    async def look_up(oracle):
        async with oracle:
            await asyncio.gather(*(oracle.degrees([str(node)]) for node in range(30)))

    with running(GRAPH, Settings(rates=("25/s",), clock_skew=-4000)) as server:
        oracle = NativeOracle(server.url)
        asyncio.run(look_up(oracle))
        asyncio.run(look_up(oracle))
        assert counted(server) | {"broken": 0} == {"requests": 60, "throttled": 0, "broken": 0}


def test_a_refused_connection_is_named():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(SourceError, match=r"cannot connect \(connection refused\)"):
            asyncio.run(fetch(f"http://127.0.0.1:{unused.getsockname()[1]}", patience=ONCE))


def test_the_environments_proxy_is_used_but_not_for_loopback(monkeypatch):
    async def main():
        by_proxy, direct = [], []
        async with listening(by_proxy) as proxy, listening(direct) as server:
            monkeypatch.setenv("HTTP_PROXY", f"http://me:word@{proxy}")
            await fetch(f"http://{server}")
            assert (len(by_proxy), len(direct)) == (0, 1)
            monkeypatch.setattr(transport, "_is_loopback", lambda host: False)
            await fetch(f"http://{server}")
            assert by_proxy[0].startswith(f"GET http://{server}/ ")
            assert "Proxy-Authorization: Basic bWU6d29yZA==" in by_proxy[0]
            monkeypatch.setenv("NO_PROXY", "127.0.0.1")
            await fetch(f"http://{server}")
            assert (len(by_proxy), len(direct)) == (1, 2)

    asyncio.run(main())


def test_a_proxy_of_another_kind_is_refused_without_its_password(monkeypatch):
    monkeypatch.setenv("ALL_PROXY", "socks5://me:hunter2@127.0.0.1:1")
    with pytest.raises(UsageError, match="ALL_PROXY") as caught:
        transport.proxy_for(httpx.URL("https://api.invalid"))
    assert "hunter2" not in str(caught.value)


def test_a_certificate_is_trusted_only_if_the_environment_names_its_authority(monkeypatch, tmp_path):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")

    async def main():
        async with listening([], tls) as server:
            with pytest.raises(SourceError, match="certificate is not trusted"):
                await fetch(f"https://{server}", patience=ONCE)
            monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "missing.pem"))
            with pytest.raises(UsageError, match="SSL_CERT_FILE"):
                await fetch(f"https://{server}")
            monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
            assert await fetch(f"https://{server}") == {}

    asyncio.run(main())
