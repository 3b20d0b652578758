"""An account, as Mastodon and the servers that imitate it write one."""

import html
import re
from typing import Any

from pydantic import BaseModel

from crawler.oracle import Node
from crawler.sources.mastodon.software import Software
from crawler.sources.values import Count, Flag, Id, Text, array, read_flag

_BREAK = re.compile(r"<br\b[^<>]*>|</p>", re.IGNORECASE)
_TAG = re.compile(r"<[^<>]*>")

ULID = re.compile("[0-7][0-9A-HJKMNP-TV-Z]{25}")
"""The form of GoToSocial's IDs."""


class _Pleroma(BaseModel):
    hide_followers_count: Flag = None
    hide_follows_count: Flag = None


class Account(BaseModel):
    id: Id
    acct: Id
    url: Text = None
    display_name: Text = None
    note: Text = None
    followers_count: Count = None
    following_count: Count = None
    suspended: Flag = None
    discoverable: Flag = None
    noindex: Flag = None
    pleroma: _Pleroma | None = None
    source: Any = None
    """The account's settings, in a form that differs from server to server."""

    @property
    def is_remote(self) -> bool:
        return "@" in self.acct

    def is_on_gotosocial(self, software: Software) -> bool:
        """The ID tells where the server was not asked for its version."""
        return software.is_gotosocial or ULID.fullmatch(self.id) is not None

    def asks_to_be_hidden(self, software: Software) -> bool:
        match self.source:
            case {"pleroma": {"discoverable": choice}} if read_flag(choice) is False:  # Pleroma and Akkoma
                return True
        if self.discoverable is False:
            return True
        # On Mastodon, noindex asks search engines to leave the profile out. On GoToSocial it only says that
        # the account's posts are not in full-text search, which is the default.
        return bool(self.noindex) and not self.is_on_gotosocial(software)

    def node(self, software: Software) -> Node:
        followers, following = self.followers_count, self.following_count
        if hides := self.pleroma:  # It writes a hidden count as 0.
            followers = followers or None if hides.hide_followers_count else followers
            following = following or None if hides.hide_follows_count else following
        note = html.unescape(_TAG.sub("", _BREAK.sub(" ", self.note or ""))).strip() or None
        return Node(
            self.id,
            followers,
            following,
            self.acct,
            self.url,
            name=self.display_name,
            description=note,
            hidden=self.asks_to_be_hidden(software),
            remote=self.is_remote,
        )


def read_accounts(data: Any) -> list[Account]:
    return [*map(Account.model_validate, array(data))]
