"""Graphs in memory. They are known by their methods, so neither networkx nor scipy has to be installed."""

from typing import Any

import numpy as np

from mock_server.errors import MockError
from mock_server.graphs.readers.draft import Draft
from mock_server.graphs.readers.limits import check_size
from mock_server.graphs.readers.text import quote


def read_object(graph: Any, draft: Draft) -> None:
    if all(hasattr(graph, name) for name in ("is_directed", "nodes", "edges")):
        draft.kind = "networkx graph"
        draft.stated_direction = graph.is_directed()
        names = {node: str(node) for node in graph.nodes}
        for position, name in enumerate(names.values()):
            if draft.node(name) != position:
                raise MockError(f"IDs are text, and two nodes are both written {quote(name)}; relabel one")
        for source, target in graph.edges():
            draft.edge(names[source], names[target])
    elif hasattr(graph, "tocoo"):
        if len(graph.shape) != 2 or graph.shape[0] != graph.shape[1]:
            raise MockError(f"an adjacency matrix must be square, not of shape {graph.shape}")
        check_size(nodes=graph.shape[0])
        draft.kind = "sparse matrix"
        summed = graph.tocoo(copy=True).tocsr()  # This adds up repeated entries, and leaves the caller's matrix alone.
        draft.matrix(np.column_stack(summed.nonzero()), graph.shape[0])
    else:
        raise MockError("a graph must be a path, a generator such as 'pa:100000', a networkx graph or a sparse matrix")
