"""TOML configs: a source, and the search to run on it. docs/configs.md lists every key."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from crawler.config.checks import Mistake, checked, did_you_mean
from crawler.config.generic import GenericSource
from crawler.config.schema import (
    ApiSource,
    BlueskySource,
    Document,
    GitHubSource,
    GraphSource,
    MastodonSource,
    NativeSource,
    OwnSource,
    Search,
    SourceTable,
)
from crawler.config.toml_file import read_toml
from crawler.errors import UsageError
from crawler.text import printable

__all__ = ["Config", "did_you_mean", "load_config", "shipped_names"]

_ADAPTERS: dict[str, type[SourceTable]] = {
    "bluesky": BlueskySource,
    "mastodon": MastodonSource,
    "github": GitHubSource,
    "generic": GenericSource,
}
_OTHER_SOURCES: dict[str, type[SourceTable]] = {
    "graph": GraphSource,
    "oracle": OwnSource,
    "url": NativeSource,
}


@dataclass(frozen=True)
class Config:
    """A config file, read and checked."""

    path: Path
    source: SourceTable
    search: dict[str, Any]
    """The keys of [search] that the file gives, and no others."""

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def graph(self) -> GraphSource | None:
        """The settings of the graph to serve (`graph`, `prices`, `directed`, `hide_count`), if it is one."""
        return self.source if isinstance(self.source, GraphSource) else None

    @property
    def rates(self) -> tuple[str, ...]:
        return tuple(self.source.rates or ())

    @property
    def remote(self) -> bool:
        """Whether this is a real API, whose replies are worth keeping."""
        return isinstance(self.source, ApiSource)


def shipped_names() -> list[str]:
    return sorted(path.stem for path in _shipped_folder().glob("*.toml"))


def load_config(source: str) -> Config | None:
    """Read a shipped config by name, or a file whose name ends in .toml. Anything else gives None."""
    if source.lower() in shipped_names():
        path = _shipped_folder() / f"{source.lower()}.toml"
    elif source.lower().endswith(".toml") and "://" not in source:
        path = Path(source)
    else:
        return None
    try:
        values = read_toml(path)
        for key in sorted(values.keys() & {"adapter", "rates", *_OTHER_SOURCES}):
            raise Mistake(f"{key} is in the wrong place; put the line [source] above it")
        document = checked(Document, values)
        table = _source_table(document.source)
    except Mistake as mistake:
        raise UsageError(printable(f"{source}: {mistake}")) from None
    search = document.search.model_dump(exclude_unset=True)
    if "state" in search:
        search["state"] = _beside(path, search["state"])
    if isinstance(table, GraphSource) and not table.is_generator:
        table = table.model_copy(update={"graph": _beside(path, table.graph)})
    return Config(path, table, search)


def _source_table(values: dict[str, Any]) -> SourceTable:
    kinds = [key for key in ("adapter", *_OTHER_SOURCES) if key in values]
    if not kinds:
        choices = ("adapter", *_OTHER_SOURCES)
        for key in values:
            if (advice := did_you_mean(key, choices)).endswith("?"):
                raise Mistake(f"source.{key} is not a known key; {advice}")
        raise Mistake(f"source names no source; add one of {', '.join(choices)}")
    if kinds[1:] and kinds != ["adapter", "url"]:
        raise Mistake(f"source has both {kinds[0]} and {kinds[1]}; keep one")
    schema = _OTHER_SOURCES.get(kinds[0]) or _ADAPTERS.get(adapter := str(values["adapter"]))
    if schema is None:
        raise Mistake(f'source.adapter cannot be "{adapter[:80]}"; {did_you_mean(adapter, _ADAPTERS)}')
    for key in sorted(values.keys() & Search.model_fields.keys()):
        raise Mistake(f"source.{key} is in the wrong place; move it to the table search")
    return checked(schema, values, "source")


def _shipped_folder() -> Path:
    package = Path(__file__).parent.parent
    in_wheel = package / "configs"
    return in_wheel if in_wheel.is_dir() else package.parent / "configs"


def _beside(config: Path, written: str) -> str:
    """A path from a config, which may have been written on Windows."""
    return str(config.parent / os.path.expanduser(written.replace("\\", "/")))  # noqa: PTH111 (never raises)
