"""A config is a source, and the search to run on it. docs/configs.md lists every key."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field

from crawler.config.checks import Mistake, Table, checked, did_you_mean
from crawler.config.toml_file import read_toml
from crawler.errors import UsageError
from crawler.groups.group import split_group
from crawler.sources.base import ApiTable, SourceTable
from crawler.sources.graph import GraphTable, is_generator
from crawler.sources.registry import ADAPTERS, OTHER_SOURCES
from crawler.sources.search_table import GROUPS, PATHS, SearchTable
from crawler.text import printable

_KINDS = ("adapter", *OTHER_SOURCES)


class _Document(Table):
    source: dict[str, Any] = Field(description="a [source] table with a graph, url, adapter or oracle")
    search: dict[str, Any] = Field(default_factory=dict)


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
    def graph(self) -> GraphTable | None:
        """The settings of the graph to serve (`graph`, `prices`, `directed`, `hide_count`), if it is one."""
        return self.source if isinstance(self.source, GraphTable) else None

    @property
    def rates(self) -> tuple[str, ...]:
        return tuple(self.source.rates or ())

    @property
    def remote(self) -> bool:
        """Whether this is a real API, whose replies are worth keeping."""
        return isinstance(self.source, ApiTable)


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
        for key in sorted(values.keys() & {"rates", *_KINDS}):
            raise Mistake(f"{key} is in the wrong place; put the line [source] above it")
        _refuse_search_keys(values)
        document = checked(_Document, values)
        search = checked(SearchTable, document.search, "search").model_dump(exclude_unset=True)
        table = _source_table(document.source)
    except Mistake as mistake:
        raise UsageError(printable(f"{source}: {mistake}")) from None
    search |= {key: _beside(path, search[key]) for key in PATHS if key in search}
    for key in GROUPS:
        if key in search and (group := split_group(search[key]))[0] == "file":
            search[key] = f"file:{_beside(path, group[1])}"
    if isinstance(table, GraphTable) and not is_generator(table.graph):
        table = table.model_copy(update={"graph": _beside(path, table.graph)})
    return Config(path, table, search)


def _source_table(values: dict[str, Any]) -> SourceTable:
    kinds = [key for key in _KINDS if key in values]
    if not kinds:
        for key in values:
            if (advice := did_you_mean(key, _KINDS)).endswith("?"):
                raise Mistake(f"source.{key} is not a known key; {advice}")
        raise Mistake(f"source names no source; add one of {', '.join(_KINDS)}")
    if kinds[1:] and kinds != ["adapter", "url"]:
        raise Mistake(f"source has both {kinds[0]} and {kinds[1]}; keep one")
    schema = OTHER_SOURCES.get(kinds[0]) or ADAPTERS.get(adapter := str(values["adapter"]))
    if schema is None:
        raise Mistake(f'source.adapter cannot be "{adapter[:80]}"; {did_you_mean(adapter, ADAPTERS)}')
    _refuse_search_keys(values, "source.")
    return checked(schema, values, "source")


def _refuse_search_keys(values: dict[str, Any], prefix: str = "") -> None:
    for key in sorted(values.keys() & SearchTable.model_fields.keys()):
        raise Mistake(f"{prefix}{key} is in the wrong place; move it to the table search")


def _shipped_folder() -> Path:
    package = Path(__file__).parent.parent
    in_wheel = package / "configs"
    return in_wheel if in_wheel.is_dir() else package.parent / "configs"


def _beside(config: Path, written: str) -> str:
    """A path from a config, which may have been written on Windows."""
    return str(config.parent / os.path.expanduser(written.replace("\\", "/")))  # noqa: PTH111 (never raises)
