"""What an adapter's `parse` function raises to say that a reply is no answer. The client makes a failure of it."""


class Failed(Exception):
    """The body reports an error that may pass. It counts like a 5xx."""


class Throttled(Exception):
    """The body says "slow down".

    All requests then pause: for `seconds`, if the body names a wait; failing that, for `Retry-After`; failing
    that, until the reset of a used-up quota; failing that, for `at_least` seconds, and longer each time.
    """

    def __init__(self, at_least: float = 1.0, *, seconds: float | None = None) -> None:
        self.at_least, self.seconds = at_least, seconds


class TooHeavy(Exception):
    """The body says that the request asks for more than the server can do at once. It counts like a 413."""


class Unexpected(Exception):
    """Treat the reply as if its status were not in `expect`."""
