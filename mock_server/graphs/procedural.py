"""A heavy-tailed graph of any size that is computed, not stored.

As in preferential attachment, each node makes four links, and popular nodes receive most of them. For
each of the four layers, all nodes stand in a shuffled row. Every fourth node, in order of a secret rank,
owns a stretch of that row, shorter as its rank falls, and receives the links of those who stand in it.
So a node's links follow from its places, its followers from its stretch, and the two always agree.
The share of nodes with more than d followers falls as d ** -1.5.
"""

import heapq
from functools import lru_cache
from typing import NamedTuple

from mock_server.errors import MockError
from mock_server.graphs import field, follows
from mock_server.graphs.network import Network, numeral
from mock_server.graphs.shuffle import Shuffle

PREFIX = "procedural:"
_FOLLOWS = ",model=follows"
_FIELD = ",field="
_LAYERS = 4
_SMALLEST, _LARGEST = 100, 10**12


class _Layer:
    def __init__(self, size: int, number: int) -> None:
        self.row = Shuffle(size, number)
        self._size = size
        self._owners = len(range(number, size, _LAYERS))
        self._shift = (number + 1) / _LAYERS  # Interleaves the layers' degrees, which would be equal.
        self._low: float = self._shift ** (1 / 3)
        self._scale: float = size / ((self._owners + self._shift) ** (1 / 3) - self._low)

    def start(self, owner: int) -> int:
        """Where an owner's stretch begins."""
        if owner >= self._owners:
            return self._size
        return int(((owner + self._shift) ** (1 / 3) - self._low) * self._scale)

    def owner(self, place: int) -> int:
        owner = int((place / self._scale + self._low) ** 3 - self._shift)
        while self.start(owner) > place:
            owner -= 1
        while self.start(owner + 1) <= place:
            owner += 1
        return owner


class _Node(NamedTuple):
    row: Shuffle
    stretch: range
    """The places of its followers in `row`."""
    own_place: int
    """It may stand in its own stretch, but does not follow itself."""
    links: list[int]
    """Whom it links to. On an undirected graph, without those who are its followers already."""

    @property
    def followers(self) -> int:
        return len(self.stretch) - (self.own_place in self.stretch)

    def follower(self, position: int) -> int:
        place = self.stretch[position]
        return self.row.backward(place + (self.stretch.start <= self.own_place <= place))


class Procedural:
    """It implements `Network`. The IDs are the numbers below `size`, and say nothing about degree."""

    def __init__(self, size: int, *, directed: bool = False) -> None:
        self.size = size
        self.directed = directed
        self.fingerprint = f"procedural-{size}-{'' if directed else 'un'}directed"
        self._ranks = Shuffle(size, _LAYERS)
        self._layers = [_Layer(size, number) for number in range(_LAYERS)]
        self._node = lru_cache(maxsize=4096)(self._compute)

    @staticmethod
    def parse(spec: str, *, directed: bool) -> Network:
        """Read "procedural:N", or "procedural:N,model=follows", which is always directed and may have ",field=M"."""
        text, has_field, field_size = spec.removeprefix(PREFIX).replace("_", "").partition(_FIELD)
        model = _FOLLOWS if "," in text or has_field else ""
        smallest, largest = (follows.SMALLEST, follows.LARGEST) if model else (_SMALLEST, _LARGEST)
        size = numeral(text.removesuffix(model), largest + 1) if text.endswith(model) else None
        if size is None or size < smallest:
            raise MockError(f"cannot read {spec!r}: write {PREFIX}N{model}, with N from {smallest} to {largest}")
        if not has_field:
            return follows.Follows(size) if model else Procedural(size, directed=directed)
        most = min(field.LARGEST, size // 10)
        if (members := numeral(field_size, most + 1)) is None or members < field.SMALLEST:
            raise MockError(f"cannot read {spec!r}: write {_FIELD}M last, with M from {field.SMALLEST} to {most}")
        return field.Field(size, members)

    def index(self, name: str) -> int | None:
        return numeral(name, self.size)

    def name(self, node: int) -> str:
        return str(node)

    def degree(self, node: int) -> int:
        facts = self._node(node)
        return facts.followers + (0 if self.directed else len(facts.links))

    def out_degree(self, node: int) -> int:
        return len(self._node(node).links) if self.directed else self.degree(node)

    def neighbors(self, node: int, *, incoming: bool = False, start: int = 0, stop: int | None = None) -> list[int]:
        facts = self._node(node)
        links = [] if self.directed and incoming else facts.links
        length = self.degree(node) if incoming else self.out_degree(node)
        positions = map(Shuffle(length, node).forward, range(length)[start:stop])
        return [links[at] if at < len(links) else facts.follower(at - len(links)) for at in positions]

    def top(self, k: int) -> list[int]:
        best: list[tuple[int, int]] = []
        longest = 0
        for rank in range(self.size if k else 0):
            node = self._ranks.backward(rank)
            (heapq.heappush if len(best) < k else heapq.heappushpop)(best, (self.degree(node), -node))
            longest = max(longest if rank % _LAYERS else 0, len(self._node(node).stretch))
            # Within a layer the stretches only shrink, but for one place of rounding.
            ceiling = longest + 1 + (0 if self.directed else _LAYERS)
            if rank % _LAYERS == _LAYERS - 1 and len(best) == k and best[0][0] >= ceiling:
                break
        return [-node for _, node in sorted(best, reverse=True)]

    def _compute(self, node: int) -> _Node:
        owner, home = divmod(self._ranks.forward(node), _LAYERS)
        row = self._layers[home].row
        stretch = range(self._layers[home].start(owner), self._layers[home].start(owner + 1))
        places = [layer.row.forward(node) for layer in self._layers]
        ranks = (layer.owner(places[number]) * _LAYERS + number for number, layer in enumerate(self._layers))
        links = [
            other
            for other in map(self._ranks.backward, ranks)
            if other != node and (self.directed or row.forward(other) not in stretch)
        ]
        return _Node(row, stretch, places[home], links)
