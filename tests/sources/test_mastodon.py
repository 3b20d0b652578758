import math

import httpx
import pytest

from crawler import CredentialsError, Node, UsageError
from mock_server.graphs.load import load_graph
from tests.sources.cases import CASE, TOKEN
from tests.sources.support import FOLLOWERS, draw_counts, in_turn, json_reply, look_up, whole_list

MASTODON = CASE["mastodon"]


def account(number, **fields):
    return {"id": str(number), "acct": f"u{number}", "followers_count": 5, "following_count": 1} | fields


def test_a_server_must_be_named(scripted):
    site = scripted("mastodon", in_turn())
    with pytest.raises(UsageError, match="--base-url"):
        site.ask("describe", base_url=None)


def test_a_server_that_is_something_else_is_told_apart_from_an_old_one(mocked):
    assert mocked(CASE["mastodon-before-4.3"]).ask("describe").batch_size == 1
    site = mocked(CASE["native"])
    site.source = "mastodon"
    with pytest.raises(UsageError, match="not a Mastodon server"):
        site.ask("describe")


def test_list_entries_bring_counts_but_not_for_suspended_accounts_or_hidden_counts(scripted):
    reply = json_reply([account(1), account(2, suspended=True), account(3, followers_count=-1)])
    page = scripted("mastodon", in_turn(reply)).ask("neighbors", "9", "out", None)
    assert page.neighbors == ["1", "3"]
    assert page.known == [Node("1", 5, 1, "u1"), Node("3", None, 1, "u3")]


def test_paging_stays_on_the_server_and_under_its_own_limit(scripted, monkeypatch):
    monkeypatch.setenv("MASTODON_TOKEN", TOKEN)
    link = '<http://127.0.0.2/x?limit=80&max_id=88>; rel="next", <http://127.0.0.2/x?since_id=9>; rel="prev"'
    site = scripted("mastodon", in_turn(json_reply([account(1)], link=link), json_reply([])))

    async def use(oracle):
        lanes = []
        oracle.ledger.charge = lanes.append
        first = await oracle.neighbors("9", "in", None)
        assert (await oracle.neighbors("9", "in", first.next)).next is None
        return lanes

    assert site.run(use) == ["", "paging"]
    assert site.requests[1].url == f"{site.URL}/api/v1/accounts/9/followers?limit=80&max_id=88"
    assert site.requests[1].headers["authorization"] == f"Bearer {TOKEN}"


def test_local_ranks_no_remote_account(mocked):
    site = mocked(MASTODON)
    everyone = site.find(40, strategy="greedy", budget=40)
    remote = next(node for node in everyone.top if "@" in node.label)
    local = site.find(40, strategy="greedy", budget=40, local=True, start=[remote.label])
    assert len(local.top) == 40 and not any("@" in node.label for node in local.top)
    assert "knows" in everyone.population and "knows" not in local.population


def test_without_a_directory_a_crawl_needs_start(mocked):
    site = mocked(MASTODON, quirks=("no-directory", "all-local"))
    with pytest.raises(UsageError, match="--start"):
        site.find()
    assert site.find(strategy="greedy", budget=30, start=["@5"]).top[0].degree == 260


def test_a_locked_server_names_the_variable_for_its_token(mocked):
    with pytest.raises(CredentialsError, match="MASTODON_TOKEN"):
        mocked(MASTODON, token=TOKEN).find()


def test_accounts_on_the_directorys_short_last_page_have_the_same_chance(scripted):
    def answer(request):
        offset = int(request.url.params.get("offset", 100))
        return json_reply([account(number) for number in range(offset, min(offset + 80, 100))])

    counts = draw_counts(scripted("mastodon", answer), 400)
    assert len(counts) == 100
    assert sum(counts[str(number)] for number in range(80, 100)) / counts.total() == pytest.approx(0.2, abs=0.04)


@pytest.mark.parametrize(
    ("typed", "acct"),
    [
        ("@Wren", "Wren"),
        ("@wren@Other.example", "wren@other.example"),
        ("wren@127.0.0.1:8000", "wren"),
        ("http://127.0.0.1:8000/@wren/109?x=1", "wren"),
        ("http://127.0.0.1:8000/@wren@other.example", "wren@other.example"),
        ("https://other.example/users/wren", "wren@other.example"),
        ("http://127.0.0.1:8000/users/wren/statuses/109", "wren"),
        ("a&b=c", "a&b=c"),
    ],
)
def test_start_takes_handles_as_people_type_them(scripted, typed, acct):
    site = scripted("mastodon", in_turn(json_reply(account(7))))
    assert site.ask("resolve", typed) == "7"
    assert dict(site.requests[0].url.params) == {"acct": acct}


@pytest.mark.parametrize("sign", [{"noindex": True}, {"discoverable": False}])
def test_an_account_that_opts_out_of_being_found_is_hidden(scripted, sign):
    note = "<p>Birds &amp; <a href='x'>#<span>bees</span></a></p><p>too</p>"
    reply = json_reply([account(1, display_name="Wren", note=note, **it) for it in (sign, {"discoverable": None})])
    hidden, shown = scripted("mastodon", in_turn(reply)).ask("neighbors", "9", "out", None).known
    assert (hidden, hidden.extras) == (Node("1", 5, 1), {"hidden": True})
    assert shown.extras == {"name": "Wren", "description": "Birds & #bees too"}


