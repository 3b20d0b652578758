"""A secret goes to the API's own origin, and shows nowhere else."""

import base64
import logging
import traceback
from contextlib import closing
from urllib.parse import quote

import httpx
import pytest

from crawler.errors import HubseekError, UsageError
from crawler.net.client import Client, Token
from crawler.net.secrets import without_secrets
from crawler.state.journal import Journal
from tests.net.virtual import connect, data, run, script

SECRET = "tOpSeCrEt/+9"
ESCAPED = quote(SECRET, safe="")
BASIC = base64.b64encode(f"me:{SECRET}".encode()).decode()
WAYS = {
    "bearer": {"token": Token("T", SECRET)},
    "header": {"token": Token("T", SECRET, header="X-Key", prefix="")},
    "parameter": {"token": Token("T", SECRET, param="k")},
    "userinfo": {"url": f"http://me:{ESCAPED}@127.0.0.1"},
    "url key": {"url": f"http://127.0.0.1/?api_key={ESCAPED}"},
}
every_way = pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)


def shows_secret(text):
    return "tOpSeCrEt" in text or BASIC in text


def spelt_out(request):
    return f"{request.url} {' '.join(request.headers.values())}"


@every_way
@pytest.mark.parametrize("status", [200, 400, 401, 500, None])
def test_an_echoed_secret_reaches_no_error_log_wait_or_state_file(way, status, caplog, tmp_path):
    def server(request):
        echo = spelt_out(request)
        assert shows_secret(echo)
        if status is None:
            raise httpx.ConnectError(echo)
        return httpx.Response(status, json={"message": echo}, extensions={"reason_phrase": echo.encode()})

    def parse(reply):
        raise ValueError(reply.data)

    async def main():
        with closing(Journal(tmp_path / "state", "source")) as journal:
            client = connect(server, journal=journal, **way)
            with pytest.raises(HubseekError) as caught:
                await client.get("/", parse)
        return [
            client.url,
            client.identity,
            *map(str, client.waits),
            *traceback.format_exception(caught.value),
        ]

    with caplog.at_level(logging.DEBUG):
        told = run(main())
    assert "REDACTED" in told[-1]
    assert not shows_secret(" ".join([*told, caplog.text, (tmp_path / "state").read_text("latin-1")]))


@every_way
def test_an_echoed_secret_reaches_no_result(way):
    client = connect(lambda request: httpx.Response(200, json={"name": spelt_out(request)}), **way)
    name = run(client.get("/", data))["name"]
    assert "REDACTED" in name
    assert not shows_secret(name)


@every_way
@pytest.mark.parametrize("by", ["redirect", "link"])
@pytest.mark.parametrize(
    ("origin", "trusted"),
    [("http://127.0.0.1", True), ("http://127.0.0.2", False), ("http://127.0.0.1:81", False)],
)
def test_a_redirect_or_paging_link_takes_the_secret_to_its_own_origin_only(way, by, origin, trusted):
    requests = []

    def server(request):
        requests.append(request)
        target = f"{origin}/next?page=2&{request.url.query.decode()}"
        if len(requests) > 1:
            return httpx.Response(200, json={})
        if by == "redirect":
            return httpx.Response(307, headers={"Location": target})
        return httpx.Response(200, headers={"Link": f'</a,b>; rel="prev", <{target}>; rel="next"'}, json={})

    async def main():
        client = connect(server, **way)
        if link := await client.get("/", lambda reply: reply.next_link):
            assert not shows_secret(link)
            await client.get(link, data)

    run(main())
    _, second = requests
    assert str(second.url).startswith(f"{origin}/next?page=2")
    assert second.headers["host"] == origin.removeprefix("http://")
    assert shows_secret(spelt_out(second)) == trusted
    assert "REDACTED" not in spelt_out(second)


def test_a_secret_for_https_is_not_sent_in_the_clear():
    server = script(httpx.Response(301, headers={"Location": "http://127.0.0.1/"}), 200)
    run(connect(server, url="https://127.0.0.1", **WAYS["bearer"]).get("/", data))
    assert [shows_secret(spelt_out(request)) for request in server.requests] == [True, False]


def test_identity_survives_a_new_key_but_tells_other_parameters_apart():
    def identity(query):
        return Client(f"http://127.0.0.1/api/?{query}").identity

    assert identity("api_key=1") == identity("api_key=2") == "http://127.0.0.1/api"
    assert identity("graph=a") != identity("graph=b")
    assert not shows_secret(identity(f"odd={ESCAPED}"))


@pytest.mark.parametrize("name", ["keyword", "author", "design", "sort_key", "key", "passage", "dataset_key"])
def test_a_parameter_that_only_sounds_secret_tells_sources_apart_and_blanks_no_id(name):
    def client(value):
        return connect(script(httpx.Response(200, json=["astronomy-7"])), url=f"http://127.0.0.1/?{name}={value}")

    assert client("astronomy").identity != client("chemistry").identity
    assert client("astronomy").url_identity.former == ["http://127.0.0.1"]
    assert run(client("astronomy").get("/", data)) == ["astronomy-7"]


@pytest.mark.parametrize(("name", "sources"), [("key", 1), ("accessToken", 1), ("X-Api-Key", 1), ("dataset_key", 2)])
def test_a_random_value_under_a_keys_name_is_hidden(name, sources):
    keys = ["9f8e7d6c5b4a39281706", "0a1b2c3d4e5f60718293"]
    clients = [connect(script(httpx.Response(200, json=key)), url=f"http://127.0.0.1/?{name}={key}") for key in keys]
    assert len({client.identity for client in clients}) == sources
    assert run(clients[0].get("/", data)) == "REDACTED"


@pytest.mark.parametrize("name", ["key", "sig", "passcode"])
def test_a_short_value_under_a_keys_name_is_shown_in_no_message_or_command(name):
    url = f"http://127.0.0.1/?{name}=ab12"
    assert "ab12" not in Client(url).quote(f"no route {url}") + without_secrets(url)


def test_a_token_comes_from_the_environment_without_its_line_end(monkeypatch):
    monkeypatch.setenv("MY_TOKEN", f"{SECRET}\r\n")
    server = script(200)
    run(connect(server, token=Token("MY_TOKEN")).get("/", data))
    assert server.requests[0].headers["authorization"] == f"Bearer {SECRET}"


@pytest.mark.parametrize(
    "mistake",
    [
        lambda: Token("T", f"{SECRET}\nX: y"),
        lambda: Token("T", f"{SECRET}é"),
        lambda: Client(f"http://me:{SECRET}@127.0.0.1:port"),
        lambda: Client("http://127.0.0.1", headers={"X-Key": f"{SECRET}\n"}),
    ],
)
def test_a_mistake_around_a_secret_is_reported_without_it(mistake):
    with pytest.raises(UsageError) as caught:
        mistake()
    assert not shows_secret("".join(traceback.format_exception(caught.value)))
