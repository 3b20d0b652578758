"""How the servers that speak Mastodon's API differ. The defaults are those of Mastodon itself."""

import re
from typing import NamedTuple


class Software(NamedTuple):
    page_size: int = 80
    links_every_page: bool = False
    """The last page has a link too, and only an empty one has none."""
    swaps_links: bool = False
    """The link to the next page is labelled "prev"."""
    is_gotosocial: bool = False


def software_of(version: str) -> Software:
    """`version` is what /api/v1/instance says of the software."""
    if re.search("pleroma|akkoma", version, re.IGNORECASE):
        return Software(40, links_every_page=True)
    # GoToSocial gives its own bare version, at times after one of Mastodon's, which are past 1.0.
    if re.search(r"gotosocial|(^|\+)v?0\.", version, re.IGNORECASE):
        return Software(links_every_page=True, is_gotosocial=True)
    return Software(swaps_links="pixelfed" in version.lower())
