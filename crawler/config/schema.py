"""The tables and keys of a config."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from crawler.config.checks import Mistake, Table, did_you_mean

Text = Annotated[str, Field(min_length=1)]
Count = Annotated[int, Field(ge=1)]
Share = Annotated[float, Field(gt=0, le=1)]


def _texts(value: Any) -> Any:
    """One value stands for a list of it, and a numeric ID for its text."""
    return [str(item) if type(item) is int else item for item in (value if type(value) is list else [value])]


Texts = Annotated[list[Text], BeforeValidator(_texts)]


class Search(Table):
    k: Count | None = None
    strategy: Literal["auto", "walk", "two-stage", "greedy", "uniform"] | None = None
    seed: Annotated[int, Field(ge=0)] | None = None
    recall: Share | None = None
    exact: Share | None = None
    budget: Count | None = None
    concurrency: Count | None = None
    start: Texts | None = None
    state: Text | None = None
    format: Literal["table", "json", "csv"] | None = None
    alpha: Annotated[float, Field(ge=0)] | None = None
    q: Share | None = None
    stop: Text | None = None
    burn_in: Annotated[int, Field(ge=0)] | None = None
    sampling: Text | None = None
    max_pages: Count | None = None
    witness_share: Share | None = None


class Document(Table):
    source: dict[str, Any] = Field(description="a [source] table with a graph, url, adapter or oracle")
    search: Search = Field(default_factory=Search)


class SourceTable(Table):
    rates: Texts | None = None


class GraphSource(SourceTable):
    graph: Text
    prices: Literal["classic", "social"] | None = None
    directed: bool | None = None
    hide_count: bool = False

    @property
    def is_generator(self) -> bool:
        # One letter before the colon is a Windows drive.
        return re.match(r"[A-Za-z][\w-]+:[^/\\]*\Z", self.graph) is not None


class NativeSource(SourceTable):
    url: Text


class ApiSource(SourceTable):
    adapter: str


def source_table(values: dict[str, Any]) -> type[SourceTable]:
    if "graph" in values:
        return GraphSource
    if "url" in values:
        return NativeSource
    raise Mistake(f"source needs a graph or url; {did_you_mean(next(iter(values), ''), ['graph', 'url'])}")
