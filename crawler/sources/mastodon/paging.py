"""Where a list goes on. The servers that speak Mastodon's API disagree on how to say so."""

import re
from dataclasses import replace
from typing import NamedTuple, Self

import httpx

from crawler.net.client import Reply
from crawler.oracle import Cursor
from crawler.sources.mastodon.software import Software

_REL = re.compile(r"""(;\s*rel\s*=\s*"?)(next|prev)\b""", re.IGNORECASE)
_OPPOSITE = {"next": "prev", "prev": "next"}
_NEWER = re.compile(r"\b(since|min)_id=")


class Position(NamedTuple):
    """A cursor: the query of the next page, and how the list has gone so far."""

    query: str = ""
    passed: int = 0
    """The follows that the earlier pages covered."""
    swapped: bool = False

    @classmethod
    def at(cls, cursor: Cursor) -> Self:
        query, _, notes = str(cursor or "").partition("#")
        return cls(query, int(notes.removesuffix("s") or 0), notes.endswith("s"))

    def after(self, reply: Reply, entries: int, count: int | None, software: Software) -> Cursor:
        """The cursor that follows this page. `count` is the length of the list, as the owner's record had it."""
        query, swapped = _linked_query(reply, swapped=self.swapped), self.swapped
        if not (query or self.query) and (other := _linked_query(reply, swapped=True)):
            # Pixelfed labels the way forward "prev". A real way back from a first page asks for newer follows.
            leads_forward = software.swaps_links or not _NEWER.search(other)
            query, swapped = other if leads_forward else None, True
        # Entries may be filtered after a page is cut, so a short page alone proves nothing.
        is_short = entries < software.page_size
        passed = self.passed + (max(entries, software.page_size) if software.links_every_page else entries)
        if count is None:
            has_ended = is_short and software.links_every_page
        else:
            has_ended = count == passed or (count < passed and is_short)
        if not query or (has_ended and entries):
            return None
        # A link to the same page must give the same cursor, for the search to notice the loop.
        return f"{query}#{self.passed if query == self.query else passed}{'s' * swapped}"


def _linked_query(reply: Reply, *, swapped: bool) -> str | None:
    """The link's query is all that changes, and a server behind a proxy may get its own host wrong."""
    if swapped:
        links = _REL.sub(lambda rel: rel[1] + _OPPOSITE[rel[2].lower()], reply.headers.get("link", ""))
        reply = replace(reply, headers=httpx.Headers({"link": links}, encoding="utf-8"))
    return httpx.URL(link).query.decode() if (link := reply.next_link) else None
