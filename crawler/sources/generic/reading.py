"""From a reply's JSON to nodes, by a config's expressions. What does not fit raises ValueError."""

import re
from collections.abc import Callable
from typing import Any, TypeVar

import jmespath
from jmespath.exceptions import JMESPathTypeError

from crawler.oracle import Node
from crawler.sources.generic.tables import Record, cut_out
from crawler.sources.values import read_count, read_flag, read_id, read_text

T = TypeVar("T")

_PATH = re.compile(r"(?:([\w.\[\]\"-]+)\.)?(\w+)")


def field(expression: str | None, data: Any) -> Any:
    try:
        return None if expression is None or data is None else jmespath.search(expression, data)
    except JMESPathTypeError:  # such as length(links), in a record that has no links
        return None


def read(reader: Callable[[Any], T], value: Any, key: str) -> T:
    try:
        return reader(value)
    except ValueError as error:
        raise ValueError(f"source.{key} finds {'nothing' if value is None else f'a value, but {error}'}") from None


def entries(expression: str, data: Any, table: str, *, single: bool = False) -> list[Any]:
    """A list that is null is empty. Finding nothing at all is a broken reply or a wrong config."""
    found = field(expression, data)
    if found is not None and not isinstance(found, list) and single:
        return [found]
    is_record = isinstance(data, dict) or (isinstance(data, list) and all(isinstance(it, dict | None) for it in data))
    # A default such as "data || `[]`" makes an empty list of any body at all.
    if isinstance(found, list) and (found or is_record):
        return found
    if _is_null(expression, data):
        return []
    keys = f"; the reply has the keys {', '.join(data)}" if isinstance(data, dict) else ""
    raise ValueError(f"source.{table}.items finds no list{keys}")


def _is_null(expression: str, data: Any) -> bool:
    """Whether a plain path leads to a null that the server wrote. JMESPath gives the same for a missing key."""
    if not (path := _PATH.fullmatch(expression.strip())):
        return False
    parent = field(path[1] or "@", data)
    return isinstance(parent, dict) and parent.get(path[2], "") is None


class RecordReader:
    def __init__(self, rules: Record, *, directed: bool) -> None:
        self._rules, self._directed = rules, directed

    def looked_up(self, records: list[Any], asked: str | None) -> list[Node]:
        """`asked` is the ID of a record that names none."""
        return [node for record in records if (node := self._node(record, asked))]

    def listed(self, entries: list[Any]) -> list[Node]:
        """The entries of a list or a draw. Those with only part of a record's text count as bare IDs.

        A node with a degree is not looked up, so its row would lack the rest, or show one that asks to be hidden.
        """
        rules, nodes = self._rules, self.looked_up(entries, None)
        wanted = [rule for rule in (rules.label, rules.name, rules.description, rules.hidden) if rule]
        told = [any(field(rule, it) is not None or _is_null(rule, it) for it in entries) for rule in wanted]
        return nodes if all(told) or not any(told) else [Node(node.id) for node in nodes]

    def _node(self, entry: Any, asked: str | None) -> Node | None:
        rules = self._rules
        record = entry if isinstance(entry, dict | list) or asked else None
        degree = read(read_count, count := field(rules.degree, record), "node.degree")
        is_nameless = asked and (not isinstance(entry, dict | list) or field(rules.id, entry) is None)
        if entry is None or not (name := asked if is_nameless else self._id(entry)):
            return None
        if is_nameless and count is None and not _is_null(rules.degree or "", record):
            raise ValueError("neither source.node.id nor source.node.degree finds anything")
        out_degree = read(read_count, field(rules.out_degree, record), "node.out_degree")
        neighbors = self._whole_list(record, out_degree if self._directed else degree)
        if neighbors is not None and out_degree is None and self._directed:
            out_degree = len(neighbors)
        hidden, withheld, remote = (
            bool(read_flag(field(rule, record))) for rule in (rules.hidden, rules.withheld, rules.remote)
        )
        label, url, title, about = (
            read_text(field(rule, record)) for rule in (rules.label, rules.url, rules.name, rules.description)
        )
        return Node(
            name,
            degree,
            out_degree,
            label,
            url,
            name=title,
            description=about,
            hidden=hidden,
            neighbors=None if withheld else neighbors,
            withheld=withheld,
            remote=remote,
        )

    def _id(self, entry: Any) -> str | None:
        """None for the slot of a node that is gone, or that the source could not identify."""
        if entry is None or _is_null(self._rules.id, entry):
            return None
        written = read(read_id, field(self._rules.id, entry) if isinstance(entry, dict | list) else entry, "node.id")
        if (name := cut_out(self._rules.id_pattern, written)) is None:
            raise ValueError(f"source.node.id_pattern does not match the ID {written}")
        return name

    def _whole_list(self, record: Any, count: int | None) -> list[str] | None:
        """A list that is shorter than its count was cut, and must be bought."""
        if (found := field(self._rules.neighbors, record)) is None:
            return None
        if not isinstance(found, list):
            raise ValueError("source.node.neighbors finds something that is not a list")
        if len(found) < (count or 0) or (count is None and self._rules.out_degree and self._directed):
            return None
        return [name for entry in found if (name := self._id(entry))]
