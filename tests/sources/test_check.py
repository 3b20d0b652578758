import asyncio
import re

import pytest

from crawler import CredentialsError, Node, Page, Source, UsageError
from crawler.cli.check import check
from crawler.engine.adapt import adapt
from crawler.sources.configs import load_config
from crawler.sources.trial_calls import examine
from mock_server.graphs.load import load_graph
from mock_server.process import running
from mock_server.settings import Settings
from tests.engine.stage import Stage
from tests.sources.cases import CASE, CASES, TOKEN
from tests.sources.support import json_reply, write_config

OPENALEX = load_config("openalex").path.read_text(encoding="utf-8")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_a_few_requests_sample_every_call_at_full_size(mocked, case):
    site = mocked(case)
    findings = site.run(examine)
    assert (findings.error, findings.problems) == (None, [])
    assert findings.samples.keys() >= {"random IDs", "degrees", "out-list", "in-list"}
    assert "next page" in findings.samples or findings.source.page_size > 260
    assert ("search" in findings.samples) == (case.dialect not in ("native", "semanticscholar"))
    assert len(findings.samples.get("a batch", "1")) >= min(findings.source.batch_size, 200) * 0.9
    assert findings.requests == len(site.requests) <= 30


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ('degree = "cited_by_count"', 'degree = "citations"', "source.node.degree"),
        ('items = "results"\npage_size', 'items = "works"\npage_size', "source.neighbors.items"),
        ("page_size = 100", "page_size = 1", "source.neighbors.page_size"),
        ("&cursor={cursor}", "&cursor=*&x={cursor}", "second page repeats.*source.neighbors.url"),
        ("batch_size = 100", "batch_size = 150", "a batch of 150 failed.*source.degrees.batch_size"),
        ("{ids}&per-page=100", "{ids}&per-page=50", "50 of 100 nodes came back.*source.degrees.batch_size"),
        ('id = "id"', 'id = "doi"', "source.node.id"),
    ],
)
def test_a_config_that_misreads_the_api_is_told_which_key_to_fix(mocked, tmp_path, right, wrong, words):
    site = mocked(CASE["openalex"])
    site.source = write_config(tmp_path, OPENALEX.replace(right, wrong))
    with pytest.raises(UsageError, match=words):
        check(site.source, base_url=site.URL, rate=["none"])
    assert len(site.requests) <= 20


def test_a_config_without_incoming_lists_works_but_not_for_the_walk(mocked, tmp_path, capsys):
    site, text = mocked(CASE["openalex"]), re.sub("in_url = .*", "", OPENALEX)
    check(write_config(tmp_path, text), base_url=site.URL, rate=["none"])
    assert "the walk will not work" in capsys.readouterr().out
    with pytest.raises(UsageError, match="in_url"):
        check(write_config(tmp_path, text + '[search]\nstrategy = "walk"'), base_url=site.URL, rate=["none"])


@pytest.mark.parametrize(
    ("name", "quirk"),
    [("github-graphql", "slow-queries"), ("github-graphql", "heavy-queries"), ("semanticscholar", "slow-batches")],
)
def test_batches_that_a_crawl_would_halve_are_no_fault(mocked, name, quirk):
    findings = mocked(CASE[name], quirks=(quirk,)).run(examine)
    assert (findings.error, findings.problems) == (None, [])
    assert any("a crawl adapts" in note for note in findings.notes)


def test_a_search_that_cannot_be_read_is_a_note_that_names_its_table(mocked, tmp_path, capsys):
    site, text = mocked(CASE["openalex"]), OPENALEX.replace('items = "results"\ntotal', 'items = "hits"\ntotal')
    check(write_config(tmp_path, text), base_url=site.URL, rate=["none"])
    assert re.search(r"search: groups will not work.*source.search.items finds no list", capsys.readouterr().out)


class Ring:
    """The first pages of random IDs hold dead accounts only, and nothing but a list tells a degree."""

    async def describe(self):
        return Source(random_size=2, batch_size=5)

    async def neighbors(self, node, direction, cursor):
        return Page(withheld=True) if "dead" in node else Page([str((int(node) + it) % 50) for it in (-1, 1)], degree=2)

    async def degrees(self, nodes):
        return [Node(node) for node in nodes if "dead" not in node]

    async def random_ids(self, count, seed):
        return [f"dead {seed}", f"also dead {seed}"] if seed < 4 else [str(seed)]


