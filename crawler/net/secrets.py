"""Secrets go to the API's own origin and nowhere else.

They are put on a copy of a request as it leaves, so no log or error sees them, and they are removed from
whatever the server sends back.
"""

import base64
import json
import os
import re
from urllib.parse import quote, quote_plus, unquote_plus

import httpx

from crawler.errors import UsageError
from crawler.net.url_parameters import chooses_data, is_ambiguous, is_secret, url_identity
from crawler.text import printable

_HIDDEN = "REDACTED"
_HEADER_NAME = re.compile(r"[\w!#$%&'*+.^`|~-]+", re.ASCII)
_HOST = re.compile(rb"[\w-]{1,63}(\.[\w-]{1,63})*\.?|[\da-fA-F.]*:[\da-fA-F:.]+")
_SHORTEST_IN_DATA = 8
"""A shorter secret could be part of an innocent ID."""
_SHORTEST_IN_MESSAGES = 3
_LONGEST_QUOTE = 200


class Token:
    """A token from the environment `variable`, or given as `value`. If there is none, nothing is sent.

    It travels in `header` after `prefix`, or in the query parameter `param` if that is given.
    """

    def __init__(
        self,
        variable: str,
        value: str | None = None,
        *,
        header: str = "Authorization",
        prefix: str = "Bearer ",
        param: str | None = None,
    ) -> None:
        self.variable, self.header, self.prefix, self.param = variable, header, prefix, param
        self.value = (os.environ.get(variable, "") if value is None else value).strip()
        if not (self.value.isascii() and self.value.isprintable()):
            raise UsageError(f"the token in {printable(variable)} has a character that no token has")
        check_header(header, prefix)


def check_header(name: str, value: str) -> None:
    if not (_HEADER_NAME.fullmatch(name) and value.isascii() and value.isprintable()):
        raise UsageError(f"the header '{printable(name)}' has a character that HTTP does not allow")


def parse_url(text: str) -> httpx.URL:
    """An http or https URL. The error does not repeat the text, which may hold a password."""
    try:
        url = httpx.URL(text.strip())
        problem = _problem(url)
    except (httpx.InvalidURL, ValueError):
        problem = "its host, its port or a character in it is not valid"
    if problem:
        raise UsageError(f"cannot use the URL: {problem}")
    return url


def without_secrets(url: str) -> str:
    """The URL without its user, its password and any parameter that may be a secret: it is to be shown."""
    parsed = parse_url(url)
    pairs = [pair for pair in parsed.params.multi_items() if not (is_secret(*pair) or is_ambiguous(pair[0]))]
    return str(parsed.copy_with(userinfo=b"", query=str(httpx.QueryParams(tuple(pairs))).encode() or None))


def _problem(url: httpx.URL) -> str | None:
    if url.scheme not in ("http", "https"):
        return "it must start with http:// or https://"
    if not _HOST.fullmatch(url.raw_host):
        return "it has no valid host"
    if url.port is not None and not 0 < url.port < 65536:
        return "its port must be from 1 to 65535"
    return None


class Secrets:
    """The token, and the user, password and query of the base URL."""

    def __init__(self, base: httpx.URL, token: Token | None) -> None:
        self.token = token
        self._origin = _origin(base)
        self._params = base.params.multi_items()
        self._headers: dict[str, str] = {}
        self.public_url = str(base.copy_with(userinfo=b"", query=None, fragment=None)).rstrip("/")
        self.identity = url_identity(self.public_url, self._params)

        secrets = [value for name, value in self._params if is_secret(name, value)]
        data_params = [pair for pair in self._params if chooses_data(*pair)]
        if token and token.value:
            secrets.append(token.value)
            if token.param:
                self._params.append((token.param, token.value))
            else:
                self._headers[token.header] = token.prefix + token.value
        if base.userinfo:
            basic = base64.b64encode(f"{base.username}:{base.password}".encode()).decode()
            self._headers["Authorization"] = f"Basic {basic}"
            secrets += [basic, base.password or base.username]
        self.given = bool(secrets) or any(is_ambiguous(name) for name, _ in data_params)
        """Whether the user may have given a credential."""
        self._query = str(httpx.QueryParams(tuple(self._params))).encode()

        # Data loses only what is surely secret. A message can also do without what merely may be.
        possible_secrets = [
            value
            for name, value in data_params
            if len(value) >= (_SHORTEST_IN_MESSAGES if is_ambiguous(name) else _SHORTEST_IN_DATA)
        ]
        self._in_data = [text.encode() for text in _spellings(secrets) if len(text) >= _SHORTEST_IN_DATA]
        self._in_messages = _spellings(secrets + possible_secrets)

    def belong_to(self, url: httpx.URL) -> bool:
        return _origin(url) == self._origin

    def sign(self, request: httpx.Request) -> httpx.Request:
        """A copy of the request with the secrets on it, if it goes to their origin."""
        if not (self._headers or self._query) or not self.belong_to(request.url):
            return request
        url = request.url
        if self._query:
            url = url.copy_with(query=url.query + b"&" + self._query if url.query else self._query)
        headers = request.headers.copy()
        headers.update(self._headers)
        return httpx.Request(request.method, url, headers=headers, content=request.content)

    def remove_from_url(self, url: httpx.URL) -> httpx.URL:
        """Make a link from the server fit to store and to follow. `sign` puts back what belongs there."""
        if problem := _problem(url):
            raise ValueError(f"a link cannot be followed: {problem}")
        ours = {name for name, _ in self._params}
        pairs = [pair for pair in url.query.decode().split("&") if unquote_plus(pair.split("=")[0]) not in ours]
        url = url.copy_with(userinfo=b"", query="&".join(pairs).encode() or None, fragment=None)
        return httpx.URL(self.mask_in_data(str(url).encode()).decode())

    def mask_in_data(self, data: bytes) -> bytes:
        for secret in self._in_data:
            data = data.replace(secret, _HIDDEN.encode())
        return data

    def quote(self, text: str) -> str:
        """Make text from the server fit for a one-line message."""
        for secret in self._in_messages:
            text = text.replace(secret, _HIDDEN)
        return printable(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def _origin(url: httpx.URL) -> tuple[str, bytes, int | None]:
    return url.scheme, url.raw_host, url.port


def _spellings(secrets: list[str]) -> list[str]:
    """Each secret as a URL or JSON may carry it, longest first so that no tail is left."""
    found = set()
    for secret in filter(None, secrets):
        escaped = json.dumps(secret)[1:-1]
        found |= {secret, quote(secret), quote(secret, safe=""), quote_plus(secret)}
        found |= {escaped, escaped.replace("/", "\\/")}
    return sorted(found, key=len, reverse=True)
