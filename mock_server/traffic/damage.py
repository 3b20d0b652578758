"""Ways to break a reply after its route has made it."""

import asyncio
import json
import socket
import struct
import zlib
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import chain, repeat
from typing import Any

from starlette.types import Message, Receive, Scope, Send

_MEBIBYTE = b" " * 2**20
_HUGE_MEBIBYTES = 256
_NESTING_DEPTH = 100_000
_DRIP_SECONDS = 0.25
_SLOW_SECONDS = 24
"""Slow, but within the usual timeout of 30 seconds."""
_HTML = b"<!DOCTYPE html><html><body><h1>We will be right back</h1></body></html>"
_NONSENSE = (b"", b"soon", b"-1", b"NaN", b"1e999", b"12, 34", b"\xff")


@dataclass
class HeldReply:
    """A correct reply, held back so that it can be broken."""

    status: int = 200
    headers: dict[bytes, bytes] = field(default_factory=dict)
    body: bytes = b""

    async def record(self, message: Message) -> None:
        if message["type"] == "http.response.start":
            self.status, self.headers = message["status"], dict(message["headers"])
            self.headers.pop(b"content-length", None)
        else:
            self.body += message.get("body", b"")

    def damage(self, fault: str, variant: int, count_fields: Collection[str]) -> None:
        """Apply the faults that change what is sent."""
        match fault:
            case "5xx" | "html":
                self.status = 200 if fault == "html" else (500, 502, 503, 504)[variant % 4]
                self.headers[b"content-type"], self.body = b"text/html", _HTML
            case "404":
                self._replace(404, b"text/plain", b"404 page not found")
            case "cdn-403":
                self._replace(403, b"text/html", _HTML)
            case "413" | "414" | "504":
                self._replace(int(fault), b"text/html", _HTML)
            case "pause-429":
                self._replace(429, b"application/json", b'{"error":"too many requests"}')
                self.headers[b"retry-after"] = b"60"
            case "pause-403":
                self.headers[b"retry-after"] = b"2"
            case "error-200":
                self.status, self.body = 200, b'{"error":{"code":"internal","message":"try again"}}'
            case "stale-quota":
                stale = {b"x-ratelimit-remaining": b"0", b"x-ratelimit-reset": b"900"}
                others = {name: value for name, value in self.headers.items() if b"ratelimit" not in name}
                self.headers = others | stale
                if variant % 2:
                    self.headers[b"age"] = b"40"
            case "odd-encoding":
                self.body = self.body.decode().encode(("utf-16", "utf-8-sig", "utf-32-be")[variant % 3])
                self.headers[b"content-encoding"] = b"deflate"
                self.body = zlib.compress(self.body, wbits=15 if variant % 2 else -15)
            case "cut-json":
                self.status, self.body = 200, self.body[: len(self.body) // 2]
            case "wrong-shape":
                other = b'{"status":"ok"}' if self.body.startswith(b"[") else b'["ok"]'
                self.status, self.body = 200, (other, b"null", b'"ok"', b"")[variant % 4]
            case "deep":
                self.status, self.body = 200, b"[" * _NESTING_DEPTH + b"]" * _NESTING_DEPTH
            case "bomb":
                self.status, self.headers[b"content-encoding"], self.body = 200, b"gzip", _bomb()
            case "garbled-headers":
                usual = (b"x-ratelimit-limit", b"x-ratelimit-remaining", b"x-ratelimit-reset")
                names = [name for name in self.headers if b"ratelimit" in name] or usual
                for place, name in enumerate(names):
                    self.headers[name] = _NONSENSE[(variant + place) % len(_NONSENSE)]
            case "absent-count" | "null-count" | "negative-count" | "high-count" if self.body:
                self.body = json.dumps(_miscount(json.loads(self.body), fault, count_fields)).encode()

    def _replace(self, status: int, content_type: bytes, body: bytes) -> None:
        """Answer as a proxy in front of the API would: with none of the API's headers."""
        self.status, self.headers, self.body = status, {b"content-type": content_type}, body

    async def deliver(self, fault: str | None, scope: Scope, receive: Receive, send: Send) -> None:
        """Send the reply, with the faults that change how it is sent."""
        disconnect = asyncio.create_task(_wait_for_disconnect(receive))

        async def stream(chunks: Iterable[bytes], length: int | None, pause: float = 0) -> None:
            sized = {} if length is None else {b"content-length": b"%d" % length}
            headers = [*(self.headers | sized).items()]
            await send({"type": "http.response.start", "status": self.status, "headers": headers})
            for chunk in chunks:
                await send({"type": "http.response.body", "body": chunk, "more_body": True})
                if (await asyncio.wait([disconnect], timeout=pause))[0]:
                    return

        try:
            match fault:
                case "reset" | "cut-body":
                    if fault == "cut-body":
                        await stream([self.body[: len(self.body) // 2]], len(self.body) + 1)
                    _drop(scope, abruptly=fault == "reset")
                    await disconnect
                case "hang":
                    await disconnect
                case "slow":
                    await asyncio.wait([disconnect], timeout=_SLOW_SECONDS)
                    await stream([self.body], len(self.body))
                case "endless":
                    await stream(chain([self.body[:-1]], repeat(b" ")), None, _DRIP_SECONDS)
                case "trickle":
                    await stream((bytes([byte]) for byte in self.body), len(self.body), _DRIP_SECONDS)
                case "oversized":
                    await stream(chain([self.body], repeat(_MEBIBYTE, _HUGE_MEBIBYTES)), None)
                case _:
                    await stream([self.body], len(self.body))
            if not disconnect.done():
                await send({"type": "http.response.body"})
        finally:
            disconnect.cancel()


def _miscount(value: Any, fault: str, count_fields: Collection[str], is_count: bool = False) -> Any:
    """A copy of a JSON value, with the fault on every number that stands in or under one of the `count_fields`."""
    if isinstance(value, list):
        return [_miscount(item, fault, count_fields) for item in value]
    if isinstance(value, dict):
        changed = {}
        for key, item in value.items():
            holds_count = is_count or key in count_fields
            if not (fault == "absent-count" and holds_count and type(item) is int):
                changed[key] = _miscount(item, fault, count_fields, holds_count)
        return changed
    if is_count and type(value) is int:
        return {"null-count": None, "negative-count": -1, "high-count": value + 1}[fault]
    return value


async def _wait_for_disconnect(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass


def _drop(scope: Scope, *, abruptly: bool) -> None:
    transport = scope.get("state", {}).get("transport")
    if transport is None:  # Called in-process, with no socket to close.
        raise ConnectionResetError("the mock dropped the connection")
    if abruptly and not transport.is_closing():  # With no time to linger, closing sends a TCP reset.
        linger = struct.pack("ii", 1, 0)
        transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)
    transport.close()


@cache
def _bomb() -> bytes:
    def parts() -> Iterator[bytes]:
        packer = zlib.compressobj(wbits=31, strategy=zlib.Z_RLE)
        yield from map(packer.compress, chain(repeat(_MEBIBYTE, _HUGE_MEBIBYTES), [b"{}"]))
        yield packer.flush()

    return b"".join(parts())
