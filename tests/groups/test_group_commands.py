"""The commands, over HTTP against the mock's Bluesky dialect."""

import csv
import json
from collections import Counter

import pytest

from mock_server.graphs.load import load_graph
from mock_server.process import running
from mock_server.settings import Settings

GRAPH = "pa:1500"
FAST = ("--rate", "appview=5000/s", "--rate", "relay=5000/s")


@pytest.fixture(scope="module")
def graph():
    return load_graph(GRAPH)


@pytest.fixture(scope="module")
def url():
    with running(GRAPH, Settings(dialect="bluesky", rates=("none",))) as server:
        yield server.url


@pytest.fixture
def bluesky(hubseek, url):
    def run(command, *arguments):
        status, out, err = hubseek(command, "bluesky", "--base-url", url, *FAST, "--state", "crawl", *arguments)
        assert status == 0, err
        return json.loads(out) if "json" in arguments else err

    return run


def test_a_file_of_handles_is_ranked_and_the_result_serves_as_the_next_group(bluesky, hubseek, graph, tmp_path):
    members = graph.top(12)
    handles = [f"{graph.name(node)}.bsky.test" for node in members]
    (tmp_path / "people.csv").write_text("\n".join(["Handle", *handles, "nobody.bsky.test"]))
    group = ("--by", "file:people.csv", "--within", "file:people.csv")
    err = bluesky("find", *group, "-k", 4, "-o", "top.csv", "-o", "top.json")
    assert "not found: nobody.bsky.test" in err

    counts = Counter(other for node in members for other in graph.neighbors(node) if other in members)
    rows = list(csv.DictReader((tmp_path / "top.csv").read_text().splitlines()))
    assert [round(12 * float(row["share"])) for row in rows] == [count for _, count in counts.most_common(4)]
    for saved in ("top.csv", "top.json"):
        result = bluesky("find", "--within", f"file:{saved}", "--format", "json")
        assert {row["id"] for row in result["top"]} == {row["id"] for row in rows}
        assert result["requests"] <= 1

    assert hubseek("find", GRAPH, "--within", "file:top.csv", "-o", "top.csv")[0] == 2
    assert hubseek("export", "crawl", "-o", "links.csv")[0] == 0


def test_a_table_is_read_from_the_sources_column_which_is_named_if_many_are_not_found(bluesky, graph, tmp_path):
    rows = [f"Ann,@ann@x.example,{graph.name(node)}.bsky.test" for node in graph.top(3)]
    (tmp_path / "people.csv").write_text("\n".join(["Name,Mastodon,Bluesky", *rows, "Bo,,nobody.bsky.test"]))
    result = bluesky("find", "--within", "file:people.csv", "--format", "json")
    assert len(result["top"]) == 3
    assert "nobody.bsky.test (read from column 3, 'Bluesky'; to choose another" in " ".join(result["warnings"])


def test_plan_forecasts_a_group_on_a_used_state_file_and_find_reuses_the_pilot(bluesky, graph):
    hub = graph.top(1)[0]
    assert bluesky("find", "--by", "search:jazz", "--format", "json")["requests"] > 25
    group = ("--by", f"list:https://bsky.app/profile/{graph.name(hub)}.bsky.test/lists/followers", "--format", "json")
    forecast = bluesky("plan", *group, "--budget", 25)
    result = bluesky("find", *group)
    assert forecast["pilot_requests"] <= 25
    assert forecast["group"]["size"] == result["group"]["size"] == result["group"]["read"]
    total = forecast["pilot_requests"] + result["requests"]
    assert forecast["requests"]["all"]["low"] <= total <= forecast["requests"]["all"]["high"]
    assert result["requests"] < result["group"]["size"]


def test_a_config_names_a_group_file_beside_it_and_a_graph_shows_no_true_top(hubseek, tmp_path):
    (folder := tmp_path / "study").mkdir()
    (folder / "edges.txt").write_text("# directed\na x\nb x\nb y\nc y\nd y\n")
    (folder / "panel.txt").write_text("a\nb\n")
    (folder / "study.toml").write_text('[source]\ngraph = "edges.txt"\n[search]\nby = "file:panel.txt"\n')
    status, out, err = hubseek("find", "study/study.toml", "--format", "json")
    assert status == 0, err
    result = json.loads(out)
    assert [(row["id"], row["share"], row["degree"]) for row in result["top"]] == [("x", 1, 2), ("y", 0.5, 3)]
    assert "true_top" not in result
