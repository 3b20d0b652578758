"""Takes in what replies tell. Every degree is offered to the candidate list, and waits as news for the strategy."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from crawler.engine.candidates import CandidateList, Ranking
from crawler.engine.eligibility import Eligibility
from crawler.engine.inline_lists import InlineLists
from crawler.engine.mentions import Mentions
from crawler.engine.replay import Replay
from crawler.engine.rounds import Replies
from crawler.engine.traits import SourceTraits
from crawler.oracle import Node, Page
from crawler.state import records
from crawler.state.journal import AnyPageKey


class News(NamedTuple):
    nodes: list[Node]
    """Those whose degree a reply told, and with the degree None those that a look-up did not find."""
    unwanted: list[str]
    """List entries without a degree that may not be ranked, so that their degrees need not be bought."""
    wanted: list[str]
    """List entries without a degree that are known to be eligible. Empty where everyone is."""


class Intake:
    def __init__(self, traits: SourceTraits, mentions: Mentions, replay: Replay | None, k: int) -> None:
        self.traits = traits
        self.eligibility = Eligibility()
        self.top = CandidateList(min(k, traits.source.nodes or k))
        self.ranking: Ranking | None = None
        self.inline_lists = InlineLists(replay)
        self.news = News([], [], [])
        self.skipped = 0
        """Replies about accounts that were deleted, suspended or private."""
        self.clock = 0
        """The time at which newcomers enter `top`."""
        self._mentions = mentions
        self._merged = set(replay.journal.get(records.MERGED) or ()) if replay else set()
        """IDs that now stand for another account, which is ranked in their place."""

    @property
    def lists_verify(self) -> bool:
        return self.traits.lists_tell_degree and self.eligibility.match is None

    def ranked_ids(self) -> Collection[str]:
        return {node.id for node in self.ranking.top} if self.ranking else set(self.top.members)

    def pages(self, replies: Replies, keys: Sequence[AnyPageKey]) -> dict[AnyPageKey, Page]:
        """Returns the pages that came, each with its owner's degree where it tells that in any way."""
        if replies.nodes:
            self.look_up(replies, [])
        # A page of an earlier round may have been put right. The strategy has moved on, but its degrees count.
        extra = [] if len(replies.pages) <= len(keys) else sorted(replies.pages.keys() - set(keys), key=repr)
        pages = {}
        for key in (*keys, *(key for key in extra if not replies.pages[key].withheld)):
            page = replies.pages.get(key)
            if page is None:
                continue
            if key[1] in ("out", "in"):
                if page.degree is None and key[2] is None and key[0] in replies.lengths:
                    self._list_page(key, page, replies.lengths[key[0]])
                    page = page._replace(degree=replies.lengths[key[0]])
                else:
                    self._list_page(key, page, page.degree)
            else:
                self.entries(page.known)
            pages[key] = page
        return pages

    def look_up(self, replies: Replies, asked: Sequence[str]) -> list[Node]:
        """Returns the records of the nodes that were asked for, in that order."""
        self.traits.note_look_up(replies.nodes.values())
        nodes = [self._record(name, replies.nodes[name]) for name in asked if name in replies.nodes]
        for name in sorted(replies.nodes.keys() - set(asked)):
            if replies.nodes[name].degree is not None:
                self._record(name, replies.nodes[name])
        return nodes

    def entries(self, entries: Sequence[Node]) -> None:
        """Take in records that came unasked, as in a list or a draw."""
        eligibility, is_everyone = self.eligibility, self.eligibility.is_everyone
        if entries and self.traits.has_profiles and not self.traits.look_ups_tell_profile:
            self._mentions.add_profiles(entries)
        for node in entries:
            if not (is_everyone or eligibility.can_judge(node, self.traits.source)):
                continue
            if node.degree is not None:
                self.node(node)
                continue
            if node.id in self.top.members:
                self.top.offer(node)
            if not is_everyone:
                (self.news.wanted if eligibility(node) else self.news.unwanted).append(node.id)

    def node(self, node: Node, when: int | None = None) -> None:
        """Take in a degree, or the news that a look-up found none."""
        top = self.top
        if node.degree is None:
            self.skipped += 1
        elif node.id in top.members or (
            node.degree > top.cutoff and node.id not in self._merged and self.eligibility(node)
        ):
            profile = self._mentions.profiles.get(node.id)
            top.offer(node.filled_from(profile) if profile else node, self.clock if when is None else when)
        if node.neighbors is not None or node.withheld:
            self.inline_lists.add(node)
            self._mentions.add_page(node.id, None, Page(node.neighbors or ()))
        self._mentions.add_record(node)
        self.news.nodes.append(node)

    def _list_page(self, key: AnyPageKey, page: Page, degree: int | None) -> None:
        owner, direction, cursor = key
        if direction == "out":
            self._mentions.add_page(owner, cursor, page)
        self.traits.note_page(page)
        self.entries(page.known)
        self._note_entries_without_a_count(page)
        # A page has no text of its owner's, so `match` cannot judge the owner by it.
        if degree is not None and self.eligibility.match is None:
            self.node(Node(owner, degree))
        elif degree is None and page.withheld and not page.neighbors:
            self.skipped += 1
            if self.lists_verify and cursor is None:
                self._mentions.add_record(Node(owner))

    def _note_entries_without_a_count(self, page: Page) -> None:
        """Where entries are as good as look-ups, one without a count is in doubt like a look-up without one."""
        if not (self.traits.entries_tell_degree and self.traits.source.whole_entries):
            return
        counted = {node.id for node in page.known if node.degree is not None}
        for name in page.neighbors:
            if name not in counted:
                self._mentions.add_record(Node(name))

    def _record(self, name: str, node: Node) -> Node:
        if node.degree is not None and name in self._mentions.missing:
            self.skipped = max(self.skipped - 1, 0)
        if node.id != name:
            self._merged.add(name)
            self.top.remove(name)
        self.top.correct(node)
        self.node(node)
        if node.id == name:
            return node
        # The strategy hears of the old ID too, so that it takes that one for verified.
        old = Node(name, node.degree, node.out_degree)
        self._mentions.add_record(old)
        self.news.nodes.append(old)
        return old
