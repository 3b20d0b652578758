"""The names that a user gave as a group."""

from collections.abc import Iterator
from dataclasses import dataclass, field

_BLOCK = 1000


@dataclass
class Names:
    """Held in long texts, since a million separate strings would take three times the memory."""

    are_ids: bool = False
    """They are the source's own IDs, and must not be mistaken for handles."""
    notes: list[str] = field(default_factory=list)
    """What was guessed or skipped in reading them."""
    _blocks: list[str] = field(default_factory=list, repr=False)
    _latest: list[str] = field(default_factory=list, repr=False)

    def add(self, name: str) -> None:
        if name:
            self._latest.append(name.replace("\0", ""))
        if len(self._latest) == _BLOCK:
            self._blocks.append("\0".join(self._latest))
            self._latest = []

    def __len__(self) -> int:
        return len(self._blocks) * _BLOCK + len(self._latest)

    def __iter__(self) -> Iterator[str]:
        for block in self._blocks:
            yield from block.split("\0")
        yield from self._latest
