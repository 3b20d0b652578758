"""What the body of a reply complains or warns of, by a config's expressions or by the forms that most APIs use."""

import json
import re
from typing import Any, NamedTuple

from crawler.sources.generic.reading import field
from crawler.sources.generic.templates import texts_in
from crawler.sources.values import read_text

_ERROR_KEY = re.compile(r"(err|errors?|exception|fault)(_?(id|no|code|name|type|message|msg|description))?")
_STATUS_KEY = re.compile(r"(http_?)?(status_?)?code|status|stat|result")
_WORDS_KEY = re.compile(r"message|msg|detail|reason")
_ALL_IS_WELL = re.compile(r"|0|2\d\d|ok|none|null|false|success\w*|no[ _]error", re.IGNORECASE)
_FAILED = re.compile(r"[45]\d\d|err(or)?|fail\w*|notok", re.IGNORECASE)
_HARMLESS = re.compile(
    r"\W*(ok|success\w*|empty|no (more )?(result|item|data|record|entr)\w*( found)?)\W*", re.IGNORECASE
)
_NOT_FOUND = re.compile(r"not[ _-]?found|no[ _]such|(does not|doesn't) exist|could not find|suspended", re.IGNORECASE)
_THROTTLED = re.compile(r"rate[ _-]?limit|too[ _]many[ _](req|call)|throttl|slow[ _]down", re.IGNORECASE)
_INVALID = re.compile(r"invalid|malformed|not (a )?valid|validation|must be|bad (id|int|param|value)", re.IGNORECASE)
_ABOUT_CREDENTIALS = re.compile(r"\b(api.?key|key|token|credential|authori[sz]|authentic)", re.IGNORECASE)
_WARNING_KEYS = ("warnings", "warning")


class Complaint(NamedTuple):
    words: str
    is_throttling: bool = False
    is_about_gone_nodes: bool = False
    """Many APIs list each ID that they lack as an error, beside the records of the rest."""


def complaint_of(errors: Any) -> Complaint | None:
    if not errors:
        return None
    each = [_words(it) for it in (errors if isinstance(errors, list) else [errors])]
    words = "; ".join(each[:3])
    return Complaint(words, any(map(_THROTTLED.search, each)), all(map(_NOT_FOUND.search, each)))


def usual_complaint(data: Any, *, is_empty: bool) -> Complaint | None:
    """For a config that has no expression for errors. `is_empty` says that no record was found in the body."""
    if not isinstance(data, dict):
        return None
    fields = {key.lower(): value for key, value in data.items()}
    errors = [value for key, value in fields.items() if _ERROR_KEY.fullmatch(key) and _is_error(value)]
    if len(errors) == 1 and isinstance(errors[0], list):
        return complaint_of(errors[0])
    states = [read_text(value) or "" for key, value in fields.items() if _STATUS_KEY.fullmatch(key)]
    words = [value for key, value in fields.items() if _WORDS_KEY.fullmatch(key) and isinstance(value, str) and value]
    has_failed = errors or False in (fields.get("success"), fields.get("ok")) or any(map(_FAILED.fullmatch, states))
    # Words in place of a list, where the list is not merely empty.
    only_words = is_empty and not _holds_a_list(data) and not all(map(_HARMLESS.fullmatch, words))
    if not (has_failed or only_words):
        return None
    return complaint_of(" ".join(map(_words, errors + words)) or json.dumps(data))


def refuses_a_value(words: str) -> bool:
    """Whether an error says that a value in the request has the wrong form."""
    return bool(_INVALID.search(words)) and not _ABOUT_CREDENTIALS.search(words)


def warning_of(data: Any, expression: str | None) -> str:
    """The words of a warning beside the data, on one line; "" if there is none."""
    fields = data if isinstance(data, dict) else {}
    warning = field(expression, data) if expression else [fields.get(key) for key in _WARNING_KEYS]
    return " ".join("; ".join(texts_in(warning)).split())


def _words(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _is_error(value: Any) -> bool:
    if isinstance(value, dict) and "code" in value:
        return value["code"] not in (0, "0", 200, "200", "ok", "OK")
    return bool(value) and not _ALL_IS_WELL.fullmatch(str(value))


def _holds_a_list(data: Any) -> bool:
    return isinstance(data, list) or (isinstance(data, dict) and any(map(_holds_a_list, data.values())))
