"""From a body's bytes to JSON values: lenient wherever the meaning is plain, within bounds on size and nesting."""

import codecs
import json
import re
import zlib
from contextlib import suppress
from typing import Any

from pydantic_core import from_json

from crawler.engine.failures.errors import Cause, RequestFailed

_GZIP = b"\x1f\x8b"
_MOST_LAYERS = 3
_CHARSET = re.compile(r"charset *= *\"?([\w.:-]+)", re.IGNORECASE)
_ESCAPE = re.compile(rb"(\\ud[89ab]..\\ud[c-f]..|\\[^u])|\\ud[89a-f]..", re.IGNORECASE)
"""The group holds an escape that is valid. Any other match is half a surrogate pair."""
_SCRIPT_GUARD = re.compile(rb"\A\s*(\)\]\}',?|while ?\(1\);|for ?\(;;\);)")
_STRING = re.compile(rb'"[^"\\]*(?:\\.[^"\\]*)*"?', re.DOTALL)
_CONTROL = re.compile(rb"[\x00-\x1f]")


def too_large(max_bytes: int, when: str = "") -> RequestFailed:
    return RequestFailed(f"the reply is larger than {max_bytes / 2**20:g} MiB{when}", Cause.BAD_REPLY)


def inflate(body: bytes, encoding: str, max_bytes: int) -> bytes:
    """Goes by the bytes too, because proxies add and remove compression without saying so."""
    deflated = encoding.lower().count("deflate")
    for _ in range(_MOST_LAYERS):
        if body.startswith(_GZIP):
            body = _unpack(body, zlib.MAX_WBITS | 16, max_bytes) or b""
        elif deflated:
            deflated -= 1
            body = _unpack(body, zlib.MAX_WBITS, max_bytes) or _unpack(body, -zlib.MAX_WBITS, max_bytes) or body
        else:
            break
    return body


def as_utf8(body: bytes, content_type: str) -> bytes:
    """Bytes that are valid UTF-8 are taken for it: servers name Latin-1 by default, and rarely mean it."""
    encoding: str = json.detect_encoding(body)
    if encoding.startswith("utf-8"):
        body = body.removeprefix(codecs.BOM_UTF8)
        with suppress(UnicodeDecodeError):
            return body if body.isascii() else body.decode().encode()
        encoding = named[1] if (named := _CHARSET.search(content_type)) else "utf-8"
    try:
        return body.decode(encoding, "replace").encode(errors="replace")
    except (LookupError, UnicodeError):
        return body.decode(errors="replace").encode()


def read_json(body: bytes) -> Any:
    """One name that was cut in the middle of an emoji, or holds a bare tab, should not spoil its whole page."""
    for is_repaired in (False, True):
        try:
            return from_json(_repaired(body) if is_repaired else body)
        except ValueError as error:
            if "recursion limit" in str(error):
                raise RequestFailed("the reply is nested more than 200 levels deep", Cause.BAD_REPLY) from None
    raise RequestFailed("the reply is not JSON, or is cut off", Cause.BAD_REPLY)


def _repaired(body: bytes) -> bytes:
    """Without a guard against scripts, with U+FFFD for half a surrogate pair, and with control characters escaped."""

    def escape_controls(string: re.Match[bytes]) -> bytes:
        return _CONTROL.sub(lambda char: rb"\u%04x" % ord(char[0]), string[0])

    body = _SCRIPT_GUARD.sub(b"", body)
    body = _ESCAPE.sub(lambda match: match[1] or rb"\ufffd", body)
    return _STRING.sub(escape_controls, body)


def _unpack(body: bytes, form: int, max_bytes: int) -> bytes | None:
    """None if it is not packed in this form. A gzip body may be several members in a row."""
    unpacked = bytearray()
    while True:
        unpacker = zlib.decompressobj(form)
        try:
            unpacked += unpacker.decompress(body, max_bytes + 1 - len(unpacked))
        except zlib.error:
            return None
        if len(unpacked) > max_bytes:
            raise too_large(max_bytes, " when decompressed")
        if not (body := unpacker.unused_data).startswith(_GZIP):
            return bytes(unpacked) if unpacker.eof else None
