import json
import time

import httpx
import pytest

from crawler import CredentialsError, Node, UsageError, Walk, find_top
from crawler.sources.configs import load_config
from mock_server.app import create_app
from mock_server.settings import Settings
from tests.sources.cases import CASE, TOKEN
from tests.sources.support import FOLLOWERS, GRAPH, draw_counts, in_turn, json_reply, whole_list, write_config

FRIENDS = list(range(100, 107))
LIST = 'url = "/u/{id}/friends"'
PAGINGS = {
    "cursor": 'url = "/f?after={cursor}&id={id}"\npaging = "cursor"\nnext = "after"',
    "cursor with a first": 'url = "/f?id={id}&after={cursor}"\npaging = "cursor"\nnext = "after"\nfirst = 0',
    "offset": 'url = "/f?id={id}&after={offset}"\npaging = "offset"',
    "page": 'url = "/f?id={id}&page={page}"\npaging = "page"\nnext = "more"',
    "link header": 'url = "/f?id={id}"\npaging = "link"',
    "link in the body": 'url = "/f?id={id}"\npaging = "link"\nnext = "link"',
}


@pytest.fixture
def api(scripted, tmp_path):
    def make(answer, *, neighbors=LIST, degrees='url = "/u/{id}"', node="", rest="", directed="false"):
        text = f"""[source]\nadapter = "generic"\nurl = "http://127.0.0.2/v2"\ndirected = {directed}
            [source.node]\ndegree = "n"\n{node}
            [source.neighbors]\n{neighbors}
            [source.degrees]\n{degrees}
            {rest}"""
        return scripted(write_config(tmp_path, text), answer)

    return make


def friends(request):
    params = request.url.params
    start = 3 * int(params["page"]) - 3 if "page" in params else int(params.get("after", 0))
    more = start + 3 < len(FRIENDS)
    link = f"/v2/f?id=a&after={start + 3}" if more else None
    body = {
        "list": FRIENDS[start : start + 3],
        "after": start + 3 if more else None,
        "more": more,
        "link": link,
    }
    return json_reply(body, **({"link": f"<{link}>; rel=next"} if more else {}))


@pytest.mark.parametrize("paging", PAGINGS)
def test_every_kind_of_paging_reads_the_whole_list(api, paging):
    site = api(friends, neighbors=f'{PAGINGS[paging]}\nitems = "list"\npage_size = 3')
    assert site.run(lambda oracle: whole_list(oracle, "a", "out")) == [str(it) for it in FRIENDS]
    assert [request.url.copy_with(query=None) for request in site.requests] == [f"{site.URL}/v2/f"] * 3


def test_a_file_alone_describes_the_native_protocol(mocked, tmp_path):
    site = mocked(CASE["native"])
    site.source = write_config(
        tmp_path,
        """
        [source]
        adapter = "generic"
        url = "http://127.0.0.2"
        directed = true
        node = { id = "id", degree = "n" }
        random = { range = [0, 400] }
        [source.degrees]
        url = "/v1/degrees?id={id}"
        items = "[{id: keys(degrees)[0], n: values(degrees)[0]}][?id]"
        [source.neighbors]
        url = "http://127.0.0.3/v1/neighbors?id={id}&offset={offset}"
        items = "neighbors"
        paging = "offset"
        page_size = 100
        next = "next"
        """,
    )
    assert {node.id: node.degree for node in site.find(strategy="two-stage", budget=150).top} == FOLLOWERS
    assert {request.url.host for request in site.requests} == {"127.0.0.1"}
    with pytest.raises(UsageError, match="needs lists of followers"):
        site.find(strategy="walk", budget=150)


def test_ids_stay_text_in_paths_and_batches(api):
    site = api(lambda _: json_reply([]), degrees='url = "/u?id={ids}"\nbatch_size = 9\nseparator = "&id="')
    site.ask("neighbors", "../a?b#{id}", "out", None)
    site.ask("degrees", ["a&id=b", "c d"])
    assert site.requests[0].url.raw_path == b"/v2/u/..%2Fa%3Fb%23%7Bid%7D/friends"
    assert site.requests[1].url.params.get_list("id") == ["a&id=b", "c d"]


