"""Accounts, lists and starter packs, as people type or paste them."""

import re
from typing import NamedTuple

from crawler.errors import UsageError
from crawler.sources.names import as_typed, typed_parts
from crawler.text import printable

LIST, STARTER_PACK = "app.bsky.graph.list", "app.bsky.graph.starterpack"

_DID = re.compile(r"did:[a-z]+:[a-zA-Z0-9._:%-]{0,2000}[a-zA-Z0-9._-]")
_HANDLE = re.compile(r"([a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?\.)+[a-z]([a-z0-9-]{0,61}[a-z0-9])?")
_LONGEST_HANDLE = 253
_RECORD_KEY = re.compile(r"(?!\.\.?$)[a-zA-Z0-9._:~-]{1,512}")
_APP_HOST = re.compile(r"(\w+\.)?bsky\.app", re.IGNORECASE)
_STARTER_PACK_PATHS = ("starter-pack", "start")


class Record(NamedTuple):
    """A list or a starter pack."""

    maker: str
    """A handle or a DID."""
    collection: str
    key: str


def is_did(text: str) -> bool:
    return _DID.fullmatch(text) is not None


def actor_in(typed: str) -> str | None:
    """The DID or lower-case handle that a name or a link stands for, if it is well formed."""
    first, *path = typed_parts(typed)
    if as_typed(typed).startswith("at://"):
        return _actor(first)
    if len(path) > 1 and path[0] in ("profile", *_STARTER_PACK_PATHS):
        # Other Bluesky apps have these routes too, with the whole handle. A bare name there is another service's.
        is_whole = "." in path[1] or path[1].startswith("did:")
        return _actor(path[1]) if is_whole or _APP_HOST.fullmatch(first) else None
    # The app's own host is a valid handle too, but a link to the app does not mean that account.
    is_link_to_app = "/" in typed and _APP_HOST.fullmatch(first)
    return None if path or is_link_to_app else _actor(first)


def record_in(typed: str) -> Record | None:
    """The list or starter pack that an app link or an AT-URI stands for."""
    match typed_parts(typed):
        case [maker, collection, key] if collection in (LIST, STARTER_PACK):
            pass
        case [_, "profile", maker, "lists", key, *_]:
            collection = LIST
        case [_, route, maker, key, *_] if route in _STARTER_PACK_PATHS:
            collection = STARTER_PACK
        case _:
            return None
    actor = _actor(maker)
    return Record(actor, collection, key) if actor and _RECORD_KEY.fullmatch(key) else None


def not_a_list(typed: str) -> UsageError:
    host, *path = typed_parts(typed)
    if host.lower() == "go.bsky.app" or path[:1] == ["starter-pack-short"]:
        advice = "it is a short link, so open it in a browser and give the address that it leads to"
    else:
        advice = "give a link such as bsky.app/starter-pack/HANDLE/KEY or bsky.app/profile/HANDLE/lists/KEY"
    return UsageError(printable(f"cannot read '{typed}' as a Bluesky list or starter pack; {advice}"))


def _actor(text: str) -> str | None:
    text = text.removeprefix("@")
    if text.startswith("did:"):
        return text if is_did(text) else None
    handle = text.lower() if "." in text else f"{text.lower()}.bsky.social"
    return handle if len(handle) <= _LONGEST_HANDLE and _HANDLE.fullmatch(handle) else None
