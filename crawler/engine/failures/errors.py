"""How a request fails. Whatever makes the request reports what it saw, and decides nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum, auto

from crawler.errors import HubseekError, SourceError

LONGEST_SHARED_PAUSE = 60.0
"""A server error's Retry-After of up to this many seconds holds all requests. A longer one may concern one account."""


class Cause(Enum):
    SERVER_ERROR = auto()
    """No connection, a dropped one, a 5xx, or an error in the body."""
    BAD_REPLY = auto()
    """A reply that claims success and cannot be read."""
    TIMEOUT = auto()
    UNAVAILABLE = auto()
    """A 5xx with a Retry-After."""
    THROTTLED = auto()
    DENIED = auto()
    """A 401 or 403 from the API itself."""
    TOO_LARGE = auto()
    """The server says that the request asks for too much at once."""
    REFUSED = auto()
    """Any other 4xx that the adapter has no meaning for."""


CAUSES_OF_A_PAUSE = (Cause.THROTTLED, Cause.UNAVAILABLE)
"""The server asks for a pause, which says nothing about the size of a batch."""


@dataclass
class Attempts:
    """How an oracle makes its attempts. A search changes these settings while it uses the oracle."""

    retry: bool = True
    """Whether the oracle tries a failed request again by itself."""
    full_timeout: bool = False
    """Whether every attempt gets all the time allowed, however quick the replies have been."""

    @contextmanager
    def with_full_timeout(self) -> Iterator[None]:
        before, self.full_timeout = self.full_timeout, True
        try:
            yield
        finally:
            self.full_timeout = before


class RequestFailed(SourceError):
    """One attempt at a request failed, and another may succeed."""

    def __init__(self, problem: str, cause: Cause = Cause.SERVER_ERROR) -> None:
        super().__init__(problem)
        self.problem = problem
        self.cause = cause
        self.address = ""
        """Where the request went, if that is known."""
        self.status: int | None = None
        self.mistake: HubseekError | None = None
        """The user's mistake that would explain it, if no such request has ever worked."""
        self.seconds = 0.0
        """The time that it cost, any pause included."""
        self.retry_after = 0.0
        self.refusals_in_a_row = 0
        """How often the source has throttled since it last answered, over all requests."""
        self.is_shared_refusal = False
        """It was throttled together with another request, so it tells nothing new."""
        self.tries = 1
        """How many attempts had failed when the retries ended."""
        self.most_tries: int | None = None
        """A limit that the user set on the attempts at one request."""

    def __str__(self) -> str:
        return f"{self.address} keeps failing: {self.problem}" if self.address else self.problem