@pytest.mark.parametrize("software", ["pleroma", "akkoma", "gotosocial", "no-batch"])
@pytest.mark.parametrize("never_chose", [(), ("never-chose",)], ids=["", "never-chose"])
def test_each_servers_own_opt_out_decides_who_is_hidden(mocked, monkeypatch, software, never_chose):
    monkeypatch.setenv("MASTODON_TOKEN", "any")
    site = mocked(CASE["mastodon"], load_graph("pa:3000"), quirks=(software, *never_chose), deleted=0, private=0)
    server, nodes = site.dialect, range(2900, 3000)
    found = site.ask("degrees", [*map(server.served_id, nodes)])
    raw = [server._entity(node) for node in nodes]
    if software in ("pleroma", "akkoma"):
        expected = [not it["source"]["pleroma"]["discoverable"] for it in raw]
    else:
        expected = [it["discoverable"] is False for it in raw]
    assert [node.hidden for node in found] == expected == [node.label is None for node in found]
    assert 0 < sum(expected) < (50 if never_chose else 10)
    assert software != "gotosocial" or sum(it["noindex"] for it in raw) > 50


def test_gotosocial_is_known_by_its_version_too(scripted):
    def answer(request):
        if request.url.path.endswith("/instance"):
            return json_reply({"version": "0.19.1+git-abc"})
        is_account = request.url.path.endswith("/7")
        return json_reply(account(7, noindex=True, discoverable=True)) if is_account else json_reply({}, 404)

    assert not scripted("mastodon", answer).run(lambda oracle: look_up(oracle, ["7"]))[0].hidden


def test_loose_values_are_read_and_pleromas_hidden_count_is_not_zero(scripted):
    loose = account(1, id=1, followers_count="1,270", following_count=2.0, url=None, source=[])
    hiding = account(2, followers_count=0, pleroma={"hide_followers_count": True})
    page = scripted("mastodon", in_turn(json_reply([loose, None, hiding]))).ask("neighbors", "9", "out", None)
    assert page.known == [Node("1", 1270, 2, "u1"), Node("2", None, 1, "u2")]


@pytest.mark.parametrize("software", ["pleroma", "gotosocial", "pixelfed", "text-counts"])
def test_a_look_alikes_lists_are_read_whole_from_an_id_with_no_empty_page(mocked, monkeypatch, software):
    monkeypatch.setenv("MASTODON_TOKEN", TOKEN)
    site = mocked(MASTODON, quirks=(software, "all-local"), deleted=0, private=0)

    async def use(oracle):
        size = (await oracle.describe()).page_size
        for hub, count in FOLLOWERS.items():
            node = await oracle.resolve(hub)
            assert node.isdecimal() or await oracle.resolve(node) == node  # The mock's handles are numbers.
            site.requests.clear()
            assert len(set(await whole_list(oracle, node, "in"))) == count
            assert len(site.requests) == math.ceil(count / size)
        return size

    assert site.run(use) == (40 if software == "pleroma" else 80)


def directory(length, page, largest_offset=10**9):
    def answer(request):
        offset = min(int(request.url.params.get("offset", 0)), largest_offset)
        return json_reply([account(number) for number in range(offset, min(offset + page, length))])

    return answer


@pytest.mark.parametrize(
    ("length", "page", "largest_offset", "reachable"),
    [(900, 40, 1000, 900), (1020, 40, 1000, 1020), (5000, 40, 1000, 1040), (900, 40, 0, 40), (130, 25, 10**9, 130)],
)
def test_the_directorys_page_size_and_reach_are_learnt(scripted, length, page, largest_offset, reachable):
    site = scripted("mastodon", directory(length, page, largest_offset))
    counts = draw_counts(site, reachable // 8)
    assert max(map(int, counts)) < reachable and len(counts) > 0.75 * reachable
    assert len(site.requests) <= reachable // 8 + 20


def test_a_short_page_does_not_end_a_list_whose_count_says_more(scripted):
    def page(numbers):
        return json_reply([*map(account, numbers)], link=f'<http://127.0.0.1/x?max_id={numbers[-1]}>; rel="next"')

    routes = {
        "accounts": lambda _: json_reply({}, 404),
        "instance": lambda _: json_reply({"version": "0.21.0"}),
        "directory": lambda _: json_reply([]),
        "9": lambda _: json_reply(account(9, followers_count=100)),
        "followers": in_turn(page(range(30)), page(range(80, 100))),
    }
    site = scripted("mastodon", lambda request: routes[request.url.path.rpartition("/")[2]](request))

    async def use(oracle):
        await oracle.describe()
        await oracle.degrees(["9"])
        return await whole_list(oracle, "9", "in")

    assert len(site.run(use)) == 50


def test_a_passing_404_is_not_taken_for_a_directory_that_is_switched_off(scripted):
    blips, sound = [httpx.Response(404, text="no such page")], directory(1500, 80)

    def answer(request):
        if request.url.path.endswith("instance"):
            return json_reply({"version": "4.5.0"})
        return blips.pop() if blips and request.url.params.get("offset") else sound(request)

    assert max(map(int, draw_counts(scripted("mastodon", answer), 60))) > 1200
