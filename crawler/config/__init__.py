"""TOML configs: a source, and the search to run on it. docs/configs.md lists every key."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from crawler.config.checks import Mistake, checked, did_you_mean
from crawler.config.schema import ApiSource, Document, GraphSource, SourceTable, source_table
from crawler.config.toml_file import read_toml
from crawler.errors import UsageError
from crawler.text import printable

__all__ = ["Config", "did_you_mean", "load_config", "shipped_names"]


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
        document = checked(Document, read_toml(path))
        table = checked(source_table(document.source), document.source, "source")
    except Mistake as mistake:
        raise UsageError(printable(f"{source}: {mistake}")) from None
    search = document.search.model_dump(exclude_unset=True)
    if "state" in search:
        search["state"] = _beside(path, search["state"])
    if isinstance(table, GraphSource) and not table.is_generator:
        table = table.model_copy(update={"graph": _beside(path, table.graph)})
    return Config(path, table, search)


def _shipped_folder() -> Path:
    package = Path(__file__).parent.parent
    in_wheel = package / "configs"
    return in_wheel if in_wheel.is_dir() else package.parent / "configs"


def _beside(config: Path, written: str) -> str:
    """A path from a config, which may have been written on Windows."""
    return str(config.parent / os.path.expanduser(written.replace("\\", "/")))  # noqa: PTH111 (never raises)
