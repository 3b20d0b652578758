"""The one seam between a search and a network: `NeighborOracle` and the values it returns.

Node IDs are opaque strings. On a directed source, degree means in-degree.
An unknown degree is None, never 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

Direction = Literal["out", "in"]
Cursor = str | int | None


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


class Node(NamedTuple):
    """What a source said about one node."""

    id: str
    degree: int | None = None
    out_degree: int | None = None
    label: str | None = None
    url: str | None = None


class Page(NamedTuple):
    """One page of a node's neighbours."""

    neighbors: Sequence[str] = ()
    next: Cursor = None
    """The cursor of the next page. Only None ends the list: an empty page does not."""
    degree: int | None = None
    """The degree of the node whose list this is, if the reply told it."""
    known: Sequence[Node] = ()
    """Any other degrees that came free with the reply."""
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
