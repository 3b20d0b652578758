"""What kind of reply this is, and how to say in one line what was wrong with it."""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import TypeVar

import httpx
from pydantic import ValidationError

from crawler.engine.failures.errors import Cause, RequestFailed
from crawler.errors import CredentialsError, HubseekError, UsageError
from crawler.net.replies import Reply
from crawler.net.secrets import Secrets
from crawler.net.signals import Failed, Throttled, TooHeavy, Unexpected

T = TypeVar("T")

_SLOW_DOWN = re.compile(r"rate.?limit|too many requests|throttl|slow down|quota exceeded", re.IGNORECASE)
_MISREAD = (ValueError, LookupError, TypeError, AttributeError, OverflowError, httpx.InvalidURL)


def interpret(reply: Reply, parse: Callable[[Reply], T], expect: Collection[int], secrets: Secrets) -> T:
    """Return what `parse` makes of the reply, or raise Throttled, RequestFailed or another HubseekError."""
    is_expected = reply.status == 200 or reply.status in expect
    if _is_throttling(reply):
        if is_expected:  # The adapter may know how long to wait. Nothing else that it says counts.
            with suppress(Unexpected, Failed, TooHeavy, HubseekError, *_MISREAD):
                parse(reply)
        raise Throttled
    try:
        if not is_expected:
            raise Unexpected
        return parse(reply)
    except Unexpected:
        raise _rejection(reply) from None
    except Failed as failed:
        raise RequestFailed(f"it reports an error ({secrets.quote(str(failed))})") from None
    except TooHeavy:
        raise RequestFailed("it says that the request is too heavy", Cause.TOO_LARGE) from None
    except ValidationError as error:
        first = error.errors()[0]
        problem = f"{'.'.join(map(str, first['loc'])) or 'the body'}: {first['msg']}"
        problem = problem.split(" or instance of ")[0]
    except _MISREAD as error:
        problem = f"{error} is missing" if isinstance(error, KeyError) else str(error)
    raise RequestFailed(f"the reply has the wrong shape ({secrets.quote(problem)})", Cause.BAD_REPLY)


def mistake(url: httpx.URL, failure: RequestFailed, secrets: Secrets) -> UsageError | None:
    """What the user may have got wrong, if no such request ever works."""
    place, token = where(url, secrets), secrets.token
    if failure.cause in (Cause.BAD_REPLY, Cause.REFUSED, Cause.TOO_LARGE):
        return UsageError(f"{place} does not answer like the expected API: {failure.problem}")
    if failure.cause is not Cause.DENIED:
        return None
    if not secrets.belong_to(url) and secrets.given:
        return CredentialsError(f"{place} wants credentials, which go only to {secrets.public_url}: {failure.problem}")
    if secrets.given:
        advice = f"; check {token.variable}" if token and token.value else ""
        return CredentialsError(f"{place} refuses the credentials: {failure.problem}{advice}")
    if token and secrets.belong_to(url):
        return CredentialsError(f"{place} wants credentials: {failure.problem}; put a token in {token.variable}")
    return CredentialsError(f"{place} refuses access: {failure.problem}")


def where(url: httpx.URL, secrets: Secrets) -> str:
    return secrets.quote(str(url.copy_with(query=None)))


def _is_throttling(reply: Reply) -> bool:
    if not 400 <= reply.status < 500 or reply.status == 401:
        return False
    if reply.status in (420, 429) or reply.retry_after is not None:
        return True
    used_up = reply.status == 403 and reply.quota is not None and reply.quota.remaining == 0
    return used_up or (reply.status in (400, 403) and bool(_SLOW_DOWN.search(f"{reply.message} {reply.error}")))


def _rejection(reply: Reply) -> RequestFailed:
    words = "a web page" if reply.is_web_page else reply.message
    failure = RequestFailed(f"status {reply.status} ({words})" if words else f"status {reply.status}", _cause(reply))
    failure.status = reply.status
    return failure


def _cause(reply: Reply) -> Cause:
    if reply.status >= 500 or reply.status in (202, 408, 425):
        return Cause.SERVER_ERROR
    if reply.status in (413, 414, 431):
        return Cause.TOO_LARGE
    # A web page comes from something in front of the API, which knows nothing of its tokens.
    if reply.status in (401, 403) and (not reply.is_web_page or "www-authenticate" in reply.headers):
        return Cause.DENIED
    return Cause.REFUSED
