"""Fills in a config's URLs and bodies. Whatever a user or a server wrote stays a value in them."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from crawler.config.checks import Mistake, did_you_mean
from crawler.sources.names import in_url

Values = Mapping[str, str | int | Sequence[str] | None]

IN_URL = re.compile(r"\{(\w+)\}")
_IN_BODY = re.compile(r"(?P<before>[\w:/.@#=+-]*)\{(?P<name>\w+)(?P<number>:int)?\}(?P<after>[\w:/.@#=+-]*)")
_SPLICED = re.compile(r"""(?:[:="'(]\s*|^[^{}]*)\{(\w+)(:int)?\}""")
"""A placeholder inside a query. GraphQL's own {id}, which selects a field, follows a name or a bracket."""
_RESERVED = ("id", "ids", "cursor", "offset", "page", "count", "seed")
_OPTIONAL_PARAMETER = re.compile(r"(?<=[?&])[^&=?]*=\{(cursor|host)\}(?:&|$)")


def placeholders(url: str, body: Any) -> set[str]:
    return {*IN_URL.findall(url), *(match["name"] for text in texts_in(body) if (match := _IN_BODY.fullmatch(text)))}


def check_request(prefix: str, url: str, body: Any, needed: set[str], optional: Sequence[str] = ()) -> None:
    """`prefix` starts the names of the keys, as in in_url and in_body."""
    if not re.match(r"/|https?://[^{}/]+(/|$)", url):
        raise Mistake(f".{prefix}url must start with / or with a fixed http(s)://host/")
    found, allowed = placeholders(url, body), sorted({*needed, *optional})
    _check_body(f".{prefix}body", body, {*allowed, *_RESERVED})
    if unknown := sorted(found.difference(allowed)):
        key = "url" if unknown[0] in IN_URL.findall(url) else "body"
        raise Mistake(f".{prefix}{key} cannot have {{{unknown[0]}}} here; {did_you_mean(unknown[0], allowed)}")
    if missing := sorted(needed - found):
        key = "url" if body is None else "body"
        raise Mistake(f".{prefix}{key} lacks {{{missing[0]}}}; put it where the API takes that value")


def fill_url(template: str, values: Values, separator: str) -> str:
    def written(match: re.Match[str]) -> str:
        value = values[match[1]]
        if value is None or isinstance(value, str | int):
            return "" if value is None else in_url(str(value))
        return separator.join(map(in_url, value))

    # A parameter that has no value, such as the cursor of a first page, is left out.
    shorter = _OPTIONAL_PARAMETER.sub(lambda match: "" if values[match[1]] is None else match[0], template)
    if shorter != template:
        template = shorter.rstrip("?&")
    return IN_URL.sub(written, template)


def fill_body(template: Any, values: Values, separator: str | None) -> Any:
    """A key whose value is not there yet, such as the first cursor, is left out. IDs are a list without `separator`."""
    if isinstance(template, dict):
        filled = {key: fill_body(inner, values, separator) for key, inner in template.items()}
        return {key: value for key, value in filled.items() if value is not None}
    if isinstance(template, list):
        pairs = ((inner, fill_body(inner, values, separator)) for inner in template)
        # ["{ids}"] is the list of IDs, and not a list of that list.
        spread = (value if isinstance(value, list) and isinstance(inner, str) else [value] for inner, value in pairs)
        return [value for some in spread for value in some]
    if not (isinstance(template, str) and (match := _IN_BODY.fullmatch(template))):
        return template

    def written(value: str | int) -> str | int:
        if match["before"] or match["after"]:
            return f"{match['before']}{value}{match['after']}"
        return int(value) if match["number"] and re.fullmatch("-?[0-9]{1,19}", str(value)) else value

    value = values[match["name"]]
    if value is None or isinstance(value, str | int):
        return None if value is None else written(value)
    each = [*map(written, value)]
    return each if separator is None else separator.join(map(str, each))


def _check_body(key: str, body: Any, names: set[str]) -> None:
    if not isinstance(body, dict | list | None):
        raise Mistake(f'{key} must be a table or a list, such as {{ user = "{{id}}" }}, and not text')
    try:
        json.dumps(body, allow_nan=False)
    except (TypeError, ValueError):
        raise Mistake(f"{key} holds a date or a number that JSON lacks; put it in quotes") from None
    for text in texts_in(body):
        match = next((match for match in _SPLICED.finditer(text) if match[1] in names), None)
        if match and not _IN_BODY.fullmatch(text):
            raise Mistake(
                f"{key} has {{{match[1]}}} inside a longer text, where a value could change the query; "
                f'give it a key of its own, as in variables = {{ {match[1]} = "{{{match[1]}}}" }}'
            )


def texts_in(body: Any) -> Iterator[str]:
    """Every text among the values of some JSON, at any depth."""
    if isinstance(body, str):
        yield body
    elif isinstance(body, dict | list):
        for inner in body.values() if isinstance(body, dict) else body:
            yield from texts_in(inner)
