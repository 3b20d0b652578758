"""A config's [search] table. Each key means what the flag of that name means."""

from functools import partial
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, create_model

from crawler.config.checks import Mistake, Table, did_you_mean
from crawler.config.values import Count, Share, Text, Texts, accepted_by
from crawler.engine.matching import as_match
from crawler.groups.group import split_group
from crawler.strategies import STRATEGIES, settings
from crawler.text import seconds

PATHS = ("state", "output")
GROUPS = ("by", "within")
_AMPLE = 10**6
"""A k and a budget that no setting is at odds with: flags may yet change the real ones."""


def _strategy(name: str) -> str:
    if name not in STRATEGIES:
        raise Mistake(f'cannot be "{name[:80]}"; {did_you_mean(name, STRATEGIES)}')
    return name


class _Common(Table):
    k: Count | None = None
    strategy: Annotated[str, AfterValidator(_strategy)] | None = None
    seed: Annotated[int, Field(ge=0)] | None = None
    recall: Share | None = None
    exact: Share | None = None
    budget: Count | None = None
    concurrency: Count | None = None
    start: Texts | None = None
    match: Annotated[Text, accepted_by(as_match)] | None = None
    by: Annotated[Text, accepted_by(split_group)] | None = None
    within: Annotated[Text, accepted_by(split_group)] | None = None
    rank: Literal["count", "distinctive"] | None = None
    time_limit: Annotated[Any, accepted_by(partial(seconds, "it"))] = None
    max_age: Annotated[Any, accepted_by(lambda age: age == "never" or seconds("it", age, zero=True))] = None
    patience: Annotated[Any, accepted_by(partial(seconds, "it", zero=True))] = None
    state: Text | None = None
    output: Text | None = None
    format: Literal["table", "json", "jsonl", "csv", "html"] | None = None
    quiet: bool | None = None


def _try_setting(strategy: str, key: str, value: object) -> None:
    STRATEGIES[strategy](**{key: value}).check(_AMPLE, _AMPLE**2)


_SETTINGS: dict[str, Any] = {
    key: (Annotated[setting.kind, accepted_by(partial(_try_setting, setting.takers[0], key))], None)
    for key, setting in settings().items()
}
SearchTable: type[Table] = create_model("SearchTable", __base__=_Common, **_SETTINGS)
