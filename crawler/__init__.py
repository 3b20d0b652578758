"""hubseek finds the best-connected nodes of a network that is too large to download."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from crawler.errors import CredentialsError, HubseekError, SourceError, StateError, UsageError
from crawler.findings import Confidence, Progress
from crawler.oracle import NeighborOracle, Node, Page, Source

if TYPE_CHECKING:
    from crawler.reports.frames import sample_graph
    from crawler.result import Result
    from crawler.search import find_top, find_top_sync
    from crawler.sources.connection import connect
    from crawler.strategies import Greedy, TwoStage, Walk

    __version__: str

__all__ = [
    "Confidence",
    "CredentialsError",
    "Greedy",
    "HubseekError",
    "NeighborOracle",
    "Node",
    "Page",
    "Progress",
    "Result",
    "Source",
    "SourceError",
    "StateError",
    "TwoStage",
    "UsageError",
    "Walk",
    "connect",
    "find_top",
    "find_top_sync",
    "sample_graph",
]

# These load numpy, httpx or the reports, which `hubseek --help` should not wait for.
_LAZY = {
    "connect": "sources.connection",
    "find_top": "search",
    "find_top_sync": "search",
    "sample_graph": "reports.frames",
    "Greedy": "strategies",
    "Result": "result",
    "TwoStage": "strategies",
    "Walk": "strategies",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("hubseek")
    if name not in _LAZY:
        raise AttributeError(f"module 'crawler' has no attribute {name!r}")
    return getattr(import_module(f"crawler.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
