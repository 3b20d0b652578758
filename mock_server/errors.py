"""The mock's one error."""


class MockError(ValueError):
    """A graph or a setting cannot be used.

    The message is one line that names the cause. Where a table's columns are in doubt, its first rows follow.
    """
