"""What a search reports, while it runs and when it ends: plain values that every layer may use."""

from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Literal, NamedTuple

from crawler.oracle import Node

NO_PROMISE = "nothing can be promised about this list"
NO_GUARANTEE = "the confidence is an estimate, not a guarantee"
"""The warning that gives the reasons begins with one of these two."""
_LEAST_LIKELY, _LEAST_RECALL = 0.2, 0.01


class Doubt(StrEnum):
    """The ways in which a confidence can fall short of a proof."""

    BIASED_IDS = auto()
    NO_RANDOM_IDS = auto()
    UNKNOWN_COUNT = auto()
    WRONG_COUNT = auto()
    HIDDEN_LISTS = auto()
    TOO_FEW_MENTIONS = auto()
    UNEVEN_COVERAGE = auto()
    UNRANKED_NODES = auto()
    SKIPPED_ACCOUNTS = auto()
    NO_EVIDENCE = auto()
    ENDED_EARLY = auto()
    """A search for matches stopped once its list was steady."""
    UNRECORDED = auto()
    """A saved result keeps only the text of a reason."""


class Reason(NamedTuple):
    doubt: Doubt
    text: str
    """A clause for someone who has not read the docs."""


@dataclass(frozen=True)
class Confidence:
    """How good the list is. `basis` is "bound" only when every assumption of the proof holds."""

    recall: float | None = None
    """The expected share of the true top k that is in the list."""
    exact: float | None = None
    """The probability that the whole list is right."""
    basis: Literal["bound", "estimate", "none"] = "none"
    covers: float | None = field(default=None, kw_only=True, compare=False)
    """With 95% confidence, no top node is missing that this share of the sampled population visibly follows."""
    rows: tuple[float, ...] = field(default=(), kw_only=True, compare=False, repr=False)
    """For each row, how sure it is that it belongs in the top k. Empty where the strategy cannot tell."""
    reasons: tuple[Reason, ...] = field(default=(), kw_only=True, compare=False, repr=False)
    """Why `basis` is not "bound"."""
    likely: float | None = field(default=None, kw_only=True, compare=False)
    """The best estimate of the recall. `recall` is the cautious figure."""
    likely_rows: tuple[float, ...] = field(default=(), kw_only=True, compare=False, repr=False)
    """For each row, the estimated probability that it belongs in the top k."""
    covers_rows: int = field(default=0, kw_only=True, compare=False, repr=False)
    """How many leading rows are themselves followed by the share `covers`. With none, it says nothing of the list."""

    @property
    def is_certain(self) -> bool:
        return self.basis == "bound" and self.exact == 1

    @property
    def promises_nothing(self) -> bool:
        """Whether the list may be junk: by the best estimate, or by the cautious figure where that is all there is."""
        if self.is_certain:
            return False
        if self.likely is not None:
            return self.likely < _LEAST_LIKELY
        return self.basis == "none" or (self.recall or 0) < _LEAST_RECALL


class Share(NamedTuple):
    """How much of a group follows one account."""

    share: float
    low: float
    high: float
    """`low` and `high` are a 95% interval."""
    overlap: float | None
    """The share of the account's own followers who are in the group."""


@dataclass(frozen=True, kw_only=True)
class GroupSummary:
    """The groups of a question. The counts are those of `by`, or of `within` where there is no `by`."""

    by: str | None = None
    """Whose follows were counted, such as "followers:alice.example"."""
    within: str | None = None
    """Who could be ranked."""
    rank: Literal["count", "distinctive"] = "count"
    size: int = 0
    read: int = 0
    unreadable: int = 0
    """Members that are deleted, or hide their lists."""
    partial: int = 0
    """Members of whose lists the source shows only a part."""
    within_size: int | None = None
    not_found: tuple[str, ...] = ()
    """Names in a file that the source does not know."""
    by_key: str | None = None
    within_key: str | None = None
    """Two results are about the same groups if these agree. For a file, it is a checksum of the names."""


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A search so far."""

    top: tuple[Node, ...]
    requests: int
    """Sent by this process."""
    requests_left: int | None
    """Expected until the search stops; None while that cannot be told."""
    confidence: Confidence
    shares: tuple[Share, ...] = ()
    """With `by`: one for each row of `top`, whose degrees are None until they have been looked up."""
    group: GroupSummary | None = None


@dataclass(frozen=True)
class Wait:
    """A pause that the user should hear about."""

    reason: str
    seconds: float


@dataclass(frozen=True)
class Notice:
    """Something that the user should hear now, and not only in the result."""

    text: str


Event = Progress | Wait | Notice


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """Where a result came from. It holds no secret."""

    version: str
    source: str
    k: int
    goal: dict[str, float | str]
    """The limits that were set: recall, exact, stop, budget and time_limit (in seconds)."""
    match: str | None = None
    started: str
    """When the crawl's first request left, over all runs: ISO 8601, UTC."""
    finished: str
    """When its last request left."""
    degree_name: str = "degree"
    out_degree_name: str = "out-degree"
    hidden_means: str | None = None
    """Why accounts are hidden on this source, as a clause that can follow "because"."""


class Moment(NamedTuple):
    """One point of a search's history."""

    requests: int
    recall: float | None
    """The confidence at that point."""
    found: float
    """The share of the final list that had been found."""
    likely: float | None = None
    """The best estimate of the recall at that point."""


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What the engine returns. The public `Result` adds the ways to show and save it."""

    top: tuple[Node, ...] = ()
    """Largest degree first. Every degree was reported by the source."""
    requests: int
    """Sent by this process, retries and set-up included."""
    stop_reason: str
    strategy: str
    seed: int
    confidence: Confidence = Confidence()
    warnings: tuple[str, ...] = ()
    population: str = "unknown"
    """Who was ranked and who was sampled."""
    total_requests: int
    """Sent by the whole crawl, over all runs on its state file."""
    skipped: int = 0
    """Replies about accounts that were deleted, suspended or private."""
    steps: int | None = None
    """Steps of the walk, where that was the strategy."""
    provenance: Provenance | None = field(default=None, compare=False, repr=False)
    history: tuple[Moment, ...] = field(default=(), compare=False, repr=False)
    shares: tuple[Share, ...] = field(default=(), repr=False)
    """With `by`: one for each row of `top`."""
    group: GroupSummary | None = field(default=None, repr=False)