def test_dead_draws_and_degrees_that_come_only_with_lists_are_no_fault():
    findings = asyncio.run(examine(adapt(Ring())))
    assert (findings.error, findings.problems) == (None, [])
    assert any("only with lists" in note for note in findings.notes)


def test_the_length_of_a_short_list_does_not_pass_for_a_way_to_get_degrees():
    class Paged(Ring):
        async def describe(self):
            return Source(random_size=2, page_size=10)

        async def neighbors(self, *question):
            return (await super().neighbors(*question))._replace(degree=None)

    assert asyncio.run(examine(adapt(Paged()), ["1"])).problems == ["no look-up told a degree"]


@pytest.mark.parametrize(("size", "problems"), [(12, 1), (50, 0)])
def test_lists_that_all_end_at_one_length_are_remarked_on(size, problems):
    class Cut(Ring):
        async def describe(self):
            return Source(directed=True, random_size=0, page_size=size)

        async def neighbors(self, node, direction, cursor):
            return Page([str(int(node) + step) for step in range(1, 13)])

        async def degrees(self, nodes):
            return [Node(node, 12) for node in nodes]

    findings = asyncio.run(examine(adapt(Cut()), ["1"]))
    assert len(findings.problems) == problems
    assert any("all ended after 12 entries" in line for line in findings.problems + findings.notes)


@pytest.mark.parametrize("case", ["native", "bluesky"])
def test_the_few_long_lists_of_a_small_source_are_found_by_look_ups(case):
    findings = Stage(case, load_graph("pareto:1500,gamma=1.5,c=3", directed=True)).use(examine)
    assert "next page" in findings.samples and findings.requests <= 30


def test_a_search_that_cannot_start_fails_the_check_for_nothing(scripted, tmp_path):
    site = scripted(write_config(tmp_path, OPENALEX + '[search]\nstrategy = "two-stage"'), None)
    with pytest.raises(UsageError, match="budget"):
        check(site.source, base_url=site.URL)
    assert not site.requests


def test_a_strategy_that_the_source_cannot_serve_fails_the_check(mocked, tmp_path):
    site, text = mocked(CASE["bluesky"]), '[source]\nadapter = "bluesky"\nrandom = false\n[search]\nbudget = 9\n'
    options = {"start": ["5.bsky.test"], "base_url": site.URL, "rate": ["none"]}
    check(write_config(tmp_path, text), **options)
    with pytest.raises(UsageError, match="random IDs"):
        check(write_config(tmp_path, text + 'strategy = "two-stage"'), **options)


def test_advice_fits_the_source(scripted):
    site = scripted(
        "bluesky",
        lambda _: json_reply({"repos": [{"did": "did:plc:a"}], "profiles": [], "follows": [], "followers": []}),
    )
    with pytest.raises(UsageError, match="check that the URL") as caught:
        check("bluesky", base_url=site.URL, rate=["none"])
    assert "source.degrees" not in str(caught.value)


def test_a_refused_token_ends_the_check_at_once(mocked, capsys):
    site = mocked(CASE["github-graphql"], token=f"not-{TOKEN}")
    with pytest.raises(CredentialsError, match="GITHUB_TOKEN"):
        check("github", base_url=site.URL)
    assert capsys.readouterr().out.split() == ["requests", "1"]


def test_names_from_the_server_stay_text(scripted, capsys):
    work = {"id": "W1", "display_name": "\x1b[2J[bold]", "cited_by_count": 1}
    site = scripted("openalex", lambda _: json_reply({"results": [work]}))
    check("openalex", base_url=site.URL, rate=["none"])
    assert r"W1 (\x1b[2J[bold], citations 1" in capsys.readouterr().out


def test_a_real_server_is_checked_over_its_socket(capsys):
    with running("pa:2000", Settings(dialect="bluesky"), directed=True) as server:
        check("bluesky", start=[server.served_top[0][0]], base_url=server.url, rate=["100/s"])
    printed = capsys.readouterr().out
    assert f"followers {server.top[0][1]}," in printed
    assert "of 3,000 left" in printed and printed.endswith("The source works.\n")
