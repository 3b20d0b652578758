"""The one value that says who may be ranked."""

from collections.abc import Callable, Container
from dataclasses import dataclass

from crawler.engine.matching import TextMatch
from crawler.oracle import Node, Source
from crawler.state.journal import Detail


@dataclass(frozen=True)
class Eligibility:
    """By default, everyone."""

    match: Callable[[Node], object] | None = None
    members: Container[str] | None = None
    """If given, only these IDs."""
    excluded: frozenset[str] = frozenset()

    def __call__(self, node: Node) -> bool:
        return self.allows_id(node.id) and (self.match is None or bool(self.match(node)))

    @property
    def is_everyone(self) -> bool:
        return self.match is None and self.members is None and not self.excluded

    def allows_id(self, name: str) -> bool:
        """Whether the account may be ranked, as far as its ID can tell."""
        return name not in self.excluded and (self.members is None or name in self.members)

    def can_judge(self, entry: Node, source: Source) -> bool:
        """Whether a record that came unasked, as in a list, holds all that `match` may read."""
        if self.match is None:
            return True
        if not (source.whole_entries and entry.has_text):
            return False
        # A pattern reads only text. A user's function may read the counts too.
        has_counts = entry.degree is not None and (entry.out_degree is not None or not source.directed)
        return isinstance(self.match, TextMatch) or has_counts

    def detail(self, source: Source) -> Detail:
        """The least that a stored record must hold to be judged."""
        if self.match is None:
            return Detail.LENGTH
        return Detail.TEXT if source.whole_entries else Detail.LOOKED_UP
