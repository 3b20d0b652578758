"""Every error that hubseek raises, split by whose fault it is.

HubseekError
  UsageError          the caller's mistake (exit status 2)
    CredentialsError  the source refuses the token, or wants one
    StateError        the state file cannot be used
  SourceError         the source is down or talks nonsense (exit status 1)
"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from crawler.result import Result


class HubseekError(Exception):
    """The message is one line that names the cause."""

    partial: Result | None = None
    """The best list so far, when the error ended a search."""


class UsageError(HubseekError):
    """A wrong argument, config, file or URL."""


class CredentialsError(UsageError):
    """The source refuses the token, or wants one."""


class StateError(UsageError):
    """The state file is foreign, too new, damaged, in use or on a full disk."""


class SourceError(HubseekError):
    """The source stayed down, or its replies stayed unusable, through all retries."""
