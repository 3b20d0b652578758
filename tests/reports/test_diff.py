import json
from pathlib import Path

import pytest

from crawler import Node
from crawler.lab.oracle import GraphOracle
from crawler.reports.diff import Diff
from crawler.reports.diff.table import as_table
from crawler.reports.layout import Screen
from crawler.reports.saved import parse
from tests.reports.support import answer, group_answer
from tests.support import search


def saved(exact=0.3, **rows):
    """Each row is a degree, or a degree and a confidence."""
    pairs = {name: row if isinstance(row, tuple) else (row, None) for name, row in rows.items()}
    top = [{"id": name, "degree": degree, "confidence": sure} for name, (degree, sure) in pairs.items()]
    return parse({"top": top, "confidence": {"exact": exact, "basis": "bound"}})


def verdicts(old, new):
    return {change.row.node.id: (change.kind, change.real) for change in Diff(old, new).changes}


def test_between_sure_lists_every_change_is_real_but_a_tie():
    assert verdicts(saved(1, a=9, b=8, c=5), saved(1, b=12, x=10, a=9)) == {
        "x": ("entered", True),
        "c": ("left", True),
        "a": ("moved", True),
        "b": ("moved", True),
    }
    assert not any(real for _, real in verdicts(saved(1, a=9, b=9, c=5), saved(1, b=9, a=9, d=5)).values())


def test_a_row_that_one_run_may_have_missed_is_no_change_and_nor_are_its_effects():
    full, lacking = saved(a=90, b=80, c=70), saved(a=90, c=70, d=60)
    assert verdicts(full, lacking) == {"b": ("left", False), "d": ("entered", False), "c": ("moved", False)}
    assert verdicts(lacking, full) == {"b": ("entered", False), "d": ("left", False), "c": ("moved", False)}


def test_a_newcomer_above_a_sure_row_is_real_and_so_is_the_fall_that_it_causes():
    old = saved(a=(90, 0.99), b=(50, 0.8), c=(40, 0.5))
    assert all(real for _, real in verdicts(old, saved(x=200, a=90, b=50)).values())
    assert verdicts(old, saved(a=90, x=60, b=50))["x"] == ("entered", False)
    # Where everyone has doubled, a newcomer of 120 may have been a missed row of 60.
    assert verdicts(old, saved(a=180, x=120, b=100))["x"] == ("entered", False)


def test_an_unchanged_network_seldom_shows_a_real_change():
    oracle = GraphOracle("pa:2000")
    runs = [parse(search(oracle, seed=seed, budget=25 * (1 + seed)).to_dict()) for seed in range(8)]
    changes = [change for old in runs for new in runs for change in Diff(old, new).changes]
    assert len(changes) > 50 and sum(change.real for change in changes) <= 0.05 * len(changes)


def test_the_command_reads_any_release_s_json_and_hides_whoever_has_hidden(hubseek):
    old = [{"id": "1", "degree": 9, "label": "secret"}, {"id": "2", "degree": 8, "label": "\x1b[2J"}]
    new = [{"id": "2", "degree": 12, "label": "\x1b[2J"}, {"id": "1", "degree": 9, "label": None}]
    Path("old.json").write_text(json.dumps({"top": old}), encoding="utf-16")
    Path("new.json").write_text(json.dumps({"top": new}))
    status, out, _ = hubseek("diff", "old.json", "new.json")
    assert status == 0 and "2 moved" in out and "secret" not in out and "\x1b" not in out
    moved = json.loads(hubseek("diff", "old.json", "new.json", "--format", "json")[1])["moved"]
    assert [(row["id"], row["old_rank"], row["new_rank"]) for row in moved] == [("2", 2, 1), ("1", 1, 2)]
    assert "No change" in hubseek("diff", "new.json", "new.json")[1]


@pytest.mark.parametrize("content", [b"", b"rank,id", b"[1]", b"\xff\xfe\x00", b'{"top": [{"id": "a"}]}'])
def test_a_file_that_is_no_result_is_named(content, hubseek):
    Path("odd.json").write_bytes(content)
    status, _, err = hubseek("diff", "odd.json", "odd.json")
    assert status == 2 and "odd.json is not a result" in err


def test_two_empty_lists_are_not_called_unchanged():
    assert "nothing to compare" in as_table(Diff(saved(), saved()), Screen())


def test_no_change_is_real_between_runs_that_ranked_different_accounts():
    runs = [saved(1, a=9, b=8).saved, saved(1, x=20, a=9).saved]
    old, new = (
        parse(run | {"provenance": {"source": "s", "match": match}})
        for run, match in zip(runs, ("gov", None), strict=True)
    )
    assert [real for _, real in verdicts(old, new).values()] == [False] * 3


def test_a_wrong_encoding_is_named_as_the_cause(hubseek):
    Path("odd.json").write_bytes('{"top": [{"id": "é", "degree": 1}]}'.encode("cp1252"))
    status, _, err = hubseek("diff", "odd.json", "odd.json")
    assert status == 2 and "encoding" in err and "UTF-8" in err and "not JSON" not in err


def test_80_columns_lead_with_what_is_real_and_cut_no_handle():
    handle = "an-institute-of-public-health@a-long-named-server.example"
    old = saved(a=(9_000_000, 0.99), b=(50, 0.8), tied=(50, 0.5), c=(40, 0.5))
    new = saved(**{handle: 20_000_000}, a=9_000_000, tied=50, d=45)
    text = as_table(Diff(old, new), Screen(80))
    assert text.startswith("Real changes in the top 4: 1 entered, ") and max(map(len, text.splitlines())) <= 80
    assert text.index(handle) < text.index("shifted as others") < text.index("(unsure")


def shares(error, **rows):
    return group_answer(rows.values(), error, [Node(name, 100) for name in rows])


def test_a_share_has_really_changed_only_where_the_intervals_are_apart():
    old, new = shares(0.02, a=0.5, b=0.3, c=0.29, d=0.2, e=0.1), shares(0.02, a=0.6, x=0.4, c=0.31, b=0.3, y=0.11)
    assert verdicts(old, new) == {
        "a": ("changed", True),
        "x": ("entered", True),
        "y": ("entered", False),
        "b": ("moved", False),
        "d": ("left", True),
        "e": ("left", False),
    }
    assert "50.0% to 60.0%" in as_table(Diff(old, new), Screen(80))
    assert Diff(old, new).to_dict()["changed"][0]["new_share_low"] == pytest.approx(0.58)


def test_between_full_counts_only_a_tie_is_unsure():
    old = shares(0, a=0.5, b=0.3)
    assert verdicts(old, shares(0, a=0.5, x=0.31)) == {"x": ("entered", True), "b": ("left", True)}
    assert verdicts(old, shares(0, a=0.5, x=0.3)) == {"x": ("entered", False), "b": ("left", False)}


@pytest.mark.parametrize("other", [{"by": "followers:bob"}, {"within": "search:x"}, {"rank": "distinctive"}, None])
def test_different_questions_are_not_comparable(other):
    top = [Node("x", 9), Node("y", 8)]
    found = Diff(shares(0.01, a=0.5, b=0.3), group_answer([0.9, 0.8], 0.01, top, **other) if other else answer(top))
    assert found.changes and not any(change.real for change in found.changes) and list(found.warnings())
    assert as_table(found, Screen()).startswith("These results are not comparable")
