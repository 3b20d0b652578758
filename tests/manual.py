"""Runs the examples of a page of the manual, and compares their output with what the page shows."""

import doctest
import re
import shlex
from contextlib import ExitStack
from pathlib import Path

from crawler.sources.configs import load_config
from tests.cli.support import start

ROOT = Path(__file__).parents[1]
DOCUMENTED_URL = "http://127.0.0.1:8000"
TERMINAL_WIDTH = "100"
_FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page, *languages):
    """The page's fenced blocks in these languages, in order, as (language, text)."""
    fence = rf"^```({'|'.join(languages)})\n(.*?)^```"
    return re.findall(fence, page.read_text(encoding="utf-8"), re.S | re.M)


class Checker(doctest.OutputChecker):
    """Ignores what differs from one run to the next: the port, the date and the version."""

    def check_output(self, want, got, optionflags=_FLAGS):
        varying = r"127\.0\.0\.1:\d+|(on|from)\s[\d-]{10}(\sto\s[\d-]{10})?|hubseek\s\d+\.\d+\.\d+"
        return super().check_output(re.sub(varying, "?", want), re.sub(varying, "?", got), optionflags)


class Reader(ExitStack):
    """Follows examples in order. A server that one starts, and the Python names that one sets, last until the exit."""

    def __init__(self, hubseek):
        super().__init__()
        self.hubseek = hubseek
        self.url = DOCUMENTED_URL
        self.names = {"__name__": "example"}

    def python(self, code):
        if ">>>" not in code:
            exec(code, self.names)
            return
        example = doctest.DocTestParser().get_doctest(code, self.names, "example", None, 0)
        assert doctest.DocTestRunner(Checker(), optionflags=_FLAGS).run(example, clear_globs=False).failed == 0
        self.names = example.globs

    def console(self, session):
        """Each command must succeed. Where the page shows its output, that must be what it prints."""
        for step in re.split(r"^\$ ", session.replace("\\\n", ""), flags=re.M)[1:]:
            command, _, shown = step.partition("\n")
            printed = self.run(command)
            assert not shown or Checker().check_output(shown, printed), f"{command} now prints:\n{printed}"

    def run(self, command):
        program, *arguments = shlex.split(command.replace(DOCUMENTED_URL, self.url), comments=True)
        assert program == "hubseek"
        config = len(arguments) > 1 and load_config(arguments[1])
        assert not (config and config.remote) or self.url in arguments, "an example for a real API goes in a sh block"
        if arguments[0] == "serve":
            server = self.enter_context(start(*arguments, "--port", 0))
            self.callback(server.kill)
            self.url = server.stdout.readline().strip()
            return self.url
        status, out, err = self.hubseek(*arguments)
        assert status == 0, err
        assert out or "-o" in arguments, err
        return out
