"""A config's search, list and look-up by handle."""

import json

import pytest

from crawler import UsageError
from crawler.sources.configs import load_config
from crawler.state.ledger import Ledger
from mock_server.dialects import personas
from mock_server.graphs.procedural import Procedural
from tests.sources.cases import CASE
from tests.sources.support import FOLLOWERS, entries, json_reply, pages, write_config

BASE = """
[source]
adapter = "generic"
url = "http://127.0.0.2"
directed = true
node = { degree = "n", label = "login", url = "link" }
neighbors = { url = "/u/{id}/follows" }
degrees = { url = "/u?ids={ids}", batch_size = 9 }
"""


def test_openalex_pages_through_a_search_and_a_filter(mocked):
    network = Procedural.parse("procedural:4000", directed=True)
    site = mocked(CASE["openalex"], network, deleted=0)
    found = pages(site, "search", "jazz")
    expected = [node for node in range(4000) if "jazz" in (personas.description(node) or "")]
    assert [node.label for page in found for node in page.known] == [*map(str, expected)]
    assert found[0].degree == len(expected) > 100
    year = pages(site, "list_members", "publication_year:2020")
    assert 100 < len(entries(year)) == year[0].degree < 250
    assert pages(site, "list_members", "https://openalex.org/works?page=1&filter=publication_year%3A2020") == year
    site.requests.clear()
    with pytest.raises(UsageError, match=r"cannot read .* as a list"):
        site.ask("list_members", "https://bsky.app/starter-pack/a.example/b", None)
    assert site.requests == []


@pytest.mark.parametrize(
    ("name", "forms"),
    [
        ("openalex", ["{}", "{short}", " w{number} ", "https://openalex.org/works/{short}"]),
        ("semanticscholar", ["{}", "CorpusId:{}", "https://api.semanticscholar.org/CorpusID:{}"]),
    ],
)
def test_ids_in_any_of_their_forms_share_one_request(mocked, name, forms):
    site = mocked(CASE[name], deleted=0)
    ids = [site.dialect.served_id(int(hub)) for hub in FOLLOWERS][: len(forms)]
    short = [it.rpartition("/")[2] for it in ids]
    names = [form.format(it, short=key, number=key[1:]) for form, it, key in zip(forms, ids, short, strict=True)]
    *found, title = site.ask("look_up_names", [*names, "A title"])
    assert ([node.degree for node in found], title) == (list(FOLLOWERS.values())[: len(forms)], None)
    assert len(site.requests) == 1


def test_a_link_names_a_node_only_if_it_is_that_nodes_link(scripted, tmp_path):
    def answer(request):
        ids = [it for it in request.url.params["ids"].split(",") if it.isdecimal() or it == "WREN"]
        keys = ["1" if it == "WREN" else it for it in ids]
        return json_reply(
            [{"id": it, "n": 1, "login": f"wren{it}".strip("1"), "link": f"https://x.example/u/{it}"} for it in keys]
        )

    names = ["https://x.example/u/7/", "https://x.example/u/7/posts/8", "@WREN", "9", "https://y.example/u/7"]
    found = scripted(write_config(tmp_path, BASE), answer).ask("look_up_names", names)
    assert [node and node.id for node in found] == ["7", None, "1", "9", None]


def test_a_handle_in_a_link_to_another_site_names_nobody(scripted, tmp_path):
    config = write_config(tmp_path, BASE + 'names = { url = "/named/{name}" }')
    site = scripted(config, lambda _: json_reply({"id": "7", "n": 1, "link": "https://x.example/wren"}))
    found = site.ask(
        "look_up_names", ["https://www.x.example/wren", "https://y.example/wren", "https://y.example/@wren"]
    )
    assert [node and node.id for node in found] == ["7", None, None]


def test_words_stay_a_value_and_a_search_ends_at_its_limit(scripted, tmp_path):
    table = """[source.search]
        url = "/find"
        body = { q = "{words}", from = "{offset}" }
        items = "hits"
        total = "all"
        paging = "offset"
        page_size = 2
        limit = 4"""
    words = 'a "b" & {offset}'

    def answer(request):
        body = json.loads(request.content)
        assert body["q"] == words and body["from"] < 4
        return json_reply({"hits": [body["from"], body["from"] + 1], "all": 70})

    site = scripted(write_config(tmp_path, BASE + table), answer)
    found = pages(site, "search", words)
    assert (entries(found), found[0].degree, site.ask("describe").search_limit) == (list("0123"), 70, 4)


def test_a_source_has_the_kinds_of_group_that_its_config_describes(scripted, tmp_path):
    async def facts(oracle):
        return oracle.group_kinds, oracle.identity

    more = '[source.list]\nurl = "/lists/{list}"\n[source.names]\nurl = "/by/{name}"\n[source.replies]\nwarning = "w"'
    (none, before), (some, after) = (scripted(write_config(tmp_path, BASE + it), None).run(facts) for it in ("", more))
    assert (none, some, after) == (set(), {"list"}, before)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ('search = { url = "/find?q={word}" }', r"source.search.url cannot have \{word\} here; did you mean words"),
        ('search = { url = "/find?q={words}&p={page}" }', "source.search.paging is missing"),
        ('search = { url = "/q", body = { q = "{ find(q: {words}) }" } }', "inside a longer text"),
        ('list = { url = "/lists" }', r"source.list.url lacks \{list\}"),
        ('list = { url = "/{list}", pattern = "(" }', "source.list.pattern is not a regular expression"),
        ("names = {}", "source.names.url is missing; add the address"),
    ],
)
def test_a_mistake_in_these_tables_names_its_key(tmp_path, table, words):
    with pytest.raises(UsageError, match=words):
        load_config(write_config(tmp_path, BASE + table))


def test_semantic_scholar_keeps_the_state_files_of_its_first_config(mocked):
    assert mocked(CASE["semanticscholar"]).ask("identify").text.endswith("config 8bc17e52")


def test_a_search_whose_table_has_changed_since_it_was_stored_is_warned_of(scripted, tmp_path):
    async def warnings(oracle):
        oracle.attach(ledger)
        await oracle.describe()
        await oracle.search("jazz", None)
        return list(ledger.warnings)

    ledger, found = Ledger(), []
    for route in ("/find", "/find", "/find/people"):
        config = write_config(tmp_path, BASE + f'search = {{ url = "{route}?q={{words}}" }}')
        found.append(scripted(config, lambda _: json_reply([1])).run(warnings))
    assert found[:2] == [[], []] and "[source.search] has changed" in found[2][0]
