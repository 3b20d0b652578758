"""The top-k candidate list, and the ranking that a strategy may put in its place."""

import heapq
from typing import NamedTuple

from crawler.findings import GroupSummary, Share
from crawler.oracle import Node


class Ranking(NamedTuple):
    """The rows of a strategy that has an order of its own, or its own rule for who is in it."""

    top: tuple[Node, ...] = ()
    shares: tuple[Share, ...] = ()
    group: GroupSummary | None = None


class CandidateList:
    """The k nodes of largest degree offered so far. Of two that tie, the earlier one stays."""

    def __init__(self, k: int) -> None:
        self.k = k
        self.members: dict[str, Node] = {}
        self.cutoff = -1
        """The degree that a newcomer must exceed: the k-th largest, or -1 while there is room."""
        self.entered: dict[str, int] = {}
        """When each member entered."""
        self._heap: list[tuple[int, int, str]] = []
        self._admitted = 0

    @property
    def full(self) -> bool:
        return len(self.members) == self.k

    def offer(self, node: Node, now: int = 0) -> bool:
        """Return whether the node entered. A member keeps its degree, and gains any fields that it lacked."""
        if member := self.members.get(node.id):
            self.members[node.id] = member.filled_from(node)
            return False
        if node.degree is None or node.degree <= self.cutoff:
            return False
        self._admitted += 1
        entry = (node.degree, -self._admitted, node.id)
        if self.full:
            displaced = heapq.heapreplace(self._heap, entry)[2]
            del self.members[displaced], self.entered[displaced]
        else:
            heapq.heappush(self._heap, entry)
        self.members[node.id], self.entered[node.id] = node, now
        self._update_cutoff()
        return True

    def correct(self, node: Node) -> None:
        """Give a member the degree that a look-up told, in place of one that came some other way."""
        member = self.members.get(node.id)
        if member is None or node.degree is None or node.degree == member.degree:
            return
        self.members[node.id] = member._replace(degree=node.degree)
        self._heap = [(node.degree if name == node.id else degree, order, name) for degree, order, name in self._heap]
        heapq.heapify(self._heap)
        self._update_cutoff()

    def remove(self, name: str) -> None:
        if self.members.pop(name, None):
            del self.entered[name]
            self._heap = [entry for entry in self._heap if entry[2] != name]
            heapq.heapify(self._heap)
            self._update_cutoff()

    @property
    def last(self) -> str:
        """The ID of the member that the next newcomer displaces. There must be a member."""
        return self._heap[0][2]

    def degrees(self) -> list[int]:
        """The members' degrees, largest first."""
        return sorted((entry[0] for entry in self._heap), reverse=True)

    def ranked(self) -> tuple[Node, ...]:
        return tuple(self.members[entry[2]] for entry in sorted(self._heap, reverse=True))

    def _update_cutoff(self) -> None:
        self.cutoff = self._heap[0][0] if self.full else -1
