"""A reply as adapters see it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import httpx

from crawler.engine.failures.errors import RequestFailed
from crawler.net import bodies
from crawler.net.pacing.headers import Quota, read_quota, read_retry_after
from crawler.net.secrets import Secrets

_LINK = re.compile(r"<([^<>]*)>([^<]*)")
_REL_NEXT = re.compile(r""";\s*rel\s*=\s*(?:["'](?:[^"']*\s)?next[\s"']|next\b)""", re.IGNORECASE)
_AS_GOOD_AS_200 = (201, 203, 206)
_WORDS = ("message", "error_description", "error_message", "error", "detail", "info")


@dataclass(repr=False)
class Reply:
    """What a `parse` callback sees. Secrets that the server echoed are struck from `data` and `next_link`."""

    status: int
    headers: httpx.Headers
    data: Any
    """The decoded JSON. None if the status is not 200 and the body is not JSON."""
    url: httpx.URL
    quota: Quota | None
    retry_after: float | None
    is_web_page: bool
    _secrets: Secrets

    @property
    def next_link(self) -> str | None:
        """The absolute URL of the `Link` header's next page: safe as a cursor, and ready for `Client.get`."""
        for target, parameters in _LINK.findall(self.headers.get("link", "")):
            if _REL_NEXT.search(parameters):
                return str(self._secrets.remove_from_url(self.url.join(target.strip())))
        return None

    @property
    def message(self) -> str:
        """The server's own words for an error, made fit for a message; "" if it has none."""
        return self._secrets.quote(_words(self.data)) or self.error

    @property
    def error(self) -> str:
        """The same, only if the body has an `error` or `errors` that is not empty. It may under any status."""
        fields = self.data if isinstance(self.data, dict) else {}
        error = next(filter(None, map(fields.get, ("error", "errors", "error_message", "error_id"))), None)
        error = error[0] if isinstance(error, list) else error
        return self._secrets.quote(_words(error) or str(error)) if error else ""


async def read_reply(
    response: httpx.Response, secrets: Secrets, max_bytes: int, now: float, progress: Callable[[int], None]
) -> Reply:
    """Raises a RequestFailed if the body cannot be used, unless the status speaks for itself."""
    headers = {name.decode("latin-1").lower(): text.decode("latin-1") for name, text in response.headers.raw}
    status, body = 200 if response.status_code in _AS_GOOD_AS_200 else response.status_code, b""
    try:
        body = await _read_body(response, headers, max_bytes, progress)
        body = bodies.inflate(body, headers.get("content-encoding", ""), max_bytes)
        data = bodies.read_json(secrets.mask_in_data(bodies.as_utf8(body, headers.get("content-type", ""))))
    except RequestFailed:
        if status == 200:
            raise
        data = None
    is_web_page = data is None and ("html" in headers.get("content-type", "") or body.lstrip().startswith(b"<"))
    quota, retry_after = read_quota(headers, now), read_retry_after(headers, now)
    return Reply(status, response.headers, data, response.url, quota, retry_after, is_web_page, secrets)


async def _read_body(
    response: httpx.Response, headers: dict[str, str], max_bytes: int, progress: Callable[[int], None]
) -> bytes:
    """httpx would inflate a whole chunk before we could measure it, so the raw stream is read here."""
    length = headers.get("content-length", "")
    if length.isdecimal() and float(length) > max_bytes:
        raise bodies.too_large(max_bytes)
    body = bytearray()
    assert isinstance(response.stream, httpx.AsyncByteStream)
    async for chunk in response.stream:
        body += chunk
        if len(body) > max_bytes:
            raise bodies.too_large(max_bytes)
        progress(len(body))
    return bytes(body)


def _words(fields: Any) -> str:
    found = map(fields.get, _WORDS) if isinstance(fields, dict) else ()
    return next((text for text in found if isinstance(text, str)), "")
