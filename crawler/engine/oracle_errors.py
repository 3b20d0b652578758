"""Tells a failed request from a bug, in an exception from a user's own oracle."""

import errno
import re
from collections.abc import Iterator

from crawler.engine.failures.errors import Cause, RequestFailed
from crawler.errors import SourceError
from crawler.text import duration

_NETWORK_ERROR_ENDINGS = ("ConnectionError", "ConnectError", "Timeout", "TimeoutError")
_NETWORK_ERRORS = {"gaierror", "NetworkError", "TransportError"}
"""requests, httpx, aiohttp and atproto share no base class for these, so they are known by name."""
_NO_NETWORK = (errno.ENETDOWN, errno.ENETUNREACH, errno.EHOSTUNREACH)
_SECONDS = r"[0-9]{1,7}(\.[0-9]+)?"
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
            if pause := _retry_after(link):
                failure.cause, failure.retry_after, failure.mistake = Cause.UNAVAILABLE, pause, None
                failure.problem += f", and it asks for a pause of {duration(pause)}"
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
    for status in _fields(error, "status_code", "status"):
        if isinstance(status, int) and 400 <= status < 600:
            return status
    return None


def _retry_after(error: BaseException) -> float | None:
    """The seconds that the reply's Retry-After asks for."""
    for headers in _fields(error, "headers"):
        for name, value in headers.items() if hasattr(headers, "items") else ():
            if str(name).lower() == "retry-after" and re.fullmatch(_SECONDS, str(value)):
                return float(value)
    return None


def _fields(error: BaseException, *names: str) -> Iterator[object]:
    """Some HTTP libraries keep what the reply said on the exception, and others on its `response`."""
    for holder in (getattr(error, "response", None), error):
        for name in names:
            yield getattr(holder, name, None)


def _is_network_error(error: BaseException) -> bool:
    if isinstance(error, OSError) and error.errno in _NO_NETWORK:
        return True
    names = [kind.__name__ for kind in type(error).__mro__]
    return any(name in _NETWORK_ERRORS or name.endswith(_NETWORK_ERROR_ENDINGS) for name in names)
