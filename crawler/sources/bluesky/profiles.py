"""Profiles and lists of them, as the AppView writes them."""

from collections.abc import Sequence

from pydantic import BaseModel, Field

from crawler.oracle import Cursor, Node, Page
from crawler.sources.values import Count, Entries, Flag, Id, Text


class _Label(BaseModel):
    val: Text = None
    neg: Flag = None


class Profile(BaseModel):
    """An entry of a list has all of it but the counts."""

    did: Id
    handle: Text = None
    name: Text = Field(None, alias="displayName")
    description: Text = None
    labels: Entries[_Label] = Field(default_factory=list)
    followers: Count = Field(None, alias="followersCount")
    follows: Count = Field(None, alias="followsCount")

    @property
    def valid_handle(self) -> str | None:
        """Every account whose handle cannot be verified shows the same one."""
        return None if self.handle == "handle.invalid" else self.handle

    def node(self) -> Node:
        counts = self.followers, self.follows
        if any(label.val == "!no-unauthenticated" and not label.neg for label in self.labels):
            return Node(self.did, *counts, hidden=True)
        url = f"https://bsky.app/profile/{self.did}"
        return Node(self.did, *counts, self.valid_handle, url, name=self.name, description=self.description)


class Profiles(BaseModel):
    profiles: Entries[Profile]
    cursor: Text = None

    def page(self) -> Page:
        return _page(self.profiles, self.cursor)


class _ListItem(BaseModel):
    subject: Profile


class _ListView(BaseModel):
    uri: Id
    size: Count = Field(None, alias="listItemCount")


class ListPage(BaseModel):
    about: _ListView = Field(alias="list")
    items: Entries[_ListItem]
    cursor: Text = None

    def page(self) -> Page:
        return _page([item.subject for item in self.items], self.cursor, self.about.size)


class StarterPack(BaseModel):
    members: _ListView | None = Field(None, alias="list")
    """Absent if the list behind the pack was deleted."""


def _page(profiles: Sequence[Profile], cursor: Cursor, size: int | None = None) -> Page:
    nodes = [profile.node() for profile in profiles]
    return Page([node.id for node in nodes], cursor, size, nodes)
