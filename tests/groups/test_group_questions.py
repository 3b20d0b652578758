import asyncio
import logging
from collections import Counter

import numpy as np
import pytest

from crawler import Node, Page, UsageError, find_top, find_top_sync
from crawler.reports.answer import Answer
from crawler.reports.diff import Diff
from tests.groups.audience import Audience, fans

CHANCES = 0.6 * np.arange(1, 61) ** -0.7
HUB = "followers:hub"


def ids(result):
    return [node.id for node in result.top]


def test_a_group_read_in_full_has_exact_shares_and_leaves_its_owner_out():
    oracle = Audience(fans(60, CHANCES), extra_followers={"a0": 100})
    result, truth = find_top_sync(oracle, 5, by=HUB), oracle.shares(oracle.follows)
    assert [share.share for share in result.shares] == [*truth.values()][:5] == [truth[name] for name in ids(result)]
    assert all(share.low == share.share == share.high for share in result.shares)
    followers = len(oracle.followers["a0"])
    assert result.top[0] == ("a0", followers + 100, 0, "@a0", None)
    assert result.shares[0].overlap == pytest.approx(followers / (followers + 100))
    assert (result.stop_reason, result.confidence.basis, result.confidence.likely) == ("exhausted", "bound", 1)
    assert (result.group.size, result.group.read, result.warnings) == (60, 60, ())


def test_a_large_group_is_sampled_until_the_goal_and_its_listing_is_priced_first(caplog):
    oracle = Audience(fans(5000, CHANCES))
    with caplog.at_level(logging.WARNING, "hubseek"):
        result = find_top_sync(oracle, 10, by=HUB, seed=1)
    assert "5,000 members of followers:hub takes about 50 requests" in caplog.text
    truth = oracle.shares(oracle.follows)
    assert (result.stop_reason, result.confidence.basis) == ("recall", "estimate")
    assert 0.9 <= result.confidence.recall <= result.confidence.likely < 1
    assert 100 <= result.group.read < result.requests < 2000
    assert len(set(ids(result)) & set([*truth][:10])) >= 8
    assert sum(one.low <= truth[name] <= one.high for name, one in zip(ids(result), result.shares, strict=True)) >= 8
    assert find_top_sync(oracle, 10, by=HUB, seed=1, concurrency=1).shares == result.shares


@pytest.mark.parametrize("tells_length", [True, False])
def test_long_lists_are_read_less_often_and_count_in_full(tells_length):
    follows = fans(1500, [0.6, 0.4, 0.02])
    for name in [*follows][::5]:
        follows[name] += [*(f"filler{name}-{at}" for at in range(150)), "last"]
    oracle = Audience(follows, page_size=4, tells_length=tells_length)
    shares = []
    for seed in range(4):
        oracle.pages.clear()
        result = find_top_sync(oracle, 3, by=[*follows], seed=seed, budget=1500, match="a0|a1|last", concurrency=1)
        shares.append(result.shares[ids(result).index("last")])
        read_to_the_end = sum(cursor == 148 for _, _, cursor in oracle.pages)
        assert 0 < read_to_the_end < 0.16 * result.group.read
    assert np.mean([one.share for one in shares]) == pytest.approx(0.2, abs=0.05)
    assert sum(one.low <= 0.2 <= one.high for one in shares) >= 3


def test_a_few_huge_lists_do_not_set_the_cost():
    follows = fans(400, [0.9, 0.8, 0.7, 0.1])
    for name in ("m0", "m1", "m2"):
        follows[name] += [f"filler{at}" for at in range(30_000)]
    costs = [find_top_sync(Audience(follows, page_size=10), 3, by=HUB, seed=seed).requests for seed in range(3)]
    assert max(costs) < 500


def test_hidden_and_partial_lists_are_counted_and_end_the_certainty():
    follows = {f"m{at}": ["star"] for at in range(10)} | {"m10": ["other"], "m11": ["star"]}

    class Server(Audience):
        async def neighbors(self, node, direction, cursor):
            return Page([]) if node == "m11" else await super().neighbors(node, direction, cursor)

    result = find_top_sync(Server(follows, hidden={"m0"}, remote={"m10"}), 1, by=[*follows])
    group = result.group
    assert (group.size, group.read, group.unreadable, group.partial) == (12, 10, 2, 1)
    assert result.shares[0][:3] == pytest.approx((0.9, 0.9, 1.0))
    assert result.confidence.basis == "estimate"
    assert "2 of the 12 members" in result.warnings[0] and "only a part" in result.warnings[0]


def test_distinctive_prefers_a_niche_to_celebrities_and_to_tiny_accounts():
    follows = fans(300, [0.9, 0.3, 0.2])
    for name in ("m0", "m1", "m2"):
        follows[name].append("tiny")
    follows["m3"].append("private")
    oracle = Audience(follows, extra_followers={"a0": 100_000, "a1": 10, "a2": 20})
    result = find_top_sync(oracle, 5, by=HUB, rank="distinctive", exact=0.999)
    assert ids(result) == ["a1", "a2", "tiny", "a0"]
    assert result.shares[2].overlap == 1


