"""Any oracle is adapted here, once, to the one interface that the engine speaks."""

import asyncio
import inspect
import threading
import time
from collections.abc import AsyncIterator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from functools import partial
from typing import Any

from crawler.engine.failures.errors import LONGEST_SHARED_PAUSE, Attempts, RequestFailed
from crawler.engine.failures.retry import TRIES_OUTSIDE_A_SEARCH, Retry
from crawler.engine.oracle_errors import as_source_error
from crawler.engine.plain import listed
from crawler.errors import HubseekError, UsageError
from crawler.findings import Wait
from crawler.oracle import Cursor, Direction, NeighborOracle, Node, Page, Source
from crawler.state import records
from crawler.state.ledger import BudgetSpent, Ledger
from crawler.state.records import Identity as Identity
from crawler.text import printable

METHODS = ("describe", "neighbors", "degrees", "random_ids")
_GROUP_METHODS = {"list": "list_members", "search": "search", "names": "look_up_names"}
_MOST_THREADS = 256
_TURN_POLL = 0.02


class MeteredOracle(NeighborOracle):
    """An oracle that charges the ledger for each request it sends, retries and set-up included."""

    patience: float | None = None
    """Seconds to wait out an outage, unless the search says."""
    needs_random_ids: bool = True
    """False while it serves a search that draws none, so that `describe` need not pay to prepare them."""
    server_warning: str = ""
    """The server's own words in the latest reply that lacked something. An error about that lack should quote them."""

    def __init__(self, identity: str) -> None:
        self.identity = identity
        self.attempts = Attempts()
        self._turn = threading.Lock()

    async def identify(self) -> Identity:
        return Identity(self.identity)

    def attach(self, ledger: Ledger) -> None:
        """Charge `ledger` from now on."""
        raise NotImplementedError

    async def resolve(self, name: str) -> str:
        """Turn a start node, as a person typed it, into its ID."""
        return name

    @property
    def group_kinds(self) -> frozenset[str]:
        """Which of "list" and "search" the source has. It is known without a request."""
        return frozenset()

    async def list_members(self, name: str, cursor: Cursor) -> Page:
        """A page of a curated list, named as a person typed it. `Page(withheld=True)` if there is no such list."""
        raise UsageError("this source has no lists")

    async def search(self, words: str, cursor: Cursor) -> Page:
        """A page of the accounts that the source's own search finds."""
        raise UsageError("this source has no search")

    @property
    def names_per_request(self) -> int | None:
        """How many names `look_up_names` takes at once, after `describe`. None means the source's `batch_size`."""
        return None

    def needs_own_request(self, name: str) -> bool:
        """Whether this name cannot share a request with others, as a handle cannot where only IDs go in batches."""
        return False

    async def look_up_names(self, names: Sequence[str]) -> Sequence[Node | None]:
        """Find accounts by handle, ID or profile URL, as people typed them: one entry for each name, in order."""
        found = {node.id: node for node in await self.degrees(names)}
        return [found.get(name) for name in names]

    def with_server_warning(self, message: str) -> str:
        return f"{message} (the server says: {self.server_warning})" if self.server_warning else message

    async def aclose(self) -> None:
        """Let go of connections. The oracle opens new ones if it is used again."""

    @asynccontextmanager
    async def serving(self, ledger: Ledger) -> AsyncIterator[None]:
        """Searches take turns, from any thread or event loop, so that each request is charged to the right one."""
        while not self._turn.acquire(blocking=False):
            await asyncio.sleep(_TURN_POLL)
        try:
            if ledger.patience is None:
                ledger.patience = self.patience
            self.attach(ledger)
            yield
        finally:
            try:
                self.attempts.retry = self.needs_random_ids = True
                self.attach(Ledger())  # The search's journal is about to be closed.
                await self.aclose()
            finally:
                self._turn.release()


