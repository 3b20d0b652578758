"""Past these a file is refused, before it can exhaust the machine. docs/internals/graph-readers.md states them."""

from mock_server.errors import MockError
from mock_server.graphs.graph import MAX_NODES

MAX_EDGES = 500_000_000
MAX_BYTES = 32 << 30  # once unpacked
MAX_EXPANSION = 500  # Real graphs pack about 4 to 1, and verbose XML up to 100 to 1.
EXPANSION_GRACE = 16 << 20  # Up to this size, anything may be unpacked.
MAX_LAYERS = 3  # of archives and compression
MAX_LINE = 32 << 20
MAX_JSON = 256 << 20  # It is parsed whole, in ten times its size of memory or more.
MAX_UNLINKED = 1_000_000  # nodes that a file may announce, beyond 100 for each edge
MAX_COLUMNS = 10_000  # of an edge list
MAX_TITLE_ROWS = 20
MAX_QUOTED_LINES = 1_000
MAX_DEPTH = 100  # of GML lists and XML elements


def check_size(*, nodes: int = 0, edges: int = 0, announced: bool = False) -> None:
    """`announced` nodes come from a count in the file, with which a few bytes could claim all the memory."""
    most_nodes = min(MAX_NODES, MAX_UNLINKED + 100 * edges) if announced else MAX_NODES
    for what, count, limit in (("nodes", nodes, most_nodes), ("edges", edges, MAX_EDGES)):
        if count > limit:
            raise MockError(f"{count:,} {what} are past the limit of {limit:,} for this graph")