def test_within_ranks_only_members_and_combines_with_by_and_match():
    follows = {"x": ["y", "z", "star"], "y": ["z", "star"], "z": ["star"], "o1": ["x", "y"], "o2": ["x"], "o3": ["x"]}
    oracle, group = Audience(follows), ["x", "y", "z", "x", "nobody"]
    largest = find_top_sync(oracle, 5, within=group)
    assert [(node.id, node.degree) for node in largest.top] == [("x", 3), ("y", 2), ("z", 2)]
    assert (largest.confidence.exact, largest.group.size, largest.group.not_found) == (1, 3, ("nobody",))
    assert any("not found: nobody" in warning for warning in largest.warnings)
    assert ids(find_top_sync(oracle, 5, by=group, within=group)) == ["z", "y"]
    assert ids(find_top_sync(oracle, 5, by="followers:x", within=largest)) == ["y"]
    assert ids(find_top_sync(oracle, 1, within=group, match="y")) == ["y"]
    assert ids(find_top_sync(oracle, 2, by=group, match=lambda node: node.degree < 3)) == ["z", "y"]


def test_an_oracle_may_add_lists_and_search():
    class Service(Audience):
        async def search(self, words, cursor):
            return Page(["m1"], "more") if cursor is None else Page(["m2"], None, known=[Node("m2", 7)])

        async def list_members(self, name, cursor):
            return Page(["m0"]) if name == "panel" else Page(withheld=True)

    oracle = Service({"m0": ["m1"], "m1": [], "m2": []})
    assert ids(find_top_sync(oracle, 3, within="search:anything")) == ["m2", "m1"]
    assert ids(find_top_sync(oracle, 3, by="list:panel")) == ["m1"]
    with pytest.raises(UsageError, match="no such list"):
        find_top_sync(oracle, by="list:other")


@pytest.mark.parametrize(
    ("question", "cause", "is_free"),
    [
        ({"by": "search:jazz"}, "has no search", True),
        ({"within": "list:https://x.example"}, "has no lists", True),
        ({"rank": "distinctive"}, "needs --by", True),
        ({"by": HUB, "rank": "lift"}, "count or distinctive", True),
        ({"by": HUB, "strategy": "walk"}, "leave the strategy out", True),
        ({"by": HUB, "recall": 2}, "below 1", True),
        ({"by": "followers:nobody"}, "cannot find the account", False),
        ({"by": "followers:m0"}, "has no members", False),
        ({"by": ["nobody"]}, "no account that the source knows: nobody", False),
    ],
)
def test_a_question_that_cannot_be_answered_says_why(question, cause, is_free):
    with pytest.raises(UsageError, match=cause) as raised:
        find_top_sync(Audience(fans(5, CHANCES)), **question)
    assert is_free == (raised.value.partial is None)


def test_a_budget_keeps_enough_for_the_profiles_and_is_not_spent_on_half_a_listing():
    oracle = Audience(fans(5000, CHANCES), batch_size=1)
    result = find_top_sync(oracle, 10, by=HUB, budget=200, seed=0)
    assert result.stop_reason == "budget" and 180 <= result.requests <= 200
    assert len(result.top) == 10 and all(node.degree for node in result.top)
    short = find_top_sync(oracle, 10, by=HUB, budget=30)
    assert (short.top, short.stop_reason, short.requests) == ((), "budget", 2)
    assert any("does not cover" in warning for warning in short.warnings)


def test_an_interrupted_crawl_has_an_estimate_and_resumes_to_the_same_answer(tmp_path):
    follows, state = fans(2000, CHANCES), tmp_path / "crawl"
    whole = find_top_sync(Audience(follows), 10, by=HUB, seed=3)

    class Interrupted(Audience):
        async def neighbors(self, node, direction, cursor):
            if len(self.pages) == 150:
                search.cancel()
                await asyncio.sleep(0)
            return await super().neighbors(node, direction, cursor)

    async def interrupt():
        nonlocal search
        search = asyncio.current_task()
        with pytest.raises(asyncio.CancelledError) as raised:
            await find_top(first, 10, by=HUB, seed=3, state=state, concurrency=1)
        return raised.value.partial

    search, first, second = None, Interrupted(follows), Audience(follows)
    partial = asyncio.run(interrupt())
    assert len(partial.shares) == 10 and 0 < partial.confidence.likely < whole.confidence.likely
    resumed = find_top_sync(second, 10, by=HUB, state=state)
    assert (resumed.top, resumed.shares, resumed.confidence) == (whole.top, whole.shares, whole.confidence)
    assert not first.pages.keys() & second.pages.keys()


