"""The state of each node's account: deleted, private, merged or miscounted."""

from collections.abc import Iterable
from functools import cached_property
from hashlib import blake2b

from mock_server.errors import MockError
from mock_server.graphs.network import Network
from mock_server.settings import Settings

_SAFE_RANKS = 1000
"""The best nodes are in no unusual state unless the settings ask for it."""
_WRONG_COUNT = 2


def chance(*key: object) -> float:
    """A number in [0, 1) that looks random and is a function of `key`."""
    return int.from_bytes(blake2b(repr(key).encode(), digest_size=6).digest()) / 2**48


class Accounts:
    def __init__(self, network: Network, settings: Settings, usual_share: float) -> None:
        """Where `settings` name no share, it is `usual_share` of the nodes that are far from the top."""
        self._network = network
        self._settings = settings
        self._usual_share = usual_share
        self._deleted = self.named(settings.deleted_accounts)
        self._miscounted = self.named(settings.miscounted_accounts)
        self._old_ids = self._choose_old_ids(self.named(settings.merged_accounts))
        self._survivors = {old: survivor for survivor, old in self._old_ids.items()}
        self._deleted.update(self._survivors)

    def named(self, names: Iterable[str]) -> set[int]:
        """The nodes that a setting names by the graph's IDs."""
        nodes = set()
        for name in names:
            if (node := self._network.index(name)) is None:
                raise MockError(f"the graph has no node {name!r}")
            nodes.add(node)
        return nodes

    def delete(self, node: int) -> None:
        """Delete an account while the server runs."""
        self._deleted.add(node)

    def deleted(self, node: int) -> bool:
        return node in self._deleted or self._drawn("deleted", self._settings.deleted, node)

    def counter(self, node: int) -> int:
        """The degree that the node's record shows."""
        return _WRONG_COUNT if node in self._miscounted else self._network.degree(node)

    def as_listed(self, node: int) -> int:
        """The node by whose ID a list of bare IDs names this one: itself, or after a merge its old account."""
        return self._old_ids.get(node, node)

    def survivor(self, node: int) -> int:
        """The node that answers for this one's ID: itself, or the one that it was merged into."""
        return self._survivors.get(node, node)

    def private(self, node: int) -> bool:
        return self._drawn("private", self._settings.private, node)

    def unusual(self, state: str, node: int) -> bool:
        """Whether this is one of the few small accounts in some state that only one API has."""
        return self._drawn(state, None, node)

    def top(self, k: int) -> list[int]:
        """The best that a crawl can find: the true top k of the nodes that are not deleted."""
        ranks = k
        while True:
            nodes = [node for node in self._network.top(ranks) if not self.deleted(node)]
            if len(nodes) >= k or ranks >= min(self._network.size, 100 * k):
                return nodes[:k]
            ranks *= 2

    def _choose_old_ids(self, merged: set[int]) -> dict[int, int]:
        """Each merged account takes over the ID of one of the smallest nodes, so the true top stays as it is."""
        if not merged:
            return {}
        candidates = (node for node in range(self._network.size)[-1000:] if node not in merged)
        return dict(zip(sorted(merged), sorted(candidates, key=self._network.degree), strict=False))

    def _drawn(self, state: str, share: float | None, node: int) -> bool:
        """Whether the node is among the `share` in this state. With no share, only a few small nodes are."""
        probability = self._usual_share if share is None else share
        if not probability or chance(state, self._settings.seed, node) >= probability:
            return False
        return share is not None or self._network.degree(node) < self._safe_degree

    @cached_property
    def _safe_degree(self) -> int:
        return self._network.degree(self._network.top(_SAFE_RANKS)[-1])
