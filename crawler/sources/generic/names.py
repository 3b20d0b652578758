"""What a name that somebody typed may be to an API that a config describes: an ID, a handle, or a link."""

import re
from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import unquote

from crawler.oracle import Node
from crawler.sources.generic.tables import Api, cut_out
from crawler.sources.generic.templates import placeholders
from crawler.sources.names import as_typed, is_same_site, typed_parts

_LINK = re.compile(r"https?://", re.IGNORECASE)


class Name(NamedTuple):
    ids: Sequence[str]
    """The spellings to try as an ID, likeliest first."""
    handle: str | None
    host: str | None
    """The server in a link to an @handle."""
    guessed_from: str | None
    """The link whose last part was taken for an ID, where the config has no pattern for IDs."""
    site: str | None
    """The host of a link that no pattern of the config has read, and that the API is not told."""

    def is_on_site_of(self, node: Node) -> bool:
        """The same name on another site is somebody else."""
        return self.site is None or node.url is None or not _LINK.match(node.url) or is_same_site(self.site, node.url)

    def is_about(self, node: Node) -> bool:
        """A link may end in the number of something else, such as a post, so the record must have that link."""
        if self.guessed_from is None or node.url is None:
            return True
        if not self.is_on_site_of(node):
            return False
        if node.id != self.handle:
            return True
        return typed_parts(node.url.lower())[1:] == typed_parts(self.guessed_from.lower())[1:]


def read_name(typed: str, api: Api) -> Name:
    text = as_typed(typed)
    is_link = bool(_LINK.match(text))
    handle, host = _handle_in_link(text) if is_link else (text.removeprefix("@"), None)
    if pattern := api.node.id_pattern:
        spellings = [cut_out(pattern, text.removeprefix("@")), cut_out(pattern, text)]
    elif api.names and (is_link or text.startswith("@")):
        spellings = []
    else:
        spellings = [handle, text]
    if api.names and api.names.pattern:
        part = cut_out(api.names.pattern, text) or ""
        handle = unquote(part) if is_link else part
    guessed_from = text if is_link and not pattern else None
    is_host_sent = api.names and host and "host" in placeholders(api.names.url, api.names.body)
    is_read_by_config = is_host_sent or (api.names and api.names.pattern)
    site = typed_parts(text)[0] if is_link and not is_read_by_config else None
    return Name(list(dict.fromkeys(filter(None, spellings))), handle or None, host, guessed_from, site)


def _handle_in_link(link: str) -> tuple[str, str | None]:
    """The @handle in a link and the link's server, or else the link's last part."""
    host, *path = typed_parts(link)
    for part in path:
        if part.startswith("@"):
            return part.removeprefix("@"), host
    return path[-1] if path else "", None
