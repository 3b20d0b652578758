"""The top-k candidate list."""

import heapq

from crawler.oracle import Node


class CandidateList:
    """The k nodes of largest degree offered so far. Of two that tie, the earlier one stays."""

    def __init__(self, k: int) -> None:
        self.k = k
        self.members: dict[str, Node] = {}
        self.cutoff = -1
        """The degree that a newcomer must exceed: the k-th largest, or -1 while there is room."""
        self._heap: list[tuple[int, int, str]] = []
        self._admitted = 0

    @property
    def full(self) -> bool:
        return len(self.members) == self.k

    def offer(self, node: Node) -> bool:
        """Return whether the node entered. A member keeps the degree that it entered with."""
        if member := self.members.get(node.id):
            if node.label or node.url:
                self.members[node.id] = member._replace(label=member.label or node.label, url=member.url or node.url)
            return False
        if node.degree is None or node.degree <= self.cutoff:
            return False
        self._admitted += 1
        entry = (node.degree, -self._admitted, node.id)
        if self.full:
            del self.members[heapq.heapreplace(self._heap, entry)[2]]
        else:
            heapq.heappush(self._heap, entry)
        self.members[node.id] = node
        if self.full:
            self.cutoff = self._heap[0][0]
        return True

    @property
    def last(self) -> str:
        """The ID of the member that the next newcomer displaces. There must be a member."""
        return self._heap[0][2]

    def degrees(self) -> list[int]:
        """The members' degrees, largest first."""
        return sorted((entry[0] for entry in self._heap), reverse=True)

    def ranked(self) -> tuple[Node, ...]:
        return tuple(self.members[entry[2]] for entry in sorted(self._heap, reverse=True))
