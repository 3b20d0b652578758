"""A group's members, on disk."""

from collections.abc import Iterable, Iterator
from hashlib import blake2b
from typing import NamedTuple

from crawler.groups.scratch import Scratch, packed, unpacked
from crawler.oracle import Node


class Member(NamedTuple):
    id: str
    follows: int | None
    """The length of its list by the source's count, if the listing told that."""
    remote: bool


class Members:
    """A set of accounts that can be read in a random order.

    A member's place depends only on its ID and on `salt`. So questions that share a salt sample the same members
    first, even from groups that merely overlap, and can share their lists.
    """

    def __init__(self, scratch: Scratch, table: str, *, salt: int, directed: bool) -> None:
        self.table = table
        self._scratch = scratch
        self._salt = b"%d" % salt
        self._directed = directed
        self._size = 0
        scratch.execute(f"CREATE TABLE {table} (id BLOB PRIMARY KEY, place, follows, remote) WITHOUT ROWID")

    def __len__(self) -> int:
        return self._size

    def add(self, nodes: Iterable[Node]) -> list[Node]:
        """Return those that are new."""
        insert = f"INSERT OR IGNORE INTO {self.table} VALUES (?, ?, ?, ?)"
        new = [node for node in nodes if self._scratch.execute(insert, self._row(node)).rowcount]
        self._size += len(new)
        return new

    def shuffled(self) -> Iterator[Member]:
        for name, follows, remote in self._scratch.execute(
            f"SELECT id, follows, remote FROM {self.table} ORDER BY place, id"
        ):
            yield Member(unpacked(name), follows, bool(remote))

    def _row(self, node: Node) -> tuple[bytes, bytes, int | None, bool]:
        name = packed(node.id)
        place = blake2b(name, digest_size=8, key=self._salt).digest()
        return name, place, list_length(node, directed=self._directed), node.remote


def list_length(node: Node, *, directed: bool) -> int | None:
    """How many accounts the node follows. Larger counts than the database can hold are nonsense anyway."""
    length = node.out_degree if directed else node.degree
    return length and min(length, 2**62)
