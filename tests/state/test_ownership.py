"""Which URLs are one source to a state file, and which are two."""

import asyncio
import sqlite3
from contextlib import closing

import pytest

from crawler import StateError, connect, find_top_sync
from crawler.state.files import default_path
from mock_server.process import running

KEYS = "9f8e7d6c5b4a39281706", "0a1b2c3d4e5f60718293"


@pytest.fixture(scope="module")
def server():
    with running("pa:300") as server:
        yield server


@pytest.fixture
def crawl(server, tmp_path):
    def run(query, state=tmp_path / "state"):
        return find_top_sync(f"{server.url}?{query}", 3, budget=6, seed=1, state=state)

    return run


def default_file(url):
    async def identify():
        async with connect(url) as oracle:
            return await oracle.identify()

    return default_path("crawl", asyncio.run(identify()))


def warned(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize("second", ["token=iron", "Token=iron", "", f"token={KEYS[0]}"])
def test_a_plain_token_tells_sources_apart_and_is_not_stored(crawl, second, tmp_path):
    first = crawl("token=goldfinch")
    before = (tmp_path / "state").read_bytes()
    with pytest.raises(StateError, match=r"another source.*--new-key") as caught:
        crawl(second)
    assert (tmp_path / "state").read_bytes() == before
    assert "goldfinch" not in f"{before} {first.to_dict()} {caught.value}"
    assert crawl("token=goldfinch").requests == 0


def test_mend_lets_a_replaced_token_keep_the_file(crawl, hubseek, tmp_path):
    crawl("token=old")
    assert hubseek("mend", tmp_path / "state", "--new-key")[0] == 0
    assert crawl("token=new").requests == 0
    with pytest.raises(StateError, match="another source"):
        crawl("token=old")


@pytest.mark.parametrize(("name", "warns"), [("api_key", False), ("token", True), ("key", True)])
def test_a_new_random_key_goes_on_with_the_file_and_warns_if_it_might_choose_the_data(crawl, name, warns, tmp_path):
    crawl(f"{name}={KEYS[0]}")
    assert not warned(crawl(f"{name}={KEYS[0]}"), "the key in the URL")
    again = crawl(f"{name}={KEYS[1]}")
    assert again.requests == 0 and warned(again, "the key in the URL") == warns
    assert not any(key.encode() in (tmp_path / "state").read_bytes() for key in KEYS)


def test_a_released_file_is_found_under_its_old_name_by_the_first_token_that_resumes_it(crawl, server):
    released = default_file(server.url)
    crawl("", released)
    with closing(sqlite3.connect(released)) as db, db:
        db.execute("DELETE FROM notes WHERE key = 'source without token'")

    assert default_file(f"{server.url}?token=gold") == default_file(f"{server.url}?token=iron") == released
    resumed = crawl("token=gold", released)
    assert resumed.requests == 0 and warned(resumed, "did not tell this source")
    assert default_file(f"{server.url}?token=gold") == released != default_file(f"{server.url}?token=iron")
    assert default_file(server.url) != released
