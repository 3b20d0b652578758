"""What `--by` and `--within` share: the question, the goal, and the stores that one run works with."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar, Literal

from crawler.engine.session import Session
from crawler.engine.task import Strategy
from crawler.errors import UsageError, require_one_goal
from crawler.findings import Confidence, GroupSummary, Reason
from crawler.groups.estimate import scaled
from crawler.groups.files import split_column
from crawler.groups.group import Group
from crawler.groups.listing import Listing
from crawler.groups.members import Members
from crawler.groups.profiles import Profiles
from crawler.groups.scratch import Scratch, open_scratch

Rank = Literal["count", "distinctive"]

DEFAULT_RECALL = 0.9
_LACKS = {
    "list": "this source has no lists or starter packs",
    "search": "this source has no search",
}


@dataclass(frozen=True, kw_only=True)
class GroupQuestion(Strategy):
    """At least one of `by` and `within` is set."""

    owns_ranking: ClassVar[bool] = True

    by: Group | None = None
    within: Group | None = None
    rank: Rank = "count"
    recall: float | None = None
    exact: float | None = None

    def check(self, k: int, budget: int | None) -> None:
        require_one_goal(self.recall, self.exact)

    def subject(self) -> str:
        groups = {"by": self.by, "within": self.within}
        return " ".join(f"{name} {group}" for name, group in groups.items() if group)

    def files(self) -> list[Path]:
        return [split_column(group.value)[0] for group in (self.by, self.within) if group and group.kind == "file"]

    def check_source(self, group_kinds: frozenset[str]) -> None:
        for group in (self.by, self.within):
            if group and group.kind in _LACKS and group.kind not in group_kinds:
                usable = ", ".join(f"{kind}:" for kind in ("followers", "follows", *sorted(group_kinds)))
                raise UsageError(f"{_LACKS[group.kind]}; give the group as {usable} or file:")


class Workspace:
    """The groups of one run, with the database that holds them."""

    def __init__(self, question: GroupQuestion, session: Session, scratch: Scratch) -> None:
        self.question = question
        self.session = session
        self.scratch = scratch
        self.profiles = Profiles(session, scratch)
        self.by = self._listing(question.by, "by_members")
        self.within = self.by if question.by == question.within else self._listing(question.within, "within_members")

    @property
    def listings(self) -> list[Listing]:
        return [listing for listing in dict.fromkeys((self.by, self.within)) if listing]

    def summary(self, *, read: int = 0, unreadable: int = 0, partial: int = 0) -> GroupSummary:
        question = self.question
        return GroupSummary(
            by=str(question.by) if question.by else None,
            within=str(question.within) if question.within else None,
            rank=question.rank,
            size=self.listings[0].size,
            read=read,
            unreadable=unreadable,
            partial=partial,
            within_size=self.within.size if self.within else None,
            not_found=tuple(name for listing in self.listings for name in listing.not_found),
            by_key=self.by.key if self.by else None,
            within_key=self.within.key if self.within else None,
        )

    @property
    def listed_share(self) -> float:
        """The factor by which members that the source did not list lower the confidence."""
        # One who is not listed cannot be ranked. But those who are listed are still a sample, if an unfair one.
        return (self.within.listed_share if self.within else 1) * math.sqrt(self.by.listed_share if self.by else 1)

    def doubted(self, confidence: Confidence, *reasons: Reason) -> Confidence:
        """A count is certain only if no member can be missing from it."""
        confidence = scaled(confidence, cautious=self.listed_share, likely=self.listed_share)
        reasons = (*(doubt for listing in self.listings for doubt in listing.doubts), *reasons)
        basis = "estimate" if reasons and confidence.basis == "bound" else confidence.basis
        return replace(confidence, basis=basis, reasons=reasons)

    def _listing(self, group: Group | None, table: str) -> Listing | None:
        if group is None:
            return None
        members = Members(self.scratch, table, salt=self.session.first_draw, directed=self.session.source.directed)
        return Listing(self.session, group, members, self.profiles)


@contextmanager
def open_workspace(question: GroupQuestion, session: Session) -> Iterator[Workspace]:
    with open_scratch() as scratch:
        yield Workspace(question, session, scratch)
