"""The recipes in the docs, each on a stand-in that keeps to what its service's docs and source say."""

import itertools
import json
import random
import re
from pathlib import Path

import pytest

from crawler import HubseekError, UsageError
from crawler.sources.trial_calls import examine
from tests.sources.support import FOLLOWERS, GRAPH, SIZE, json_reply, whole_list, write_config

APIS = Path(__file__).parents[2] / "docs" / "apis"
FIRST_PAGE_ID = 1000


def mediawiki(*, has_cirrus=True):
    """Every link to page 17 from an odd page goes through a redirect."""
    turns, rng = itertools.count(), random.Random(1)

    def page(node, **more):
        return {"pageid": FIRST_PAGE_ID + node, "ns": 0, "title": f"Page/{node}"} | more

    def answer(request):
        query = request.url.params
        assert (request.url.path, query["action"], query["formatversion"]) == ("/w/api.php", "query", "2")
        if next(turns) % 9 == 4:
            return json_reply({"error": {"code": "maxlag", "info": "Waiting for db1: 6 seconds lagged", "lag": 6}})
        ids, body = query.get("pageids", query.get("gblpageid", "0")).split("|"), {"batchcomplete": True}
        if wrong := [it for it in ids if not it.isdecimal()]:
            info = f'Invalid value "{wrong[0]}" for integer parameter "pageids".'
            return json_reply({"error": {"code": "badinteger", "info": info}})
        nodes = [int(it) - FIRST_PAGE_ID for it in ids]
        if query.get("generator") == "random":
            pages = [*map(page, rng.sample(range(SIZE), int(query["grnlimit"])))]
        elif "generator" in query:
            prefix = {"links": "gpl", "backlinks": "gbl"}[query["generator"]]
            start = int(query.get(f"{prefix}continue", "0|0").partition("|")[2])
            linked = GRAPH.neighbors(nodes[0], incoming=prefix == "gbl")
            if prefix == "gbl" and nodes[0] == 17 and "gblredirect" not in query:
                linked = [node for node in linked if node % 2 == 0]
            pages = [*map(page, linked[start : start + 200])]  # A reply may hold fewer than the limit.
            pages += [{"ns": 0, "title": "A red link", "missing": True}] * (nodes[0] % 2)
            if linked[start + 200 :]:
                body["continue"] = {f"{prefix}continue": f"{nodes[0]}|{start + 200}", "continue": "||"}
        elif "titles" in query:
            title = re.fullmatch(r"Page/(\d+)", query["titles"])
            pages = [page(int(title[1])) if title else {"ns": 0, "title": query["titles"], "missing": True}]
        elif has_cirrus:
            assert len(nodes) <= 50
            pages = [page(node, cirrusdoc=[{"source": {"incoming_links": GRAPH.degree(node)}}]) for node in nodes]
        else:
            pages = [*map(page, nodes)]
            body["warnings"] = {"query": {"warnings": 'Unrecognized value for parameter "prop": cirrusdoc'}}
        return json_reply(body | ({"query": {"pages": pages}} if pages else {}))

    return answer


def misskey():
    def user(node):
        counts = {"followersCount": GRAPH.degree(node), "followingCount": GRAPH.out_degree(node)}
        return {"id": f"9a{node}", "username": str(node), "host": None, "name": None, "description": None} | counts

    def answer(request):
        route, body = request.url.path.removeprefix("/api/"), json.loads(request.content)
        assert request.method == "POST" and 1 <= body.get("limit", 1) <= 100 and None not in body.values()
        if route == "users":
            return json_reply([*map(user, range(body["limit"]))])
        if route == "users/show" and "username" in body:
            exists = body["username"].isdecimal() and body.get("host", "misskey.example") == "misskey.example"
            missing = {"error": {"message": "No such user.", "code": "NO_SUCH_USER"}}
            return json_reply(user(int(body["username"]))) if exists else json_reply(missing, 404)
        if route == "users/show" and not all(it.isalnum() for it in body["userIds"]):
            return json_reply({"error": {"message": "Invalid param.", "code": "INVALID_PARAM"}}, 400)
        if route == "users/show":
            return json_reply([user(int(it[2:])) for it in body["userIds"] if it.startswith("9a")])
        node, incoming = int(body["userId"][2:]), route == "users/followers"
        if node % 10 == 9:
            return json_reply({"error": {"message": "Forbidden.", "code": "FORBIDDEN", "kind": "client"}}, 400)
        follows = [
            {"id": f"f{9999 - at}", "follower" if incoming else "followee": user(other)}
            for at, other in enumerate(GRAPH.neighbors(node, incoming=incoming))
        ]
        return json_reply([it for it in follows if it["id"] < body.get("untilId", "g")][: body["limit"]])

    return answer


def recipe(name):
    return re.search(r"```toml\n(.*?)```", (APIS / f"{name}.md").read_text(encoding="utf-8"), re.S)[1]


@pytest.mark.parametrize("stand_in", [mediawiki, misskey])
def test_a_recipe_passes_the_check_and_finds_the_hubs(scripted, tmp_path, pauses, stand_in):
    site = scripted(write_config(tmp_path, recipe(stand_in.__name__)), stand_in())
    findings = site.run(examine)
    assert (findings.error, findings.problems, "next page" in findings.samples) == (None, [], True)
    result = site.find(budget=60)
    assert {node.label.removeprefix("Page/"): node.degree for node in result.top} == FOLLOWERS
    assert result.confidence.basis != "bound"
    assert len(set(site.run(lambda oracle: whole_list(oracle, result.top[0].id, "in")))) == 260
    assert set(pauses) == ({5} if stand_in is mediawiki else set())


@pytest.mark.parametrize(
    ("stand_in", "names", "expected"),
    [
        (mediawiki, ["1017", "Page/17", "https://en.wikipedia.org/wiki/Page%2F17#top"], "1017"),
        (misskey, ["9a17", "17", "@17", "@17@misskey.example", "https://misskey.example/@17/pages"], "9a17"),
    ],
)
def test_start_takes_a_title_a_handle_or_a_link(scripted, tmp_path, pauses, stand_in, names, expected):
    site = scripted(write_config(tmp_path, recipe(stand_in.__name__)), stand_in())
    assert [site.ask("resolve", name) for name in names] == [expected] * len(names)
    strangers = ["No such page", "@17@elsewhere.example", "https://example.org/", ""]
    assert site.ask("look_up_names", strangers) == [None] * len(strangers)


@pytest.mark.parametrize(
    ("stand_in", "name", "words"), [(mediawiki, "Page/17", "for integer parameter"), (misskey, "@a_b", "Invalid param")]
)
def test_a_name_where_the_config_takes_only_ids_is_the_users_mistake(scripted, tmp_path, pauses, stand_in, name, words):
    only_ids = re.sub(r"id_pattern = .*\n|\[source\.names\]\n(.+\n)+", "", recipe(stand_in.__name__))
    site = scripted(write_config(tmp_path, only_ids), stand_in())
    with pytest.raises(UsageError, match=f"cannot find the start node.*give an ID.*{words}"):
        site.find(start=[name])
    assert len(site.requests) <= 2


def test_a_wiki_without_counts_is_refused_early_in_its_own_words(scripted, tmp_path, pauses):
    site = scripted(write_config(tmp_path, recipe("mediawiki")), mediawiki(has_cirrus=False))
    assert re.search("no look-up told a degree.*Unrecognized value.*cirrusdoc", site.run(examine).problems[0])
    site.requests.clear()
    with pytest.raises(HubseekError, match=r"degree.*Unrecognized value.*cirrusdoc"):
        site.find()
    assert len(site.requests) < SIZE / 3
