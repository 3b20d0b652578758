"""What groups need from a source: curated lists, search, and names as people write them."""

from collections import Counter

import pytest
from lexrpc.base import Base

from crawler import UsageError
from mock_server.dialects import personas
from mock_server.graphs.procedural import Procedural
from tests.sources.cases import CASE, TOKEN
from tests.sources.support import FOLLOWERS, GRAPH, SIZE, entries, in_turn, json_reply, number, pages

LARGE = Procedural.parse("procedural:30000", directed=True)
"""Over 1,000 of its accounts have each topic."""
NAMING = ["bluesky", "mastodon", "pleroma", "gotosocial", "github-rest", "github-graphql", "github-graphql-opaque-ids"]


def about(word, size=SIZE):
    return [node for node in range(size) if word in (personas.description(node) or "")]


@pytest.mark.parametrize(
    "link",
    [
        "https://bsky.app/profile/17.bsky.test/lists/followers",
        "\u202absky.app/profile/@17.BSKY.test/lists/followers?ref=x#top ",
        "at://17.bsky.test/app.bsky.graph.list/followers",
        "at://{did}/app.bsky.graph.list/followers",
        "https://bsky.app/starter-pack/17.bsky.test/followers",
        "https://bsky.app/start/{did}/followers/",
        "at://{did}/app.bsky.graph.starterpack/followers",
    ],
)
def test_a_bluesky_list_or_starter_pack_is_read_from_any_of_its_links(mocked, link):
    site = mocked(CASE["bluesky"], deleted=0)
    did = site.ask("resolve", "17.bsky.test")
    fans = site.dialect.network.neighbors(17, incoming=True, stop=150 if "start" in link else None)
    site.requests.clear()
    found = pages(site, "list_members", link.format(did=did))
    assert entries(found) == [*map(site.dialect.served_id, fans)]
    assert found[0].degree == len(fans) and [node.id for node in found[0].known] == found[0].neighbors
    assert len(site.requests) == len(found) + ("start" in link) + ("did" not in link)


@pytest.mark.parametrize(
    "link",
    [
        "https://bsky.app/profile/17.bsky.test/lists/3lnothing",
        "https://bsky.app/starter-pack/17.bsky.test/3lnothing",
        "https://bsky.app/starter-pack/nobody.bsky.test/followers",
    ],
)
def test_a_list_that_does_not_exist_is_withheld(mocked, link):
    assert mocked(CASE["bluesky"]).ask("list_members", link, None).withheld


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("https://go.bsky.app/Ab3dE", "short link"),
        ("https://bsky.app/starter-pack-short/Ab3dE", "short link"),
        ("https://bsky.app/profile/a.example/feed/cats", "give a link"),
        ("at://a.example/app.bsky.graph.list/..", "give a link"),
        ("cats\x1b", "give a link"),
        ("", "give a link"),
    ],
)
def test_a_text_that_is_no_list_link_costs_nothing(scripted, text, advice):
    site = scripted("bluesky", None)
    with pytest.raises(UsageError, match=advice) as caught:
        site.ask("list_members", text, None)
    assert site.requests == [] and str(caught.value).isprintable()


def test_bluesky_requests_for_groups_fit_the_official_schemas(mocked):
    site, lexicons = mocked(CASE["bluesky"]), Base()
    pages(site, "list_members", "https://bsky.app/starter-pack/17.bsky.test/followers")
    pages(site, "search", "jazz & more")
    for request in site.requests:
        method = request.url.path.removeprefix("/xrpc/")
        lexicons.validate(method, "parameters", lexicons.decode_params(method, request.url.params.multi_items()))
    assert len({request.url.path for request in site.requests}) == 4


@pytest.mark.parametrize("name", ["bluesky", "gotosocial", "github-rest", "github-graphql"])
def test_a_search_pages_through_what_the_service_finds(mocked, name):
    network = Procedural.parse("procedural:3000", directed=True)
    site = mocked(CASE[name], network, deleted=0, private=0)
    found = pages(site, "search", "Jazz")
    assert "search" in site.run(kinds)
    assert len(found) == len(site.requests) > 1
    expected = {site.dialect.served_id(node) for node in about("jazz", 3000)}
    if name == "github-graphql":
        assert sorted(number(node) for page in found for node in page.known) == about("jazz", 3000)
    elif name == "gotosocial":  # Its index leaves out the few accounts that opted out.
        assert set(entries(found)) <= expected and len(entries(found)) > 0.9 * len(expected)
    else:
        assert sorted(entries(found)) == sorted(expected)
    assert entries(pages(site, "search", "jazz &q=x knitting")) == []


