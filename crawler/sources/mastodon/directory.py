"""A server's directory of the accounts that opted in: how long it is, and how long a page is."""

import random
from collections.abc import Awaitable, Callable

from crawler.net.client import Client, Params, Reply
from crawler.sources.mastodon.accounts import Account, read_accounts
from crawler.sources.sampling import Extent, find_end

LARGEST_PAGE = 80
_LIKELY_OFFSETS = (1000, 1_000_000)  # Also spares the server offsets in the billions.
_SWITCHED_OFF = (403, 404)


class Directory:
    """`require_server` raises unless the server is up. Only then does a 404 mean that there is no directory."""

    def __init__(self, client: Client, require_server: Callable[[], Awaitable[object]]) -> None:
        self.length = 0
        self.is_cut = False
        """Pleroma answers every offset past a limit of its own as if it were that limit."""
        self.page_size: int | None = None
        """None where the directory is too short to tell."""
        self._client, self._require_server = client, require_server
        self._is_off = False
        self._sizes: dict[int, int] = {}
        self._offsets: dict[str, int] = {}
        """The lowest offset at which each account came first."""

    async def measure(self) -> None:
        self.length = await find_end(self._extent_at, _LIKELY_OFFSETS)
        if self.length and LARGEST_PAGE not in self._sizes.values():
            await self._size_and_start(0)
        largest = max(self._sizes.values())
        self.page_size = largest if largest == LARGEST_PAGE or largest < self.length else None

    async def random_page(self, rng: random.Random) -> list[Account]:
        accounts = await self._page(rng.randrange(0, self.length, self.page_size or self.length))
        return accounts or []

    async def _extent_at(self, offset: int) -> Extent:
        size, start = await self._size_and_start(offset)
        if start < offset:
            self.is_cut = True
            await self._size_and_start(0)  # The server may ignore offsets altogether.
            return Extent((await self._size_and_start(offset))[1] + size, is_end=True)
        # A short page is the last one, or as much as this server ever gives.
        is_end = 0 < size < LARGEST_PAGE and not (await self._size_and_start(offset + size))[0]
        return Extent(offset + size if size else None, is_end)

    async def _size_and_start(self, offset: int) -> tuple[int, int]:
        """The size of the page at `offset`, and where it really starts."""

        async def fetch() -> tuple[int, str | None]:
            refusals = () if any(self._sizes.values()) else _SWITCHED_OFF
            accounts = None if self._is_off else await self._page(offset, refusals)
            if accounts is None and not self._is_off:
                await self._require_server()
                accounts = await self._page(offset, refusals)
                self._is_off = accounts is None
            return (len(accounts), accounts[0].id) if accounts else (0, None)

        stored = await self._client.ledger.once(f"directory:{offset}", fetch)
        size, first = (stored, None) if isinstance(stored, int) else stored  # State files of format 1 hold the size.
        self._sizes[offset] = size
        if first is None:
            return size, offset
        self._offsets[first] = min(offset, self._offsets.get(first, offset))
        return size, self._offsets[first]

    async def _page(self, offset: int, off: tuple[int, ...] = ()) -> list[Account] | None:
        def parse(reply: Reply) -> list[Account] | None:
            return read_accounts(reply.data) if reply.status == 200 else None

        params: Params = {"local": "true", "order": "new", "offset": offset, "limit": LARGEST_PAGE}
        return await self._client.get("/api/v1/directory", parse, params=params, expect=off)
