"""`--within` alone: the members with the most followers. Each member is looked up, so the list is exact."""

import math
from dataclasses import dataclass
from typing import ClassVar

from crawler.engine.candidates import CandidateList, Ranking
from crawler.engine.session import Report, Session
from crawler.findings import Confidence, Doubt, Reason
from crawler.groups.estimate import certain, scaled
from crawler.groups.listing import Listing
from crawler.groups.question import GroupQuestion, Workspace, open_workspace
from crawler.oracle import Node
from crawler.text import counted


@dataclass(frozen=True, kw_only=True)
class Within(GroupQuestion):
    name: ClassVar[str] = "within"

    async def run(self, session: Session) -> str:
        with open_workspace(self, session) as workspace:
            await _Census(workspace, workspace.listings[0]).take()
        return "exhausted"


def needs_look_up(session: Session, entry: Node) -> bool:
    """Whether a member's entry in the listing leaves open where it ranks."""
    if session.eligibility.is_everyone or (entry.has_text and session.source.whole_entries):
        return entry.degree is None
    return True


class _Census:
    def __init__(self, workspace: Workspace, listing: Listing) -> None:
        self._workspace = workspace
        self._session = workspace.session
        self._listing = listing
        self._top = CandidateList(self._session.top.k)
        self._queue: list[str] = []
        self._read = self._unreadable = self._looked_up = 0
        self._without_count: set[str] = set()
        """The members that exist, unlike deleted ones, but whose count the source does not tell."""

    async def take(self) -> None:
        session, listing = self._session, self._listing
        self._publish()
        await listing.begin()
        listing.announce(for_sample=False)
        async for entries in listing.batches():
            for entry in entries:
                if entry.id in listing.unwanted:
                    self._read += 1
                elif needs_look_up(session, entry):
                    self._queue.append(entry.id)
                else:
                    self._offer(entry)
            await self._look_up(keep_remainder=True)
        await self._look_up(keep_remainder=False)
        if self._unreadable:
            for node in await self._workspace.profiles.second_pass():
                self._unreadable -= 1
                self._offer(node)
        self._publish(is_done=True)
        # An entry in a list may have told the degree and nothing else.
        for node in await self._workspace.profiles.look_up([node.id for node in self._top.ranked() if _is_bare(node)]):
            self._top.offer(node)
        self._publish(is_done=True)

    async def _look_up(self, *, keep_remainder: bool) -> None:
        """Whole batches only, until the listing has ended."""
        session, batch = self._session, self._session.source.batch_size
        self._publish()
        while len(self._queue) >= (batch if keep_remainder else 1):
            requests = min(session.round_size(0.5), max(1, len(self._queue) // batch))
            some, self._queue = self._queue[: requests * batch], self._queue[requests * batch :]
            for node in await self._workspace.profiles.look_up(some):
                self._offer(node)
            self._looked_up += len(some)
            self._publish()

    def _offer(self, node: Node) -> None:
        if node.degree is None:
            self._unreadable += 1
            if node.has_text or node.hidden:
                self._without_count.add(node.id)
            return
        self._without_count.discard(node.id)
        self._read += 1
        if node.degree > self._top.cutoff and self._session.eligibility(node):
            self._top.offer(node)

    def _publish(self, *, is_done: bool = False) -> None:
        session, workspace, listing = self._session, self._workspace, self._listing
        top, checked = self._top.ranked(), self._read + self._unreadable
        session.ranking = Ranking(top, (), workspace.summary(read=self._read, unreadable=self._unreadable))
        if is_done:
            session.report = Report(self._final_confidence(len(top)), 0)
            return
        is_sized = listing.is_done or listing.expected is not None
        reason = Reason(Doubt.UNRANKED_NODES, f"only the first {checked:,} members were looked up")
        confidence = Confidence(likely=min(0.99, checked / max(1, listing.size)) if is_sized else None)
        look_ups = (listing.size - checked) * self._looked_up / max(1, checked) / session.source.batch_size
        left = max(0, (listing.cost or 0) - listing.requests) + math.ceil(look_ups)
        session.report = Report(workspace.doubted(confidence, reason), left if is_sized and checked else None)

    def _final_confidence(self, rows: int) -> Confidence:
        if not (unranked := len(self._without_count)):
            return self._workspace.doubted(certain(rows))
        # Such a member is as likely as any other to belong in the list.
        share = self._read / (self._read + unranked)
        reason = Reason(Doubt.UNRANKED_NODES, f"the source gives no count for {counted(unranked, 'member')}")
        return self._workspace.doubted(scaled(certain(rows), cautious=share, likely=share), reason)


def _is_bare(node: Node) -> bool:
    return not node.has_text
