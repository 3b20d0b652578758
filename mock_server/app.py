"""One network behind one dialect, as a FastAPI application."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Annotated

from fastapi import FastAPI, Query
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from mock_server.dialects.base import Dialect, Refusal
from mock_server.graphs.network import Network
from mock_server.settings import Settings
from mock_server.traffic.gate import Gate, Stats


@dataclass
class Ranked:
    id: str
    served_id: str
    degree: int


def create_app(network: Network, settings: Settings, *, clock: Callable[[], float] = time.time) -> FastAPI:
    """`clock` gives the epoch time that limits are kept by; a test may pass a virtual one."""
    # Imported by name, so that a server starts without loading the dialects that it does not speak.
    module = import_module(f"mock_server.dialects.{settings.dialect}")
    dialect: Dialect = getattr(module, settings.dialect.capitalize())(network, settings)
    stats = Stats()
    app = FastAPI(title=f"hubseek mock server ({settings.dialect})", redoc_url=None)
    app.state.dialect = dialect
    dialect.accounts.named(settings.bad_list_owners)  # The gate is built at the first request: too late for an error.
    app.add_middleware(Gate, dialect=dialect, stats=stats, clock=clock)
    dialect.add_routes(app)
    app.router.routes.sort(key=lambda route: not isinstance(route, APIRoute))  # Try the docs' routes last.

    @app.get("/v1/stats")
    async def statistics() -> Stats:
        """Requests so far, and how many were throttled or broken. For tests: it is not counted."""
        return stats

    @app.get("/v1/truth")
    async def truth(k: Annotated[int, Query(ge=1, le=10_000)] = 10) -> list[Ranked]:
        """The true top k, by the graph's IDs and by the dialect's. For tests: it is not counted."""
        return true_top(dialect, k)

    @app.exception_handler(Refusal)
    async def refuse(request: Request, refusal: Refusal) -> Response:
        return refusal.response

    @app.exception_handler(HTTPException)
    async def no_route(request: Request, error: HTTPException) -> Response:
        return dialect.error(error.status_code, error.detail).response

    return app


def true_top(dialect: Dialect, k: int) -> list[Ranked]:
    network = dialect.network
    return [Ranked(network.name(n), dialect.served_id(n), network.degree(n)) for n in dialect.accounts.top(k)]
