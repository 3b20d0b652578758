import csv
import io
import json
import re
import socket
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

import pytest

from crawler.cli import main
from crawler.cli.progress import CrawlDisplay, time_left
from crawler.cli.resume import command_line, how_to_resume
from crawler.findings import Notice, Wait
from crawler.net.pacing.rates import Rate
from crawler.strategies import STRATEGIES, Greedy
from mock_server.process import running
from mock_server.settings import Settings


@pytest.fixture(scope="module")
def url():
    with running("pa:3000") as server:
        yield server.url


def test_a_graph_is_crawled_over_http_and_shown_beside_the_truth(hubseek):
    status, out, err = hubseek("find", "pa:3000", "--exact", "0.999", "--seed", "1")
    rows = [line.split() for line in out.splitlines()[2:12]]
    assert status == 0
    assert [row[0] for row in rows] == [str(rank) for rank in range(1, 11)]
    assert [row[2] for row in rows] == [row[-1] for row in rows]
    assert "10 of the true top 10 found" in out
    assert "generated" in err and "\x1b" not in out + err


def test_json_has_the_promised_shape(hubseek, url):
    result = json.loads(hubseek("find", url, "-k", 3, "--seed", 1, "--format", "json")[1])
    assert [set(node) for node in result["top"]] == [
        {"id", "degree", "label", "url", "name", "out_degree", "confidence", "description", "likely", "hidden"}
    ] * 3
    assert (result["stop_reason"], result["strategy"], result["seed"], result["warnings"]) == ("recall", "auto", 1, [])
    assert result["confidence"]["basis"] == "bound" and "steps" not in result
    walk = json.loads(hubseek("find", url, "--strategy", "walk", "--stop", "steps:77", "--format", "json")[1])
    assert (walk["steps"], walk["stop_reason"], walk["confidence"]["basis"]) == (77, "steps", "estimate")


def test_names_stay_text_in_every_format(hubseek):
    names = ["=1+1", "[bold red]x[/]", "\x1b]0;title\x07", ":smile:", "@a,b"]
    with Path("odd.csv").open("w", newline="") as file:
        csv.writer(file).writerows([("source", "target"), *((name, f"fan {i}") for name in names for i in range(4))])
    arguments = ("find", "odd.csv", "--directed", "-k", 9, "--format")
    assert set(names) <= {node["id"] for node in json.loads(hubseek(*arguments, "json")[1])["top"]}
    cells = {row["id"] for row in csv.DictReader(io.StringIO(hubseek(*arguments, "csv")[1]))}
    assert {"'=1+1", "'@a,b", "\\x1b]0;title\\x07"} <= cells
    _, out, err = hubseek(*arguments, "table")
    assert "[bold red]x[/]" in out and ":smile:" in out and "\x1b" not in out + err


def test_an_empty_graph_has_an_empty_answer(hubseek):
    Path("empty.txt").write_text("# nothing\n")
    status, out, _ = hubseek("find", "empty.txt", "--format", "json")
    assert (status, json.loads(out)["top"]) == (0, [])


def test_flags_override_the_config(hubseek, url):
    Path("my.toml").write_text(f'[source]\nurl = "{url}"\n[search]\nk = 4\nstrategy = "walk"\nq = 0.3\nformat = "json"')
    as_written, overridden = (
        json.loads(hubseek("find", "my.toml", *flags)[1]) for flags in ((), ("-k", 2, "--strategy", "auto"))
    )
    assert (len(as_written["top"]), as_written["strategy"]) == (4, "walk")
    assert (len(overridden["top"]), overridden["strategy"]) == (2, "auto")


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("find", "SOURCE"),
        ("fnd pa:100", "fnd"),
        ("find pa:100 --budgt 5", "--budgt"),
        ("find pa:100 -k ten", "-k"),
        ("find pa:100 -k 0", "k must"),
        ("find pa:100 --recall 1.5", "recall"),
        ("find pa:100 --format xml", "xml"),
        ("find pa:100 --alpha 2", "--strategy walk"),
        ("find pa:100 --strategy walk --stop rule3:7", "rule2:B"),
        ("find pa:100 --strategy greedy", "--budget"),
        ("find pa:100 --prices cheap", "cheap"),
        ("find pa:100 --rate fast", "fast"),
        ("find pa:100 --base-url http://127.0.0.1:1", "--base-url"),
        ("find pa:many", "many"),
        ("find missing.txt", "missing.txt"),
        ("find missing.toml", "missing.toml"),
        ("find blusky", "bluesky"),
        ("find pa:100 --top 5", "-k 100"),
        ("plan pa:100 --k=5", "-k 100"),
        ("find pa:100 --match (", "regular expression"),
        ("find pa:100 --time-limit soon", "soon"),
        ("find pa:100 --max-age old", "--max-age"),
        ("find pa:100 --patience -1", "patience"),
        ("find pa:100 -o top.xlsx", ".html"),
        ("find pa:100 -o nowhere/top.csv", "folder does not exist"),
        ("find pa:100 --state s.json -o s.json", "reads that file"),
        ("find edges.csv -o edges.csv", "reads that file"),
        ("export s.sqlite -o s.png", ".gexf"),
        ("export s.sqlite -o s.csv", "does not exist"),
        ("export pa:100 -o s.csv", "--state"),
        ("export blusky -o s.csv", "bluesky"),
        ("export bluesky --base-url http://127.0.0.1:1 -o s.csv", "no crawl"),
        ("find pa:100 -o a.csv -o b.xlsx", "b.xlsx"),
        ("report gone.json -o a.csv", "gone.json"),
        ("mend bluesky --base-url http://127.0.0.1:1", "no crawl"),
        ("diff old.json new.json", "old.json"),
        ("find localhost:8000", "http://"),
        ("find ftp://127.0.0.1", "https://"),
        ("find http://127.0.0.1:1 --directed", "--directed"),
        ("compare pa:100 --strategy best", "best"),
        ("compare procedural:1000", "not stored"),
        ("compare pa:100 --trials 0", "--trials"),
        ("plan --nodes 100", "--gamma"),
        ("plan --nodes 100 --mean-degree 2 --gamma 0.5 --c 1", "gamma"),
        ("plan pa:100 --budget 5", "at least 50"),
    ],
)
def test_a_mistake_is_one_line_that_names_it(hubseek, arguments, named):
    status, out, err = hubseek(*arguments.split())
    errors = [line for line in err.splitlines() if not line.startswith("pa:100")]
    assert (status, out, len(errors)) == (2, "", 1)
    assert named in errors[0]


