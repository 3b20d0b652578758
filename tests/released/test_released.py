"""What each release offered still holds. The files beside this one were written by them; never regenerate one."""

import asyncio
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import crawler
from crawler.cli.sources import SourceChoice
from crawler.lab.oracle import GraphOracle
from tests.released import surface
from tests.support import Spy, search

HERE = Path(__file__).parent
FIRST, SECOND = RELEASES = [
    json.loads((HERE / f"{commit}.json").read_text(encoding="utf-8")) for commit in ("4519327", "5d5683c")
]
ORACLE = GraphOracle("pa:3000,links=2")


@pytest.mark.parametrize(("path", "then"), [one for release in RELEASES for one in release["callables"].items()])
def test_a_released_call_still_fits(path, then):
    now = surface.parameters(path)
    assert now["positional"][: len(then["positional"])] == then["positional"]
    assert set(now["named"]) >= set(then["named"])
    assert set(now["required"]) <= set(then["required"])


def test_the_released_attributes_are_there():
    now = surface.attributes()
    for name, then in SECOND["attributes"].items():
        assert set(now[name]) >= set(then)


def test_the_released_tuples_keep_their_length():
    assert crawler.Node("a", 1) == ("a", 1, None, None, None)
    assert crawler.Page(["a"]) == (["a"], None, None, (), False)


@pytest.mark.parametrize("part", ["flags", "routes"])
def test_the_released_flags_and_routes_are_there(part):
    now = getattr(surface, part)()
    for release in RELEASES:
        for name, then in release[part].items():
            assert set(now[name]) >= set(then)


@pytest.mark.parametrize("command", SECOND["json"])
def test_the_released_json_keys_are_there(command, hubseek):
    _, out, _ = hubseek(*command.split())
    assert set(surface.keys(json.loads(out))) >= {*FIRST["json"][command], *SECOND["json"][command]}


def test_the_released_csv_columns_come_first(hubseek):
    _, out, _ = hubseek("find", "pa:500", "--format", "csv")
    assert out.splitlines()[0].split(",")[: len(SECOND["csv"])] == SECOND["csv"]


def test_released_results_can_be_compared(hubseek):
    _, out, _ = hubseek("diff", HERE / "result-5d5683c.json", HERE / "result-5d5683c-walk.json", "--format", "json")
    assert set(surface.keys(json.loads(out))) >= set(SECOND["diff"])
    assert hubseek("diff", HERE / "result-4519327.json", HERE / "result-5d5683c.json")[0] == 0


# A user's own copy of a shipped config stays as it was, whatever the shipped one gains.
COPIED_CONFIG = {
    **next(then for then in SECOND["identities"] if then["source"] == "openalex"),
    "source": str(HERE / "openalex-5d5683c.toml"),
}
COPIED_CONFIG["state"] = COPIED_CONFIG["state"].replace("openalex", "openalex-5d5683c")


@pytest.mark.parametrize("then", [*SECOND["identities"], COPIED_CONFIG], ids=lambda then: then["identity"])
def test_a_source_keeps_its_identity_and_its_state_file(then, monkeypatch):
    for variable in ("GITHUB_TOKEN", "GH_TOKEN", "OPENALEX_API_KEY"):
        monkeypatch.delenv(variable, raising=False)
    for variable, value in then["environment"].items():
        monkeypatch.setenv(variable, value)

    async def open_without_asking():
        async with SourceChoice(text=then["source"], **then["options"]).open() as opened:
            return opened.oracle.identity, opened.default_state.name

    assert asyncio.run(open_without_asking()) == (then["identity"], then["state"])


def test_a_graph_keeps_its_identity():
    assert ORACLE.identity == FIRST["graph identity"]


@pytest.mark.parametrize("seed", FIRST["draws"])
def test_a_seed_draws_the_same_nodes(seed):
    spy, then = Spy(ORACLE), FIRST["draws"][seed]
    search(spy, strategy="uniform", budget=30, seed=int(seed))
    assert [list(call[1:]) for call in spy.calls if call[0] == "random"][:4] == then["calls"]
    assert spy.looked_up()[:10] == then["first"]


@pytest.mark.parametrize("state_format", [1, 2])
@pytest.mark.parametrize("strategy", ["auto", "walk"])
def test_a_half_finished_crawl_resumes_and_buys_nothing_again(strategy, state_format, tmp_path):
    state = shutil.copy(HERE / f"format-{state_format}-half-{strategy}.sqlite", tmp_path)
    with closing(sqlite3.connect(state)) as db:
        questions = {tuple(json.loads(question)) for (question,) in db.execute("SELECT question FROM replies")}
        nodes = {json.loads(name) for (name,) in db.execute("SELECT id FROM nodes")}
    spy = Spy(ORACLE)
    spy.identity = ORACLE.identity
    resumed = search(spy, strategy=strategy, seed=None, state=state)
    assert (resumed.seed, resumed.stop_reason) == (7, "recall" if strategy == "auto" else "rule2")
    assert spy.calls and not questions & set(spy.calls) and not nodes & set(spy.looked_up())
    assert resumed.total_requests < 1.25 * search(ORACLE, strategy=strategy, seed=7).requests


def test_a_half_finished_crawl_with_deleted_and_skipped_accounts_resumes(tmp_path):
    state = shutil.copy(HERE / "format-2-half-gaps.sqlite", tmp_path)
    with closing(sqlite3.connect(state)) as db:
        ranked = {json.loads(name) for (name,) in db.execute("SELECT id FROM nodes WHERE degree IS NOT NULL")}
    spy = Spy(ORACLE)
    spy.identity = ORACLE.identity
    resumed = search(spy, seed=None, state=state)
    assert [node.degree for node in resumed.top[:3]] == ORACLE.true_degrees(3)  # The leader was stored as gone.
    assert not ranked & set(spy.looked_up())
    assert not any("skipped" in warning for warning in resumed.warnings)
