"""What every adapter for an HTTP API shares."""

from typing import Self

from crawler.ledger import Ledger
from crawler.net.client import Client
from crawler.oracle import NeighborOracle


class HttpOracle(NeighborOracle):
    """A `NeighborOracle` that asks through a `Client`, and so is `Metered`. Use it with `async with`.

    A subclass writes the oracle's four methods with `self.client.get` or `post`, and pays for set-up
    requests through `self.ledger.once`. `identity` tells the source from others in a state file, and
    defaults to the base URL.
    """

    def __init__(self, client: Client, *, identity: str | None = None) -> None:
        self.client = client
        self.identity = identity or client.identity

    @property
    def ledger(self) -> Ledger:
        return self.client.ledger

    def attach(self, ledger: Ledger) -> None:
        self.client.pacer.attach(ledger)

    async def resolve(self, name: str) -> str:
        """Turn a start node, as a person typed it, into its ID."""
        return name

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.client.aclose()
