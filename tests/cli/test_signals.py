"""Kills, signals, lost pipes and full disks, with real processes on both sides. Windows has none of these."""

import json
import os
import signal
import subprocess
import time
from contextlib import suppress
from functools import partial

import pytest

from crawler.lab.oracle import GraphOracle
from mock_server.process import running
from mock_server.settings import Settings
from tests.cli.support import HUBSEEK, result_of, served, start, wait_until_served
from tests.support import search

pty, resource = pytest.importorskip("pty"), pytest.importorskip("resource")
GRAPH = "pa:3000"


@pytest.fixture
def url():
    with running(GRAPH, Settings(latency=0.005)) as server:
        yield server.url


@pytest.fixture(scope="module")
def endless():
    """A network whose crawl outlasts any test."""
    with running("procedural:100000000", Settings(latency=0.005)) as server:
        yield server.url


def wait_for(url, requests):
    wait_until_served(url, served(url) + requests)


def ids(result):
    return [node["id"] for node in result["top"]]


@pytest.mark.parametrize("strategy", ["auto", "walk"])
def test_after_kill_9_the_same_command_pays_only_for_what_was_in_flight(url, tmp_path, strategy):
    command = ("find", url, "--strategy", strategy, "--concurrency", 4, "--state", tmp_path / "s", "--format", "json")
    unbroken = search(GraphOracle(GRAPH), strategy=strategy, seed=5)
    moments = {3: ("--seed", 5), unbroken.requests // 2: ()}
    for requests, seed in moments.items():
        crawl = start(*command, *seed)
        wait_until_served(url, requests)
        crawl.kill()
        crawl.communicate()
    resumed, _ = result_of(start(*command))
    assert ids(resumed) == ids(unbroken.to_dict())
    assert served(url) <= resumed["total_requests"] <= unbroken.requests + 4 * len(moments)


def test_ctrl_c_prints_the_best_list_so_far_and_how_to_resume(endless, tmp_path):
    crawl = start("find", endless, "--exact", 0.9999, "--concurrency", 1, "--state", tmp_path / "s", "--format", "json")
    wait_for(endless, 30)
    second = start("find", endless, "--state", tmp_path / "s", "--fresh")
    assert "in use" in second.communicate()[1]
    crawl.send_signal(signal.SIGINT)
    result, err = result_of(crawl, 130)
    assert (result["stop_reason"], len(result["top"])) == ("interrupted", 10)
    assert f"hubseek find {endless} --exact 0.9999" in err


def test_sigterm_sent_again_and_again_acts_as_ctrl_c_and_nohup_keeps_sighup_off(endless):
    command = ("find", endless, "--exact", 0.9999, "--concurrency", 1, "--format", "json")
    crawl = start(*command, preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN))
    wait_for(endless, 20)
    crawl.send_signal(signal.SIGHUP)
    wait_for(endless, 30)
    for _ in range(30_000):
        crawl.terminate()
        time.sleep(0.001)
        if crawl.poll() is not None:
            break
    result, _ = result_of(crawl, 130)
    assert (result["stop_reason"], len(result["top"])) == ("interrupted", 10)


def test_a_terminal_that_hangs_up_leaves_the_result_in_the_state_directory(endless, tmp_path):
    screen, terminal = pty.openpty()
    command = [HUBSEEK, "find", endless, "--exact", "0.9999", "--concurrency", "1"]
    environment = os.environ | {"TERM": "xterm", "XDG_STATE_HOME": str(tmp_path), "HOME": str(tmp_path)}
    heed_sighup = partial(signal.signal, signal.SIGHUP, signal.SIG_DFL)  # The tests may be run with nohup.
    with subprocess.Popen(command, stdout=terminal, stderr=terminal, env=environment, preexec_fn=heed_sighup) as crawl:
        os.close(terminal)
        wait_for(endless, 30)
        os.close(screen)
        crawl.send_signal(signal.SIGHUP)
    (saved,) = tmp_path.rglob("unread-*.json")
    assert (crawl.returncode, len(json.loads(saved.read_bytes())["top"])) == (130, 10)


@pytest.mark.parametrize("lost", ["stdout", "stderr"])
def test_with_one_pipe_gone_the_result_takes_the_other_in_utf_8(lost, tmp_path):
    graph = tmp_path / "star.txt"
    graph.write_text("".join(f"山田 {fan}\n" for fan in range(5)), encoding="utf-8")
    crawl = start("find", graph, "-k", 1, "--format", "csv", env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    getattr(crawl, lost).close()
    with crawl:
        assert "1,山田,5," in (crawl.stdout if lost == "stderr" else crawl.stderr).read()
    assert crawl.returncode == 0


def test_a_stream_that_was_never_open_stops_nothing(endless):
    crawl = start("find", endless, "--budget", 20, "--format", "json", preexec_fn=lambda: os.close(2))
    assert result_of(crawl)[0]["requests"] == 20


def test_a_full_disk_is_reported_and_loses_nothing(url, tmp_path):
    command = ("find", url, "--seed", 2, "--state", tmp_path / "s", "--format", "json")
    crawl = start(*command, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (900_000, 900_000)))
    cut, err = result_of(crawl, 2)
    assert "disk" in err.splitlines()[-1]
    resumed, _ = result_of(start(*command))
    unbroken = search(GraphOracle(GRAPH), seed=2)
    assert ids(resumed) == ids(unbroken.to_dict())
    assert cut["requests"] > 20 and served(url) <= unbroken.requests + 8


def test_a_terminal_gets_a_live_display(url):
    screen, terminal = pty.openpty()
    command = [HUBSEEK, "find", url, "--concurrency", "2", "--format", "json"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ) as crawl:
        os.close(terminal)
        shown = b""
        with suppress(OSError), os.fdopen(screen, "rb", buffering=0) as file:
            while chunk := file.read(4096):
                shown += chunk
        assert json.load(crawl.stdout)["top"]
    assert all(word in shown for word in (b"\x1b[", b"requests", b"/s", b"leaders", b"of the top found", b"more in"))
