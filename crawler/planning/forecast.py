"""From a shape of a network to the requests that each search needs: pure arithmetic."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from crawler import theory
from crawler.errors import require_amount, require_share
from crawler.oracle import Source
from crawler.strategies.auto.proof.bound import Bound
from crawler.strategies.auto.proof.planner import cheapest_plan
from crawler.strategies.auto.standing import with_hunt
from crawler.strategies.auto.survey import kappa, look_ups_are_cheap
from crawler.strategies.votes import Floats, poisson_tail

_HITTING_RATIO = 1.3
"""A walk's steps are not independent samples: it needs about this many for each (the paper's 3,720 / 2,857)."""


class Range(NamedTuple):
    low: float
    likely: float
    high: float


@dataclass(frozen=True, kw_only=True)
class NetworkShape:
    """What the forecast needs to know of a network."""

    source: Source
    nodes: Range
    mean_degree: float
    top: list[Range]
    """The largest degrees, largest first."""
    vote_degrees: Floats
    vote_shares: Floats
    """Of all votes, these shares go to nodes of those degrees."""
    witness_price: float
    provable: bool = True
    """Whether the search can end with a bound, and not only an estimate."""
    degrees_come_free: bool = False
    is_filtered: bool = False
    """Whether only some nodes may be ranked. `top` is then just the best of them that the pilot found."""
    own_forecast: Range | None = None
    """Where no proof sets the cost: what the search itself expected in the pilot, if it could tell."""
    has_ended: bool = False
    """Whether that search came to its end within the pilot."""
    slack: float
    """How far off, as a factor, the forecast may be for other reasons than the top degrees."""
    warnings: tuple[str, ...] = ()


def from_parameters(
    k: int, *, nodes: int, mean_degree: float, gamma: float, c: float, source: Source, degrees_come_free: bool = False
) -> NetworkShape:
    """The shape of a network in which P(degree > x) = c x^-gamma."""
    require_amount("the mean degree", mean_degree, above=0)
    top = []
    for rank, degree in enumerate(theory.largest_degrees(k, nodes=nodes, gamma=gamma, c=c), 1):
        # c n D^-gamma at this rank has a gamma law; these are about its 10th and 90th percentiles.
        few, many = (rank * (1 - 1 / (9 * rank) + z / (3 * math.sqrt(rank))) ** 3 for z in (-1.28, 1.28))
        bounds = ((c * nodes / many) ** (1 / gamma), degree, (c * nodes / few) ** (1 / gamma))
        top.append(Range(*(min(bound, nodes - 1) for bound in bounds)))
    edges = np.geomspace(1, max(top[0].likely, 2), 60)
    share_above = np.minimum(1, c * gamma / (gamma - 1) * edges ** (1 - gamma) / mean_degree)
    looking_up = 1 / source.batch_size if look_ups_are_cheap(source) and not degrees_come_free else 0
    return NetworkShape(
        source=source,
        nodes=Range(nodes, nodes, nodes),
        degrees_come_free=degrees_come_free,
        mean_degree=mean_degree,
        top=top,
        vote_degrees=np.r_[1, np.sqrt(edges[1:] * edges[:-1]), edges[-1]],
        vote_shares=-np.diff(np.r_[1, share_above, 0]),
        witness_price=1 / source.random_size + looking_up + max(1, mean_degree / (source.page_size or math.inf) + 0.5),
        slack=1.2,
    )


def search_requests(shape: NetworkShape, recall: float) -> Range | None:
    """Requests until the default search stops at this recall. None if the pilot gave no basis for a figure."""
    require_share("recall", recall)
    own = shape.own_forecast
    if shape.has_ended or shape.is_filtered or not shape.source.random_size:
        return own
    proof = _over_range(shape, lambda degrees, nodes: _proof_requests(shape, degrees, nodes, recall))
    if own is None:
        return proof
    # A search that only estimates stops at about the cost of a proof. Both figures are rough, in different ways.
    return Range(*(math.sqrt(one * other) for one, other in zip(own, proof, strict=True)))


def walk_requests(shape: NetworkShape, recall: float) -> Range:
    """Requests until the walk, with alpha at the mean degree, has this recall on average."""
    require_share("recall", recall)
    source = shape.source
    links = max(shape.mean_degree * (2 if source.directed else 1), 1e-3)
    # Half of the steps are jumps, which read no list; but where degrees come singly, every step buys one.
    per_step = 1 if source.batch_size == 1 else 0.5 + 1 / source.batch_size

    def requests(degrees: list[float], nodes: float) -> float:
        shares = [(degree + links) / (2 * links * nodes) for degree in degrees]
        scale = min(1, 0.999 / sum(shares))
        samples = theory.samples_for_right([share * scale for share in shares], recall * len(shares))
        return min(_HITTING_RATIO * samples * per_step, nodes * (1 + 1 / source.batch_size))

    return _over_range(shape, requests)


def _over_range(shape: NetworkShape, requests: Callable[[list[float], float], float]) -> Range:
    # Larger hubs among fewer nodes are cheaper to find.
    # A larger network would have larger hubs too, which makes up for about half of its size.
    sizes = [math.sqrt(size * shape.nodes.likely) for size in reversed(shape.nodes)]
    cases = zip(zip(*shape.top, strict=True), sizes, strict=True)
    high, likely, low = (requests(list(degrees), max(nodes, 1)) for degrees, nodes in cases)
    return Range(min(low, likely) / shape.slack, likely, max(high, likely) * shape.slack)


def _proof_requests(shape: NetworkShape, degrees: list[float], nodes: float, recall: float) -> float:
    source, k = shape.source, len(degrees)
    vote_degrees = np.clip(shape.vote_degrees, 1, nodes)
    nodes_by_degree = nodes * shape.mean_degree * shape.vote_shares / vote_degrees * (not shape.degrees_come_free)
    plan = cheapest_plan(
        Bound(degrees, k, nodes, kappa(source)).exposure_for(k * (1 - recall)),
        lambda votes, draws: float(nodes_by_degree @ poisson_tail(vote_degrees * draws / nodes, votes)),
        kappa=kappa(source),
        draw_price=shape.witness_price,
        batch_size=source.batch_size,
    )
    census = nodes / source.batch_size + nodes * math.log(nodes) / source.random_size if source.uniform else math.inf
    return min(with_hunt(plan.requests), census)
