"""What a reader has found so far, and the one way in which that becomes a `Graph`."""

import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from mock_server.errors import MockError
from mock_server.graphs.graph import Graph
from mock_server.graphs.numerals import Integers, numerals, rank_numbers
from mock_server.graphs.readers.limits import check_size
from mock_server.graphs.readers.options import Options, how_to_set
from mock_server.graphs.readers.text import count, quote

DIRECTIONS = {"directed": True, "undirected": False, "mutual": False}
TRUTH_VALUES = {"true": True, "1": True, "yes": True, "t": True, "false": False, "0": False, "no": False, "f": False}
_ZERO = re.compile(r"[-+]?(0+([.,]0*)?|[.,]0+)(e[-+]?[0-9]+)?|false|no", re.IGNORECASE)
_MISSING_VALUES = {"NA", "N/A", "#N/A", "NaN", "nan", "NULL", "null", "None", r"\N"}
_ROUNDED_ID = re.compile(r"[0-9]([.,][0-9]+)?E\+[0-9]+")
_ENDS_BETWEEN_SIZE_CHECKS = 1 << 21
_EDGES_SEARCHED_FOR_EXAMPLE = 100_000


def is_zero(weight: str) -> bool:
    return _ZERO.fullmatch(weight) is not None


class Draft:
    """Nodes are numbered in the order of their IDs, so one graph is the same from any file that holds it."""

    def __init__(self, asked_direction: bool | None) -> None:
        self.options = Options()
        self.kind = ""
        self.columns: str | None = None
        """In a table, the two that were read, in words."""
        self.example_edge: tuple[str, str] | None = None
        """The IDs at the ends of an early edge, once the draft is finished."""
        self.notes: list[str] = []

        self.stated_direction: bool | None = None
        """Whether the source says that it is directed, or None if it does not say."""
        self._asked_direction = asked_direction
        self._why_directed: str | None = None

        self.weights: str | None = None
        """Where the source has its weights, in words."""
        self.has_zeros = False
        self._zeros_dropped = 0
        self._sides_are_apart = False

        self.numbered_nodes = range(0)
        """Nodes that exist even without an edge, with their numbers as IDs."""
        self.label: Callable[[str], str | None] | None = None
        """Gives a node's label from its ID. The labels replace the IDs, unless two are equal."""

        # An edge is two consecutive ends. Text IDs get codes, and IDs that are plain numbers stand for themselves.
        self._codes: dict[str, int] = {}
        self._coded_ends = array("i")
        self._number_ends = array("q")
        # The edges that say they are undirected, which matters if others say they are directed.
        self._undirected_coded_edges = array("q")
        self._undirected_number_edges: list[slice] = []

    @property
    def edges(self) -> int:
        return (len(self._coded_ends) + len(self._number_ends)) // 2

    def node(self, name: str) -> int:
        """Add the node if it is new, and give its code. Codes count from 0."""
        return self._codes.setdefault(name, len(self._codes))

    def state_direction(self, directed: bool | None) -> None:
        """One edge that is directed makes the graph so. There, an undirected edge leads both ways."""
        if directed is not None:
            self.stated_direction = directed or bool(self.stated_direction)

    def edge(self, source: str, target: str, *, directed: bool | None = None) -> None:
        codes, ends = self._codes, self._coded_ends
        if directed is not None:
            if directed is not self.stated_direction:  # This test only saves time.
                self.state_direction(directed)
            if not directed:
                self._undirected_coded_edges.append(len(ends) // 2)
        ends.append(codes.setdefault(source, len(codes)))
        ends.append(codes.setdefault(target, len(codes)))
        if not len(ends) % _ENDS_BETWEEN_SIZE_CHECKS:
            check_size(nodes=len(codes), edges=self.edges)

    def weighted_edge(self, source: str, target: str, weight: str | None, *, directed: bool | None = None) -> None:
        if weight is not None:
            self.weights = self.weights or "their weight"
            if weight[:1] not in "123456789" and is_zero(weight):  # The first test only saves time.
                self.zero_edge(source, target, directed=directed)
                return
        self.edge(source, target, directed=directed)

    def zero_edge(self, source: str, target: str, *, directed: bool | None = None) -> None:
        """An edge of weight 0. If the user drops those, its nodes stay."""
        self.has_zeros = True
        if self.options.zeros == "drop":
            self.node(source)
            self.node(target)
            self._zeros_dropped += 1
        else:
            self.edge(source, target, directed=directed)

    def number_edges(self, pairs: Integers, *, directed: bool | None = None) -> None:
        """Many edges, one to a row, between nodes whose IDs are plain numbers."""
        if directed is not None and len(pairs):
            self.state_direction(directed)
            if not directed:
                first = len(self._number_ends) // 2
                self._undirected_number_edges.append(slice(first, first + len(pairs)))
        self._number_ends.frombytes(pairs.astype(np.int64, copy=False).tobytes())
        check_size(edges=self.edges)

    def matrix(self, entries: Integers, size: int, *, has_two_sides: bool = False) -> None:
        """The row and column of each entry of a square matrix. One that is not symmetric suggests a direction."""
        self.numbered_nodes = range(size)
        self.weights = "its entries"
        rows, columns = entries.astype(np.int64).T
        is_symmetric = np.array_equal(np.sort(rows * size + columns), np.sort(columns * size + rows))
        if not is_symmetric and not has_two_sides:
            self.suggest_directed("the matrix is not symmetric")
        if is_symmetric and not self.stated_direction and not self._asked_direction:
            entries = entries[rows <= columns]  # The other half says the same, and is no repeat to report.
        self.number_edges(entries)

    def suggest_directed(self, reason: str) -> None:
        """Make the graph directed, unless the source or the user says otherwise."""
        self._why_directed = reason

    def note_sides(self, source_prefix: str, target_prefix: str) -> None:
        self._sides_are_apart = True
        prefixes = f"{quote(source_prefix)} or {quote(target_prefix)}"
        self.notes.append(f"the two sides stay apart, so IDs start with {prefixes}")

    def finish(self) -> Graph:
        if self.options.bipartite and not self._sides_are_apart:
            raise MockError(f"bipartite=yes is for tables of edges, but this is read as {self.kind}")
        self._note_zeros()
        directed = self._choose_direction()
        check_size(nodes=len(self.numbered_nodes), edges=self.edges, announced=self.kind != "sparse matrix")
        names, edges = self._number_nodes(directed)
        check_size(nodes=len(names))
        graph = Graph(names, edges[:, 0], edges[:, 1], directed=directed)
        self.example_edge = _first_edge(names, edges)
        if self.stated_direction is None and self._asked_direction is None and directed:
            self._note_suggested_direction(graph)
        return graph

    def _note_zeros(self) -> None:
        if self.options.zeros == "drop":
            if self.weights is None and self.edges:
                advice = f"in a table, {how_to_set('weight=COLUMN')}"
                raise MockError(f"zeros=drop needs weights, but none were found; {advice}")
            if self._zeros_dropped or not self.numbered_nodes:
                self.notes.append(f"dropped {count(self._zeros_dropped, 'edge')} with 0 in {self.weights}")
        elif self.options.zeros is None and self.has_zeros:
            self.notes.append(f"edges with 0 in {self.weights} count (if 0 means no tie, {how_to_set('zeros=drop')})")

    def _choose_direction(self) -> bool:
        if self.stated_direction is not None:
            if self._asked_direction not in (None, self.stated_direction):
                flag = "--directed" if self._asked_direction else "--undirected"
                self.notes.append(f"it states its direction, so {flag} is ignored")
            return self.stated_direction
        if self._asked_direction is not None:
            return self._asked_direction
        return self._why_directed is not None

    def _note_suggested_direction(self, graph: Graph) -> None:
        note = f"taken as directed because {self._why_directed}"
        # Mutual ties, such as co-authorship, are often listed once each under headings like "sender, receiver".
        if graph.edges and not graph.has_returned_edge():
            note += ", though no tie is returned (if ties are mutual, add --undirected)"
        self.notes.append(note)

    def _number_nodes(self, directed: bool) -> tuple[Sequence[str], Integers]:
        """The IDs in order, and a row for each edge with the positions of its ends among them."""
        numbers, number_ends = rank_numbers(np.frombuffer(self._number_ends, np.int64), self.numbered_nodes)
        self._number_ends = array("q")  # The graph needs the memory.
        number_edges = number_ends.reshape(-1, 2)
        coded_edges: Integers = np.frombuffer(self._coded_ends, np.intc).reshape(-1, 2)
        if directed:
            number_edges, coded_edges = self._with_ways_back(number_edges, coded_edges)
        if not self._codes and not self.label:
            return numerals(array("q", numbers.tobytes())), number_edges

        codes_of_numbers = np.array([self.node(str(number)) for number in numbers.tolist()], np.int32)
        names = self._final_ids()
        self._note_likely_mistakes(names)
        order = sorted(range(len(names)), key=names.__getitem__)
        order.sort(key=lambda code: len(names[code]))  # Shorter first puts numbers in their own order.
        position = np.empty(len(names), np.int32)
        position[order] = np.arange(len(names))
        edges = np.concatenate([coded_edges, codes_of_numbers[number_edges]])
        return [names[code] for code in order], position[edges]

    def _with_ways_back(self, number_edges: Integers, coded_edges: Integers) -> tuple[Integers, Integers]:
        """Both arrays, with each undirected edge added in reverse."""
        before = len(number_edges) + len(coded_edges)
        if self._undirected_number_edges:
            ways_back = [number_edges[rows, ::-1] for rows in self._undirected_number_edges]
            number_edges = np.concatenate([number_edges, *ways_back])
        if self._undirected_coded_edges:
            rows = np.frombuffer(self._undirected_coded_edges, np.int64)
            coded_edges = np.concatenate([coded_edges, coded_edges[rows, ::-1]])
        if added := len(number_edges) + len(coded_edges) - before:
            self.notes.append(f"{count(added, 'undirected edge')} taken both ways")
        return number_edges, coded_edges

    def _final_ids(self) -> list[str]:
        if self.label:
            labels = [self.label(name) or name for name in self._codes]
            if len(set(labels)) == len(labels):
                return labels
            ((commonest, _),) = Counter(labels).most_common(1)
            self.notes.append(f"labels not used as IDs: two nodes are {quote(commonest)}")
        return list(self._codes)

    def _note_likely_mistakes(self, names: list[str]) -> None:
        """IDs stay as written, but "NA", "Zoë" typed in two ways, or "7" beside "7.0" is usually a mistake."""
        known = set(names)
        if missing := known & _MISSING_VALUES:
            self.notes.append(f"{min(missing)!r} is taken as a node, though it may mark a missing value")
        if rounded := next((name for name in names if "E+" in name and _ROUNDED_ID.fullmatch(name)), None):
            self.notes.append(f"{quote(rounded)} may be a long ID that a spreadsheet rounded, which merges nodes")
        for name in names:
            plain = unicodedata.normalize("NFKC", name).strip().removesuffix(".0")
            for similar in (plain, plain.lower(), plain.title()):
                if similar != name and similar in known:
                    self.notes.append(f"IDs that look alike stay apart, such as {similar[:50]!a} and {name[:50]!a}")
                    return


def _first_edge(names: Sequence[str], edges: Integers) -> tuple[str, str] | None:
    """The first that is no self-loop."""
    for start in range(0, len(edges), _EDGES_SEARCHED_FOR_EXAMPLE):
        some = edges[start : start + _EDGES_SEARCHED_FOR_EXAMPLE]
        for source, target in some[some[:, 0] != some[:, 1]][:1].tolist():
            return names[source], names[target]
    return None
