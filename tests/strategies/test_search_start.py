import pytest

from crawler import Page, find_top_sync
from crawler.strategies.search_start import search_terms
from tests.groups.audience import Audience, fans


@pytest.mark.parametrize(
    ("pattern", "terms"),
    [
        ("public health", ["public health"]),
        ("jazz|blues", ["jazz", "blues"]),
        ("épidémiologie", ["épidémiologie"]),
        (r"\bjazz\b", []),
        ("epi.*", []),
        ("jazz|", []),
    ],
)
def test_only_plain_words_are_searched_for(pattern, terms):
    assert search_terms(pattern) == terms


def test_a_match_that_no_link_leads_to_is_found_by_the_search_which_is_paid_for_once(tmp_path):
    searches = []

    class Service(Audience):
        async def search(self, words, cursor):
            searches.append(words)
            return Page(["jazz-island"])

        async def random_ids(self, count, seed):
            return [f"m{(seed + at) % 200}" for at in range(count)]

    follows = fans(200, [0.5, 0.3]) | {"jazz-island": []}
    oracle = Service(follows, extra_followers={"jazz-island": 5000}, random_size=10, uniform=False)
    for _ in range(2):
        result = find_top_sync(oracle, 1, match="jazz", budget=60, seed=0, state=tmp_path / "crawl")
        assert [node.id for node in result.top] == ["jazz-island"]
    assert searches == ["jazz"]
