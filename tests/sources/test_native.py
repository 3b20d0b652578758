"""The native protocol's wire format, as oracle values."""

from contextlib import closing

import httpx
import pytest

from crawler.engine.adapt import MeteredOracle
from crawler.errors import CredentialsError, StateError, UsageError
from crawler.oracle import Node, Page, Source
from crawler.sources.native import NativeOracle
from crawler.state.journal import Journal
from crawler.state.ledger import Ledger
from tests.net.virtual import URL, run, script

INFO = {"directed": True, "nodes": None, "page_size": 100, "batch_size": 25, "random_size": 50}


def oracle_for(server, **options):
    return NativeOracle(URL, transport=httpx.MockTransport(server), **options)


def ok(body, **headers):
    return httpx.Response(200, json=body, headers=headers)


def test_the_description_is_bought_once_per_crawl(tmp_path):
    server = script(ok(INFO | {"added_later": 1}))
    for _ in range(2):
        with closing(Journal(tmp_path / "state", "source")) as journal:
            oracle = oracle_for(server)
            oracle.attach(Ledger(journal=journal))
            assert run(oracle.describe()) == Source(**INFO, seekable=True)
    assert len(server.requests) == 1


@pytest.mark.parametrize("wrong", [{"batch_size": 0}, {"page_size": 0}, {"directed": "no"}, {"nodes": 1.5}])
def test_an_impossible_description_is_refused_by_its_field(wrong):
    with pytest.raises(UsageError, match=next(iter(wrong))):
        run(oracle_for(script(ok(INFO | wrong))).describe())


@pytest.mark.parametrize(
    ("reply", "page"),
    [
        (ok({"neighbors": ["b"], "degree": 7, "next": 100}), Page(["b"], 100, 7)),
        (ok({"neighbors": [], "degree": 0, "next": None}), Page([], None, 0)),
        (ok({"neighbors": [], "degree": -1, "next": 200}), Page([], 200)),
        (ok({"neighbors": ["b"], "next": None}), Page(["b"])),
        (ok({"neighbors": None, "degree": "0", "next": None}), Page([], None, 0)),
        (ok({"neighbors": [7, "b"], "degree": 127.0, "next": "100"}), Page(["7", "b"], 100, 127)),
        (404, Page(withheld=True)),
        (httpx.Response(403, json={"error": "private"}), Page(withheld=True)),
    ],
)
def test_a_list_reply_becomes_a_page(reply, page):
    server = script(reply)
    assert run(oracle_for(server).neighbors("a", "in", 100)) == page
    assert dict(server.requests[0].url.params) == {"id": "a", "offset": "100", "direction": "in"}


@pytest.mark.parametrize(
    "broken", [503, ok({}), ok({"neighbors": []}), ok({"neighbors": None, "next": None, "error": "busy"})]
)
def test_a_failed_request_is_never_an_empty_list(broken):
    server = script(broken, ok({"neighbors": ["b"], "next": None}))
    assert run(oracle_for(server).neighbors("a", "out", None)) == Page(["b"])


def test_a_403_that_is_not_about_privacy_is_about_credentials(monkeypatch):
    monkeypatch.setenv("HUBSEEK_TOKEN", "expired")
    server = script(httpx.Response(403, json={"error": "forbidden"}))
    with pytest.raises(CredentialsError, match="HUBSEEK_TOKEN"):
        run(oracle_for(server).neighbors("a", "out", None))
    assert server.requests[0].headers["authorization"] == "Bearer expired"


def test_degrees_are_matched_by_id_and_unknown_is_not_zero():
    body = {"degrees": {"d": None, "c": -1, "b": 0, "a": 5, "merged": 9}, "out_degrees": {"a": 2, "b": -1}}
    found = run(oracle_for(script(ok(body))).degrees(["a", "gone", "b", "c", "d"]))
    assert found == [Node("a", 5, 2), Node("b", 0), Node("c"), Node("d"), Node("merged", 9)]


@pytest.mark.parametrize(
    "names",
    [
        ["a b", "a+b", "a&id=b", "100%", "%41", "#?/..", "", "\n\0", "é😀", "007"],
        [letter * 3000 for letter in "àáâãäåæçèé"],
    ],
    ids=["odd", "long"],
)
def test_any_text_can_be_an_id(names):
    def server(request):
        return ok({"degrees": {name: len(name) for name in request.url.params.get_list("id")}})

    assert run(oracle_for(server).degrees(names)) == [Node(name, len(name)) for name in names]


def test_a_state_file_never_mixes_two_graphs_served_at_one_url(tmp_path):
    def draw(fingerprint):
        with closing(Journal(tmp_path / "state", "source")) as journal:
            oracle = oracle_for(script(ok({"ids": ["a"]}, **{"X-Graph-Fingerprint": fingerprint})))
            oracle.attach(Ledger(journal=journal))
            return run(oracle.random_ids(1, seed=1))

    assert draw("first") == ["a"]
    with pytest.raises(StateError, match="another graph"):
        draw("second")
    assert draw("first") == ["a"]


def test_the_oracle_is_metered_and_known_by_its_url_unless_told_otherwise():
    assert isinstance(NativeOracle(URL), MeteredOracle)
    assert NativeOracle(f"{URL}/").identity == URL
    assert NativeOracle(URL, identity="my graph").identity == "my graph"
