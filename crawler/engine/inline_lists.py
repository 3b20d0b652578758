"""Lists that came inside their owner's record, kept so that they are never bought."""

from collections import OrderedDict

from crawler.engine.replay import Replay
from crawler.oracle import Node, Page
from crawler.state.journal import AnyPageKey

MOST_ENTRIES = 400_000
"""In memory. The state file has the rest."""


class InlineLists:
    def __init__(self, replay: Replay | None) -> None:
        self._replay = replay
        self._pages: OrderedDict[str, Page] = OrderedDict()
        self._entries = 0

    def add(self, node: Node) -> None:
        page = _list_in(node)
        if page is None or node.id in self._pages:
            return
        self._pages[node.id] = page
        self._entries += len(page.neighbors) + 1
        while self._entries > MOST_ENTRIES and len(self._pages) > 1:
            _, oldest = self._pages.popitem(last=False)
            self._entries -= len(oldest.neighbors) + 1

    def page(self, key: AnyPageKey) -> Page | None:
        owner, direction, cursor = key
        if not self._pages or direction != "out" or cursor is not None:
            return None
        if owner in self._pages or not self._replay:
            return self._pages.get(owner)
        # A replay may use only what the first run had at this point.
        stored = self._replay.journal.node(owner)
        return _list_in(stored.reply) if stored and stored.position <= self._replay.position else None


def _list_in(node: Node) -> Page | None:
    if node.withheld:
        return Page(withheld=True)
    return None if node.neighbors is None else Page(node.neighbors)
