"""The descriptions that every dialect serves, and a search over them."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache

from mock_server.dialects import personas
from mock_server.graphs.network import Network

_MOST_SCANNED = 200_000
"""A network that cannot name the candidates for a word is searched no further than this node."""
_WORD = re.compile(r"\w+")


class ProfileText:
    """A network may bring its own text with `description(node)`, and an index with `described_with(word)`."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._own_description: Callable[[int], str | None] | None = getattr(network, "description", None)
        self._described_with: Callable[[str], Iterable[int]] | None = getattr(network, "described_with", None)
        self._matches = lru_cache(maxsize=64)(self._find_matches)

    def description(self, account: int) -> str | None:
        if self._own_description and account < self._network.size:
            return self._own_description(account)
        return personas.description(account)

    def search(self, query: str) -> list[int]:
        """The nodes whose ID or description has every word. Case plays no part, and parts of words are missed."""
        return self._matches(frozenset(_words(query)))

    def _find_matches(self, words: frozenset[str]) -> list[int]:
        if not words:
            return []
        candidates: Iterable[int] = range(min(self._network.size, _MOST_SCANNED))
        if self._described_with:
            candidates = self._described_with(max(sorted(words), key=len))
        return [node for node in candidates if words.issubset(_words(self._text(node)))]

    def _text(self, node: int) -> str:
        return f"{self._network.name(node)} {self.description(node) or ''}"


def _words(text: str) -> list[str]:
    return _WORD.findall(text.lower())
