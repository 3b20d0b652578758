"""How long to pause when the server says "slow down"."""

from crawler.engine.failures.retry import backoff


class Refusals:
    """The refusals since the server last answered. Requests that were in flight together count once."""

    def __init__(self) -> None:
        self.in_a_row = 0
        self.paused = 0.0
        """The seconds of pause that they have caused."""

    def end(self) -> None:
        self.in_a_row, self.paused = 0, 0.0

    def next_pause(self, asked: float | None, at_least: float) -> float:
        """Count one more refusal, and return the seconds to pause. `asked` is the wait that the server named."""
        self.in_a_row += 1
        # With no word from the server, the pause grows slowly for a few refusals, which may be chance, then quickly
        # up to about a minute, and then slowly again.
        if asked is None:
            asked = max(at_least + self.paused / 8, min(self.paused / 2, 60 + self.paused / 8))
        # A server that goes on refusing although its own wait was kept does not know when it will have room.
        seconds = max(asked, backoff(self.in_a_row) if self.in_a_row < 8 else self.paused / 4)
        self.paused += seconds
        return seconds
