"""Describes what a program can depend on. COMMIT.json is this description of a release; never regenerate one."""

import dataclasses
import inspect
import pkgutil

import typer

import crawler
from crawler import theory
from crawler.cli import app
from mock_server.app import create_app
from mock_server.load import load_graph
from mock_server.settings import Settings

DEEP_PATHS = (
    "crawler.lab.comparison.compare",
    "crawler.lab.oracle.GraphOracle",
    "crawler.net.paced.PacedOracle",
    "crawler.net.client.Patience",
    "crawler.adapters.native.NativeOracle",
    "mock_server.process.running",
    "mock_server.settings.Settings",
    "mock_server.app.create_app",
    "mock_server.load.load_graph",
    "mock_server.errors.MockError",
)


def parameters(path):
    """Those that may be given by position, in order, and those that may be given by name."""
    thing = pkgutil.resolve_name(path)
    if inspect.isclass(thing) and (issubclass(thing, Exception) or thing is crawler.NeighborOracle):
        return {"positional": [], "named": [], "required": []}
    found = [p for p in inspect.signature(thing).parameters.values() if p.kind != p.VAR_KEYWORD]
    return {
        "positional": [p.name for p in found if p.kind != p.KEYWORD_ONLY],
        "named": [p.name for p in found],
        "required": [p.name for p in found if p.default is p.empty],
    }


def callables():
    paths = [f"crawler.{name}" for name in crawler.__all__] + [f"crawler.theory.{name}" for name in theory.__all__]
    return {path: parameters(path) for path in (*paths, *DEEP_PATHS)}


def attributes():
    """The public fields, properties and methods of each public class."""
    classes = (getattr(crawler, name) for name in crawler.__all__)
    return {
        one.__name__: sorted(
            name for name in {*dir(one), *getattr(one, "__dataclass_fields__", ())} if not name.startswith("_")
        )
        for one in classes
        if one in (crawler.Confidence, crawler.Node, crawler.Page, crawler.Progress, crawler.Result, crawler.Source)
    }


def flags():
    return {
        name: sorted(flag for one in command.params for flag in (*one.opts, *one.secondary_opts) if flag[0] == "-")
        for name, command in typer.main.get_command(app).commands.items()
    }


def routes():
    graph = load_graph("pa:50")
    return {
        dialect: sorted(create_app(graph, Settings(dialect=dialect)).openapi()["paths"])
        for dialect in ("native", "bluesky", "mastodon", "github", "openalex", "semanticscholar")
    }


def keys(value, prefix=""):
    """Every key of a JSON value, as a dotted path."""
    if dataclasses.is_dataclass(value):
        value = dataclasses.asdict(value)
    if isinstance(value, dict):
        return sorted(
            {path for key, inner in value.items() for path in (prefix + key, *keys(inner, f"{prefix}{key}."))}
        )
    return keys(value[0], prefix) if isinstance(value, list) and value else []
