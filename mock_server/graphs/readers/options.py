"""Settings written after a file's name, as in `edges.csv,encoding=cp1251,columns=from+to`."""

import os.path
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from mock_server.errors import MockError

STDIN = ("-", "/dev/stdin")
SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "space": " "}
_FORMATS = ("edges", "adjlist", "matrix", "tworows", "metis", "mtx", "pajek", "gml", "graphml", "gexf", "json")
_LAST_SETTING = re.compile(r"(?P<before>.+),\s*(?P<key>\w+)=(?P<value>.*)")


@dataclass(frozen=True)
class Options:
    """None leaves the matter to the reader."""

    format: str | None = None
    encoding: str | None = None
    member: str | None = None
    sep: str | None = None
    header: bool | None = None
    columns: tuple[str, str] | None = None
    skip: int = 0
    comments: bool | None = None
    quotes: bool = True
    lone: str | None = None
    zeros: str | None = None
    weight: str | None = None
    bipartite: bool | None = None


class _Setting(NamedTuple):
    pattern: str
    """What its value must match, in lower case."""
    description: str
    convert: Callable[[str], Any]


def _one_of(values: Mapping[str, Any]) -> _Setting:
    return _Setting("|".join(values), f"one of {', '.join(values)}", lambda text: values[text.lower()])


def _separator(text: str) -> str:
    return "\t" if text.lower() == r"\t" else SEPARATORS.get(text.lower(), text)


def _pair(text: str) -> tuple[str, str]:
    source, target = text.split("+")
    return source.strip(), target.strip()


_YES_OR_NO = _one_of({"yes": True, "no": False})
_SETTINGS = {
    "format": _one_of({name: name for name in _FORMATS}),
    "encoding": _Setting(".+", "the name of an encoding", str),
    "member": _Setting(".+", "the name of a file", str),
    "sep": _Setting(
        "|".join([*SEPARATORS, r'\\t|_|[^\w"\r\n]']), f"{', '.join(SEPARATORS)} or one punctuation mark", _separator
    ),
    "columns": _Setting(r"\s*[^+\s][^+]*\+\s*[^+\s][^+]*", "two names or numbers, as in columns=1+3", _pair),
    "skip": _Setting("[0-9]{1,9}", "a number of lines", int),
    "lone": _one_of({"keep": "keep", "skip": "skip"}),
    "header": _YES_OR_NO,
    "comments": _YES_OR_NO,
    "quotes": _YES_OR_NO,
    "zeros": _one_of({"keep": "keep", "drop": "drop"}),
    "weight": _Setting(r"\s*\S.*", "the name or number of a column", str.strip),
    "bipartite": _YES_OR_NO,
}


def how_to_set(*settings: str) -> str:
    """The advice that ends a message: to add any one of these settings."""
    choices = " or ".join(f",{setting}" for setting in settings)
    return f"add {choices} to the file's name"


def split_settings(text: str) -> tuple[str, Options]:
    """The path and the settings after it. A comma in the name of a file that exists stays in the name."""
    settings: dict[str, Any] = {}
    while not os.path.lexists(text) and (last := _LAST_SETTING.fullmatch(text)):
        key = last["key"].lower()
        settings.setdefault(key, _value(key, last["value"]))  # Of two values for one key, the later wins.
        text = last["before"]
    return text, Options(**settings)


def _value(key: str, text: str) -> Any:
    if key not in _SETTINGS:
        raise MockError(f"unknown setting {key!r}; a file takes {', '.join(_SETTINGS)}")
    setting = _SETTINGS[key]
    if not re.fullmatch(setting.pattern, text.lower()):
        raise MockError(f"{key} must be {setting.description}, not {text!r}")
    return setting.convert(text)
