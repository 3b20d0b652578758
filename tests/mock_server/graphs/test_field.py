"""The field of interest inside the follows model."""

import statistics
from collections import Counter

import pytest

from mock_server.errors import MockError
from mock_server.graphs.field import WORD, Field
from mock_server.graphs.follows import Follows
from mock_server.graphs.procedural import Procedural

SIZE, MEMBERS = 1_000_000, 600
FIELD, PLAIN = Field(SIZE, MEMBERS), Follows(SIZE)
NAMERS = list(FIELD.described_with(WORD))


def test_a_third_of_the_members_name_the_field_and_so_do_some_strangers():
    assert all(WORD in FIELD.description(node) for node in NAMERS)
    assert not any(WORD in (FIELD.description(node) or "") for node in set(range(5000)) - set(NAMERS))
    is_member = Counter(FIELD.degree(node) > PLAIN.degree(node) for node in NAMERS)
    assert is_member == {True: MEMBERS // 3, False: MEMBERS // 30}


def test_members_follow_one_another_and_lists_agree_with_counts():
    lists = [FIELD.neighbors(node) for node in NAMERS]
    assert [len(set(entries)) for entries in lists] == [FIELD.out_degree(node) for node in NAMERS]
    assert 45 < statistics.fmean(FIELD.out_degree(node) - PLAIN.out_degree(node) for node in NAMERS) < 75
    leader = max(NAMERS, key=lambda node: FIELD.degree(node) - PLAIN.degree(node))
    followed_by_namers = sum(leader in entries for entries in lists)
    assert followed_by_namers == pytest.approx((FIELD.degree(leader) - PLAIN.degree(leader)) / 3, rel=0.25)


def test_the_top_allows_for_the_members_followers():
    small = Field(10_000, 1000)
    assert [*map(small.degree, small.top(200))] == sorted(map(small.degree, range(10_000)), reverse=True)[:200]


@pytest.mark.parametrize("tail", [",field=500", ",model=follows,field=5", ",model=follows,field=x"])
def test_a_field_that_cannot_be_made_is_refused(tail):
    with pytest.raises(MockError, match="write"):
        Procedural.parse(f"procedural:100000{tail}", directed=True)
