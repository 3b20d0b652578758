"""The same command a month later, and what a state file gives to `export`."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import networkx
import pytest

from mock_server.process import running
from mock_server.settings import Settings

MONTH = 30 * 86400


@pytest.fixture(scope="module")
def server():
    with running("pa:600", Settings(dialect="bluesky", rates=("none",), private=0.3)) as server:
        yield server


@pytest.fixture
def find(hubseek, server, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))

    def run(*flags):
        command = ("find", "bluesky", "--base-url", server.url, "--rate", "none", "--format", "json", "--seed", 1)
        status, out, err = hubseek(*command, *flags)
        assert status == 0, err
        return json.loads(out), err

    return run


def default_state(said):
    return Path(said.splitlines()[0].removeprefix("keeping replies in "))


def age(state, *changes):
    with closing(sqlite3.connect(state)) as db, db:
        for change in (f"UPDATE sends SET time = time - {MONTH}", *changes):
            db.execute(change)


def as_released(ending):
    """The changes that leave a file with one ending for all questions, as earlier releases wrote it."""
    return "DELETE FROM notes WHERE key = 'endings'", f"INSERT OR REPLACE INTO notes VALUES ('ending', '{ending}')"


def is_new(result):
    return result["requests"] == result["total_requests"] > 0


def test_a_finished_crawl_is_reused_for_a_day_and_then_kept_beside_a_new_one(find):
    state = default_state(find("--budget", 50)[1])
    again, warned = find("--budget", 50)
    assert again["requests"] == 0 and "nothing new was asked" in warned
    age(state)
    assert find("--budget", 50, "--max-age", "never")[0]["requests"] == 0
    assert find("--budget", 50, "--max-age", "5w")[0]["requests"] == 0
    later, said = find("--budget", 50)
    assert is_new(later) and "30.0 days old" in said
    assert is_new(find("--budget", 50, "--fresh")[0])
    assert len(list(state.parent.glob("*.sqlite"))) == 3


def test_an_unfinished_crawl_resumes_however_old(find):
    state = default_state(find("--budget", 45)[1])
    age(state)
    assert find("--budget", 50)[0]["requests"] == 5
    for more, ending in enumerate(('["interrupted", "auto"]', '["time", "auto"]', '["budget", "pilot"]', "null"), 1):
        age(state, *as_released(ending))
        assert find("--budget", 50 + more)[0]["requests"] == 1


def test_a_file_with_no_record_of_its_end_is_finished_if_it_leaves_next_to_nothing_to_ask(find):
    whole, said = find("-k", 1)
    state, forget = default_state(said), "DELETE FROM notes WHERE key = 'endings'"
    age(state, forget)
    assert is_new(find("-k", 1, "--budget", whole["requests"] - 3)[0])
    age(state, forget)
    assert is_new(find("-k", 1)[0])
    find("-k", 1, "--budget", whole["requests"] // 2, "--fresh")
    age(state, forget)
    assert not is_new(find("-k", 1)[0])


def test_a_named_file_grows_old_only_on_request(find):
    find("--budget", 50, "--state", "mine")
    age("mine")
    assert find("--budget", 50, "--state", "mine")[0]["requests"] == 0
    assert is_new(find("--budget", 50, "--state", "mine", "--max-age", "1w")[0])


def test_a_finished_crawl_that_an_earlier_release_took_for_unfinished_is_replaced(find):
    age(default_state(find("-k", 1)[1]), *as_released('["budget", "auto"]'))
    assert is_new(find("-k", 1)[0])


def test_each_question_has_its_own_age(find):
    state = default_state(find("--budget", 45)[1])
    age(state)
    assert find("--budget", 60, "--match", "jazz", "--max-age", "never")[0]["requests"] == 15
    assert find("--budget", 60, "--match", "jazz")[0]["requests"] == 0
    assert is_new(find("--budget", 45)[0])


def test_a_new_question_is_not_answered_from_an_old_crawl(find):
    age(default_state(find("--budget", 45)[1]))
    assert is_new(find("--budget", 60, "--match", "jazz")[0])


def test_an_unfinished_question_resumes_although_another_was_finished_since(find):
    state = default_state(find("--budget", 45, "--match", "jazz")[1])
    interrupted = """json_set(value, '$." matching jazz"[0]', 'interrupted')"""
    find("-k", 1)
    age(state, f"UPDATE notes SET value = {interrupted} WHERE key = 'endings'")
    resumed, said = find("--match", "jazz", "--budget", 5)
    assert resumed["requests"] == 0 and "so it resumes" in said
    assert "also holds an unfinished crawl" in find("-k", 1)[1]


def test_export_finds_a_source_s_crawl_and_keeps_hidden_accounts_hidden(find, hubseek, server):
    top = find("--budget", 80, "-k", 30)[0]["top"]
    status, _, said = hubseek("export", "bluesky", "--base-url", server.url, "-o", "seen.graphml")
    graph = networkx.read_graphml("seen.graphml")
    assert status == 0 and "biased sample" in said and graph.is_directed()
    assert {bool(row["label"]) for row in top} == {True, False}
    for row in top:
        node = graph.nodes[row["id"]]
        assert [node.get(key) for key in ("degree", "label", "url", "name")] == [
            row[key] for key in ("degree", "label", "url", "name")
        ]


def test_export_reads_a_released_file_and_leaves_it_as_it_was(hubseek):
    released = Path(__file__).parents[1] / "released" / "format-1-half-auto.sqlite"
    shutil.copy(released, "old.sqlite")
    assert hubseek("export", "old.sqlite", "-o", "seen.gexf")[0] == 0
    graph = networkx.read_gexf("seen.gexf")
    assert graph.number_of_edges() > 100 and not graph.is_directed()
    assert Path("old.sqlite").read_bytes() == released.read_bytes()


def test_a_pilot_does_not_pass_an_old_finished_crawl_off_as_young(find, hubseek, server):
    age(default_state(find("--budget", 45)[1]), *as_released('["recall", "auto"]'))
    said = hubseek("plan", "bluesky", "--base-url", server.url, "--rate", "none", "--budget", 60)[2]
    assert "a new one starts" in said
