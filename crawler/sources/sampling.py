"""Random accounts from an API that only lets us seek in a list of them, or try IDs."""

import math
import random
from collections.abc import Awaitable, Callable, Sequence
from typing import NamedTuple, TypeVar

T = TypeVar("T")

_HIGHEST_POSITION = 2**36
_ALLOWED_OVERSHOOT = 1.1
_SPARE_GAPS = 20
"""Mean gaps between live IDs that a range reaches past the highest one seen. A longer gap has the chance e^-20."""


class Extent(NamedTuple):
    """What one page tells about where the list ends."""

    reached: int | None
    """A position that the list is known to reach; None if the page was empty."""
    is_end: bool = False
    """The list ends exactly there."""


async def find_end(extent_at: Callable[[int], Awaitable[Extent]], guesses: Sequence[int] = ()) -> int:
    """A position at the end of the list or up to a tenth past it; 0 if the list is empty.

    Draws past the end come back empty: they waste a request but bias nothing. So a rough answer will do,
    and halving the ratio of the bounds, not their difference, gets it in about ten requests. `guesses` are
    tried first, and a pair that brackets the end saves most of them.
    """
    low, high = 0, _HIGHEST_POSITION
    while high > low * _ALLOWED_OVERSHOOT:
        middle = min(max(math.isqrt(max(low, 1) * high), low), high - 1) if high > 100 or low else 0
        position = next((guess for guess in guesses if low < guess < high), middle)
        reached, is_end = await extent_at(position)
        if reached is None:
            high = position
        elif is_end:
            return reached
        else:
            low = max(reached, position + 1)
    return max(low, high)


async def find_top_id(
    in_use: Callable[[int, Sequence[int]], Awaitable[Sequence[int]]], low: int, high: int, batch: int
) -> int:
    """An ID up to `high` that is above those in use. `in_use(step, numbers)` tries up to `batch` of them at once.

    The first batch spreads over every order of magnitude, and the next ones evenly up to twice the highest found.
    """
    rng, span = random.Random(0), high - low + 1
    found = await in_use(0, [low + int(span ** ((at + rng.random()) / batch)) - 1 for at in range(batch)])
    used, step = max(found, default=high) - low + 1, 0
    while found:
        width, step = min(2 * used, span), step + 1
        found = await in_use(step, [low + int(width * (at + rng.random()) / batch) for at in range(batch)])
        used = max(used, max(found, default=low) - low + 1)
        top = used + math.ceil(_SPARE_GAPS * used / max(len(found), 1))
        if found and (used <= 0.75 * width or width == span):
            return min(low + top - 1, high)
    return high


def thin(entries: Sequence[T], share: float, rng: random.Random) -> list[T]:
    """Keep each entry with probability `share`. The number kept is within 1 of what is expected."""
    return rng.sample(entries, min(len(entries), math.floor(len(entries) * share + rng.random())))
