"""Which nodes the lists read so far connect, as a union-find structure over the table's `region` column."""

from array import array

import numpy as np
from numpy.typing import NDArray

from crawler.strategies.auto.table import NodeTable
from crawler.strategies.votes import Rows


class Regions:
    def __init__(self, table: NodeTable) -> None:
        self._table = table
        self._parents = array("i", [0])
        """Region 0 holds the nodes that no list has connected to anything."""

    def join(self, rows: Rows) -> None:
        """Note that these nodes are connected: a list's owner and its entries."""
        roots = {self._root(region) for region in set(self._table.region[rows].tolist())} - {0}
        root = min(roots, default=len(self._parents))
        if not roots:
            self._parents.append(root)
        for other in roots:
            self._parents[other] = root
        self._table.region[rows] = root

    def apart_from(self, hubs: Rows, rows: Rows) -> NDArray[np.bool_]:
        """For each of `rows`, whether it lies outside the region that holds most of the hubs."""
        sizes = np.bincount(self._roots(hubs), minlength=2)
        return np.asarray(self._roots(rows) != 1 + sizes[1:].argmax())

    def _roots(self, rows: Rows) -> NDArray[np.int32]:
        parents, roots = np.array(self._parents, np.int32), self._table.region[rows]
        while (parents[roots] != roots).any():
            roots = parents[roots]
        return roots

    def _root(self, region: int) -> int:
        parents = self._parents
        while parents[region] != region:
            parents[region] = parents[parents[region]]  # halves the path for the next time
            region = parents[region]
        return region
