"""What a session makes of single replies."""

import asyncio
import weakref

import pytest

from crawler import Node, Page, Source
from crawler.engine import session as sessions
from crawler.engine.task import Strategy
from tests.support import search, session_over


class Canned:
    identity = "canned"

    def __init__(self, reply, **source):
        self.reply, self.source = reply, Source(**source)

    async def describe(self):
        return self.source

    async def neighbors(self, *question):
        return self.reply

    random_ids = neighbors

    async def degrees(self, nodes):
        return [Node(node) for node in nodes]


@pytest.mark.parametrize(
    ("cursor", "page", "degrees"),
    [
        (None, Page(["b", "c"]), [2]),
        (None, Page(["b", "c", "b"]), [2]),
        (None, Page(["b", "c"], degree=-1), [2]),
        (None, Page(["b", "c"], next="more"), []),
        (None, Page(["b", "c"], withheld=True), []),
        ("more", Page(["b", "c"]), []),
    ],
    ids=["whole", "repeats", "hidden count", "first page", "withheld", "last page"],
)
def test_only_a_whole_list_tells_its_owners_degree(cursor, page, degrees):
    session = session_over(Canned(page))
    asyncio.run(session.pages([("a", "out", cursor)]))
    assert session.top.degrees() == degrees


def test_a_skimmed_list_keeps_its_whole_degree(monkeypatch):
    monkeypatch.setattr(sessions, "SKIMMED_ENTRIES", 2)
    session = session_over(Canned(Page(list("bcdef"))))
    (page,) = asyncio.run(session.skim([("a", "out", None)]))
    assert (len(page.neighbors), session.top.ranked()) == (2, (Node("a", 5),))


def test_a_round_lets_go_of_each_long_list_once_it_is_skimmed(monkeypatch):
    class Name(str):
        """Unlike a plain string, it can be watched by a weak reference."""

    class LongLists(Canned):
        async def neighbors(self, node, direction, cursor):
            held_at_once.append(len(last_entries))
            last_entries.add(last := Name(f"last of {node}"))
            return Page([*"abc", last])

    last_entries, held_at_once = weakref.WeakSet(), []
    monkeypatch.setattr(sessions, "SKIMMED_ENTRIES", 100)
    asyncio.run(session_over(LongLists(None)).skim([(str(number), "out", None) for number in range(50)]))
    assert len(held_at_once) == 50 and max(held_at_once) <= 2


@pytest.mark.parametrize(("id_range", "dead"), [(None, 0), (100, 20)])
def test_a_sorted_draw_is_shuffled_and_dead_ids_keep_their_share(id_range, dead):
    live = [f"{number:02}" for number in range(30)]
    (drawn,) = asyncio.run(session_over(Canned(live, random_size=50, id_range=id_range)).draw())
    names = [name for name in drawn if name]
    assert drawn.count(None) == dead and (None in drawn[:30]) == bool(dead) and sorted(names) == live != names


def test_a_run_that_passes_a_stored_list_by_is_handed_it(tmp_path):
    class Read(Strategy):
        name = "read"

        def __init__(self, names):
            self.names = names

        async def run(self, session):
            self.handed = [key[0] for key in (await session.inherit()).pages]
            await session.read(self.names, 1)
            return "exhausted"

    for strategy in (Read(["a", "b"]), second := Read(["b", "c"])):
        search(Canned(Page(["x"])), strategy=strategy, state=tmp_path / "state")
    assert second.handed == ["a", "b"]
