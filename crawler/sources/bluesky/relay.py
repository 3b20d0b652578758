"""Random accounts from the relay's list of all accounts, whose cursors are row numbers."""

import random
import re
from collections.abc import Sequence
from typing import NamedTuple

from pydantic import BaseModel

from crawler.errors import SourceError, UsageError
from crawler.net.client import Client, Failed, Reply
from crawler.sources.base import body
from crawler.sources.sampling import Extent, find_end, thin
from crawler.sources.values import Entries, Flag, Id, Text

_PAGE = 200
_LIKELY_ROWS = (20_000_000, 80_000_000)
_WITHOUT_RELAY = "in a config, name another relay, or set random = false and give --start"


class _Repo(BaseModel):
    did: Id
    active: Flag = None


class _Repos(BaseModel):
    repos: Entries[_Repo]
    cursor: Text = None


class _RelayPage(NamedTuple):
    repos: list[_Repo]
    last_row: int | None
    """None on the list's last page."""


class Relay:
    def __init__(self, client: Client, url: str) -> None:
        self._rows = 0
        self._client, self._url = client, url
        self._has_listed = False

    async def measure(self) -> int:
        """Find about how many rows the list has."""
        self._rows = await find_end(self._extent_at, _LIKELY_ROWS)
        return self._rows

    async def draw(self, count: int, rng: random.Random) -> list[str]:
        """Keep a few accounts of the page at a random row, and fewer where gaps made that page a likelier hit."""
        row = rng.randrange(1 - _PAGE, self._rows)
        repos, last_row = await self._page(max(row, 0))
        if row < 0:  # Pages that begin before the first row give the oldest accounts their full chance.
            repos, density = repos[: _PAGE + row], 1.0
        else:
            density = min(len(repos) / ((last_row or self._rows) - row), 1.0)
        kept = thin(repos, density * count / _PAGE, rng)
        return [repo.did for repo in kept[:count] if repo.active is not False]

    async def _extent_at(self, row: int) -> Extent:
        async def fetch() -> Extent:
            repos, last_row = await self._page(row, no_route=(404, 501))
            return Extent((last_row or row + len(repos)) if repos else None)

        return Extent(*await self._client.ledger.once(f"relay:{row}", fetch))

    async def _page(self, row: int, no_route: Sequence[int] = ()) -> _RelayPage:
        def parse(reply: Reply) -> _RelayPage:
            if reply.status in no_route:
                # Only the API's own answer, from a host that has never listed anybody, shows that it is no relay.
                is_no_relay = reply.data is not None and not self._has_listed
                problem = f"{self._url} does not list accounts as a relay does; {_WITHOUT_RELAY}"
                raise UsageError(problem) if is_no_relay else ValueError(problem)
            if reply.status == 200:
                page = _Repos.model_validate(body(reply))
                if not page.cursor:
                    return _RelayPage(page.repos, None)
                if re.fullmatch("[0-9]{1,18}", page.cursor) and int(page.cursor) > row:
                    return _RelayPage(page.repos, int(page.cursor))
            elif "cursor" not in reply.message.lower():  # The relay's proxy answers 400 when the relay is slow.
                raise Failed(f"status 400 ({reply.message})")
            if self._has_listed or self._rows:
                raise Failed(reply.message or "its cursor is no number")
            raise SourceError(
                f"the relay {self._url} no longer uses numbers as cursors, so random accounts cannot be drawn; "
                + _WITHOUT_RELAY
            )

        url, params = f"{self._url}/xrpc/com.atproto.sync.listRepos", {"limit": _PAGE, "cursor": row}
        page = await self._client.get(url, parse, params=params, lanes=["relay"], expect=[400, *no_route])
        self._has_listed = True
        return page
