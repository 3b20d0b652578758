import asyncio
from concurrent.futures import ThreadPoolExecutor

import pytest

from crawler import UsageError, find_top, find_top_sync
from crawler.sources.connection import connect
from tests.sources.cases import CASE, TOKEN
from tests.sources.support import Site, write_config

STAR = """
from crawler import Node
from crawler import Page
from crawler import Source

class Star:
    def __init__(self, size):
        self.size = size
    async def __aenter__(self):
        return self
    async def __aexit__(self, *error):
        print("closed")
    async def describe(self):
        return Source(nodes=self.size, random_size=self.size)
    async def neighbors(self, node, direction, cursor):
        return Page([str(it) for it in range(1, self.size)] if node == "0" else ["0"])
    async def degrees(self, nodes):
        return [Node(node, self.size - 1 if node == "0" else 1) for node in nodes]
    async def random_ids(self, count, seed):
        return [str(it) for it in range(count)]

class Blocking(Star):
    def degrees(self, nodes):
        return [Node(node, self.size - 1 if node == "0" else 1) for node in nodes]

class Lacking(Star):
    degrees = None
"""


def opened(source, **options):
    """Opening sends nothing."""

    async def main():
        async with connect(source, **options) as oracle:
            return oracle

    return asyncio.run(main())


def rates(source, **options):
    return [str(rate) for rate in opened(source, base_url=Site.URL, **options).client.pacer.rates]


def test_each_api_has_safe_rates_and_a_lanes_rate_replaces_only_that_lanes(tmp_path, monkeypatch):
    assert rates("bluesky") == ["appview=10/s", "relay=5/s"]
    assert rates("bluesky", rates=["relay=2/s"]) == ["appview=10/s", "relay=2/s"]
    assert rates("mastodon") == ["300/5m", "paging=300/15m"]
    assert rates("github") == ["core=60/h", "search=10/m"]
    assert rates("openalex") == ["10/s"]
    config = write_config(tmp_path, '[source]\nadapter = "mastodon"\nrates = "3/s"')
    assert rates(config) == ["3/s"]
    assert rates(config, rates=["1/s"]) == ["1/s"]
    assert rates(config, rates=["paging=1/s"]) == ["3/s", "paging=1/s"]
    monkeypatch.setenv("GITHUB_TOKEN", TOKEN)
    assert rates("github") == ["core=5000/h", "graphql=5000/h", "search=30/m", "2/s"]


def test_a_configs_patience_reaches_a_search_from_python(tmp_path):
    assert opened(write_config(tmp_path, '[source]\nadapter = "bluesky"\n[search]\npatience = "2m"')).patience == 120


def test_sources_whose_replies_differ_have_different_identities(monkeypatch):
    names = ("bluesky", "mastodon", "github", "openalex", "http://127.0.0.1:1")
    oracles = [opened(name, base_url=url) for name in names for url in (Site.URL, "http://127.0.0.2")]
    oracles.append(opened("mastodon", base_url=Site.URL, local=True))
    monkeypatch.setenv("GITHUB_TOKEN", TOKEN)
    oracles.append(opened("github", base_url=Site.URL))
    identities = {oracle.identity for oracle in oracles}
    assert len(identities) == len(oracles)
    assert TOKEN not in str(identities)


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        ("blusky", {}, "did you mean bluesky"),
        ("demo", {}, r"find_top\('pa:20000'\).*hubseek serve"),
        ("pa:1000", {}, r"find_top\('pa:1000'\)"),
        (__file__, {}, "is a graph, not an API.*find_top"),
        ("missing/edges.csv", {}, "if it is a graph file.*find_top"),
        ({"a": ["b"]}, {}, "find_top"),
        ("localhost:8000", {}, "http://localhost:8000"),
        ("github", {"base_url": Site.URL, "local": True}, "only for Mastodon"),
        ("mastodon", {"base_url": "127.0.0.1"}, "http://"),
    ],
)
def test_a_wrong_argument_is_explained(source, options, words):
    with pytest.raises(UsageError, match=words):
        opened(source, **options)


def own(folder, reference, options="size = 9"):
    (folder / "star.py").write_text(STAR)
    return write_config(folder, f'[source]\noracle = "{reference}"\nrates = "99/s"\n[source.options]\n{options}')


@pytest.mark.parametrize("kind", ["Star", "Blocking"])
def test_a_config_names_an_oracle_class_beside_it(tmp_path, capsys, kind):
    connection, pacers = connect(own(tmp_path, f"star.py:{kind}")), set()
    for _ in range(2):
        assert find_top_sync(connection, 1, strategy="greedy", budget=20).top[0][:2] == ("0", 8)
        assert capsys.readouterr().out == "closed\n"
        pacers.add(connection.link.oracle.pacer)
    assert len(pacers) == 1


def test_oracles_of_one_name_in_two_folders_are_two_sources(tmp_path):
    (other := tmp_path / "other").mkdir()
    first, second = (asyncio.run(opened(own(folder, "star.py:Star")).identify()) for folder in (tmp_path, other))
    assert first.text != second.text
    assert first.former == ["your own oracle with the settings b62b4a77"]


def test_one_connection_serves_searches_in_turn_and_side_by_side(mocked):
    site = mocked(CASE["native"])
    connection, options = connect(site.URL, rates=["9999/s"]), {"strategy": "two-stage", "budget": 12, "seed": 1}

    async def side_by_side():
        async with connection as oracle:
            return oracle, await asyncio.gather(
                *(find_top(it, 3, **options) for it in (connection, oracle, connection))
            )

    results = [find_top_sync(connection, 3, **options)]
    first = connection.link.oracle
    with ThreadPoolExecutor(2) as threads:
        results += threads.map(lambda _: find_top_sync(connection, 3, **options), range(2))
    oracle, more = asyncio.run(side_by_side())
    assert oracle is first
    assert len({(result.top, result.requests) for result in results + more}) == 1
    assert len(site.requests) == 6 * results[0].requests
    assert list(map(str, connection.main_rates)) == ["9999/s"]


@pytest.mark.parametrize(
    ("reference", "options", "words"),
    [
        ("star.py", "", "must look like"),
        ("moon.py:Star", "", "cannot be imported: FileNotFoundError"),
        ("no.such.module:Star", "", "cannot be imported: ModuleNotFoundError"),
        ("star.py:Stars", "", "did you mean Star"),
        ("star.py:Star", "sise = 9", "source.options do not suit Star.*sise"),
        ("star.py:Lacking", "size = 9", "needs a method degrees"),
    ],
)
def test_a_wrong_oracle_class_is_explained(tmp_path, reference, options, words):
    with pytest.raises(UsageError, match=f"my.toml: .*{words}"):
        opened(own(tmp_path, reference, options))
