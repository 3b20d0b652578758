"""A config that names a graph. The command line serves it; `connect` cannot."""

import re
from contextlib import AsyncExitStack
from typing import Literal

from crawler.config.values import Text
from crawler.errors import UsageError, graph_advice
from crawler.sources.base import OpenedSource, Options, SourceTable
from crawler.text import printable


class GraphTable(SourceTable):
    graph: Text
    prices: Literal["classic", "social", "rich"] | None = None
    directed: bool | None = None
    hide_count: bool = False

    async def open(self, options: Options, earlier: OpenedSource | None, closing: AsyncExitStack) -> OpenedSource:
        raise not_an_api(self.graph)


def is_generator(graph: str) -> bool:
    # One letter before the colon is a Windows drive.
    return re.match(r"[A-Za-z][\w-]+:[^/\\]*\Z", graph) is not None


def not_an_api(graph: str) -> UsageError:
    advice = f"{graph_advice(repr(graph))}, or run `hubseek serve` on it and connect to that URL"
    return UsageError(printable(f"{graph} is a graph, not an API; {advice}"))
