"""The names that a user gave as a group."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

_BLOCK = 1000
_USUAL_FOUND_SHARE = 0.8


@dataclass
class Names:
    """Held in long texts, since a million separate strings would take three times the memory."""

    are_ids: bool = False
    """They are the source's own IDs, and must not be mistaken for handles."""
    notes: list[str] = field(default_factory=list)
    """What was guessed or skipped in reading them."""
    column: str = ""
    """The column that they were read from, where the file has several."""
    read_for: "Callable[[str], Names] | None" = field(default=None, repr=False)
    """Set, with no names yet, where the file cannot be read until the source's service is known."""
    _blocks: list[str] = field(default_factory=list, repr=False)
    _latest: list[str] = field(default_factory=list, repr=False)

    def add(self, name: str) -> None:
        if name:
            self._latest.append(name.replace("\0", ""))
        if len(self._latest) == _BLOCK:
            self._blocks.append("\0".join(self._latest))
            self._latest = []

    def advice(self, found: int) -> str:
        """The end of a message on unknown names. If they are many, the column may be the wrong one."""
        if not self.column or found >= _USUAL_FOUND_SHARE * len(self):
            return ""
        return (
            f" (read from {self.column}; to choose another, add ,column=NUMBER or ,column=HEADING to the file's name)"
        )

    def __len__(self) -> int:
        return len(self._blocks) * _BLOCK + len(self._latest)

    def __iter__(self) -> Iterator[str]:
        for block in self._blocks:
            yield from block.split("\0")
        yield from self._latest
