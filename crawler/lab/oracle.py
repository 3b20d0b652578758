"""The public import path of the oracles over a graph in memory."""

from crawler.graphs.oracle import GraphOracle, NetworkOracle, as_graph

__all__ = ["GraphOracle", "NetworkOracle", "as_graph"]
