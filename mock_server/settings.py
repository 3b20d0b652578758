"""Everything that can be chosen about a mock server, checked before it starts."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from mock_server.dialects import QUIRKS
from mock_server.errors import MockError
from mock_server.prices import PRICES
from mock_server.traffic.limits import parse_rate

RECOVERABLE_FAULTS = ("5xx", "reset", "html", "cut-json", "cut-body", "wrong-shape", "garbled-headers")
"""A client that retries gets the whole truth, and waits for no deadline."""
FAULTS = (
    *RECOVERABLE_FAULTS,
    *("throttle", "slow", "hang", "endless", "trickle", "oversized", "bomb", "deep"),
    *("empty-page", "short-page", "repeat-cursor", "repeat-entries", "partial-batch"),
    *("absent-count", "null-count", "negative-count", "high-count"),
    *("400", "401", "403", "404", "api-404", "cdn-403", "pause-403", "pause-429", "error-200"),
    *("413", "414", "504"),
    *("stale-quota", "odd-encoding"),
)
MERGING_DIALECTS = ("native", "openalex", "semanticscholar")
"""The other APIs never merge accounts."""
_SPELL = re.compile(r"([\w-]+):(\d{1,15})(?::(\d{1,15})(s?))?", re.ASCII)


class Spell(NamedTuple):
    """An outage: one fault for every reply after some requests, until this many requests or seconds have passed."""

    kind: str
    after: int
    requests: float
    seconds: float


@dataclass(frozen=True, kw_only=True)
class Settings:
    prices: str = "social"
    dialect: str = "native"
    quirks: tuple[str, ...] = ()
    hide_count: bool = False
    rates: tuple[str, ...] = ()
    """Limits such as "300/5m". They replace all of the dialect's own; ("none",) leaves none."""
    hidden_rates: tuple[str, ...] = ()
    """More limits, which no header tells of until they are hit."""
    limit_headers: str = "all"
    """Which headers tell of limits: "all", only "retry-after", or "none"."""
    clock_skew: float = 0.0
    """Seconds by which the server's clock is ahead."""
    latency: float = 0.0
    """Seconds before each reply."""
    faults: float = 0.0
    """The share of replies that are broken."""
    fault_kinds: tuple[str, ...] = RECOVERABLE_FAULTS
    down_after: int | None = None
    """After this many requests, every reply is a 503."""
    spells: tuple[str, ...] = ()
    """Such as "404:14:30s": one fault for every reply after 14 requests, for 30 seconds. "404:14:30" lasts for
    30 requests, and "404:14" for good."""
    bad_accounts: tuple[str, ...] = ()
    """IDs as the dialect writes them. Every request that names one fails."""
    bad_lists: float = 0.0
    """The share of nodes whose lists always fail."""
    bad_list_owners: tuple[str, ...] = ()
    """The graph's IDs of more nodes whose lists always fail."""
    bad_kind: str = "5xx"
    """How bad accounts and bad lists fail."""
    largest_batch: int | None = None
    """A look-up of more accounts than this fails, whatever the API says that it takes."""
    batch_kind: str = "414"
    """How such a look-up fails."""
    shared_pool: float = 0.0
    """The share of requests that get a 429 at any pace, as where all clients draw on one quota."""
    moved_to: str | None = None
    """A path such as "/moved". The API is served under it, and the old addresses redirect there."""
    list_depth: int | None = None
    """A page that starts this many entries or more into a list is refused."""
    cursor_life: float | None = None
    """A later page is refused unless this server served part of its list in this many seconds before."""
    deleted: float | None = None
    """The share of all nodes, hubs too, that are deleted. None: none, or in a dialect a few small ones."""
    private: float | None = None
    """Like `deleted`, for nodes that hide their lists."""
    deleted_accounts: tuple[str, ...] = ()
    """The graph's IDs of more deleted nodes."""
    merged_accounts: tuple[str, ...] = ()
    """The graph's IDs of nodes that lists name by an old ID. A look-up of that returns the record under the new."""
    miscounted_accounts: tuple[str, ...] = ()
    """The graph's IDs of nodes whose record shows a degree of 2, although lists still name them."""
    token: str | None = None
    """The bearer token that every request must carry."""
    seed: int = 0
    """Decides which replies are broken, and which nodes are deleted or private."""

    def __post_init__(self) -> None:
        _choose("prices", self.prices, PRICES)
        _choose("dialect", self.dialect, QUIRKS)
        _choose("limit headers", self.limit_headers, ("all", "retry-after", "none"))
        for quirk in self.quirks:
            _choose(f"{self.dialect} quirk", quirk, QUIRKS[self.dialect])
        spell_kinds = [parse_spell(text).kind for text in self.spells]
        for kind in (*(self.fault_kinds or ("",)), self.bad_kind, self.batch_kind, *spell_kinds):
            _choose("fault", kind, FAULTS)
        if "none" in self.rates and len(self.rates) > 1:
            raise MockError("the rate 'none' cannot go with another rate")
        for rate in (*(rate for rate in self.rates if rate != "none"), *self.hidden_rates):
            parse_rate(rate)
        for name in ("faults", "deleted", "private"):
            _within(name, getattr(self, name), 0, 1)
        _within("bad lists", self.bad_lists, 0, 1)
        _within("shared pool", self.shared_pool, 0, 1)
        _within("largest batch", self.largest_batch, 1, math.inf)
        _within("list depth", self.list_depth, 1, math.inf)
        _within("cursor life", self.cursor_life, 0.001, math.inf)
        _within("latency", self.latency, 0, 3600)
        _within("clock skew", self.clock_skew, -1e9, 1e9)
        _within("down after", self.down_after, 0, math.inf)
        if self.moved_to is not None and not re.fullmatch(r"(/[\w-]+)+", self.moved_to, re.ASCII):
            raise MockError(f"cannot move the API to {self.moved_to!r}: write a path like /moved")
        if self.merged_accounts and self.dialect not in MERGING_DIALECTS:
            raise MockError(f"{self.dialect} never merges accounts: choose from {', '.join(MERGING_DIALECTS)}")
        if self.token is not None and not re.fullmatch("[!-~]+", self.token):
            raise MockError("the token must be printable ASCII with no spaces")


def parse_spell(text: str) -> Spell:
    if not (match := _SPELL.fullmatch(text)):
        raise MockError(f"cannot read the spell {text!r}: write it like 404:14, 404:14:30 or 5xx:100:60s")
    kind, after, length, in_seconds = match.groups()
    size = int(length) if length else math.inf
    return Spell(kind, int(after), math.inf if in_seconds else size, size if in_seconds else math.inf)


def _choose(name: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        advice = f"choose from {', '.join(choices)}" if choices else "there are none"
        raise MockError(f"unknown {name} {value!r}: {advice}")


def _within(name: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not low <= value <= high:
        raise MockError(f"{name} must be between {low:g} and {high:g}, not {value}")
