"""IDs that are plain whole numbers, kept as numbers: millions of strings would outweigh the edges."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.integer[Any]]

MAX_DIGITS = 19
_MOST_AS_STRINGS = 500_000
_SMALLEST_PART = 1 << 21


class Numerals(Sequence[str]):
    def __init__(self, ascending: Sequence[int]) -> None:
        self._values = ascending

    def __len__(self) -> int:
        return len(self._values)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            return list(map(str, self._values[index]))
        return str(self._values[index])

    def get(self, name: str) -> int | None:
        """The position of the ID. "007" is not "7"."""
        if not name.isdecimal() or len(name) > MAX_DIGITS:
            return None
        position = bisect_left(self._values, int(name))
        return position if position < len(self) and self[position] == name else None


def numerals(ascending: Sequence[int]) -> Sequence[str]:
    """The numbers as IDs: in a list, which is quicker to use, unless there are many."""
    names = Numerals(ascending)
    return names if len(names) > _MOST_AS_STRINGS else names[:]


def rank_numbers(numbers: Integers, also: range) -> tuple[Integers, Integers]:
    """The distinct values of `numbers` and `also`, ascending, and the position of each of `numbers` among them.

    numpy.unique does the same with several times the memory. This works through the numbers in parts.
    """
    positions = np.empty(len(numbers), np.int32)
    part_size = max(_SMALLEST_PART, len(numbers) // 10)
    parts = [slice(start, start + part_size) for start in range(0, len(numbers), part_size)]
    bound = max(int(numbers.max(initial=0)) + 1, also.stop)

    # Where the values are dense, a table with a place for every value is quickest.
    if bound <= len(numbers) + also.stop:
        is_used = np.zeros(bound, bool)
        is_used[numbers] = True
        is_used[also.start : also.stop] = True
        position_of_value = np.cumsum(is_used, dtype=np.int32) - 1
        for part in parts:
            positions[part] = position_of_value[numbers[part]]
        return np.flatnonzero(is_used).astype(np.int64), positions

    distinct = np.arange(also.start, also.stop, dtype=np.int64)
    for part in parts:
        distinct = np.concatenate([distinct, numbers[part]])
        distinct.sort()
        distinct = distinct[np.r_[True, distinct[1:] != distinct[:-1]]]
    for part in parts:
        order = np.argsort(numbers[part])  # A search for ascending numbers stays in the cache.
        positions[part][order] = np.searchsorted(distinct, numbers[part][order])
    return distinct, positions
