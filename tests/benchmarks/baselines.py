"""Two plain scripts that a user might write, as strategies, for the default search to be measured against."""

from collections import Counter
from dataclasses import dataclass
from typing import ClassVar

from crawler.engine.task import Strategy
from crawler.strategies.draws import DistinctDraws


@dataclass(frozen=True)
class Script(Strategy):
    """Look up a batch of the most-named accounts, read the first page of the 3 longest unread lists, and repeat."""

    name: ClassVar[str] = "script"

    async def run(self, session):
        draws, size = DistinctDraws(session), session.source.batch_size
        named, lengths, looked_up = Counter(), Counter(), set()
        while batch := [name for name, _ in named.most_common(size)] or await draws.take(size):
            looked_up.update(batch)
            for node in await session.look_up(batch):
                del named[node.id]
                lengths[node.id] = (node.out_degree if session.source.directed else node.degree) or 0
            longest = [name for name, length in lengths.most_common(3) if length]
            for name, page in zip(longest, await session.pages([(name, "out", None) for name in longest]), strict=True):
                del lengths[name]
                named.update(entry for entry in page.neighbors if entry not in looked_up)
            session.news()
        return "exhausted"


@dataclass(frozen=True)
class Focused(Strategy):
    """For `match`: read the lists of the most-named matches first, and spend a fifth of the requests on verifying.

    It needs list entries that carry their text. With no match left to read, it reads a random account's list.
    """

    name: ClassVar[str] = "focused"

    verifying_share: float = 0.2
    whole_lists: bool = False
    """Whether it goes on to a list's later pages."""

    async def run(self, session):
        draws, size = DistinctDraws(session), session.source.batch_size
        unread, unverified, cursors, matches, verifying = Counter(), Counter(), {}, set(), 0
        while True:
            if unverified and verifying < self.verifying_share * session.asked:
                verifying += 1
                for node in await session.look_up([name for name, _ in unverified.most_common(size)]):
                    del unverified[node.id]
                continue
            if not (names := [name for name, _ in unread.most_common(1)] or await draws.take(1)):
                return "exhausted"
            [name] = names
            [page] = await session.pages([(name, "out", cursors.pop(name, None))])
            if self.whole_lists and page.next is not None and name in unread:
                cursors[name] = page.next
            else:
                del unread[name]
            for match in session.news().wanted:
                for counts in (unread, unverified):
                    if match in counts or match not in matches:
                        counts[match] += 1
                matches.add(match)