def test_counts_are_read_as_apis_write_them(api):
    records = [
        {"id": 1, "n": "12"},
        {"id": 2, "n": 3.0},
        {"id": 3, "n": -1},
        {"id": 4},
        None,
    ]
    site = api(in_turn(json_reply(records)), degrees='url = "/u?ids={ids}"\nbatch_size = 9')
    assert site.ask("degrees", list("12345")) == [Node("1", 12), Node("2", 3), Node("3"), Node("4")]


def test_the_length_of_an_out_list_is_not_taken_for_the_degree(api):
    lists = f'{LIST}\nin_url = "/u/{{id}}/fans"\nitems = "list"\ndegree = "total"'
    site = api(lambda _: json_reply({"list": [], "total": 8}), neighbors=lists, directed="true")
    assert [site.ask("neighbors", "a", way, None).degree for way in ("out", "in")] == [None, 8]


def test_a_range_is_drawn_evenly_over_the_ids_that_exist(api):
    def answer(request):
        return json_reply([{"id": it, "n": 0} for it in request.url.params["ids"].split(",") if it != "2"])

    site = api(answer, degrees='url = "/u?ids={ids}"\nbatch_size = 40', rest="[source.random]\nrange = [1, 4]")
    assert draw_counts(site, 100) == pytest.approx({"1": 1000, "3": 1000, "4": 1000}, rel=0.1)


def test_a_wrong_expression_is_named_and_is_no_empty_list(api):
    site = api(lambda _: json_reply({"results": [1]}), neighbors=f'{LIST}\nitems = "result"')
    with pytest.raises(UsageError, match=r"source\.neighbors\.items finds no list.*keys results"):
        site.ask("neighbors", "a", "out", None)
    assert len(site.requests) <= 8


def test_no_content_is_an_empty_list_and_partial_content_a_page(api):
    site = api(in_turn(httpx.Response(204), httpx.Response(206, json=[7])))
    pages = [site.ask("neighbors", "a", "out", None) for _ in range(2)]
    assert [(list(page.neighbors), page.withheld) for page in pages] == [([], False), (["7"], False)]


def test_a_cursor_too_long_to_send_cuts_only_its_list(api):
    def answer(request):
        if not (name := request.url.params.get("id")):
            return json_reply({"n": 2})
        return json_reply({"list": ["a", "b", "c"], "after": "x" * 70_000 if name == "a" else None})

    site = api(answer, neighbors=PAGINGS["cursor"] + '\nitems = "list"\npage_size = 3', directed="true")
    result = site.run(lambda oracle: find_top(oracle, 3, start=["a", "b"], budget=40))
    assert len(result.top) == 3 and any("too long" in warning for warning in result.warnings)


def test_one_odd_account_at_the_start_is_no_wrong_config(api):
    def answer(request):
        name, *route = request.url.path.split("/")[3:]
        return json_reply({"id": name, "n": 2} if not route else {"private": True} if name == "a" else ["a", "b", "c"])

    result = api(answer).run(lambda oracle: find_top(oracle, 3, start=["a", "b"], concurrency=1, budget=40))
    assert len(result.top) == 3 and any("always failed" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("way", "where"),
    [
        ("", lambda request: request.headers["authorization"].removeprefix("Bearer ")),
        ('header = "X-Key"', lambda request: request.headers["x-key"]),
        ('query = "key"', lambda request: request.url.params["key"]),
    ],
)
def test_the_token_goes_to_the_api_and_neither_into_a_cursor_nor_to_another_host(api, monkeypatch, way, where):
    link = "http://127.0.0.9/f?after=3" + f"&key={TOKEN}" * ("query" in way)
    site = api(
        in_turn(json_reply({"list": [1], "link": link}), json_reply({"list": []})),
        neighbors=f'{PAGINGS["link in the body"]}\nitems = "list"\npage_size = 3',
        rest=f'[source.auth]\nenv = "MY_KEY"\nrequired = true\n{way}',
    )
    monkeypatch.delenv("MY_KEY", raising=False)
    with pytest.raises(CredentialsError, match="MY_KEY"):
        site.ask("describe")
    monkeypatch.setenv("MY_KEY", TOKEN)
    cursor = site.ask("neighbors", "a", "out", None).next
    site.ask("neighbors", "a", "out", cursor)
    first, second = site.requests
    assert where(first) == TOKEN
    assert cursor == "http://127.0.0.9/f?after=3"
    assert TOKEN not in f"{second.url} {second.headers.raw}"


