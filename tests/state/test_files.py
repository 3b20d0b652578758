"""State files of each format, found, opened and mended. Never regenerate the files beside this one."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from crawler import Node, StateError
from crawler.lab.oracle import GraphOracle
from crawler.state import ownership, records
from crawler.state.files import default_path, set_aside
from crawler.state.journal import Detail, Journal
from crawler.state.records import Identity
from tests.support import Spy, search

HERE = Path(__file__).parent
FALSE_GONE = HERE / "format-1-false-gone.sqlite"
"""Written by release 4519327 from a source that said "gone" of everyone after 14 requests. It claimed 0.999."""
ORACLE = GraphOracle("pa:1000")


def named(identity):
    spy = Spy(ORACLE)
    spy.identity = identity
    return spy


def sound_replies(state):
    with closing(Journal(Path(state), None)) as journal:
        return {(one.kind, *one.arguments) for one in journal.outlines() if one.names_anyone and one.arguments}


def test_format_2_opens_whole_and_its_skipped_account_is_tried_again(tmp_path):
    state = Path(shutil.copy(HERE / "format-2.sqlite", tmp_path))
    bought = sound_replies(state)
    with closing(Journal(state, None)) as journal:
        assert (journal.format, journal.requests_sent(), journal.get(records.SEED)) == (2, 30, 7)
        assert journal.get(records.SKIPPED) == [("neighbors", ("0", "out", None))]
        assert journal.page(("687", "out", None)).reply.withheld
        node = journal.node("11", profile=True).reply
        assert (node.label, node.name, node.description) == ("user11", "Zoë 11", "birds")
    spy = named("pa:1000 in format 2")
    result = search(spy, 5, seed=None, exact=0.99, state=state)
    assert spy.calls[0] == ("neighbors", "0", "out", None) and len(bought & set(spy.calls)) <= 2 < len(bought)
    assert [node.degree for node in result.top] == sorted(ORACLE.graph.degrees, reverse=True)[:5]
    assert not any("failed" in warning for warning in result.warnings)


@pytest.mark.parametrize("explicitly", [False, True])
def test_a_released_file_with_a_spell_of_false_gone_is_mended_and_keeps_the_rest(explicitly, hubseek, tmp_path, caplog):
    state = shutil.copy(FALSE_GONE, tmp_path)
    bought = sound_replies(state)
    if explicitly:
        status, out, _ = hubseek("mend", state)
        assert status == 0 and "replies dropped" in out
    spy = named("pa:1000 with a spell")
    result = search(spy, seed=None, exact=0.99, state=state)
    assert [node.degree for node in result.top] == sorted(ORACLE.graph.degrees, reverse=True)[:10]
    assert result.skipped == 0 and bought and not bought & set(spy.calls)
    assert ("looks like an outage" in caplog.text) != explicitly


def test_mend_makes_no_file(hubseek):
    status, _, err = hubseek("mend", "missing.sqlite")
    assert (status, "no state file" in err, Path("missing.sqlite").exists()) == (2, True, False)


def test_a_released_file_that_two_sources_shared_goes_to_the_first_that_resumes_it(monkeypatch, tmp_path):
    monkeypatch.setattr("crawler.state.files.user_state_path", lambda name: tmp_path)
    one, other = (Identity(f"shared#{mark}", former=["shared"]) for mark in "ab")
    released = Path(shutil.copy(FALSE_GONE, default_path("crawl", Identity("shared"))))
    with closing(sqlite3.connect(released)) as db, db:
        db.execute("""UPDATE notes SET value = '"shared"' WHERE key = 'source'""")
    assert default_path("crawl", one) == default_path("crawl", other) == released
    with closing(Journal(released, None)) as journal:
        assert "did not tell this source" in ownership.claim(journal, one)[0] and journal.holds_replies()
    assert default_path("crawl", one) == released != default_path("crawl", other)
    with closing(Journal(released, None)) as journal, pytest.raises(StateError, match="another source"):
        ownership.claim(journal, other)
    assert sound_replies(set_aside(released)) and not released.exists()


def test_a_look_up_raises_a_nodes_profile_level_and_has_the_last_word_on_its_degree(tmp_path):
    with closing(Journal(tmp_path / "state", "source")) as journal:
        journal.store_draw(1, 1, [Node("a", 5, label="handle")], 1)
        assert journal.node("a", profile=1) and not journal.node("a", profile=2) and not [*journal.nodes(profile=2)]
        journal.store_look_up({"a": Node("a", 6, label="handle", description="birds")}, 2)
        node = journal.node("a", profile=2).reply
        assert (node.degree, node.description) == (6, "birds")


def test_format_3_opens_whole(tmp_path):
    with closing(Journal(Path(shutil.copy(HERE / "format-3.sqlite", tmp_path)), None)) as journal:
        assert (journal.format, journal.requests_sent(), journal.page_keys()) == (3, 5, [("c", "out", None)])
        found = journal.page(("birds", "search", None)).reply
        assert (found[:3], found.known[0].remote) == ((["a", "b"], "more", 7), True)
        assert journal.page(("@wren", "name", None)).reply.neighbors == ["a"]
        assert journal.node("c").reply.degree == 2 and journal.node("c", profile=Detail.DEGREE) is None
        assert (journal.node("old").reply, journal.get(records.MERGED)) == (Node("new", 5), ["old"])
        assert journal.node("shy").reply.withheld and journal.node("gone").reply.degree is None
        assert journal.get(records.BATCH_SIZES) == {"degrees": 12}
        assert journal.get(records.SKIPPED) == [("degrees", ("bad",))]


def test_a_search_upgrades_format_2_and_keeps_every_row(tmp_path):
    def rows():
        with closing(sqlite3.connect(state)) as db:
            tables = [db.execute(f"SELECT * FROM {table}").fetchall() for table in ("replies", "nodes", "sends")]
            return db.execute("PRAGMA user_version").fetchone()[0], tables

    state = shutil.copy(HERE / "format-2.sqlite", tmp_path)
    _, before = rows()
    search(named("pa:1000 in format 2"), 5, seed=None, budget=30, state=state)
    assert rows() == (3, before)