class PlainOracle(MeteredOracle):
    """A user's oracle. Each call costs one request, `def` methods run in threads, and errors become ours."""

    def __init__(self, oracle: Any, identity: str | None = None) -> None:
        super().__init__(str(identity or getattr(oracle, "identity", None) or ""))
        self._oracle = oracle
        self._ledger = Ledger()
        self._describe_is_a_request = bool(getattr(oracle, "describe_is_a_request", False))
        self._optional = {kind: name for kind, name in _GROUP_METHODS.items() if callable(getattr(oracle, name, None))}
        methods = (*METHODS, *self._optional.values())
        self._blocking = {name for name in methods if not inspect.iscoroutinefunction(getattr(oracle, name, None))}
        self._threads = ThreadPoolExecutor(_MOST_THREADS) if self._blocking else None
        self._paused_until: float | None = None

    async def identify(self) -> Identity:
        if self.identity:
            return Identity(self.identity)
        source = await Retry().run(partial(self._ask, "describe"), self._ledger, TRIES_OUTSIDE_A_SEARCH)
        kind = _kind(self._oracle)
        text = f"{kind}(directed={source.directed}, nodes={source.nodes}, page_size={source.page_size})"
        return Identity(text, former=(kind,), guessed=True)

    def attach(self, ledger: Ledger) -> None:
        self._ledger = ledger

    async def describe(self) -> Source:
        if self._describe_is_a_request and not self._ledger.get(records.setup("describe")):
            self._ledger.charge()
            self._ledger.put(records.setup("describe"), [True])
        source: Source = await self._ask("describe")
        return source

    async def neighbors(self, node: str, direction: Direction, cursor: Cursor) -> Page:
        page: Page = await self._ask("neighbors", node, direction, cursor)
        return page

    async def degrees(self, nodes: Sequence[str]) -> Sequence[Node]:
        return [*listed("the reply of the oracle's degrees()", await self._ask("degrees", nodes))]

    async def random_ids(self, count: int, seed: int) -> Sequence[str | Node]:
        return [*listed("the reply of the oracle's random_ids()", await self._ask("random_ids", count, seed))]

    @property
    def group_kinds(self) -> frozenset[str]:
        return frozenset(self._optional) - {"names"}

    async def list_members(self, name: str, cursor: Cursor) -> Page:
        page: Page = await self._ask("list_members", name, cursor)
        return page

    async def search(self, words: str, cursor: Cursor) -> Page:
        page: Page = await self._ask("search", words, cursor)
        return page

    async def look_up_names(self, names: Sequence[str]) -> Sequence[Node | None]:
        if "names" not in self._optional:
            return await super().look_up_names(names)
        found = [*listed("the reply of the oracle's look_up_names()", await self._ask("look_up_names", names))]
        if len(found) != len(names):
            raise UsageError("the oracle's look_up_names() must return one Node or None for each name")
        return found

    async def _paid_call(self, method: str, question: tuple[Any, ...]) -> Any:
        self._ledger.charge()
        return await self._call(method, question)

    async def _ask(self, method: str, *question: Any) -> Any:
        await self._wait_for_end_of_pause()
        try:
            return await (self._call if method == "describe" else self._paid_call)(method, question)
        except RequestFailed as failure:
            # A short Retry-After holds all calls. A longer one may concern one account, so the breaker decides.
            if 0 < failure.retry_after <= LONGEST_SHARED_PAUSE:
                self._pause(failure)
            raise

    def _pause(self, failure: RequestFailed) -> None:
        failure.seconds += failure.retry_after
        if self._paused_until is None:
            self._ledger.tell(Wait("the source asks for a pause", failure.retry_after))
        self._paused_until = max(self._paused_until or 0, asyncio.get_running_loop().time() + failure.retry_after)

    async def _wait_for_end_of_pause(self) -> None:
        while (until := self._paused_until) is not None:
            self._ledger.check()
            await asyncio.sleep(until - asyncio.get_running_loop().time())
            if self._paused_until == until:
                self._paused_until = None

    async def _call(self, method: str, question: tuple[Any, ...]) -> Any:
        if not callable(function := getattr(self._oracle, method, None)):
            raise UsageError(f"an oracle needs the methods {', '.join(METHODS)}; {_kind(self._oracle)} lacks {method}")
        start = time.monotonic()
        try:
            if method in self._blocking:
                reply = await asyncio.get_running_loop().run_in_executor(self._threads, _finish, function, question)
                reply = await reply if inspect.isawaitable(reply) else reply
            else:
                reply = await function(*question)
            reply = list(reply) if isinstance(reply, Iterator) else reply
        except (HubseekError, BudgetSpent):
            raise
        except Exception as error:
            message = printable(f"the oracle's {method}() raised {_kind(error)}: {error}"[:300])
            raise as_source_error(message, error, time.monotonic() - start) from error
        if method == "describe" and not isinstance(reply, Source):
            raise UsageError(f"the oracle's describe() must return a crawler.Source, not {_kind(reply)}")
        return reply


def adapt(oracle: Any) -> MeteredOracle:
    return oracle if isinstance(oracle, MeteredOracle) else PlainOracle(oracle)


def _finish(function: Any, question: tuple[Any, ...]) -> Any:
    """Run a blocking method to its end: a generator's requests belong in the thread too."""
    try:
        reply = function(*question)
    except StopIteration as error:  # a future cannot carry it, and would never end
        raise RuntimeError("StopIteration") from error
    return list(reply) if isinstance(reply, Iterator) and not inspect.isawaitable(reply) else reply


def _kind(thing: object) -> str:
    return type(thing).__qualname__
