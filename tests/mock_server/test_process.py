import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import httpx
import pytest

from mock_server.errors import MockError
from mock_server.process import running
from mock_server.server import listen
from mock_server.settings import Settings
from tests.mock_server.helpers import HUB, network, reference

PARENT = """
import sys, time
from mock_server.process import running
with running("procedural:1000") as server:
    try:
        print(server.url, flush=True)
        time.sleep(120)
    except KeyboardInterrupt:
        print("interrupted", flush=True)
        time.sleep(120)
"""
HUBSEEK = "from crawler.cli import main; raise SystemExit(main())"


def get(url, **options):
    return httpx.get(url, trust_env=False, verify=False, timeout=30, **options)


def is_up(url):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", httpx.URL(url).port)) == 0


@contextmanager
def python(code, *arguments, **options):
    # A test run in the background inherits an ignored SIGINT.
    code = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n{code}"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, *arguments], text=True, **pipes, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def test_the_child_serves_the_graph_and_ends_with_the_block():
    with running(network(), Settings(dialect="github"), top=3) as server:
        assert server.top[0] == (HUB, reference().in_degree[HUB])
        assert (len(server.top), server.fingerprint) == (3, network().fingerprint)
        profile = get(f"{server.url}/user/{server.served_top[0][0]}").json()
        assert (profile["login"], profile["followers"]) == server.top[0]
    assert not is_up(server.url)


def test_a_bad_graph_is_an_error_in_the_parent(tmp_path, capfd):
    with pytest.raises(MockError, match=r"absent\.txt"), running(tmp_path / "absent.txt"):
        pass
    assert capfd.readouterr().err == ""


def test_the_child_outlives_ctrl_c_but_not_a_killed_parent():
    with python(PARENT, start_new_session=True) as parent:
        url = parent.stdout.readline().strip()
        os.killpg(parent.pid, signal.SIGINT)  # As a terminal does.
        assert parent.stdout.readline() == "interrupted\n"
        time.sleep(0.3)
        assert get(f"{url}/v1/info").json()["nodes"] == 1000
        parent.kill()
        assert parent.communicate(timeout=30) == ("", "")  # The child holds this stderr until it ends.
    deadline = time.monotonic() + 30
    while is_up(url):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_serve_prints_its_url_obeys_its_flags_and_stops_quietly():
    flags = ["--port", "0", "--prices", "classic", "--hide-count", "--rate", "9/h", "--token-env", "KEY"]
    with python(HUBSEEK, "serve", "pa:500", *flags, env=os.environ | {"KEY": "s3cret"}) as server:
        url = server.stdout.readline().strip()
        assert url.startswith("http://127.0.0.1:")
        assert get(f"{url}/v1/info").status_code == 401
        response = get(f"{url}/v1/info", headers={"authorization": "Bearer s3cret"})
        assert (response.json()["nodes"], response.json()["batch_size"]) == (None, 1)
        assert response.headers["x-ratelimit-limit"] == "9"
        server.send_signal(signal.SIGINT)
        errors = server.communicate(timeout=30)[1]
    assert "Traceback" not in errors
    assert "s3cret" not in errors


def test_ctrl_c_does_not_wait_for_a_slow_reply():
    with python(HUBSEEK, "serve", "procedural:100", "--port", "0", "--latency", "600") as server:
        url = server.stdout.readline().strip()
        assert url.startswith("http://127.0.0.1:")
        with socket.create_connection(("127.0.0.1", httpx.URL(url).port)) as waiting:
            waiting.sendall(b"GET /v1/info HTTP/1.1\r\nHost: mock\r\n\r\n")
            while not get(f"{url}/v1/stats").json()["requests"]:
                time.sleep(0.05)
            server.send_signal(signal.SIGINT)
            assert "Traceback" not in server.communicate(timeout=30)[1]
    assert server.returncode == 130


def test_a_port_in_use_is_one_clear_line():
    with (
        listen() as taken,
        python(HUBSEEK, "serve", "pa:500", "--port", str(taken.getsockname()[1])) as server,
    ):
        (line,) = server.communicate(timeout=60)[1].splitlines()
        assert f"port {taken.getsockname()[1]} is in use" in line
        assert server.returncode == 2
