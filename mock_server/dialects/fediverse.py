"""How the servers that speak Mastodon's API differ from one another."""

from collections.abc import Collection
from typing import Literal, NamedTuple


class Software(NamedTuple):
    version: str
    has_batch: bool = False
    has_directory: bool = True
    largest_page: int = 80
    largest_offset: int | None = None
    """The directory answers a larger offset as if it were this one."""
    links: Literal["when full", "always", "swapped"] = "when full"
    id_form: str | None = None
    """Makes an ID that is no number out of an account's row."""
    wants_token: bool = False
    privacy_fields: Literal["mastodon", "pleroma", "gotosocial"] = "mastodon"
    """Whose way of writing an account's privacy settings it has."""
    searches_by_id: bool = False
    """A search is paged by `max_id`, and finds nothing at any offset."""


_PLEROMA = Software(
    "2.7.2 (compatible; Pleroma 2.9.1)",
    largest_page=40,
    largest_offset=1000,
    links="always",
    id_form="Az{:016x}",
    privacy_fields="pleroma",
)
_BY_QUIRK = {
    "pleroma": _PLEROMA,
    "akkoma": _PLEROMA._replace(version="2.7.2 (compatible; Akkoma 3.15.2)", largest_offset=None),
    "gotosocial": Software(
        "0.21.0+git-0000000",
        links="always",
        id_form="01J{:023X}",
        wants_token=True,
        privacy_fields="gotosocial",
        searches_by_id=True,
    ),
    "pixelfed": Software("3.5.3 (compatible; Pixelfed 0.12.6)", has_directory=False, links="swapped", wants_token=True),
    "no-batch": Software("4.2.0"),
}


def software(quirks: Collection[str]) -> Software:
    found = next((it for quirk, it in _BY_QUIRK.items() if quirk in quirks), Software("4.5.0", has_batch=True))
    return found._replace(has_directory=False) if "no-directory" in quirks else found