DEFAULTING = f"""{LIST}\nitems = "data || `[]`\""""


@pytest.mark.parametrize(
    "error",
    [
        {"error": {"code": "internal", "info": "oops"}},
        {"errors": [{"message": "timed out"}], "data": None},
        {"errors": [{"title": "Not Found"}, {"title": "Internal"}], "data": []},
        {"success": False, "data": []},
        {"status": "error"},
        {"statusCode": 503},
        {"errorMessage": "oops"},
        {"message": "Please try again later"},
        None,
        "ok",
        ["ok"],
    ],
    ids=str,
)
def test_an_error_under_status_200_is_no_empty_list_and_no_deleted_node(api, error):
    broken = httpx.Response(200, content=json.dumps(error))
    site = api(in_turn(broken, json_reply({"data": [7]})), neighbors=DEFAULTING)
    assert site.ask("neighbors", "a", "out", None).neighbors == ["7"]
    batch = 'url = "/u?ids={ids}"\nbatch_size = 9\nitems = "data || `[]`"'
    site = api(in_turn(broken, json_reply({"data": [{"id": "a", "n": 1}]})), degrees=batch)
    assert site.ask("degrees", ["a"]) == [Node("a", 1)]


@pytest.mark.parametrize(
    "empty",
    [{"meta": {"count": 0}}, {"data": None}, {"data": [], "error": None, "message": "Here you are"}, {"message": "OK"}],
    ids=str,
)
def test_a_list_that_is_left_out_or_null_is_empty(api, empty):
    assert api(in_turn(json_reply(empty)), neighbors=DEFAULTING).ask("neighbors", "a", "out", None)[:2] == ([], None)


def test_a_partial_batch_is_asked_again_unless_its_errors_are_about_the_gone(api):
    def partial(error):
        return json_reply({"data": [{"id": "a", "n": 1}], "errors": [{"detail": error}]})

    batch = 'url = "/u?ids={ids}"\nbatch_size = 9\nitems = "data"'
    site = api(in_turn(partial("shard timed out"), partial("Could not find user b")), degrees=batch)
    assert (site.ask("degrees", ["a", "b"]), len(site.requests)) == ([Node("a", 1)], 2)


def test_throttling_is_recognised_before_gone(api, pauses):
    signs = '[source.replies]\nthrottled = "error_id == `502`"\nwait = "backoff"\ngone = "error_id"'
    replies = json_reply({"error_id": 502, "backoff": "7"}, 404), json_reply({"error_id": 9}, 400)
    site = api(in_turn(*replies), rest=signs)
    assert (site.ask("neighbors", "a", "out", None).withheld, len(site.requests), pauses) == (True, 2, [7])


def test_a_good_reply_may_ask_for_a_pause(api, monkeypatch):
    waits = []
    monkeypatch.setattr("crawler.net.client.Client.pause", lambda self, seconds: waits.append(seconds))
    site = api(in_turn(json_reply({"n": 4, "backoff": 10})), rest='[source.replies]\nwait = "backoff"')
    assert (site.ask("degrees", ["a"]), waits) == ([Node("a", 4)], [10])


def test_a_record_that_names_no_id_is_the_one_asked_for_but_an_error_is_no_record(api):
    site = api(in_turn(*map(json_reply, ({"error": "busy"}, {"status": "ok"}, "ok", [{"n": "12"}]))))
    assert site.ask("degrees", ["10.1/a"]) == [Node("10.1/a", 12)]


def test_values_stay_values_in_a_body(api):
    query, hostile = "query($id: ID!) { user(id: $id) {id} }", 'a"}) {x} \\ {cursor}\n'
    lists = f"""url = "/graphql"\nitems = "list"\npaging = "cursor"\npage_size = 3\nnext = "after"
        body = {{ query = "{query}", variables = {{ id = "{{id}}", after = "{{cursor}}" }} }}"""
    batch = """url = "/u"\nbatch_size = 9\nitems = "list"
        body = { plain = "{ids}", numbers = "{ids:int}", named = ["user:{ids}"], n = 1 }"""
    site = api(lambda _: json_reply({"list": [], "after": 3}), neighbors=lists, degrees=batch)
    site.ask("neighbors", hostile, "out", site.ask("neighbors", "7", "out", None).next)
    site.ask("degrees", ["7", hostile])
    assert [json.loads(request.content) for request in site.requests] == [
        {"query": query, "variables": {"id": "7"}},
        {"query": query, "variables": {"id": hostile, "after": 3}},
        {"plain": ["7", hostile], "numbers": [7, hostile], "named": ["user:7", f"user:{hostile}"], "n": 1},
    ]


