import pytest
from mastodon import Mastodon, MastodonNotFoundError

from mock_server.process import running
from mock_server.settings import Settings
from tests.mock_server.helpers import HUB, ODD_NAME, SIZE, Api, network, reference

ACCOUNTS = "/api/v1/accounts"


def entries(pages):
    return [entry for page in pages for entry in page.json()]


def test_an_independent_client_reads_profiles_pages_and_limits(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with running(network(), Settings(dialect="mastodon", quirks=("all-local",), deleted=0)) as server:
        client = Mastodon(api_base_url=server.url, version_check_mode="none", ratelimit_method="throw")
        with client.session:
            hub = client.account_lookup(HUB)
            assert (str(hub.id), hub.followers_count) == server.served_top[0]
            assert client.ratelimit_limit == 300
            assert -5 < client.ratelimit_reset - client.ratelimit_lastcall < 305
            following = client.fetch_remaining(client.account_following(hub, limit=80))
            assert sorted(account.username for account in following) == sorted(reference()[HUB])
            assert {account.id for account in client.accounts([hub.id, following[0].id])} == {
                hub.id,
                following[0].id,
            }
            assert len(client.directory(limit=5, order="new", local=True)) == 5
            found = client.search_v2("jazz", resolve=False, result_type="accounts", exclude_unreviewed=False).accounts
            assert len(found) == 20 and all("jazz" in account.note for account in found)
            with pytest.raises(MastodonNotFoundError):
                client.account(10**9)


def test_a_full_last_page_links_to_an_empty_one_and_entries_carry_counts():
    api = Api(dialect="mastodon", quirks=("all-local",), deleted=0)
    pages = api.linked_pages(f"{ACCOUNTS}/{api.served_id(HUB)}/following", limit=999)
    assert [len(page.json()) for page in pages] == [80, 80, 0]
    assert "link" not in pages[-1].headers
    counts = {entry["username"]: entry["followers_count"] for entry in entries(pages)}
    assert counts == dict(reference().in_degree(reference()[HUB]))
    assert api.get(pages[0].links["prev"]["url"]).json() == []


def test_a_remote_accounts_list_holds_only_local_accounts():
    api = Api(dialect="mastodon", deleted=0, rates=("none",))
    top = api.json(ACCOUNTS, **{"id[]": [node["served_id"] for node in api.json("/v1/truth", k=40)]})
    remote = max((each for each in top if "@" in each["acct"]), key=lambda each: each["followers_count"])
    listed = entries(api.linked_pages(f"{ACCOUNTS}/{remote['id']}/followers", limit=5))
    followers = [api.json(f"{ACCOUNTS}/{api.served_id(name)}") for name in reference().pred[remote["username"]]]
    assert sorted(each["id"] for each in listed) == sorted(e["id"] for e in followers if "@" not in e["acct"])
    assert len(listed) < remote["followers_count"] == len(followers)
    assert api.json(f"{ACCOUNTS}/lookup", acct=remote["acct"]) == remote
    assert api.get(f"{ACCOUNTS}/lookup", acct=remote["username"]).status_code == 404


def test_a_batch_takes_forty_and_drops_the_unknown():
    api = Api(dialect="mastodon")
    found = api.json(ACCOUNTS, **{"id[]": [api.served_id(ODD_NAME), "99999", "x"]})
    assert [account["display_name"] for account in found] == [ODD_NAME]
    assert api.json(ACCOUNTS, id=api.served_id(HUB)) == []
    assert api.get(ACCOUNTS, **{"id[]": list(range(41))}).status_code == 422


def test_a_server_can_lack_the_batch_call_or_the_directory():
    api = Api(dialect="mastodon", quirks=("no-batch", "no-directory"))
    assert api.get(ACCOUNTS, **{"id[]": api.served_id(HUB)}).status_code == 404
    assert api.get("/api/v1/directory").status_code == 404
    assert api.json(f"{ACCOUNTS}/{api.served_id(HUB)}")["username"] == HUB


def test_the_directory_holds_the_local_accounts_that_opted_in_newest_first():
    api = Api(dialect="mastodon")
    query = {"local": "true", "order": "new", "limit": 80}
    listed = entries(api.get("/api/v1/directory", **query, offset=offset) for offset in range(0, SIZE, 80))
    ids = [int(account["id"]) for account in listed]
    assert ids == sorted(set(ids), reverse=True)
    assert ids[0] > 2**56 > 1000 > ids[-1]
    assert all(account["discoverable"] and "@" not in account["acct"] for account in listed)
    assert SIZE / 2 < len(listed) < api.json("/api/v1/instance")["stats"]["user_count"] < SIZE


def test_hidden_lists_are_empty_and_a_fork_hides_the_count_too():
    for quirks, count in (((), reference().in_degree[HUB]), (("hidden-counts",), -1)):
        api = Api(dialect="mastodon", private=1, quirks=quirks)
        account = api.json(f"{ACCOUNTS}/{api.served_id(HUB)}")
        assert (account["hide_collections"], account["followers_count"]) == (True, count)
        assert api.json(f"{ACCOUNTS}/{account['id']}/followers") == []


def test_deleted_accounts_are_missing_or_suspended():
    api = Api(dialect="mastodon", deleted=1)
    bodies = [api.get(f"{ACCOUNTS}/{api.served_id(name)}").json() for name in api.names("deleted")[:9]]
    assert {body.get("error") or body["suspended"] for body in bodies} == {"Record not found", True}


def test_paging_has_a_longer_window_of_its_own_and_no_retry_after():
    api = Api(dialect="mastodon")
    url = f"{ACCOUNTS}/{api.served_id(HUB)}/following"
    assert {api.get(url, max_id=1).status_code for _ in range(300)} == {200}
    api.now += 300
    refusal = api.get(url, max_id=1)
    assert (refusal.status_code, refusal.headers.get("retry-after")) == (429, None)
    assert refusal.headers["x-ratelimit-reset"] == "2027-01-15T08:15:00.000000Z"
    assert api.get(url).status_code == 200
