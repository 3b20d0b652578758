"""Following `next` always comes to an end, and a sound list is never cut."""

import pytest

from crawler import Page
from crawler.engine.paging import Paging


def read(paging, following):
    """The cursors of the pages that a reader gets, and whether the list was cut. `following` maps each to the next."""
    cursors, cursor = [], None
    while True:
        page = paging.follow(("a", "out", cursor), Page([f"entry {cursor}"], following.get(cursor)))
        cursors.append(cursor)
        if (cursor := page.next) is None:
            return cursors, page.withheld


@pytest.mark.parametrize("back_to", ["b", "c", "d"])
def test_a_loop_is_cut_before_any_page_comes_twice_however_often_the_list_is_read(back_to):
    paging = Paging(None)
    for _ in range(3):
        assert read(paging, {None: "b", "b": "c", "c": "d", "d": back_to}) == ([None, "b", "c", "d"], True)


def test_a_second_reading_by_other_cursors_is_no_loop():
    paging = Paging(None)
    assert read(paging, {None: 100, 100: 200}) == ([None, 100, 200], False)
    assert read(paging, {None: 50, 50: 100, 100: 200}) == ([None, 50, 100, 200], False)
    assert paging.depth(("a", "out", 200)) == 3
