import httpx
import pytest

from mock_server.app import create_app
from mock_server.settings import Settings
from tests.sources.cases import TOKEN_VARIABLES
from tests.sources.support import GRAPH, Site


@pytest.fixture(autouse=True)
def no_tokens(monkeypatch):
    for variable in TOKEN_VARIABLES:
        monkeypatch.delenv(variable, raising=False)


@pytest.fixture(autouse=True)
def no_backoff(monkeypatch):
    for module in ("net.throttling", "engine.failures.retry"):
        monkeypatch.setattr(f"crawler.{module}.backoff", lambda failures: 0.0)


@pytest.fixture
def pauses(monkeypatch):
    """The pauses that the client means to make, instead of making them."""
    seconds = []
    monkeypatch.setattr("crawler.net.pacing.pacer.Pacer.pause", lambda self, wait, reason: seconds.append(wait))
    return seconds


@pytest.fixture
def site(monkeypatch):
    """Puts a transport in place of the network, and returns a Site that opens `source` on it."""

    def put(source, transport):
        made = Site(source, transport)
        monkeypatch.setattr("crawler.net.client.Connections", lambda: made)
        return made

    return put


@pytest.fixture
def scripted(site):
    """A server whose replies the test writes itself."""
    return lambda source, answer: site(source, httpx.MockTransport(answer))


@pytest.fixture
def mocked(site, monkeypatch):
    """The mock's dialect for a case, in this process."""

    def serve(case, graph=GRAPH, *, quirks=(), rates=("none",), **settings):
        for variable, value in case.environment.items():
            monkeypatch.setenv(variable, value)
        settings = Settings(dialect=case.dialect, quirks=case.quirks + quirks, rates=rates, **settings)
        app = create_app(graph, settings)
        made = site(case.source(Site.URL), httpx.ASGITransport(app))
        made.dialect = app.state.dialect
        return made

    return serve
