"""What a dialect must say about itself, with the answers that most APIs give."""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import ClassVar

from fastapi import FastAPI
from pydantic_core import to_json
from starlette.requests import Request
from starlette.responses import Response

from mock_server.accounts import Accounts
from mock_server.dialects.profile_text import ProfileText
from mock_server.graphs.network import Network
from mock_server.settings import Settings
from mock_server.traffic.faults import cut_batch, cut_page, note_page
from mock_server.traffic.limits import Window


def reply(body: object, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    try:
        content = to_json(body)
    except ValueError:  # Text with half a surrogate pair has no UTF-8 form, but JSON can escape it.
        content = json.dumps(body).encode()
    return Response(content, status, headers, "application/json")


class Refusal(Exception):
    """Ends a request with an error reply."""

    def __init__(self, status: int, body: object) -> None:
        self.response = reply(body, status)


class Dialect(ABC):
    count_fields: ClassVar[tuple[str, ...]]
    """The JSON keys that hold degrees, for the faults that change them."""
    usual_share: ClassVar[float] = 0.02
    """The share of small accounts that are deleted, and that are private, unless the settings say."""

    def __init__(self, network: Network, settings: Settings) -> None:
        self.network = network
        self.settings = settings
        self.accounts = Accounts(network, settings, self.usual_share)
        self.text = ProfileText(network)

    @abstractmethod
    def add_routes(self, app: FastAPI) -> None: ...

    @abstractmethod
    def served_id(self, node: int) -> str:
        """The stable key by which this API knows the node."""

    def error(self, status: int, message: str) -> Refusal:
        return Refusal(status, {"error": message})

    def authorize(self, request: Request) -> Response | None:
        """The reply to a request whose credentials will not do."""
        if self.settings.token is None or bearer_token(request) == self.settings.token:
            return None
        return self.error(401, "this server needs a valid bearer token").response

    def windows(self, request: Request) -> Sequence[Window]:
        """The API's own limits that this request falls under."""
        return ()

    def limit_headers(self, request: Request, window: Window, now: float) -> dict[str, str]:
        return {
            "x-ratelimit-limit": str(window.limit),
            "x-ratelimit-remaining": str(window.remaining),
            "x-ratelimit-reset": str(math.ceil(window.reset)),
        }

    def throttled(self, request: Request, window: Window, now: float) -> Response:
        return reply({"error": "too many requests"}, 429, {"retry-after": str(window.wait(now))})

    def look_up(self, nodes: Iterable[int | None]) -> list[int | None]:
        """Every route that looks accounts up passes them through here, for the faults. None is "not found"."""
        return cut_batch(list(nodes))

    def list_length(self, node: int, incoming: bool) -> int:
        return self.network.degree(node) if incoming else self.network.out_degree(node)

    def page(self, node: int, incoming: bool, start: int, size: int | None) -> tuple[list[int], int | None]:
        """Part of a node's list, and the offset of the next part."""
        note_page(node, incoming, start)
        stop = None if size is None else start + size
        nodes = self.network.neighbors(node, incoming=incoming, start=start, stop=stop)
        return cut_page(nodes, start, len(nodes) == size and start + len(nodes) < self.list_length(node, incoming))

    def search(self, query: str) -> list[int]:
        """The nodes that a search finds. Deleted ones are not in its index."""
        return [node for node in self.text.search(query) if not self.accounts.deleted(node)]


def page_of(nodes: Sequence[int], start: int, size: int) -> tuple[list[int], int | None]:
    """Part of a search's results or of a curated list, and the offset of the next part."""
    return cut_page(list(nodes[start : start + size]), start, start + size < len(nodes))


def integer(text: str | None, default: int | None = None) -> int | None:
    """A whole number of at most 19 ASCII digits, or `default`."""
    return int(text) if text and text.isascii() and text.isdigit() and len(text) < 20 else default


def page_size(text: str | None, default: int, largest: int) -> int:
    """The size asked for, clamped without complaint."""
    return min(integer(text) or default, largest)


def origin(request: Request) -> str:
    return str(request.base_url).rstrip("/")


def bearer_token(request: Request) -> str | None:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    return token if scheme.lower() in ("bearer", "token") and token else None
