"""Everything that a state file notes beside its replies: each record's key and type, in one place."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Record(Generic[T]):
    """A value is stored as JSON, a named tuple as a list. A key keeps its meaning in every release."""

    key: str
    read: Callable[[Any], T]


class Identity(NamedTuple):
    text: str
    """Tells the source from any other in a state file. It holds no secret."""
    former: Sequence[str] = ()
    """What a file of format 1 may have called the same source."""
    guessed: bool = False
    without_token: str | None = None
    """The same text, were it not for a `token` in the URL that may choose the data."""
    key_digest: str | None = None
    """Of the URL's parameters that are taken for keys, although they too might choose the data."""


class Pause(NamedTuple):
    until: float
    reason: str


class LearntRate(NamedTuple):
    requests: int
    seconds: float
    confirmations: int


class Claim(NamedTuple):
    """A proved confidence, with the degrees of the list that earned it."""

    degrees: list[int]
    recall: float
    exact: float
    covers: float | None
    rows: list[float]
    position: int
    """How many requests the crawl had sent."""
    likely: float | None = None


class Skip(NamedTuple):
    """A request that the source always failed on."""

    kind: str
    arguments: tuple[Any, ...]


class Ending(NamedTuple):
    """How a run ended."""

    stop_reason: str
    strategy: str
    position: int = 0
    """How many requests the file had after that crawl's last one."""


SOURCE = Record("source", str)
SOURCE_WITHOUT_TOKEN = Record("source without token", str)
"""Absent if `SOURCE` was written with no regard to a token."""
KEY_DIGEST = Record("key digest", str)
SEED = Record("seed", int)
FIRST_DRAW = Record("first draw", int)
"""The seed of the file's first request for random IDs. All runs go on with this one stream."""
REPLAY_START = Record("replay start", int)
"""Replies up to this position are handed to a strategy at once; later ones are replayed."""
ENDINGS = Record("endings", lambda value: {question: Ending(*ending) for question, ending in value.items()})
ENDING = Record("ending", lambda value: Ending(*value))
"""From files that have no `ENDINGS`: that of the latest run, whatever it asked."""
QUESTION_STARTS: Record[list[tuple[int, str]]] = Record("question starts", lambda value: [*map(tuple, value)])
"""Each position at which another question began to send requests."""
DIRECTED = Record("directed", bool)
FINGERPRINT = Record("fingerprint", str)
SKIPPED = Record("skipped", lambda value: [Skip(kind, tuple(arguments)) for kind, arguments, *_ in value])
ANSWERED: Record[dict[str, list[Any]]] = Record("answered", dict)
"""For each kind of request, the arguments of a few whose replies named somebody."""
MERGED: Record[list[str]] = Record("merged", list)
"""The IDs for which a look-up returned another account's record."""
SECOND_PASS_IS_DUE = Record("needs sampling", bool)
"""Whether replies were bought since the second pass last sampled the provisional ones."""
BATCH_SIZES: Record[dict[str, int]] = Record("batch sizes", dict)
"""For each kind of request that has failed for its size, the largest that worked."""
PAUSE = Record("net:pause", lambda value: Pause(*value))
FREE_AGAIN = Record("net:free again", float)
"""When a free quota resets that paid credit would take over from."""


def setup(name: str) -> Record[list[Any]]:
    """The reply to a set-up request, in a list of one so that None can be told from nothing."""
    return Record(f"setup:{name}", list)


def claim(k: int) -> Record[Claim]:
    return Record(f"claim:{k}", lambda value: Claim(*value))


def used_up(lane: str) -> Record[float]:
    """When the lane's spent quota resets."""
    return Record(f"net:used-up:{lane}", float)


def learnt_rate(lane: str) -> Record[LearntRate]:
    return Record(f"net:learnt:{lane}", lambda value: LearntRate(*value))