def test_a_list_inside_a_record_is_used_only_if_it_is_whole(api):
    records = [{"id": "a", "n": 2, "f": [1, {"id": 2}]}, {"id": "b", "n": 3, "f": [1]}, {"id": "c", "n": 0, "f": None}]
    site = api(in_turn(json_reply(records)), node='neighbors = "f"', degrees='url = "/u?ids={ids}"\nbatch_size = 9')
    assert [node.neighbors for node in site.ask("degrees", list("abc"))] == [["1", "2"], None, None]


def test_an_entry_with_part_of_a_records_text_is_a_bare_id(api):
    entry, node = {"id": "a", "n": 2, "login": "wren"}, 'label = "login"\ndescription = "bio"\nhidden = "shy == `true`"'
    pages = [entry], [entry | {"bio": None}], [entry | {"bio": "birds", "shy": True}]
    site = api(in_turn(*map(json_reply, pages)), node=node)
    partial, whole, hidden = (site.ask("neighbors", "z", "out", None).known for _ in pages)
    assert (partial, whole, hidden, hidden[0].hidden) == ([], [Node("a", 2, None, "wren")], [Node("a", 2)], True)


def test_an_api_of_lists_alone_needs_no_records(scripted, tmp_path):
    text = f'[source]\nadapter = "generic"\nurl = "http://127.0.0.2"\ndirected = false\n[source.neighbors]\n{LIST}'
    site = scripted(write_config(tmp_path, text), lambda it: json_reply(FRIENDS if "/0/" in it.url.path else [0]))
    assert site.find(1, strategy="greedy", budget=20, start=["100"]).top == (Node("0", 7),)


@pytest.mark.parametrize("name", ["openalex", "semanticscholar"])
def test_no_list_is_bought_that_came_inside_a_record(mocked, name):
    site = mocked(CASE[name], deleted=0, private=0)
    result = site.find(strategy="two-stage", budget=12)
    assert {node.label: node.degree for node in result.top} == FOLLOWERS
    assert not [
        it for it in site.requests if "cited_by:" in it.url.params.get("filter", "") or "/references" in it.url.path
    ]


@pytest.mark.parametrize(
    ("options", "paid", "reason"), [({}, "false", "quota"), ({"budget": 22}, "false", "budget"), ({}, "true", "steps")]
)
def test_prepaid_credit_is_spent_only_when_allowed(site, tmp_path, options, paid, reason):
    app = create_app(
        GRAPH, Settings(dialect="openalex", quirks=("prepaid",)), clock=lambda: time.time() // 86400 * 86400
    )
    text = load_config("openalex").path.read_text(encoding="utf-8").replace("paid = false", f"paid = {paid}")
    served = site(write_config(tmp_path, text), httpx.ASGITransport(app))
    result = served.find(strategy=Walk(stop="steps:200"), **options)
    assert (result.stop_reason, len(served.requests) <= 20) == (reason, reason == "quota")


def test_a_released_config_keeps_its_identity_until_it_reads_replies_otherwise(scripted, tmp_path):
    released = """
        [source]
        adapter = "generic"
        url = "http://127.0.0.2/v2"
        directed = false
        gone = [403, 404]
        headers = { A = "b" }
        node = { degree = "n", label = "name" }
        degrees = { url = "/u?ids={ids}", batch_size = 9, separator = "," }
        neighbors = { url = "/u/{id}?p={page}", items = "data || `[]`", paging = "page", page_size = 3, first = 0 }
        random = { range = [1, 9] }
    """

    def identity(more=""):
        return scripted(write_config(tmp_path, released + more), None).ask("identify", base_url=None).text

    assert (
        identity()
        == identity('paid = true\ndegree_name = "fans"')
        == "the API at http://127.0.0.2/v2 as read by config bd951a61"
    )
    assert identity('replies = { gone = "missing" }') != identity()
