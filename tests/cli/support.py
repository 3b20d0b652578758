import json
import subprocess
import sys
import time
from pathlib import Path

import httpx

HUBSEEK = str(Path(sys.executable).with_name("hubseek"))


def start(*arguments, **options):
    return subprocess.Popen(
        [HUBSEEK, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8", **options
    )


def served(url):
    # No certificate is needed for plain HTTP, and loading the roots takes longer than the request.
    return httpx.get(f"{url}/v1/stats", trust_env=False, verify=False).json()["requests"]


def wait_until_served(url, requests):
    deadline = time.monotonic() + 60
    while served(url) < requests:
        assert time.monotonic() < deadline
        time.sleep(0.005)


def result_of(process, status=0):
    out, err = process.communicate(timeout=120)
    assert process.returncode == status, err
    assert "Traceback" not in err
    return json.loads(out), err
