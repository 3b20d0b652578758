"""Tells a failed request from a bug, in an exception from a user's own oracle."""

import errno

from crawler.engine.failures.errors import Cause, RequestFailed
from crawler.errors import SourceError

_NETWORK_ERROR_ENDINGS = ("ConnectionError", "ConnectError", "Timeout", "TimeoutError")
_NETWORK_ERRORS = {"gaierror", "NetworkError", "TransportError"}
"""requests, httpx, aiohttp and atproto share no base class for these, so they are known by name."""
_NO_NETWORK = (errno.ENETDOWN, errno.ENETUNREACH, errno.EHOSTUNREACH)
_LONGEST_CHAIN = 10
_LONGEST_CALL = 30.0
"""A failed call counts no longer than this against the patience: the machine may have slept through it."""


def as_source_error(message: str, error: BaseException, seconds: float) -> SourceError:
    """A RequestFailed if a connection error, a timeout or an HTTP status led to `error`. Any other ends the search."""
    link: BaseException | None = error
    for _ in range(_LONGEST_CHAIN):
        if link is None:
            break
        if cause := _cause_of(link):
            failure = RequestFailed(message, cause)
            failure.mistake = None if cause is Cause.SERVER_ERROR else SourceError(message)
            failure.seconds = min(seconds, _LONGEST_CALL)
            return failure
        link = link.__cause__ or link.__context__
    return SourceError(message)


def _cause_of(error: BaseException) -> Cause | None:
    status = _http_status(error)
    if status is None:
        return Cause.SERVER_ERROR if _is_network_error(error) else None
    if status >= 500 or status in (408, 429):
        return Cause.SERVER_ERROR
    if status in (401, 403):
        return Cause.DENIED
    return Cause.TOO_LARGE if status in (413, 414) else Cause.REFUSED


def _http_status(error: BaseException) -> int | None:
    for holder in (getattr(error, "response", None), error):
        for name in ("status_code", "status"):
            status = getattr(holder, name, None)
            if isinstance(status, int) and 400 <= status < 600:
                return status
    return None


def _is_network_error(error: BaseException) -> bool:
    if isinstance(error, OSError) and error.errno in _NO_NETWORK:
        return True
    names = [kind.__name__ for kind in type(error).__mro__]
    return any(name in _NETWORK_ERRORS or name.endswith(_NETWORK_ERROR_ENDINGS) for name in names)