def test_a_source_that_is_down_gives_status_1(hubseek):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        status, _, err = hubseek("find", f"http://127.0.0.1:{closed.getsockname()[1]}")
    assert status == 1 and err.splitlines()[-1].startswith("error:")


def test_a_token_stays_out_of_the_output_and_the_state_file(hubseek, monkeypatch):
    with running("pa:500", Settings(token="s3cret-token")) as server:
        monkeypatch.setenv("HUBSEEK_TOKEN", "wrong-token")
        status, out, err = hubseek("find", server.url, "--state", "state")
        assert (status, out) == (2, "") and "wrong-token" not in err
        monkeypatch.setenv("HUBSEEK_TOKEN", "s3cret-token")
        status, out, err = hubseek("find", server.url, "--state", "state")
    assert status == 0 and "s3cret" not in out + err
    assert b"-token" not in Path("state").read_bytes()


def test_help_loads_nothing_heavy():
    code = "import sys, crawler.cli; crawler.cli.main(['--help']); print(*sys.modules, file=sys.stderr)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "compare" in run.stdout
    assert not {"numpy", "fastapi", "matplotlib", "httpx"} & set(run.stderr.split())


def test_piped_progress_and_waits_are_plain_lines(hubseek):
    with running("pa:3000", Settings(latency=0.06)) as server:
        _, _, err = hubseek("find", server.url, "--budget", 12, "--rate", "8/5s")
    assert re.search(r"^\d+ requests, [\d.]+/s.* more in ", err, re.M)
    assert re.search(r"^waiting .* s, until \d\d:\d\d:\d\d: .*8/5s", err, re.M)


def test_a_source_that_stays_down_gives_the_list_so_far_and_the_command_that_resumes(hubseek, monkeypatch):
    with running("pa:3000", Settings(down_after=30)) as server:
        arguments = ["find", server.url, "--state", "my state", "--format", "json", "--patience", "0"]
        monkeypatch.setattr(sys, "argv", ["hubseek", *arguments])
        status, out, err = hubseek(*arguments)
    assert (status, len(json.loads(out)["top"]), json.loads(out)["stop_reason"]) == (1, 10, "error")
    assert re.search(f"hubseek find {server.url} --state ['\"]my state", err) and "503" in err


def test_the_resume_command_suits_the_platform_and_holds_no_secret():
    words = [
        "find",
        "https://ann:pw@example.org/v1?api_key=s3cret",
        "--fresh",
        "--match",
        'a|"b"',
        "--state",
        "C:\\my dir\\",
    ]
    start = "hubseek find https://example.org/v1 --match"
    assert command_line(words, windows=False) == f"""{start} 'a|"b"' --state 'C:\\my dir\\'"""
    assert command_line(words, windows=True) == f'{start} "a|""b""" --state "C:\\my dir\\\\"'


@pytest.mark.parametrize(("query", "is_cut"), [("key=physics", True), ("topic=physics", False)])
def test_a_resume_command_says_when_it_leaves_something_out(query, is_cut, monkeypatch, tmp_path):
    monkeypatch.setattr("sys.argv", ["hubseek", "find", f"http://127.0.0.1:1/?{query}"])
    advice = how_to_resume(tmp_path)
    assert ("put back" in advice, query not in advice) == (is_cut, is_cut)


