"""Starts a search for `--match` from the source's own search, which finds matches that no link leads to."""

import re

from crawler.engine.matching import TextMatch
from crawler.engine.session import Session
from crawler.oracle import Cursor

_PLAIN_WORDS = re.compile(r"\w[\w'-]*( \w[\w'-]*)*")
_MOST_ALTERNATIVES = 5
_MOST_PAGES = 100
_BUDGET_SHARE = 0.3


def search_terms(pattern: str) -> list[str]:
    """What to search for, if the pattern is plain words or a few such alternatives. Otherwise nothing."""
    terms = list(dict.fromkeys(term.strip() for term in pattern.split("|")))
    return terms if len(terms) <= _MOST_ALTERNATIVES and all(map(_PLAIN_WORDS.fullmatch, terms)) else []


async def search_results(session: Session) -> list[str]:
    """The accounts that the source finds, if it can search for the pattern. They take only a share of a budget."""
    match = session.eligibility.match
    terms = search_terms(str(match)) if isinstance(match, TextMatch) and "search" in session.group_kinds else []
    found: dict[str, None] = {}
    cursors: dict[str, Cursor] = dict.fromkeys(terms)
    allowed, pages = _BUDGET_SHARE * session.remaining, 0
    while cursors and pages < _MOST_PAGES and pages + len(found) / session.source.batch_size < allowed:
        asked, cursors = cursors, {}
        replies = await session.pages([(term, "search", cursor) for term, cursor in asked.items()])
        pages += len(replies)
        for term, page in zip(asked, replies, strict=True):
            found.update(dict.fromkeys(page.neighbors))
            if page.next is not None:
                cursors[term] = page.next
    return list(found)
