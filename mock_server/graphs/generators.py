"""Seeded random graphs, named by specs such as `pa:100000` or `pareto:100000,gamma=2.1,seed=3`."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from mock_server.errors import MockError
from mock_server.graphs.graph import MAX_NODES, Graph
from mock_server.graphs.numerals import Integers, numerals

MAX_EDGES = 100_000_000


def preferential_attachment(nodes: int, *, links: int, shift: float, seed: int, directed: bool) -> Graph:
    """Each new node links to `links` older ones, chosen in proportion to degree + `shift`.

    The degrees' tail falls as x ** -(2 + shift / links). One link and a shift of 0.5 give the tree of
    Avrachenkov, Litvak, Sokol and Towsley (2012). A target chosen twice by one node is linked once.
    """
    _require(links >= 1, "links must be at least 1")
    _require(shift > -links, f"shift must be above {-links}, so that a new node can be chosen")
    _check_edges(max(nodes - 1, 1) * links)
    rng = np.random.default_rng(seed)
    sources = np.repeat(np.arange(1, max(nodes, 1)), links)
    # Nodes 0 and 1 start with `links` each, like all later ones, so a node's weight is links + shift plus
    # the links it has received since. Thus a link goes to a uniform node, or to where an earlier link went.
    earlier_links = np.maximum(sources - 2, 0) * links
    is_copy = rng.random(len(sources)) < earlier_links / (earlier_links + (links + shift) * sources)
    original = np.where(is_copy, links + rng.integers(np.maximum(earlier_links, 1)), np.arange(len(sources)))
    while is_copy[original].any():  # Follow copies of copies back to a link that chose a uniform node.
        original = original[original]
    uniform_targets = rng.integers(sources)
    return _with_shuffled_ids(nodes, sources, uniform_targets[original], rng, directed)


def pareto(nodes: int, *, gamma: float, c: float, seed: int, directed: bool) -> Graph:
    """The configuration model with P(degree > x) = c * x ** -gamma, less its self-loops and repeats.

    When directed, that is the law of the in-degree, and each link comes from a uniform node.
    """
    _require(gamma > 0 and c > 0, "gamma and c must be above 0")
    rng = np.random.default_rng(seed)
    with np.errstate(over="ignore"):
        drawn = (c / (1 - rng.random(nodes))) ** (1 / gamma)
    degrees = np.minimum(np.ceil(drawn), nodes - 1).astype(np.int64)
    edges = int(degrees.sum()) // (1 if directed else 2)
    _check_edges(edges)
    ends = rng.permutation(np.repeat(np.arange(nodes), degrees))
    sources = rng.integers(max(nodes, 1), size=edges) if directed else ends[edges : 2 * edges]
    return _with_shuffled_ids(nodes, sources, ends[:edges], rng, directed)


_MODELS: dict[str, tuple[Callable[..., Graph], dict[str, Any]]] = {
    "pa": (preferential_attachment, {"links": 1, "shift": 0.5, "seed": 0}),
    "pareto": (pareto, {"gamma": 2.5, "c": 3.7, "seed": 0}),
}


def is_generator(text: str) -> bool:
    """Whether the text names a generator, even with wrong settings."""
    model, colon, _ = text.partition(":")
    return bool(colon) and model.lower() in _MODELS


def generate(spec: str, *, directed: bool = False) -> Graph:
    model, _, rest = spec.lower().partition(":")
    build, defaults = _MODELS[model]
    size, *given = (part.strip() for part in rest.split(","))
    _require(not any(map(str.isdigit, given)), "write the number of nodes without commas")
    nodes = _number("the number of nodes", size, int)
    _require(nodes <= MAX_NODES, f"the limit is {MAX_NODES:,} nodes")
    settings = dict(defaults)
    for setting in given:
        key, _, value = (part.strip() for part in setting.partition("="))
        _require(key in defaults, f"unknown setting {key!r}; {model} takes {', '.join(defaults)}")
        settings[key] = _number(key, value, type(defaults[key]))
    return build(int(nodes), directed=directed, **settings)


def _number(name: str, text: str, kind: type) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if kind is float:
        _require(math.isfinite(value), f"{name} must be a number, not {text!r}")
        return value
    _require(value >= 0 and value.is_integer(), f"{name} must be a whole number, not {text!r}")
    # A float would round a long seed, but it also reads "1e6".
    return int(text) if re.fullmatch("[0-9]{1,99}", text) else int(value)


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise MockError(message)


def _check_edges(edges: int) -> None:
    _require(edges <= MAX_EDGES, f"that makes {edges:,} edges, and the limit is {MAX_EDGES:,}")


def _with_shuffled_ids(
    nodes: int, sources: Integers, targets: Integers, rng: np.random.Generator, directed: bool
) -> Graph:
    """Number the nodes at random, so that neither an ID nor its position tells age or degree."""
    number = rng.permutation(nodes).astype(np.int32)
    return Graph(numerals(range(nodes)), number[sources], number[targets], directed=directed)
