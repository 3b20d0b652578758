"""The part of a network that a crawl saw, read from its state file."""

from array import array
from collections.abc import Iterator, KeysView, Sequence
from contextlib import closing
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import compress
from pathlib import Path

import numpy as np

from crawler.errors import StateError
from crawler.oracle import Direction, Node
from crawler.state import records
from crawler.state.journal import Journal
from crawler.text import printable

BIAS = (
    "This is a biased sample, not the network: the crawl read only some lists, many of them in part, and chose them"
    " to find the best-connected nodes or to sample a group. Degrees are the source's own counts, not those of"
    " this graph."
)
ATTRIBUTES: dict[str, type] = {
    "degree": int,
    "out_degree": int,
    "label": str,
    "name": str,
    "url": str,
    "read": bool,
    "description": str,
}
"""What a node may carry. `read` says that at least a page of its own list was read."""
_SHIFT = 32
_BLOCK = 100_000


class Sample:
    """Every link that a stored reply showed, and every node at the end of one or with a known degree."""

    def __init__(self, state: Path, *, directed: bool | None = None) -> None:
        if not state.is_file() or not state.stat().st_size:
            raise StateError(printable(f"the state file {state} {'is empty' if state.is_file() else 'does not exist'}"))
        self._numbers: dict[str, int] = {}
        self._records: dict[str, Node] = {}
        self._read: set[str] = set()
        self._links = array("q")  # pairs of node numbers: tuples of strings would take twenty times the room
        self._looks_directed = self._looks_undirected = False
        with closing(Journal(state, None)) as journal:
            self._load(journal)
            if directed is None:
                directed = journal.get(records.DIRECTED)
            self.about = _about(journal)
        self.directed = (self._looks_directed or not self._looks_undirected) if directed is None else directed
        links = np.asarray(self._links, dtype=np.int64)
        if not self.directed:
            links = np.minimum(links, (links & (1 << _SHIFT) - 1) << _SHIFT | links >> _SHIFT)
        self._edges = np.unique(links)
        del self._links

    @property
    def size(self) -> tuple[int, int]:
        """Nodes and edges."""
        return len(self._numbers), len(self._edges)

    def ids(self) -> KeysView[str]:
        return self._numbers.keys()

    def unlinked_ids(self) -> list[str]:
        """The nodes whose degree was looked up, but which are at the end of no known link."""
        is_linked = np.zeros(len(self._numbers), bool)
        is_linked[self._edges >> _SHIFT] = True
        is_linked[self._edges & (1 << _SHIFT) - 1] = True
        return list(compress(self._numbers, ~is_linked))

    def degree(self, name: str) -> int | None:
        return node.degree if (node := self._records.get(name)) else None

    def descriptions(self) -> dict[str, str]:
        """By ID, where one is known."""
        return {name: node.description for name, node in self._records.items() if node.description}

    def nodes(self) -> Iterator[tuple[str, dict[str, str | int]]]:
        """Each ID, with those of the ATTRIBUTES that are known."""
        for name in self._numbers:
            node = self._records.get(name)
            known = {key: getattr(node, key, None) for key in ATTRIBUTES} | {"read": name in self._read}
            yield name, {key: value for key, value in known.items() if value is not None}

    def edges(self) -> Iterator[tuple[str, str]]:
        """From the follower to the followed."""
        names = list(self._numbers)
        for start in range(0, len(self._edges), _BLOCK):
            for edge in self._edges[start : start + _BLOCK].tolist():
                yield names[edge >> _SHIFT], names[edge & (1 << _SHIFT) - 1]

    def _load(self, journal: Journal) -> None:
        for stored in journal.nodes():
            if stored.reply.degree is not None:
                self._number(stored.reply.id)
                self._note(stored.reply)
        for owner, direction, cursor in journal.page_keys():
            found = journal.page((owner, direction, cursor))
            if found is None or (page := found.reply).withheld:
                continue
            self._link(owner, direction, page.neighbors)
            for node in page.known:
                self._note(node)
            # A file of format 1 does not say if its source is directed. If not, a whole list is as long as the degree.
            self._looks_directed |= direction == "in"
            if cursor is None and page.next is None and (degree := self.degree(owner)) is not None:
                self._looks_directed |= degree != len(set(page.neighbors))
                self._looks_undirected = True

    def _note(self, node: Node) -> None:
        """The first record's counts stand. A later one may add a description, or hide the account."""
        first = self._records.setdefault(node.id, node)
        if node.hidden:
            self._records[node.id] = Node(node.id, first.degree, first.out_degree, hidden=True)
        elif node.description and not (first.description or first.hidden):
            self._records[node.id] = first._replace(description=node.description)
        if node.neighbors is not None and node.id not in self._read:
            self._link(node.id, "out", node.neighbors)
        self._looks_directed |= node.out_degree is not None

    def _link(self, owner: str, direction: Direction, names: Sequence[str]) -> None:
        self._read.add(owner)
        own, others = self._number(owner), map(self._number, names)
        self._links.extend(own << _SHIFT | other if direction == "out" else other << _SHIFT | own for other in others)

    def _number(self, name: str) -> int:
        return self._numbers.setdefault(name, len(self._numbers))


def _about(journal: Journal) -> dict[str, str]:
    about = {"description": BIAS, "source": journal.get(records.SOURCE) or "unknown", "version": version("hubseek")}
    for name, epoch in zip(("started", "finished"), journal.span() or (), strict=False):
        about[name] = datetime.fromtimestamp(epoch, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    return about
