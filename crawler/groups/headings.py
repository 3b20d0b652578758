"""What the heading of a column says about its cells: what kind of name they hold, and on which service."""

import re
from enum import IntEnum
from typing import NamedTuple


class Kind(IntEnum):
    """The surest first."""

    DID = 1
    ADDRESS = 2
    """Mastodon's name@server. The "username" beside it lacks the server."""
    HANDLE = 3
    PROFILE = 4
    ACCOUNT = 5
    ID = 6
    LINK = 7
    NAME = 8


class Heading(NamedTuple):
    kind: Kind
    service: str = ""
    is_phrase: bool = False
    """It has other words too, as a form's question does."""

    @property
    def is_sure(self) -> bool:
        """An "ID" or a "Name" may be a row's number or a person's name. A "handle" or a "GitHub ID" is neither."""
        return self.kind <= Kind.PROFILE or bool(self.service)


_SERVICES = {
    "bluesky": "blue ?sky|bsky",
    "mastodon": "mastodon|fediverse",
    "github": "git ?hub",
    "openalex": "open ?alex",
}
OTHER_SERVICE = "other"
"""Stands for any service that hubseek has no source for."""
_OTHER_SERVICES = "twitter|git ?lab|linked ?in|instagram|facebook|threads|tik ?tok|you ?tube|reddit|discord|orcid"
_NO_ACCOUNTS = re.compile("mail|website|homepage")
_OWNER = "(user|account|member|author|node|profile)?"
_KINDS = {
    Kind.DID: f"{_OWNER}dids?",
    Kind.ADDRESS: "accts?|accountaddress",
    Kind.HANDLE: f"{_OWNER}(handle|login|username|screenname)s?",
    Kind.PROFILE: "profile(url|link)?s?",
    Kind.ACCOUNT: "(account|user|member|actor|node)s?|follower",
    Kind.ID: f"{_OWNER}ids?",
    Kind.LINK: "(account)?(url|link)s?",
    Kind.NAME: "(account)?(label|name)s?|people|followers",  # "Followers" is often their number.
}
"""In lower case, and without spaces or punctuation."""


def read_heading(cell: str) -> Heading | None:
    """None if it does not suggest accounts."""
    service, _ = _service_in(cell)
    # Brackets hold a remark or an example, and at times the service, as in "Handle (Bluesky)".
    _, words = _service_in(re.sub(r"\(.*\)", "", cell))
    if service and not words:
        return Heading(Kind.PROFILE, service)
    if kind := _kind("".join(words)):
        return Heading(kind, service)
    if service and words == ["your"]:
        return Heading(Kind.PROFILE, service, is_phrase=True)
    kinds = [kind for word in words if word != "followers" and (kind := _kind(word))]
    if service and (kinds or "address" in words):
        return Heading(min(kinds, default=Kind.ADDRESS), service, is_phrase=True)
    if re.search("(handle|user ?name)s?$", " ".join(words)):
        return Heading(Kind.HANDLE, is_phrase=True)
    return None


def names_other_addresses(cell: str) -> bool:
    """E-mail addresses and websites have the form of handles."""
    return _NO_ACCOUNTS.search(cell.casefold()) is not None


def _service_in(cell: str) -> tuple[str, list[str]]:
    """The service that a heading names, and its other words."""
    text = re.sub(r"[\W_]+", " ", cell.casefold())
    for service, pattern in (*_SERVICES.items(), (OTHER_SERVICE, _OTHER_SERVICES)):
        rest, count = re.subn(rf"\b({pattern})", "", text)
        if count:
            return service, rest.split()
    return "", text.split()


def _kind(key: str) -> Kind | None:
    return next((kind for kind, pattern in _KINDS.items() if re.fullmatch(pattern, key)), None)
