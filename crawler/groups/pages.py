"""Reads pages of lists that must be whole."""

from collections.abc import Sequence

from crawler.engine.session import Session
from crawler.oracle import Page
from crawler.state.journal import AnyPageKey

_REPEATS = 2
_ROUND_NUMBER = 50


async def read_pages(session: Session, keys: Sequence[AnyPageKey], *, recheck: bool = False) -> list[Page]:
    """The engine cuts a list where a page's cursor leads back. That may be a passing fault, so it is asked again."""
    pages = dict(zip(keys, await session.pages(keys, recheck=recheck), strict=True))
    for _ in range(_REPEATS):
        if cut := [key for key, page in pages.items() if page.withheld and page.neighbors]:
            pages.update(zip(cut, await session.pages(cut, recheck=True), strict=True))
    return [pages[key] for key in keys]


def looks_cut(entries: int, count: int | None, page_size: int | None) -> bool:
    """Whether a list that came to its end is too short for the source's own count of it.

    Counts often include deleted accounts. So it must lack half its entries, or end on a full page and lack a tenth.
    """
    ends_on_full_page = entries % (page_size or _ROUND_NUMBER) == 0
    return entries < (0.9 if ends_on_full_page else 0.5) * (count or 0)