async def kinds(oracle):
    return oracle.group_kinds


@pytest.mark.parametrize("name", ["github-rest", "github-graphql"])
def test_githubs_search_ends_at_its_limit_and_keeps_the_most_followed(mocked, name):
    site = mocked(CASE[name], LARGE, deleted=0, private=0)
    found, matches = pages(site, "search", "jazz"), about("jazz", LARGE.size)
    assert (len(found), len(set(entries(found))), found[0].degree) == (10, 1000, len(matches))
    assert site.ask("describe").search_limit == 1000
    (first,) = site.ask("degrees", found[0].neighbors[:1])
    assert first.degree == max(map(LARGE.degree, matches))


def test_a_github_search_that_timed_out_is_not_taken_for_the_whole(scripted):
    user = {"id": 7, "node_id": "U_7", "login": "u7", "type": "User"}
    partial, whole = ({"total_count": 1, "incomplete_results": not items, "items": items} for items in ([], [user]))
    site = scripted("github", in_turn(json_reply(partial), json_reply(whole)))
    assert site.ask("search", "jazz", None).neighbors == ["7"]


def test_mastodon_gives_one_page_of_a_search_without_a_token_and_says_so(mocked, monkeypatch):
    site = mocked(CASE["mastodon"], Procedural.parse("procedural:3000", directed=True))
    (page,) = pages(site, "search", "jazz")
    assert (len(page.neighbors), page.degree, site.ask("describe").search_limit) == (40, None, 40)
    monkeypatch.setenv("MASTODON_TOKEN", TOKEN)
    assert len(entries(pages(site, "search", "jazz"))) > 80 and site.ask("describe").search_limit is None


@pytest.mark.parametrize("name", NAMING)
def test_handles_ids_and_links_find_the_same_accounts_in_order(mocked, name):
    site = mocked(CASE[name], quirks=("all-local",) if CASE[name].dialect == "mastodon" else (), deleted=0, private=0)
    suffix = ".bsky.test" if name == "bluesky" else ""

    async def use(oracle):
        await oracle.describe()
        hubs = await oracle.look_up_names([f"@{hub}{suffix}" for hub in FOLLOWERS])
        assert [node.degree for node in hubs] == list(FOLLOWERS.values())
        one, two = hubs[1:3]
        # The mock's handles are numbers, and a number is taken for a handle before an ID.
        by_id = one.id if not one.id.isdecimal() or int(one.id) >= SIZE else one.label
        mixed = [two.url, "nobody-here", by_id, "", 'a b"){ \n é', f" {two.label.upper()}\u202c", "../../v1/stats"]
        assert await oracle.look_up_names(mixed) == [two, None, one, None, None, two, None]

    site.run(use)


@pytest.mark.parametrize("name", NAMING)
def test_a_link_to_another_service_names_nobody(mocked, name):
    site = mocked(CASE[name], quirks=("all-local",) if CASE[name].dialect == "mastodon" else (), deleted=0, private=0)
    links = ["https://twitter.com/17", "gitlab.com/17", "https://notgithub.com/17", "https://x.example/profile/17"]
    assert site.ask("look_up_names", links) == [None] * len(links)


@pytest.mark.parametrize("name", NAMING[1:])
def test_what_is_written_as_a_handle_is_never_taken_for_an_id(mocked, name):
    site = mocked(CASE[name], quirks=("all-local",) if CASE[name].dialect == "mastodon" else (), deleted=0, private=0)
    ids = [str(site.dialect.served_id(node)) for node in range(SIZE)]
    known = next(it for it in reversed(ids) if not it.isdecimal() or int(it) >= SIZE)
    link = f"https://github.com/{known}" if "github" in name else f"{site.URL}/@{known}"

    async def use(oracle):
        await oracle.describe()
        return await oracle.look_up_names([known, f"@{known}", link])

    assert [node is not None for node in site.run(use)] == [True, False, False]