def test_questions_share_their_lists_and_nothing_else(tmp_path):
    follows = fans(400, CHANCES) | {f"other{at}": ["celebrity"] for at in range(900)}
    oracle, state = Audience(follows, random_size=100, nodes=1362), tmp_path / "crawl"
    questions = [{"by": HUB}, {}, {"by": HUB, "rank": "distinctive"}, {"within": ["a5", "a1"]}, {"by": ["m1", "m2"]}]
    alone = [find_top_sync(oracle, 2, seed=0, **question) for question in questions]
    oracle.pages.clear()
    for question, expected in [*zip(questions, alone, strict=True)] * 2:
        result = find_top_sync(oracle, 2, seed=0, state=state, **question)
        assert (ids(result), result.shares, result.group) == (ids(expected), expected.shares, expected.group)
        assert not question or result.confidence == expected.confidence
    assert ids(alone[1]) == ["celebrity", "hub"]
    assert max(oracle.pages.values()) == 1


def test_passing_faults_cost_no_member_and_no_row(tmp_path):
    faults = Counter(["m3", "a0", 10])  # The first reply about each of these is wrong.

    class Faulty(Audience):
        async def neighbors(self, node, direction, cursor):
            page = await super().neighbors(node, direction, cursor)
            return page._replace(next=cursor) if faults.pop(cursor, 0) else page

        async def degrees(self, nodes):
            return [node for node in await super().degrees(nodes) if not faults.pop(node.id, 0)]

    oracle, state = Faulty(fans(40, CHANCES), page_size=10), tmp_path / "crawl"
    for group in ([*oracle.follows], HUB):
        result = find_top_sync(oracle, 3, by=group, state=state)
        assert (result.group.read, result.confidence.basis) == (40, "bound") and "a0" in ids(result)
    assert not faults


@pytest.mark.parametrize(("batch_size", "members", "stop_reason"), [(1, 40, "exhausted"), (25, 2000, "settled")])
def test_lists_that_the_source_cuts_lower_the_confidence(batch_size, members, stop_reason):
    class Capped(Audience):
        async def neighbors(self, node, direction, cursor):
            page = await super().neighbors(node, direction, cursor)
            return page if direction == "in" else Page(page.neighbors[:3])

    result = find_top_sync(Capped(fans(members, np.ones(29)), batch_size=batch_size), 2, by=HUB, seed=0)
    assert (result.stop_reason, result.group.partial) == (stop_reason, result.group.read)
    assert result.confidence.likely == pytest.approx(0.1, abs=0.01)


@pytest.mark.parametrize(("question", "likely"), [("within", 0.25), ("by", 0.5)])
def test_a_listing_that_the_source_cuts_lowers_the_confidence(question, likely):
    result = find_top_sync(Audience(fans(60, CHANCES), extra_followers={"hub": 180}), 5, **{question: HUB})
    assert (result.confidence.basis, result.confidence.likely) == ("estimate", pytest.approx(likely))
    assert max(result.confidence.likely_rows) == pytest.approx(likely)


def test_a_sample_of_a_cut_listing_still_stops():
    result = find_top_sync(Audience(fans(3000, CHANCES), extra_followers={"hub": 9000}), 5, by=HUB, seed=1)
    assert result.stop_reason == "settled" and result.group.read < 1500


def test_a_listing_well_short_of_its_count_is_not_certain():
    result = find_top_sync(Audience(fans(60, CHANCES), extra_followers={"hub": 40}), 5, within=HUB)
    assert result.confidence.basis == "estimate" and "counts 100 members, but listed 60" in result.warnings[0]


def test_members_without_a_count_end_the_certainty_and_not_the_search():
    class Shy(Audience):
        def _node(self, name):
            return Node(name, label=f"@{name}") if name == "a0" else super()._node(name)

    result = find_top_sync(Shy(fans(60, CHANCES)), 2, within=["a2", "a0", "a1", "a3"])
    assert (result.confidence.basis, result.confidence.likely) == ("estimate", 0.75)
    assert "1 of them could not be ranked" in result.methods


def test_a_budget_counts_only_the_requests_of_its_own_question(tmp_path):
    oracle, state = Audience(fans(3000, CHANCES)), tmp_path / "state"
    others = [f"m{at}" for at in range(2000)]

    def ask(group, budget):
        return find_top_sync(oracle, 5, by=group, budget=budget, state=state, seed=1)

    first, second = ask(HUB, 200), ask(others, 150)
    assert len(second.top) == 5 and 100 < second.requests <= 150
    for again, earlier in ((ask(HUB, 200), first), (ask(others, 150), second)):
        assert (again.requests, again.top, again.shares) == (0, earlier.top, earlier.shares)


def test_diff_tells_groups_apart_by_their_members_and_not_by_their_names():
    oracle = Audience(fans(60, CHANCES))
    groups = (["m1", "m2", "m3"], ["m3", "m2", "m1"], ["m4", "m5", "m6"])
    one, same, other = (Answer(find_top_sync(oracle, 3, by=group)) for group in groups)
    assert not Diff(one, same).differences
    assert [*Diff(one, other).warnings()] == ["the runs differ in --by: a list of 3 accounts named other accounts"]
