"""Whole graphs behind the oracle seam, so that a search sees of them only what it pays for."""
