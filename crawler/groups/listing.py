"""Asks the source who is in a group, and says beforehand what that will cost."""

import math
from collections.abc import AsyncIterator
from functools import cached_property
from hashlib import blake2b
from itertools import islice

from crawler.engine.session import Session
from crawler.errors import UsageError
from crawler.findings import Doubt, Reason
from crawler.groups.group import Group
from crawler.groups.members import Members
from crawler.groups.names import Names
from crawler.groups.pages import looks_cut, read_pages
from crawler.groups.profiles import Profiles
from crawler.groups.scratch import packed
from crawler.oracle import Node, Page
from crawler.state.journal import AnyPageKey
from crawler.state.ledger import BudgetSpent
from crawler.text import counted, printable

_WORTH_A_NOTICE = 10
_USUAL_LISTED_SHARE = 0.9
"""Counts include deleted accounts, so a listing may fall a little short of its count and still be whole."""
_SHARE_IF_UNKNOWN = 0.5
_MOST_NAMES_KEPT = 10_000
_MOST_NAMES_SHOWN = 10


class Listing:
    """One group on its way into `members`."""

    def __init__(self, session: Session, group: Group, members: Members, profiles: Profiles) -> None:
        self.group = group.on(session.source.service)
        self.members = members
        self.owner: str | None = None
        """The account whose followers or follows the group is."""
        self.expected: int | None = None
        """The group's size by the source's count, or the number of names."""
        self.requests = 0
        self.is_done = False
        self.not_found: list[str] = []
        self.unwanted: set[str] = set()
        """The members of the latest batch whose text rules them out of the ranking."""
        self.doubts: list[Reason] = []
        """Why members may be missing."""
        self.listed_share = 1.0
        """Of the members, where the listing was cut. What a search does not give is no part of its group."""
        self._session = session
        self._profiles = profiles
        self._first_page: Page | None = None
        self._page_size = session.source.page_size

    @property
    def size(self) -> int:
        """The members that were listed, or the source's count while more are to come."""
        return len(self.members) if self.is_done else max(len(self.members), self.expected or 0)

    @property
    def cost(self) -> int | None:
        """About how many requests the whole listing takes, where that can be told."""
        if self.is_done:
            return self.requests
        if self.expected is None:
            return None
        return math.ceil(self.expected / self._page_size) if self._page_size else 1

    @property
    def key(self) -> str:
        """The same for the same group, however it was spelt and whatever its file is called."""
        if self.group.names is None:
            return f"{self.group.kind}:{self.owner}" if self.owner else str(self.group)
        return f"accounts:{self._checksum:016x}"

    @cached_property
    def _checksum(self) -> int:
        """A sum, so that the order of the names does not matter."""
        digests = (blake2b(packed(name), digest_size=8).digest() for name in self.group.names or ())
        return sum(map(int.from_bytes, digests)) % 2**64

    async def begin(self) -> None:
        """Learn the group's size, for a request or two."""
        group, session = self.group, self._session
        if group.names is not None:
            self.expected = len(group.names)
            self._page_size = session.source.batch_size if group.names.are_ids else session.names_per_request
            for note in group.names.notes:
                session.warn(note)
            return
        if group.kind in ("followers", "follows"):
            await self._find_owner()
        self._first_page = page = await self._page(None)
        if page.withheld:
            cause = "the account hides it, or is gone" if self.owner else "the source has no such list"
            raise UsageError(f"cannot read the group {group}: {cause}")
        if not self.owner:
            self.expected, self._page_size = page.degree, len(page.neighbors) or self._page_size
        if group.kind == "search" and (limit := session.source.search_limit) and self.expected:
            self.expected = min(self.expected, limit)

    def announce(self, *, for_sample: bool) -> None:
        """A sample needs the whole listing, so a budget is not spent on a part. Otherwise, all are looked up."""
        cost, session = self.cost, self._session
        if cost is None:
            if self._first_page and self._first_page.next is not None:
                rate = f"one request for each {counted(self._page_size or 1, 'member')}"
                session.tell(f"the source does not tell the size of {self.group}; listing it takes {rate}")
            return
        text = f"listing the {self.expected:,} members of {self.group} takes about {counted(cost, 'request')}"
        if for_sample and cost - self.requests > session.remaining:
            session.warn(f"{text}, which the budget does not cover; the first of them would be no fair sample")
            raise BudgetSpent
        if look_ups := 0 if for_sample else self._look_ups_expected():
            text += f", and looking them up about {look_ups:,} more"
        if cost + look_ups >= _WORTH_A_NOTICE:
            session.tell(text)

    async def batches(self) -> AsyncIterator[list[Node]]:
        """The members as they are listed, each once, with whatever the listing told of them."""
        async for nodes in self._pages() if self.group.names is None else self._named(self.group.names):
            self.unwanted = set(self._session.news().unwanted)
            yield self.members.add(node for node in nodes if node.id != self.owner)
        self.is_done = True
        if not self.members:
            raise UsageError(f"the group {self.group} {self._why_empty()}")
        self._check_size()

    def _look_ups_expected(self) -> int:
        """The requests for all members' degrees, unless the listing tells those."""
        if not self._first_page or any(node.degree is not None for node in self._first_page.known):
            return 0
        return math.ceil(self.size / self._session.source.batch_size)

    async def _find_owner(self) -> None:
        source, is_followers = self._session.source, self.group.kind == "followers"
        if is_followers and source.directed and not source.incoming:
            raise UsageError("this source cannot list an account's followers; give the group as follows: or file:")
        (owner,) = await self._session.look_up_names([self.group.value])
        if owner is None:
            raise UsageError(f"cannot find the account of the group {self.group}; give its handle, ID or profile URL")
        self.owner = owner.id
        self.expected = owner.degree if is_followers or not source.directed else owner.out_degree
        if owner.remote:
            self._doubt("its account is on another server, of whose lists this one has only a part")

    async def _page(self, cursor: str | int | None) -> Page:
        key: AnyPageKey = (self.group.value, "search" if self.group.kind == "search" else "list", cursor)
        if self.owner:
            incoming = self.group.kind == "followers" and self._session.source.directed
            key = (self.owner, "in" if incoming else "out", cursor)
        (page,) = await read_pages(self._session, [key], recheck=cursor is None)
        self.requests += 1
        return page

    async def _pages(self) -> AsyncIterator[list[Node]]:
        page = self._first_page
        while page is not None:
            known = {node.id: node for node in page.known}
            yield [known.get(name) or Node(name) for name in page.neighbors]
            if page.withheld:
                self._doubt(f"its list broke off after {len(self.members):,} members")
            page = None if page.withheld or page.next is None else await self._page(page.next)

    async def _named(self, names: Names) -> AsyncIterator[list[Node]]:
        session, queue, missing = self._session, iter(names), 0
        per_request = self._page_size or 1
        while some := list(dict.fromkeys(islice(queue, per_request * session.round_size(0.5)))):
            if names.are_ids:
                found = [node if node.degree is not None else None for node in await self._profiles.look_up(some)]
            else:
                found = await session.look_up_names(some)
            self.requests += math.ceil(len(some) / per_request)
            unknown = [name for name, node in zip(some, found, strict=True) if node is None]
            missing += len(unknown)
            self.not_found += unknown[: _MOST_NAMES_KEPT - len(self.not_found)]
            self._profiles.keep(node for node in found if node and node.degree is not None)
            yield [node for node in found if node]
        if missing and self.members:
            were = "was" if missing == 1 else "were"
            session.warn(f"{counted(missing, 'name')} in {self.group} {were} not found: {self._some_not_found()}")

    def _check_size(self) -> None:
        listed, limit = len(self.members), self._session.source.search_limit
        total = self._first_page and self._first_page.degree
        if self.group.kind == "search" and limit and (total > limit if total else listed >= 0.9 * limit):
            self._doubt(f"the source's search gives at most {limit:,} results")
        elif self.doubts:
            self.listed_share = min(1.0, listed / self.expected) if self.expected else _SHARE_IF_UNKNOWN
        elif self.group.names is None and self.expected and listed < _USUAL_LISTED_SHARE * self.expected:
            cause = f"the source counts {self.expected:,} members, but listed {listed:,}"
            if looks_cut(listed, self.expected, self._page_size):
                self.listed_share = listed / self.expected
                self._doubt(cause)
            else:
                self._doubt(f"{cause} (the others may be deleted accounts)")

    def _why_empty(self) -> str:
        if self.not_found:
            return f"names no account that the source knows: {self._some_not_found()}"
        if self.expected:
            return f"cannot be read: the source counts {self.expected:,} members, but lists none"
        return "has no members"

    def _some_not_found(self) -> str:
        shown = ", ".join(name[:80] for name in self.not_found[:_MOST_NAMES_SHOWN])
        advice = self.group.names.advice(found=len(self.members)) if self.group.names else ""
        return printable(shown) + (", ..." if len(self.not_found) > _MOST_NAMES_SHOWN else "") + advice

    def _doubt(self, cause: str) -> None:
        self.doubts.append(Reason(Doubt.HIDDEN_LISTS, f"{self.group} may lack members, since {cause}"))
