"""Every error that hubseek raises, split by whose fault it is.

HubseekError
  UsageError          the caller's mistake (exit status 2)
    CredentialsError  the source refuses the token, or wants one
    StateError        the state file cannot be used
  SourceError         the source is down or talks nonsense (exit status 1)
    NoDegreesError    the source tells no degrees, so running again is of no use
"""

import math
from numbers import Integral, Real
from typing import Any


class HubseekError(Exception):
    """The message is one line that names the cause."""

    partial: Any = None
    """The best list so far as a `Result`, when the error ended a search."""


class UsageError(HubseekError):
    """A wrong argument, config, file or URL."""


class CredentialsError(UsageError):
    """The source refuses the token, or wants one."""


class StateError(UsageError):
    """The state file is foreign, too new, damaged, in use or on a full disk."""


class SourceError(HubseekError):
    """The source stayed down, or its replies stayed unusable, through all retries."""


class NoDegreesError(SourceError):
    """The source answers, but no reply has a degree to rank by."""


def graph_advice(graph: str) -> str:
    """The right call for a graph that was given where an API belongs."""
    return f"search it with find_top({graph})"


def require_count(name: str, value: object, least: int = 1) -> None:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise UsageError(f"{name} must be a whole number of at least {least}, not {value!r}")


def require_share(name: str, value: object) -> None:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise UsageError(f"{name} must be above 0 and below 1, not {value!r}")


def require_one_goal(recall: float | None, exact: float | None) -> None:
    if recall is not None and exact is not None:
        raise UsageError("give either recall or exact, not both")
    for name, value in (("recall", recall), ("exact", exact)):
        if value is not None:
            require_share(name, value)


def require_amount(name: str, value: object, *, least: float = 0, above: float | None = None) -> None:
    number = float(value) if isinstance(value, float | int | Real) else math.nan
    if not (least <= number < math.inf and (above is None or number > above)):
        limit = f"of at least {least}" if above is None else f"above {above}"
        raise UsageError(f"{name} must be a number {limit}, not {value!r}")
