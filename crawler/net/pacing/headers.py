"""What a reply's headers say about rate limits, in every spelling. Whatever is garbled reads as absent."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import NamedTuple

_LONGEST_WAIT = 32 * 86400  # Nobody has a window longer than a month.
_EARLIEST_EPOCH = 1e9  # A smaller number is a delay.
_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "second": 1, "minute": 60, "hour": 3600, "day": 86400}
_NAME = re.compile(r"(?:x-)?rate-?limit(?:-(limit|remaining|reset-after|reset|policy)(?:-(\w+))?)?")
_NUMBER = re.compile(r"(\d{1,16}(?:\.\d+)?) *(?:[,;]|$)", re.ASCII)
_SPAN = re.compile(r"(\d{1,9}(?:\.\d{1,9})?)(ms|s|m|h)", re.ASCII)
_PARAMETER = re.compile(r"\b(limit|remaining|reset|q|r|t|w|window)=([\d.]+)")
_NOT_REQUESTS = re.compile(r"usd|eur|dollars?|cost|tokens?|bytes?")
_PAID_CREDIT = ("onetime-remaining", "onetime-remaining-usd", "prepaid-remaining-usd")
_SHORT_NAMES = {"q": "limit", "r": "remaining", "t": "reset", "w": "window"}


class Quota(NamedTuple):
    """A limit as the server announced it. Any part but `remaining` may be unknown."""

    remaining: int
    limit: int | None = None
    resets_in: float | None = None
    """Seconds from the reply; never negative."""
    window: float | None = None
    """The length of the limit's window in seconds."""
    prepaid: bool | None = None
    """Where this is a free quota: whether paid credit would take over at its end."""


def read_quota(headers: Mapping[str, str], now: float) -> Quota | None:
    """The announced limit with the least left. Header names are in lower case; `now` is in epoch seconds."""
    if _is_cached(headers):
        return None
    quotas = [quota for fields in _fields_by_scope(headers).values() if (quota := _quota(fields, headers, now))]
    tightest = min(quotas, key=lambda quota: (quota.remaining, -(quota.resets_in or 0)), default=None)
    return tightest and _with_credit(tightest, headers, now)


def read_retry_after(headers: Mapping[str, str], now: float) -> float | None:
    """The seconds that the server asks us to wait, if it does."""
    return _seconds_until(headers.get("retry-after"), headers, now)


def _fields_by_scope(headers: Mapping[str, str]) -> dict[str, dict[str, str]]:
    """What the headers say of each limit. A scope ends a header's name, as in X-RateLimit-Remaining-Minute."""
    limits: dict[str, dict[str, str]] = {}
    for name, value in headers.items():
        if "limit" not in name or not (match := _NAME.fullmatch(name)):
            continue
        part, scope = match[1], match[2] or ""
        if _NOT_REQUESTS.fullmatch(scope):
            continue
        fields = limits.setdefault(scope, {"window": str(_SECONDS.get(scope, ""))})

        if part is None:
            # The combined header may list several limits: "burst";r=5;t=1, "day";r=900;t=4000
            items = map(_parameters, value.split(",") if ";" in value else [value])
            fields.update(min(items, key=lambda item: _number(item.get("remaining")) or 0))
        elif part == "policy":
            if "," not in value:  # Of several policies, we cannot tell which one is meant.
                fields.update(_parameters(value))
            fields.setdefault("limit", value)
        else:
            fields.update(_parameters(value))
            fields[part] = value
    return limits


def _is_cached(headers: Mapping[str, str]) -> bool:
    """A cache hands on the quota of whoever filled it."""
    hit = any("hit" in headers.get(name, "").lower() for name in ("x-cache", "cf-cache-status", "cache-status"))
    return hit or bool(_number(headers.get("age")))


def _with_credit(quota: Quota, headers: Mapping[str, str], now: float) -> Quota:
    """OpenAlex counts a free day in credits or dollars, until midnight UTC, and what was paid for beside it."""
    credit = [headers.get(f"x-ratelimit-{name}") for name in _PAID_CREDIT]
    if not any(credit) and "x-ratelimit-remaining-usd" not in headers:
        return quota
    cost = max(int(_number(headers.get("x-ratelimit-credits-used")) or 1), 1)
    resets_in = 86400 - _server_time(headers, now) % 86400 if quota.resets_in is None else quota.resets_in
    limit = quota.limit and quota.limit // cost
    return Quota(quota.remaining // cost, limit, resets_in, quota.window, prepaid=any(map(_number, credit)))


def _quota(fields: Mapping[str, str], headers: Mapping[str, str], now: float) -> Quota | None:
    remaining, limit = _number(fields.get("remaining")), _number(fields.get("limit"))
    if remaining is None:
        return None
    resets_in = _seconds_until(fields.get("reset-after") or fields.get("reset"), headers, now)
    window = _number(fields["window"])
    window = window if window and window <= _LONGEST_WAIT else None
    return Quota(int(remaining), int(limit) if limit else None, resets_in, window)


def _parameters(text: str) -> dict[str, str]:
    return {_SHORT_NAMES.get(name, name): value for name, value in _PARAMETER.findall(text)}


def _number(text: str | None) -> float | None:
    match = _NUMBER.match(text.strip()) if text else None
    return float(match[1]) if match else None


def _seconds_until(text: str | None, headers: Mapping[str, str], now: float) -> float | None:
    """From a delay in seconds or with units, an epoch time in seconds or milliseconds, or a date."""
    if not text:
        return None
    number = _number(text)
    if number is not None and number < _EARLIEST_EPOCH:
        seconds = number
    elif number is not None:
        seconds = (number / 1000 if number >= 1000 * _EARLIEST_EPOCH else number) - _server_time(headers, now)
    elif not _SPAN.sub("", text):  # 6m30s
        seconds = sum(float(size) * _SECONDS[unit] for size, unit in _SPAN.findall(text))
    elif (moment := _date(text)) is not None:
        seconds = moment - _server_time(headers, now)
    else:
        return None
    return max(seconds, 0.0) if seconds <= _LONGEST_WAIT else None


def _server_time(headers: Mapping[str, str], now: float) -> float:
    """`Date` is rounded down and often cached for a second, so our finer clock serves where they agree."""
    date = _date(headers.get("date", ""))
    return now if date is None or 0 <= now - date < 2.2 else date


def _date(text: str) -> float | None:
    try:
        moment = datetime.fromisoformat(text) if text[:4].isdigit() else parsedate_to_datetime(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return None
