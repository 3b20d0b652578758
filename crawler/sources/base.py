"""What every source shares: the table that describes it in a config, and the oracle for an HTTP API."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Literal, Self, get_args

from crawler.config.checks import Table
from crawler.config.values import Rates
from crawler.engine.adapt import Identity, MeteredOracle
from crawler.net.client import Client, Failed, Quota, Reply
from crawler.net.pacing.rates import Rate, merge_rates
from crawler.state.ledger import Ledger

Subject = Literal["random", "look-up", "degree", "batch", "list", "page size", "paging", "search"]
"""What `hubseek check` can find fault with."""


class HttpOracle(MeteredOracle):
    """An oracle that asks through a `Client`. Use it with `async with`.

    A subclass writes the oracle's four methods with `self.client.get` or `post`, and pays for set-up
    requests through `self.ledger.once`. `identity` tells the source from others in a state file, and
    defaults to the base URL.
    """

    main_lane: ClassVar[str] = ""
    """The lane that most requests take."""

    def __init__(self, client: Client, *, identity: str | None = None) -> None:
        self.client = client
        super().__init__(identity or client.identity)
        self.attempts = client.attempts

    @property
    def ledger(self) -> Ledger:
        return self.client.ledger

    async def identify(self) -> Identity:
        url = self.client.url_identity
        return Identity(
            self.identity,
            former=[self.identity.replace(url.text, name) for name in url.former],
            without_token=self.identity.replace(url.text, url.without_token or url.text),
            key_digest=url.key_digest,
        )

    def attach(self, ledger: Ledger) -> None:
        self.client.pacer.attach(ledger)

    async def aclose(self) -> None:
        await self.client.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.aclose()


def body(reply: Reply) -> Any:
    """The data of a reply that holds no error. Beside one, a list that is null or empty means nothing."""
    if reply.error:
        raise Failed(reply.error)
    return reply.data


@dataclass(frozen=True, kw_only=True)
class Options:
    """What the caller of `connect` adds to a config."""

    base_url: str | None = None
    rates: Sequence[str] = ()
    local: bool = False
    config_path: Path = Path()


@dataclass(frozen=True)
class OpenedSource:
    """An open source: its oracle, and what is known of its limits."""

    oracle: MeteredOracle
    rates: Sequence[Rate] = ()
    main_lane: str = ""
    announced: Mapping[str, Quota] = field(default_factory=dict)
    """The quota that the server last announced for each lane."""


class SourceTable(Table):
    """A config's [source] table, which knows how to open what it describes."""

    has_local_accounts: ClassVar[bool] = False
    remedies: ClassVar[Mapping[Subject, str]] = {}
    """Where `hubseek check` tells the user to look."""

    rates: Rates | None = None

    @abstractmethod
    async def open(self, options: Options, earlier: OpenedSource | None, closing: AsyncExitStack) -> OpenedSource:
        """`earlier` is what this gave last time. Its limits must go on counting."""

    def limits(self, options: Options, *defaults: str) -> list[str]:
        """The adapter's rates, overridden by the config's, and those by the caller's."""
        return merge_rates(merge_rates(defaults, self.rates or ()), options.rates)


class HttpTable(SourceTable):
    remedies = {  # noqa: RUF012
        subject: "check that the URL is that of the API, or try a --start node"
        for subject in get_args(Subject)
        if subject != "search"
    }

    @abstractmethod
    def build(self, options: Options) -> HttpOracle: ...

    async def open(self, options: Options, earlier: OpenedSource | None, closing: AsyncExitStack) -> OpenedSource:
        if not (link := earlier):
            oracle = self.build(options)
            link = OpenedSource(oracle, oracle.client.pacer.rates, oracle.main_lane, oracle.client.announced)
        closing.push_async_callback(link.oracle.aclose)
        return link


class ApiTable(HttpTable):
    adapter: str
    paid: bool = False
