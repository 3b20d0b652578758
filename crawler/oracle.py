"""The one seam between a search and a network: `NeighborOracle` and the values it returns.

Node IDs are opaque strings. On a directed source, degree means in-degree.
An unknown degree is None, never 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Protocol, Self

Direction = Literal["out", "in"]
Cursor = str | int | None
PageKey = tuple[str, Direction, Cursor]


@dataclass(frozen=True, kw_only=True)
class Source:
    """What a source is, and what one request buys."""

    directed: bool = False
    nodes: int | None = None
    """How many nodes the random IDs are drawn from, if that is known exactly."""
    page_size: int | None = None
    """Neighbours per request; None if a list always comes whole."""
    batch_size: int = 1
    """Degrees per request."""
    random_size: int = 1
    """Random IDs per request, at most; 0 if the source has none."""
    uniform: bool = True
    """Whether every node has the same chance to be a random ID."""
    seekable: bool = False
    """Whether a multiple of `page_size`, given as the cursor, fetches the page at that offset."""
    population: str = "all nodes of the source"
    """Who is ranked and who is sampled, in words for the result."""
    # An identity may hold this class's repr, so newer fields stay out of it.
    id_range: int | None = field(default=None, repr=False)
    """Set where random IDs are tried from a range of this many, some of them dead. Each call then tries
    exactly `count` IDs, uniformly and independently, and leaves out the dead ones."""
    whole_entries: bool = field(default=False, repr=False)
    """Whether a record with text in a list or a draw has all the text of a look-up, so that `match` can judge it."""
    incoming: bool = field(default=True, repr=False)
    """Whether a directed source can list a node's followers. Only the walk needs that."""
    degree_name: str = field(default="degree", repr=False)
    """The source's own word for a degree, such as "followers"."""
    out_degree_name: str = field(default="out-degree", repr=False)
    hidden_means: str | None = field(default=None, repr=False)
    """Why accounts are hidden here, as a clause that can follow "when", such as "they opted out of search"."""
    search_limit: int | None = field(default=None, repr=False)
    """The most results that the source's own search gives for one query, if it has such a limit."""
    service: str = field(default="", repr=False)
    """One of "bluesky", "mastodon" and "github", or "" for any other source. It picks the column of a group file."""


class _NodeTuple(NamedTuple):
    id: str
    degree: int | None = None
    out_degree: int | None = None
    label: str | None = None
    url: str | None = None


class Node(_NodeTuple):
    """What a source said about one node. It unpacks as (id, degree, out_degree, label, url); `label` is a handle."""

    name: str | None = None
    """The display name."""
    description: str | None = None
    hidden: bool = False
    """The account asks not to be shown. All its text but the ID is dropped, and no pattern matches it."""
    remote: bool = False
    """The account lives on another server, so this source has only a part of its lists."""
    withheld: bool = False
    """The record says that its list (the out-list, if directed) is private, so that list is never bought."""
    neighbors: Sequence[str] | None = None
    """Its whole list (the out-list, if directed), where that came inside the record. It is never bought again."""

    def __new__(
        cls,
        id: str,
        degree: int | None = None,
        out_degree: int | None = None,
        label: str | None = None,
        url: str | None = None,
        *,
        name: str | None = None,
        description: str | None = None,
        hidden: bool = False,
        neighbors: Sequence[str] | None = None,
        remote: bool = False,
        withheld: bool = False,
    ) -> Self:
        node = tuple.__new__(
            cls, (id, degree, out_degree, None, None) if hidden else (id, degree, out_degree, label, url)
        )
        if hidden:
            node.hidden = True
        elif name or description:
            node.name, node.description = name, description
        if neighbors is not None:
            node.neighbors = neighbors
        if remote:
            node.remote = True
        if withheld:
            node.withheld = True
        return node

    @property
    def extras(self) -> dict[str, Any]:
        """The keyword-only fields that are set."""
        return vars(self)

    @property
    def has_text(self) -> bool:
        return bool(self.label or self.name or self.description or self.hidden)

    def filled_from(self, other: "Node") -> "Node":
        """This record, with the profile fields that it lacks taken from another record of the same account."""
        if self.hidden or not (other.has_text or other.url or other.out_degree != self.out_degree):
            return self
        fields = ("out_degree", "label", "url", "name", "description")
        blanks = {field: getattr(other, field) for field in fields if getattr(self, field) is None}
        return self._replace(**blanks, hidden=other.hidden, remote=self.remote or other.remote)

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**self._asdict() | self.extras | changes)


Draw = list[str | Node]


class Page(NamedTuple):
    """One page of a node's neighbours."""

    neighbors: Sequence[str] = ()
    next: Cursor = None
    """The cursor of the next page. Only None ends the list: an empty page does not."""
    degree: int | None = None
    """The degree of the node whose list this is, if the reply told it. For a curated list or a search, its size."""
    known: Sequence[Node] = ()
    """The records of other nodes that came free with the reply."""
    withheld: bool = False
    """The node is deleted or its list is private. A request that failed raises instead."""


class NeighborOracle(Protocol):
    """A network that answers questions. Each call but `describe` should cost one request."""

    async def describe(self) -> Source:
        """Say what the source is. Called once, before anything else."""

    async def neighbors(self, node: str, direction: Direction, cursor: Cursor) -> Page:
        """Return the page at `cursor` (None for the first). Undirected sources are asked for "out"."""

    async def degrees(self, nodes: Sequence[str]) -> Sequence[Node]:
        """Look up at most `batch_size` nodes, in any order, leaving out those that are gone."""

    async def random_ids(self, count: int, seed: int) -> Sequence[str | Node]:
        """Draw at most `count` nodes with replacement, as a function of `seed` where possible."""


class GroupOracle(Protocol):
    """What an oracle may add for groups. Each method is optional, and each call costs one request."""

    async def list_members(self, name: str, cursor: Cursor) -> Page:
        """Return a page of the accounts in a list that somebody curates; `Page(withheld=True)` if there is none."""

    async def search(self, words: str, cursor: Cursor) -> Page:
        """Return a page of the accounts that the service's own search finds."""

    async def look_up_names(self, names: Sequence[str]) -> Sequence[Node | None]:
        """Find at most `batch_size` accounts by handle, ID or profile URL: one entry for each name, in order.

        Without this method, names are taken for IDs.
        """


class BlockingOracle(Protocol):
    """The same with plain methods, which a search calls from several threads."""

    def describe(self) -> Source: ...

    def neighbors(self, node: str, direction: Direction, cursor: Cursor) -> Page: ...

    def degrees(self, nodes: Sequence[str]) -> Sequence[Node]: ...

    def random_ids(self, count: int, seed: int) -> Sequence[str | Node]: ...