def test_the_time_left_follows_the_limits_after_a_burst_and_the_rate_without_any():
    limit = [Rate(300, 300)]
    assert time_left(sent=200, left=50, rate=100, limits=limit, wait=0) == 0.5
    assert time_left(sent=200, left=500, rate=100, limits=limit, wait=0) == 600
    assert time_left(sent=300, left=400, rate=3, limits=limit, wait=200) == 500
    assert time_left(sent=300, left=400, rate=4, limits=[], wait=0) == 100


def test_a_new_strategy_and_its_setting_need_no_edit_here(hubseek, monkeypatch, url):
    @dataclass(frozen=True, kw_only=True)
    class Idle(Greedy):
        name = "idle"
        nap_length: int = field(default=1, metadata={"help": "how long it naps"})

        async def run(self, session):
            session.warn(f"napped for {self.nap_length}")
            return "exhausted"

    monkeypatch.setitem(STRATEGIES, "idle", Idle)
    shown = hubseek("find", "--help")[1]
    assert "--nap-length" in shown and "or idle" in " ".join(shown.replace("│", "").split())
    assert "bool" not in shown
    assert "napped for 7" in hubseek("find", url, "--strategy", "idle", "--nap-length", 7, "--budget", 5)[2]


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("ex", "export"), ("find blu", "bluesky"), ("find x --format h", "html"), ("find x --strategy w", "walk")],
)
def test_a_shell_can_complete(typed, offered, monkeypatch, capsys):
    monkeypatch.setenv("_HUBSEEK_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"hubseek {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    with pytest.raises(SystemExit):
        main([])
    assert capsys.readouterr().out.split() == [offered]


def test_a_file_takes_its_format_from_its_extension_and_quiet_says_nothing(hubseek, url):
    files = [word for name in ("json", "JSONL", "csv", "html", "txt", "svg") for word in ("-o", f"top.{name}")]
    assert hubseek("find", url, "-k", 2, "--seed", 1, "--quiet", *files) == (0, "", "")
    assert Path("top.svg").read_bytes().startswith(b"<svg ")
    assert hubseek("find", url, "-k", 2, "--quiet", "--format", "csv")[2] == ""
    ids = [row["id"] for row in json.loads(Path("top.json").read_bytes())["top"]]
    assert [json.loads(line)["id"] for line in Path("top.JSONL").read_bytes().splitlines()] == ids
    assert [line.split(",")[1] for line in Path("top.csv").read_text().splitlines()[1:]] == ids
    assert Path("top.html").read_bytes().startswith(b"<!doctype html>")
    assert b"We used hubseek" in Path("top.txt").read_bytes()


def test_a_file_that_cannot_be_written_in_the_end_leaves_the_old_one_and_prints_the_result(hubseek, url, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    Path("top.json").write_text("last month's")
    monkeypatch.setattr("os.fsync", full)
    status, out, err = hubseek("find", url, "--budget", 20, "-o", "top.json")
    assert (status, len(json.loads(out)["top"])) == (2, 10) and "No space" in err
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"top.json": "last month's"}


def test_among_several_outputs_the_format_flag_is_for_those_that_name_none(hubseek, url):
    _, out, _ = hubseek("find", url, "--budget", 20, "-o", "top.csv", "-o", "-", "--format", "json")
    assert len(json.loads(out)["top"]) == 10 and Path("top.csv").read_text().startswith("rank,id")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_one_output_that_fails_costs_none_of_the_others(hubseek, url):
    status, _, err = hubseek("find", url, "--budget", 20, "-o", "/dev/full", "-o", "top.json")
    assert status == 2 and "/dev/full" in err and json.loads(Path("top.json").read_bytes())["top"]


def test_match_ranks_only_matches_and_shows_no_true_answer_that_ignores_it(hubseek):
    found = json.loads(hubseek("find", "pa:300", "--match", "7$", "-k", 3, "--format", "json")[1])
    assert [row["id"][-1] for row in found["top"]] == ["7"] * 3
    assert found["provenance"]["match"] == "7$" and "right" not in found


def test_a_time_limit_ends_a_wait_and_says_how_to_go_on(hubseek, url):
    status, out, err = hubseek("find", url, "--rate", "5/h", "--time-limit", "0.2s", "--state", "s")
    assert status == 0 and "the time limit was reached" in out and "Proved" not in out
    assert "to resume, run" in err


def test_quiet_progress_shows_only_notices(capsys):
    display = CrawlDisplay((), quiet=True)
    for event in (Wait("a rate limit", 60), Notice("there is no end in sight")):
        display.observe(event)
    assert capsys.readouterr().err == "there is no end in sight\n"


def test_a_run_that_can_promise_nothing_says_so_once_and_says_why(hubseek, url):
    _, out, err = hubseek("find", url, "--budget", 3)
    assert (out + err).count("promise") == 1 and "warning: too few random nodes" in err
    assert "nothing can be promised" in hubseek("find", url, "--budget", 3, "--format", "json")[2]


def test_a_comparison_of_standard_input_is_named_so(hubseek, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"a b\na c\n")))
    assert hubseek("compare", "-", "-k", 1, "--trials", 1, "--strategy", "auto")[1].startswith("standard input: ")
    assert Path("hubseek-out/recall-1-standard-input.svg").is_file()
