"""Turns a strategy's estimate of its recall into a probability for each row of the final list."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from crawler.findings import Confidence
from crawler.oracle import Node

CONCENTRATION = 10.0
"""How closely the true recall keeps to its estimate, as the two parameters of a beta distribution added up."""


def with_likely_rows(confidence: Confidence, top: Sequence[Node], k: int) -> Confidence:
    """Fill in `likely_rows`, unless the strategy has. No estimate ends up below its cautious figure."""
    if confidence.likely_rows or (confidence.likely is None and confidence.recall is None):
        return confidence if top or confidence.likely is not None else replace(confidence, likely=0.0)
    cautious = confidence.recall or 0.0
    chances = row_chances([node.degree or 0 for node in top], k * max(confidence.likely or 0.0, cautious))
    cautious_rows = confidence.rows[: len(top)]
    chances[: len(cautious_rows)] = np.maximum(chances[: len(cautious_rows)], cautious_rows)
    return replace(confidence, likely=max(float(chances.sum()) / k, cautious), likely_rows=tuple(chances.tolist()))


def row_chances(degrees: Sequence[int], expected_right: float) -> NDArray[np.float64]:
    """The probability that each row is right. `degrees` are the list's, largest first.

    The right rows are always the first ones, so row i is right if at least i are. Their number is taken to have a
    beta-binomial distribution.
    """
    rows = len(degrees)
    if not 0 < expected_right < rows:
        return np.full(rows, float(expected_right > 0))
    alpha = CONCENTRATION * expected_right / rows
    beta = CONCENTRATION * (rows - expected_right) / rows
    right = np.arange(rows)
    ratios = (rows - right) / (right + 1) * (right + alpha) / (rows - right - 1 + beta)
    logs = np.r_[0, np.cumsum(np.log(ratios))]
    weights = np.exp(logs - logs.max())
    at_least = np.minimum(np.cumsum(weights[::-1])[::-1][1:] / weights.sum(), 1)
    # Rows that tie are right or wrong together.
    _, ties = np.unique(degrees, return_inverse=True)
    return np.asarray(np.bincount(ties, at_least) / np.bincount(ties))[ties]
