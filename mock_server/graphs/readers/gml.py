"""GML. networkx's reader refuses repeated edges and labels, and turns the ID 007 into 7."""

import html
import re
from collections.abc import Iterator

from mock_server.graphs.readers import limits
from mock_server.graphs.readers.draft import Draft
from mock_server.graphs.readers.text import Numbered, error_at, quote

_TOKEN = re.compile(r'\n|"[^"]*"?|#.*|[\[\]]|[^\s\[\]"]+')
_ENTITY = re.compile(r"&#?\w{1,10};")
_KEY = re.compile(r"[^\W\d][\w.:-]*")

_List = tuple[int, tuple[str, ...], dict[str, str]]
"""What stands between brackets: its first line, the keys that lead to it, and its plain values."""


def read_gml(blocks: Iterator[Numbered], draft: Draft) -> None:
    draft.kind = "GML"
    has_graph = False
    labels: dict[str, str] = {}
    first_mentions: dict[str, int] = {}  # the lines of edges that come before their nodes
    for line, path, fields in _lists(_tokens(blocks)):
        if path == ("graph", "node"):
            name = _required(fields, "id", "node", line)
            if name in labels:
                raise error_at(line, f"a second node has the id {quote(name)}")
            labels[name] = fields.get("label") or fields.get("name", "")  # igraph writes names
            draft.node(name)
        elif path == ("graph", "edge"):
            source, target = _required(fields, "source", "edge", line), _required(fields, "target", "edge", line)
            for name in (source, target):
                if name not in labels:
                    first_mentions.setdefault(name, line)
            draft.weighted_edge(source, target, fields.get("weight", fields.get("value")))
        elif path == ("graph",):
            if has_graph:
                raise error_at(line, "a second graph begins; keep one graph to a file")
            has_graph = True
            if "directed" in fields:
                draft.stated_direction = fields["directed"].lower() not in ("0", "false")
    if not has_graph:
        raise error_at(1, "there is no 'graph [ ... ]', which a GML file must have")
    for name, line in first_mentions.items():
        if name not in labels:
            raise error_at(line, f"the edge names {quote(name)}, but no node has that id")
    draft.label = labels.get


def _required(fields: dict[str, str], key: str, owner: str, line: int) -> str:
    if value := fields.get(key):
        return value
    raise error_at(line, f"the {owner} has no {key}")


def _lists(tokens: Iterator[Numbered]) -> Iterator[_List]:
    """Each list, as it closes."""
    open_lists: list[_List] = [(0, (), {})]
    for line, key in tokens:
        if key == "]" and len(open_lists) > 1:
            yield open_lists.pop()
            continue
        if not _KEY.fullmatch(key):
            raise error_at(line, f"expected a key, not {quote(key)}; look for a stray quote or bracket")
        _, value = next(tokens, (line, "]"))
        if value == "]":
            raise error_at(line, f"{quote(key)} has no value")
        _, path, fields = open_lists[-1]
        if value == "[":
            if len(open_lists) > limits.MAX_DEPTH:
                raise error_at(line, f"lists are nested past the limit of {limits.MAX_DEPTH}")
            open_lists.append((line, (*path, key.lower()), {}))
        else:
            fields[key.lower()] = _unescape(value.strip('"'))
    if len(open_lists) > 1:
        line, _, _ = open_lists[-1]
        raise error_at(line, "this '[' is never closed, so the file may be cut short")


def _unescape(text: str) -> str:
    """html.unescape alone would also change "R&notes", which has no semicolon."""
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text) if "&" in text else text


def _tokens(blocks: Iterator[Numbered]) -> Iterator[Numbered]:
    line = 0
    open_quote = ""  # a string that goes on in the next block
    for first_line, block in blocks:
        line = line or first_line
        text, open_quote = open_quote + block, ""
        for found in _TOKEN.finditer(text):
            token = found[0]
            if token == "\n":
                line += 1
            elif token[0] == '"' and not token.endswith('"', 1):
                open_quote = token
            elif token[0] != "#":
                yield line, token
                line += token.count("\n")
        if open_quote.count("\n") > limits.MAX_QUOTED_LINES or len(open_quote) > limits.MAX_LINE:
            break
    if open_quote:
        raise error_at(line, "a quote is not closed")
