import asyncio
import random
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crawler.sources.sampling import Extent, find_end, find_top_id, thin


def search(end, guesses=()):
    probes = []

    async def probe(position):
        probes.append(position)
        return Extent(position + 1 if position < end else None)

    return asyncio.run(find_end(probe, guesses)), probes


@settings(derandomize=True, deadline=None, database=None)
@given(st.integers(0, 200) | st.integers(0, 10**10), st.lists(st.integers(0, 10**10), max_size=2))
def test_the_end_is_never_missed_and_overshot_by_a_tenth_at_most(end, guesses):
    found, probes = search(end, guesses)
    assert end <= found <= 1.1 * end
    assert len(probes) == len(set(probes)) <= 12


def test_guesses_that_bracket_the_end_leave_two_more_probes():
    assert len(search(300_000_000, (390_000_000, 270_000_000))[1]) == 4


def test_thinning_gives_each_entry_the_share_however_few_there_are():
    rng = random.Random(0)
    kept = Counter(entry for _ in range(10_000) for entry in thin("abc", 0.2, rng))
    assert [kept[entry] for entry in "abc"] == pytest.approx([2000] * 3, rel=0.07)


@pytest.mark.parametrize(("top", "step"), [(600, 2), (150_000, 2), (294_000_000, 3), (294_000_000, 41), (10**9, 1)])
def test_the_top_of_a_range_of_ids_is_found_in_a_few_batches(top, step):
    steps = []

    async def alive(at, numbers):
        steps.append(at)
        return [number for number in numbers if number <= top and number % step == 0]

    found = asyncio.run(find_top_id(alive, 1, 10**9, 500))
    assert top <= found <= top * (1 + step / 8) and len(steps) <= (3 if step < 4 else 10)
