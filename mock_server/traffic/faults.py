"""Which request gets a fault by chance, and the faults that act inside a route, on a page or a batch."""

from collections import Counter
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import NamedTuple

from starlette.types import Scope

from mock_server.accounts import chance
from mock_server.settings import Settings

_REMEMBERED_REQUESTS = 1_000_000


class RandomFaults:
    """Draws by request and attempt, so the order of arrival does not matter and a retry draws afresh."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._attempts: Counter[float] = Counter()

    def draw(self, scope: Scope) -> tuple[str | None, int]:
        """The fault for this request, if any, and a number that picks among its variants."""
        settings = self._settings
        if not settings.faults:
            return None, 0
        if len(self._attempts) >= _REMEMBERED_REQUESTS:
            self._attempts.clear()
        request = chance(settings.seed, scope["path"], scope["query_string"])
        self._attempts[request] += 1

        # A draw below the share of faults is stretched over [0, 1), and then picks the kind too.
        draw = chance(request, self._attempts[request]) / settings.faults
        if draw >= 1:
            return None, 0
        return settings.fault_kinds[int(draw * len(settings.fault_kinds))], int(draw * 2**32)


class ListPage(NamedTuple):
    node: int
    incoming: bool
    start: int


@dataclass
class Exchange:
    """Passes between the gate and a route: the fault goes in, and what the request asked for comes out."""

    fault: str | None = None
    pages: list[ListPage] = field(default_factory=list)
    looked_up: list[int] = field(default_factory=list)
    batch_size: int = 0
    """How many IDs its largest look-up had, unknown ones included."""


current_exchange: ContextVar[Exchange | None] = ContextVar("current_exchange", default=None)
"""None while the request in hand cannot be broken."""


def note_page(node: int, incoming: bool, start: int) -> None:
    if exchange := current_exchange.get():
        exchange.pages.append(ListPage(node, incoming, start))


def cut_page(nodes: list[int], start: int, more: bool) -> tuple[list[int], int | None]:
    """A page's entries and the next page's offset, as the current fault leaves them."""
    exchange = current_exchange.get()
    half = nodes[: (len(nodes) + 1) // 2]
    match exchange and exchange.fault:
        case "empty-page" if more:
            return [], start + len(nodes)
        case "short-page" if len(nodes) > 1:
            return half, start + len(half)
        case "repeat-entries" if len(nodes) > 1:
            return (half + half)[: max(len(nodes), 2)], start + len(half)
        case "repeat-cursor":
            return nodes, start
    return nodes, start + len(nodes) if more else None


def cut_batch(nodes: list[int | None]) -> list[int | None]:
    """The accounts of a look-up, with None in place of those that the current fault leaves out."""
    exchange = current_exchange.get()
    if exchange is None:
        return nodes
    exchange.looked_up += [node for node in nodes if node is not None]
    exchange.batch_size = max(exchange.batch_size, len(nodes))
    if exchange.fault == "partial-batch" and len(nodes) > 1:
        return [node if place % 2 else None for place, node in enumerate(nodes)]
    return nodes
