"""The mock's one error."""


class MockError(ValueError):
    """A graph or a setting cannot be used. The message is one line that names the cause."""
