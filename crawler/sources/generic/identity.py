"""Stored replies were read by a config's rules, so a state file knows its source by a digest of them."""

import hashlib

from pydantic_core import to_json

from crawler.sources.generic.tables import Api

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
    text = hashlib.sha256(to_json(rules)).hexdigest()[:8]
    return _FIRST_VERSIONS.get(text, text)
