"""What a state file keeps of a crawl beside its replies: requests, times, proofs, and how the last run ended."""

import asyncio
import shutil
import sqlite3
import sys
from contextlib import closing

import pytest

from crawler import StateError
from crawler.lab.oracle import GraphOracle
from crawler.state import endings, ownership, records
from crawler.state.files import set_aside
from crawler.state.journal import Journal
from crawler.state.ledger import BudgetSpent, Ledger
from tests.support import Spy, search

ORACLE = GraphOracle("pareto:3000,gamma=1.6,c=4")


@pytest.fixture
def state(tmp_path):
    return tmp_path / "state"


def change(state, statement):
    with closing(sqlite3.connect(state)) as db, db:
        db.execute(statement)


def test_earlier_requests_count_against_the_budget_and_the_quota(state):
    with closing(Journal(state, "source")) as journal:
        first = Ledger(3, journal, clock=iter([10.0, 20.0]).__next__)
        first.charge("old")
        first.charge("recent")
        second = Ledger(3, journal)
        assert second.sends_since(15) == [(20.0, "recent")]
        second.charge()
        with pytest.raises(BudgetSpent):
            second.charge()


def test_a_set_up_request_is_paid_once_even_if_its_reply_is_none(state):
    fetched = []

    async def fetch():
        fetched.append(True)

    for _ in range(2):
        with closing(Journal(state, "source")) as journal:
            assert asyncio.run(Ledger(journal=journal).once("login", fetch)) is None
    assert len(fetched) == 1


def test_provenance_dates_the_crawl_and_not_its_replay(state):
    search(ORACLE, budget=20, state=state)
    change(state, "UPDATE sends SET time = rowid * 86400")
    about = search(ORACLE, budget=20, state=state).provenance
    assert (about.started, about.finished) == ("1970-01-02T00:00:00Z", "1970-01-21T00:00:00Z")


def test_only_a_released_file_may_go_by_a_former_name_of_its_source(state):
    search(ORACLE, budget=5, state=state)
    with closing(Journal(state, None)) as journal, pytest.raises(StateError, match="another source"):
        ownership.claim(journal, records.Identity("new name", former=[ORACLE.identity]))


@pytest.mark.skipif(sys.platform == "win32", reason="a locked file cannot be copied")
def test_what_a_killed_run_leaves_is_unfinished_and_is_set_aside_whole(state, tmp_path):
    class Killed(Spy):
        identity = ORACLE.identity

        async def neighbors(self, *question):
            for ending in ("", "-wal"):
                shutil.copy(f"{state}{ending}", tmp_path / f"killed{ending}")
            return await super().neighbors(*question)

    search(ORACLE, budget=10, state=state)
    search(Killed(ORACLE), budget=30, state=state)
    with closing(Journal(set_aside(tmp_path / "killed"), None)) as journal:
        assert journal.requests_sent() > 10 and endings.read(journal)[""].stop_reason == "interrupted"


def test_a_file_that_cannot_be_opened_takes_its_log_along(state, tmp_path, monkeypatch):
    monkeypatch.setattr("crawler.state.files.ensure_idle", lambda path: None)  # Opening would fold the log in.
    for name in ("state", "state-wal"):
        (tmp_path / name).write_text(name)
    aside = set_aside(state)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {
        aside.name: "state",
        f"{aside.name}-wal": "state-wal",
    }


def test_a_file_in_use_is_not_set_aside(state):
    with closing(Journal(state, "source")), pytest.raises(StateError, match="in use"):
        set_aside(state)
    assert state.is_file()


def proof_left(state, k=10, **options):
    return search(ORACLE, k, strategy="uniform", budget=1, state=state, **options).confidence.basis == "bound"


def test_a_proof_is_for_one_k_and_for_all_nodes(state):
    search(ORACLE, state=state)
    assert not proof_left(state, 11) and not proof_left(state, match=lambda node: True)
    assert proof_left(state)


def test_a_proof_about_matching_nodes_is_not_kept_for_all(state):
    assert search(ORACLE, 3, match="7$", state=state).confidence.basis == "bound"
    assert not proof_left(state, 3)


def test_a_proof_does_not_cover_a_shorter_list(state):
    first = search(ORACLE, state=state)
    change(state, f"DELETE FROM nodes WHERE degree < {first.top[4].degree}")
    change(state, "DELETE FROM replies")
    assert not proof_left(state)


def test_a_proof_goes_when_a_reply_is_dropped(state):
    search(ORACLE, state=state)
    with closing(Journal(state, None)) as journal:
        journal.forget([next(one for one in journal.outlines() if one.kind == "neighbors")])
    assert not proof_left(state)
