"""The one record of what a source's replies have turned out to tell, beyond what it says of itself."""

from collections.abc import Iterable

from crawler.oracle import Node, Page, Source
from crawler.state.journal import AnyPageKey


class SourceTraits:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.lengths_are_degrees = not source.directed
        """Whether a whole list is as long as its owner's degree. It is assumed until a look-up says otherwise."""
        self.pages_tell_degree = False
        """Whether a page comes with its owner's count."""
        self.entries_tell_degree = False
        self.has_told_a_count = False
        self.has_long_lists = False
        self.lists_come_free = False
        """Whether random nodes come with their lists."""
        self.has_profiles = False
        """Whether any record has had a handle, a name or a description."""
        self.look_ups_tell_profile = False

    @property
    def lists_tell_degree(self) -> bool:
        """Whether the first page of any list tells its owner's degree."""
        return self.pages_tell_degree or (self.lengths_are_degrees and self.source.page_size is None)

    @property
    def can_rank(self) -> bool:
        """Whether the degree of a hub can be had in any way. A list's length will not do once lists have pages."""
        return self.has_told_a_count or (self.lengths_are_degrees and not self.has_long_lists)

    def length(self, key: AnyPageKey, page: Page) -> int | None:
        """The length of a list that came whole and without a count, where that stands in for the degree."""
        is_whole = key[1] in ("out", "in") and key[2] is None and page.next is None and not page.withheld
        if self.lengths_are_degrees and is_whole and page.neighbors and page.degree is None:
            return len(set(page.neighbors))
        return None

    def note_page(self, page: Page) -> None:
        self.pages_tell_degree |= page.degree is not None
        if page.known:
            self.entries_tell_degree |= page.known[0].degree is not None
            self.has_profiles |= page.known[0].has_text
        self.has_told_a_count |= self.pages_tell_degree or self.entries_tell_degree
        self.has_long_lists |= page.next is not None

    def note_look_up(self, nodes: Iterable[Node]) -> None:
        for node in nodes:
            self.has_told_a_count |= node.degree is not None
            self.look_ups_tell_profile |= node.has_text
        self.has_profiles |= self.look_ups_tell_profile

    def note_draw(self, nodes: Iterable[Node]) -> None:
        for node in nodes:
            self.lists_come_free |= bool(node.neighbors)
            self.has_told_a_count |= node.degree is not None
            self.has_profiles |= node.has_text
