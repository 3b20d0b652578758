"""GraphML and GEXF, streamed through expat. networkx's readers hold the whole tree and refuse mixed directions."""

import re
from collections import defaultdict
from collections.abc import Iterator
from xml.parsers import expat

from mock_server.errors import MockError
from mock_server.graphs.readers import exported, limits
from mock_server.graphs.readers.draft import DIRECTIONS, TRUTH_VALUES, Draft
from mock_server.graphs.readers.text import Numbered, error_at, quote

_IS_DIRECTED = DIRECTIONS | TRUTH_VALUES
_KINDS = {"graphml": "GraphML", "gexf": "GEXF"}
_SERIAL_ID = re.compile(r"n?[0-9]+(\.0)?")
_IGRAPH_ID = re.compile("n[0-9]+")
_WEIGHTS_FOR_A_NOTE = 1_000
_NAMING_ATTRIBUTES = ("label", "name", "id_json")


def read_xml(blocks: Iterator[Numbered], draft: Draft) -> None:
    _Reader(draft).read(blocks)


class _Reader:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._parser = expat.ParserCreate("utf-8")
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.EntityDeclHandler = self._refuse_entity
        self._lines_skipped = 0
        self._open_tags: list[str] = []
        self._default_directions: list[bool | None] = [None]  # Graphs may nest, and each has its own.
        self._has_graph = False

        self._node_attributes: dict[str, str] = {}  # their names, by their keys
        self._weight_key: str | None = None
        self._node = ""
        self._names: defaultdict[str, dict[str, list[str]]] = defaultdict(dict)
        """For each of the naming attributes, each node's text, in the pieces that the parser gave."""
        self._open_edge: tuple[str, str, bool | None] | None = None
        """A GraphML edge is added when it closes, if the file has weights: they stand inside it."""
        self._weight: list[str] = []
        # Weights take time to read, and the first are enough for a note on zeros.
        self._weights_to_read = limits.MAX_EDGES if draft.options.zeros == "drop" else _WEIGHTS_FOR_A_NOTE

    def read(self, blocks: Iterator[Numbered]) -> None:
        try:
            for index, (_, block) in enumerate(blocks):
                if index == 0:  # XML allows nothing above its declaration, not even an empty line.
                    self._lines_skipped = block.count("\n") - block.lstrip().count("\n")
                    block = block.lstrip()
                self._parser.Parse(block.encode(errors="replace"))
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            cause = f"{expat.ErrorString(error.code)}, at column {error.offset + 1}"
            raise self._error(f"the XML is broken or cut short: {cause}") from None
        if not self._has_graph:
            raise self._error(f"there is no <graph> element, which a {self._draft.kind} file must have")
        if labels := self._labels():
            self._draft.label = labels.get

    def _labels(self) -> dict[str, str]:
        """What to call the nodes, where that is not their IDs."""
        texts = {
            attribute: {node: "".join(pieces).strip() for node, pieces in self._names[attribute].items()}
            for attribute in _NAMING_ATTRIBUTES
        }
        # Our own exports hold the source's IDs, even where those are numbers.
        if set(self._node_attributes.values()) >= exported.NODE_ATTRIBUTES:
            return {node: exported.exact_id(as_json, node) for node, as_json in texts["id_json"].items()}
        # igraph, Gephi and yEd number their nodes, and keep the names beside the numbers.
        if texts["name"] and all(map(_IGRAPH_ID.fullmatch, texts["name"])):
            return texts["name"]
        return texts["label"] if all(map(_SERIAL_ID.fullmatch, texts["label"])) else {}

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        parent = self._open_tags[-1] if self._open_tags else None
        if len(self._open_tags) == limits.MAX_DEPTH:
            raise self._error(f"elements are nested past the limit of {limits.MAX_DEPTH}")
        if parent is None:
            if tag not in _KINDS:
                raise self._error(f"this is XML of the kind {quote(tag)}; save the graph as GraphML or GEXF")
            self._draft.kind = _KINDS[tag]
        elif parent in ("data", "default"):  # Other programs keep their own XML there.
            if tag == "NodeLabel" and self._node not in self._names["label"]:  # yEd's
                self._collect_name("label")
            tag = "data"
        elif tag == "edge" and parent in ("graph", "edges"):
            self._start_edge(attributes, direction_key="directed" if parent == "graph" else "type")
        elif tag == "node" and parent in ("graph", "nodes"):
            self._node = self._required(attributes, "id", tag)
            self._draft.node(self._node)
            if parent == "nodes":  # GEXF
                self._names["label"][self._node] = [attributes.get("label", "")]
        elif tag == "data":
            if parent == "node":
                attribute = self._node_attributes.get(attributes.get("key", ""), "")
                if attribute in _NAMING_ATTRIBUTES:
                    self._collect_name(attribute)
            elif self._open_edge and attributes.get("key") == self._weight_key:
                self._parser.CharacterDataHandler = self._weight.append
        elif tag == "attvalue":
            if self._node_attributes.get(attributes.get("for", "")) == "id_json":
                self._names["id_json"][self._node] = [attributes.get("value", "")]
        elif tag in ("key", "attribute"):
            self._declare_attribute(attributes)
        elif tag == "graph":
            self._start_graph(attributes)
        elif tag == "hyperedge":
            raise self._error("a hyperedge joins more than two nodes; write it as plain edges")
        self._open_tags.append(tag)

    def _end(self, _tag: str) -> None:
        tag = self._open_tags.pop()
        if tag == "data":
            self._parser.CharacterDataHandler = None
        elif tag == "edge" and self._open_edge:
            self._add_open_edge()
        elif tag == "graph":
            self._default_directions.pop()

    def _declare_attribute(self, attributes: dict[str, str]) -> None:
        key = attributes.get("id", "")
        name = (attributes.get("attr.name") or attributes.get("title") or key).lower()
        owner = attributes.get("for", "all")
        if owner in ("node", "all"):
            self._node_attributes[key] = name
        if owner in ("edge", "all") and name == "weight" and self._draft.kind == "GraphML":
            self._weight_key = key

    def _collect_name(self, attribute: str) -> None:
        self._parser.CharacterDataHandler = self._names[attribute].setdefault(self._node, []).append

    def _start_graph(self, attributes: dict[str, str]) -> None:
        stated = attributes.get("edgedefault") or attributes.get("defaultedgetype", "")
        directed = _IS_DIRECTED.get(stated.lower(), self._default_directions[-1])
        self._default_directions.append(directed)
        if len(self._open_tags) == 1:
            if self._has_graph:
                raise self._error("a second graph begins; keep one graph to a file")
            self._has_graph = True
            self._draft.stated_direction = directed

    def _start_edge(self, attributes: dict[str, str], direction_key: str) -> None:
        source, target = attributes.get("source"), attributes.get("target")
        if not source or not target:
            raise self._error(f"the edge has no {'target' if source else 'source'}")
        directed = _IS_DIRECTED.get(attributes.get(direction_key, "").lower(), self._default_directions[-1])
        if self._open_edge:  # An edge may hold a graph, with edges of its own.
            self._add_open_edge()
        self._weights_to_read -= 1
        if self._weights_to_read < 0:
            self._draft.edge(source, target, directed=directed)
        elif self._weight_key is None:
            self._draft.weighted_edge(source, target, attributes.get("weight"), directed=directed)
        else:
            self._open_edge = source, target, directed

    def _add_open_edge(self) -> None:
        if self._open_edge:
            source, target, directed = self._open_edge
            self._draft.weighted_edge(source, target, "".join(self._weight).strip(), directed=directed)
            self._open_edge = None
            self._weight.clear()

    def _required(self, attributes: dict[str, str], key: str, tag: str) -> str:
        if not attributes.get(key):
            raise self._error(f"the {tag} has no {key}")
        return attributes[key]

    def _refuse_entity(self, *_declaration: object) -> None:
        raise self._error("XML entities can expand without limit or read other files; remove the DOCTYPE")

    def _error(self, cause: str) -> MockError:
        return error_at(self._parser.CurrentLineNumber + self._lines_skipped, cause)
