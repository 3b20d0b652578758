"""Stored replies were read by a config's rules, so a state file knows its source by a digest of them."""

import hashlib
from typing import Any

from pydantic_core import to_json

from crawler.sources.generic.tables import Api, Group
from crawler.state import records
from crawler.state.ledger import Ledger

_RULES = {"directed", "headers", "gone", "node", "neighbors", "degrees", "random", "replies", "whole_entries"}
"""The tables for groups and names are left out, so that adding one to a config does not end its crawl."""
_LIST_KEYS = ("url", "in_url", "items", "degree", "paging", "page_size", "first", "next", "body", "in_body")
"""The order that the digests in existing state files rest on."""
_FIRST_VERSIONS = {"77cc8898": "a4f31e49", "df718a09": "8bc17e52"}
"""The shipped OpenAlex and Semantic Scholar configs now read more of the same replies, and keep their old files."""


def digest(api: Api) -> str:
    rules = api.model_dump(mode="json", include=_RULES, exclude={"replies": {"warning"}}, exclude_defaults=True)
    rules["neighbors"] = {key: rules["neighbors"][key] for key in _LIST_KEYS if key in rules["neighbors"]}
    if not rules.get("replies"):
        rules.pop("replies", None)
    text = _hash(rules)
    return _FIRST_VERSIONS.get(text, text)


def remember_table(table: Group, ledger: Ledger) -> None:
    """Note by which rules the first stored page of a search or list was read."""
    if not ledger.get(_record_of(table)):
        ledger.put(_record_of(table), [_digest_of(table)])


def warn_of_changed_tables(api: Api, ledger: Ledger) -> None:
    for table in filter(None, (api.search, api.list)):
        stored = ledger.get(_record_of(table))
        if stored and stored != [_digest_of(table)]:
            ledger.warnings.append(
                f"[source.{table.name}] has changed, but groups that are in the state file are not read again;"
                " to read them by the new rules, start again with --fresh"
            )


def _record_of(table: Group) -> records.Record[list[Any]]:
    return records.setup(f"rules of the {table.name}")


def _digest_of(table: Group) -> str:
    return _hash(table.model_dump(mode="json", exclude_defaults=True))


def _hash(rules: dict[str, Any]) -> str:
    return hashlib.sha256(to_json(rules)).hexdigest()[:8]
