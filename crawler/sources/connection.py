"""`connect`: from a URL, a config or the name of a shipped one to an oracle."""

import asyncio
import os
import re
import threading
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path
from typing import Any

from crawler.config.checks import did_you_mean
from crawler.engine.adapt import MeteredOracle
from crawler.errors import UsageError, graph_advice
from crawler.net.pacing.rates import Rate
from crawler.net.secrets import parse_url
from crawler.sources.base import OpenedSource, Options, SourceTable
from crawler.sources.configs import Config, load_config, shipped_names
from crawler.sources.graph import is_generator, not_an_api
from crawler.sources.native import NativeTable
from crawler.text import printable, seconds

_POLL = 0.01


class Connection:
    """A source that serves any number of searches, which share its rate limits. `async with` gives its oracle.

    It is opened by the first to enter and closed by the last to leave, from any thread or event loop.
    """

    def __init__(self, table: SourceTable, options: Options, patience: float | None = None) -> None:
        self._table, self._options, self._patience = table, options, patience
        self._link: OpenedSource | None = None
        self._users = 0
        self._closing = AsyncExitStack()
        self._lock = threading.Lock()

    @property
    def link(self) -> OpenedSource:
        assert self._link, "the connection was never entered"
        return self._link

    @property
    def main_rates(self) -> list[Rate]:
        """The limits that hold for most requests. They are known once the connection has been entered."""
        return [rate for rate in self.link.rates if rate.lane in ("", self.link.main_lane)]

    async def __aenter__(self) -> MeteredOracle:
        async with self._alone():
            if not self._users:
                async with AsyncExitStack() as closing:
                    self._link = await self._table.open(self._options, self._link, closing)
                    self._closing = closing.pop_all()
                if self._patience is not None:
                    self._link.oracle.patience = self._patience
            self._users += 1
            return self.link.oracle

    async def __aexit__(self, *exception: Any) -> None:
        async with self._alone():
            self._users -= 1
            if not self._users:
                await self._closing.__aexit__(*exception)

    @asynccontextmanager
    async def _alone(self) -> AsyncIterator[None]:
        while not self._lock.acquire(blocking=False):  # asyncio's own lock serves one event loop only
            await asyncio.sleep(_POLL)
        try:
            yield
        finally:
            self._lock.release()


def connect(
    source: str | os.PathLike[str] | Config,
    *,
    base_url: str | None = None,
    rates: Sequence[str] = (),
    local: bool = False,
) -> Connection:
    """Name a source for `find_top`, or for `async with connect("bluesky") as oracle`. Nothing is sent yet.

    Args:
        source: The URL of a native server, a TOML file, or the name of a shipped config.
        base_url: Replaces every host of the API.
        rates: Limits such as "300/5m", which replace the config's and the adapter's. One that names a
            lane, such as "relay=2/s", replaces only that lane's.
        local: On Mastodon, rank only the server's own accounts.
    """
    if not isinstance(source, str | os.PathLike | Config):
        raise UsageError(f"connect takes a URL, a config or a shipped name; for a graph, {graph_advice('graph')}")
    config = source if isinstance(source, Config) else load_config(os.fspath(source))
    table = config.source if config else _native(str(source))
    if config and config.graph:
        raise not_an_api(config.graph.graph)
    if local and not table.has_local_accounts:
        raise UsageError("--local is only for Mastodon")
    if base_url is not None:
        parse_url(base_url)
    rates = [rates] if isinstance(rates, str) else list(rates)
    path = config.path if config else Path()
    options = Options(base_url=base_url, rates=rates, local=local, config_path=path)
    patience = config.search.get("patience") if config else None
    return Connection(table, options, None if patience is None else seconds("patience", patience, zero=True))


def _native(text: str) -> NativeTable:
    if "://" in text:
        return NativeTable.model_construct(url=text)  # The client checks it, in words that suit an argument.
    if re.fullmatch(r"(localhost|[\w-]+(\.[\w-]+)+):\d+/?", text):
        raise UsageError(f"a URL needs its scheme: http://{text}")
    if is_generator(text) or os.path.exists(text):  # noqa: PTH110 (never raises)
        raise not_an_api(text)
    advice = did_you_mean(text, shipped_names())
    if not re.fullmatch(r"[\w-]*", text):
        advice += f"; if it is a graph file, {graph_advice(repr(text))}"
    raise UsageError(printable(f"'{text}' is no URL, TOML file or shipped config; {advice}"))