@pytest.mark.parametrize(
    ("link", "base_url"),
    [
        ("https://WWW.GitHub.com/u7/", "http://127.0.0.1:8000"),
        ("gist.github.com/u7/1f3", "http://127.0.0.1:8000"),
        ("http://localhost/u7", "http://localhost:8000/api/v3"),
        ("https://code.example/u7?tab=stars", "http://127.0.0.1:8000/api/v3"),
    ],
)
def test_a_github_link_may_be_to_github_to_the_server_or_to_the_site_behind_a_proxy(scripted, link, base_url):
    user = {"id": 7, "node_id": "U_7", "login": "u7", "type": "User", "html_url": "https://code.example/u7"}
    site = scripted("github", in_turn(json_reply(user)))
    assert site.ask("resolve", link, base_url=base_url) == "7"
    assert site.requests[0].url.path.endswith("/users/u7")


@pytest.mark.parametrize(("name", "form"), [("bluesky", "{}.bsky.test"), ("github-graphql", "{}"), ("mastodon", None)])
def test_a_full_batch_of_names_is_one_request(mocked, name, form):
    site = mocked(CASE[name], deleted=0, private=0)

    async def use(oracle):
        size = (await oracle.describe()).batch_size
        nodes = [node for node in range(SIZE) if form or len(site.dialect.served_id(node)) > 15][:size]
        names = [form.format(node) if form else site.dialect.served_id(node) for node in nodes]
        site.requests.clear()
        found = await oracle.look_up_names(names)
        assert not any(map(oracle.needs_own_request, names)) and len(site.requests) == 1
        assert [node.degree for node in found] == [*map(GRAPH.degree, nodes)]
        assert oracle.needs_own_request("@wren") == (name == "mastodon")

    site.run(use)


@pytest.mark.parametrize("name", ["github-graphql", "github-graphql-opaque-ids"])
def test_githubs_numeric_ids_are_found_with_a_token_too(mocked, name):
    site = mocked(CASE[name], deleted=0, private=0)
    node = next(node for node in range(SIZE) if int(site.dialect.served_id(node)) >= SIZE)
    (found,) = site.ask("look_up_names", [site.dialect.served_id(node)])
    assert found.label == str(node) and site.ask("degrees", [found.id]) == [found]


def test_accounts_of_other_servers_are_marked_and_with_local_are_no_members(mocked):
    site = mocked(CASE["mastodon"], deleted=0)
    found = [site.ask("neighbors", site.dialect.served_id(int(hub)), "in", None) for hub in FOLLOWERS]
    known = [node for page in found for node in page.known]
    assert {(node.remote, "@" in node.label) for node in known} == {(True, True), (False, False)}
    remote = next(node for node in known if node.remote)
    assert site.ask("look_up_names", [remote.label])[0].remote
    assert site.ask("look_up_names", [remote.label], local=True) == [None]
    assert site.ask("resolve", remote.label, local=True) == remote.id


@pytest.mark.parametrize(
    ("name", "quirks", "group"),
    [
        ("bluesky", ("no-relay",), "list:https://bsky.app/starter-pack/17.bsky.test/jazz"),
        ("github-rest", (), "search:jazz"),
        ("github-graphql", (), "search:jazz"),
        ("openalex", (), "search:jazz"),
    ],
)
def test_a_group_is_ranked_without_paying_to_prepare_random_ids(mocked, name, quirks, group):
    site = mocked(CASE[name], quirks=quirks, deleted=0, private=0)
    result = site.find(3, by=group, exact=0.99)
    follows = Counter(other for member in about("jazz") for other in GRAPH.neighbors(member))
    assert [round(it.share * len(about("jazz"))) for it in result.shares] == [n for _, n in follows.most_common(3)]
    assert not [it for it in site.requests if it.url.path.endswith("listRepos") or "since" in it.url.params]


@pytest.mark.parametrize(("name", "group"), [("openalex", "list:colour:red"), ("github-rest", "search:jazz")])
def test_a_query_that_the_service_calls_invalid_is_the_users_mistake(mocked, scripted, name, group):
    site = mocked(CASE[name]) if name == "openalex" else scripted("github", lambda _: json_reply({}, 422))
    with pytest.raises(UsageError, match=r"not (a )?valid"):
        site.find(by=group)
    assert len(site.requests) == 1
