"""What a search aims at."""

from typing import Literal, NamedTuple

DEFAULT_RECALL = 0.9


class Goal(NamedTuple):
    measure: Literal["recall", "exact"]
    level: float
    is_explicit: bool = True
    """Whether the user asked for it."""
    stops: bool = True
    """False under a budget alone. The search then reaches the goal if it can, and goes on."""

    @property
    def is_exact(self) -> bool:
        return self.measure == "exact"

    def allowed_misses(self, k: int) -> float:
        """The expected number of wrong rows that meets the goal. It is also at least the chance of any wrong row."""
        return (1 - self.level) * (1 if self.is_exact else k)
