"""Turns a SOURCE argument into an oracle, and finds its state file."""

import asyncio
import ipaddress
import re
import sys
from collections.abc import AsyncIterator, Callable, Coroutine, Sequence
from contextlib import ExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

from crawler.cli.signals import stopping_by
from crawler.cli.terminal import graph_name, say
from crawler.config.checks import did_you_mean
from crawler.engine.adapt import MeteredOracle
from crawler.errors import UsageError
from crawler.net.pacing.rates import Rate, parse_rates
from crawler.sources.base import OpenedSource
from crawler.sources.configs import Config, load_config, shipped_names
from crawler.sources.connection import connect
from crawler.sources.graph import is_generator
from crawler.state.files import default_path
from mock_server.process import running
from mock_server.settings import Settings

T = TypeVar("T")


@dataclass(frozen=True)
class Opened:
    oracle: MeteredOracle
    truth: list[tuple[str, int]] | None = None
    """The true top (ID, degree) pairs, where the source is a graph."""
    default_state: Path | None = None
    rates: Sequence[Rate] = ()
    """The limits that hold for most requests."""
    link: OpenedSource | None = None
    graph_name: str | None = None


@dataclass(frozen=True, kw_only=True)
class SourceChoice:
    """SOURCE, with the flags that shape it."""

    text: str
    base_url: str | None = None
    rates: Sequence[str] = ()
    local: bool = False
    directed: bool | None = None
    prices: str | None = None
    hide_count: bool = False
    pace_graphs: bool = True
    tell: Callable[[str], None] = say

    def config(self) -> Config | None:
        return load_config(self.text)

    def files(self) -> list[Path]:
        """What may be read. A graph file's settings follow its name, after a comma."""
        config = self.config()
        names = [self.text, *([config.graph.graph] if config and config.graph else [])]
        return [Path(path) for name in names if "://" not in name for path in (name, name.partition(",")[0])]

    async def stored_crawl(self) -> Path:
        """The state file that SOURCE is, or that `find` keeps for it."""
        if _is_database(Path(self.text)):  # even if it is named like a source
            return Path(self.text)
        config = self.config()
        if config and "state" in config.search:
            return Path(config.search["state"])
        if not (config or "://" in self.text or is_generator(self.text)):
            self._catch_slips()
            return Path(self.text)
        if self._is_api(config):
            async with self.open() as opened:
                if opened.default_state and opened.default_state.is_file():
                    return opened.default_state
                if opened.default_state:
                    raise UsageError(f"no crawl of {opened.oracle.identity} is stored; run `hubseek find` on it first")
        raise UsageError("find keeps no replies from this source by default; run it with --state FILE, and name that")

    @asynccontextmanager
    async def open(self, k: int = 10) -> AsyncIterator[Opened]:
        """A graph is served by a child process, so that it too is crawled over HTTP."""
        config = self.config()
        if self._is_api(config):
            self._refuse("graphs", prices=self.prices, directed=self.directed, hide_count=self.hide_count or None)
            connection = connect(config or self.text, base_url=self.base_url, rates=self.rates, local=self.local)
            async with connection as oracle:
                worth_keeping = (config and config.remote) or _is_remote(oracle.identity)
                name = config.name if config else "crawl"
                state = default_path(name, await oracle.identify()) if worth_keeping else None
                yield Opened(oracle, default_state=state, rates=connection.main_rates, link=connection.link)
            return

        self._refuse("APIs", base_url=self.base_url, local=self.local or None)
        graph, directed, prices, hide_count = self.text, self.directed, self.prices, self.hide_count
        if config and (given := config.graph):
            graph, prices, hide_count = given.graph, prices or given.prices, hide_count or given.hide_count
            directed = given.directed if directed is None else directed
        else:
            self._catch_slips()
        settings = Settings(prices=prices or "social", hide_count=hide_count)
        with ExitStack() as stack:
            with stopping_by():  # a cancellation would wait until a large graph has loaded
                server = stack.enter_context(running(graph, settings, directed=directed, top=k))
            if server.reading:
                self.tell(server.reading)
            rates = self.rates or (config.rates if config else ())
            connection = connect(server.url, rates=rates if self.pace_graphs else ())
            async with connection as oracle:
                oracle.identity = f"the graph {server.fingerprint} at {settings.prices} prices"
                oracle.identity += ", count hidden" * hide_count
                name = Path(graph_name(graph)).name
                yield Opened(oracle, truth=server.top, rates=parse_rates(rates), link=connection.link, graph_name=name)

    def _is_api(self, config: Config | None) -> bool:
        return config.graph is None if config else "://" in self.text

    def _refuse(self, meant_for: str, **flags: object) -> None:
        for name, value in flags.items():
            if value is not None:
                raise UsageError(f"--{name.replace('_', '-')} is only for {meant_for}, and {self.text} is not one")

    def _catch_slips(self) -> None:
        if self.text == "-" or Path(self.text).exists():
            return
        if re.fullmatch(r"(localhost|[\w-]+(\.[\w-]+)+):\d+/?", self.text):
            raise UsageError(f"a URL needs its scheme: http://{self.text}")
        if re.fullmatch(r"[\w-]+", self.text):
            raise UsageError(
                f"{self.text} is no file and no shipped config; {did_you_mean(self.text, shipped_names())}"
            )


def _is_database(path: Path) -> bool:
    signature = b"SQLite format 3"
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(len(signature)) == signature
    return False


def _is_remote(identity: str) -> bool:
    url = re.search(r"https?://\S+", identity)
    host = (urlsplit(url[0]).hostname if url else None) or "localhost"
    try:
        return not ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host != "localhost"


def run(crawl: Coroutine[Any, Any, T]) -> T:
    """Run a command's coroutine on the fastest event loop there is. Ctrl-C and its like cancel it."""

    async def stoppable() -> T:
        loop, task = asyncio.get_running_loop(), asyncio.current_task()
        assert task
        with stopping_by(lambda: loop.call_soon_threadsafe(task.cancel)):
            return await crawl

    try:
        if sys.platform == "win32":
            return asyncio.run(stoppable())
        import uvloop

        return uvloop.run(stoppable())
    except asyncio.CancelledError:
        raise KeyboardInterrupt from None
