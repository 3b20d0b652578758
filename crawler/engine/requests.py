"""One request to an oracle, and what came of it."""

import math
import random
from collections.abc import Sequence
from enum import Enum, auto
from itertools import pairwise
from typing import Any, NamedTuple

from crawler.engine.adapt import MeteredOracle
from crawler.engine.plain import plain_draw, plain_node, plain_page
from crawler.oracle import Page

# The kinds of request. A state file holds these words.
NEIGHBORS = "neighbors"
"""A page of an account's list. The arguments are the account, the direction and the cursor."""
MEMBERS = "members"
"""A page of a curated list or of a search. The arguments are its text, "list" or "search", and the cursor."""
DEGREES = "degrees"
"""A look-up. The arguments are the IDs."""
NAMES = "names"
"""A look-up of handles or profile URLs. The arguments are those names."""
RANDOM = "random"
"""A draw of random IDs. The arguments are the count and the seed."""
SET_UP = "set-up"
"""The source's description, or with one argument the ID of a start node."""


class Status(Enum):
    FOUND = auto()
    """The reply names somebody or has a next page, and is stored at once. The second pass checks whom it left out."""
    EMPTY = auto()
    """Provisional: an empty list or draw, or records without a count."""
    GONE = auto()
    """Provisional: a withheld list, or a look-up that found nobody."""
    FAILED = auto()
    """The request kept failing while the source was up. Nothing is stored."""
    DROPPED = auto()
    """A provisional reply that cannot be trusted. It must not be stored, or stay stored."""


class Request(NamedTuple):
    kind: str
    arguments: tuple[Any, ...]

    @property
    def accounts(self) -> tuple[str, ...]:
        """Whom it is about."""
        if self.kind in (DEGREES, NAMES):
            return self.arguments
        return self.arguments[:1] if self.kind in (NEIGHBORS, MEMBERS) else ()

    @property
    def is_later_page(self) -> bool:
        return self.kind in (NEIGHBORS, MEMBERS) and self.arguments[2] is not None

    @property
    def size(self) -> int:
        """How many accounts it asks for at once. A request of size 1 is no batch."""
        return int(self.arguments[0]) if self.kind == RANDOM else max(len(self.accounts), 1)

    def split(self, parts: int) -> list["Request"]:
        """This many batches, of about equal size, that together ask what this one does."""
        bounds = [math.ceil(self.size * part / parts) for part in range(parts + 1)]
        if self.kind != RANDOM:
            return [Request(self.kind, self.arguments[start:stop]) for start, stop in pairwise(bounds)]
        # Each part needs a seed of its own, or they would all draw the same nodes.
        seeds = random.Random(f"parts of {self.arguments}")
        return [Request(RANDOM, (stop - start, seeds.getrandbits(30))) for start, stop in pairwise(bounds)]

    def failed(self) -> "Outcome":
        """To a strategy, a list that cannot be had is withheld, an account is not found, and a draw is None."""
        stand_ins = {DEGREES: [], NAMES: [None] * self.size, RANDOM: None}
        return Outcome(self, stand_ins.get(self.kind, Page(withheld=True)), Status.FAILED)

    async def send_to(self, oracle: MeteredOracle) -> "Outcome":
        """One attempt. The failure handler calls it, as often as it sees fit."""
        reply = await self._reply_of(oracle)
        return Outcome(self, reply, self._status_of(reply))

    async def _reply_of(self, oracle: MeteredOracle) -> Any:
        if self.kind == NEIGHBORS:
            return plain_page(await oracle.neighbors(*self.arguments))
        if self.kind == DEGREES:
            return [plain_node(node) for node in await oracle.degrees(list(self.arguments))]
        if self.kind == RANDOM:
            return plain_draw(await oracle.random_ids(*self.arguments))
        if self.kind == MEMBERS:
            text, group_kind, cursor = self.arguments
            method = oracle.search if group_kind == "search" else oracle.list_members
            return plain_page(await method(text, cursor))
        if self.kind == NAMES:
            return [None if node is None else plain_node(node) for node in await oracle.look_up_names(self.arguments)]
        return await (oracle.resolve(*self.arguments) if self.arguments else oracle.describe())

    def _status_of(self, reply: Any) -> Status:
        if self.kind in (NEIGHBORS, MEMBERS):
            # A filter can empty a page, but no fault makes up a cursor.
            if reply.neighbors or (reply.next is not None and not reply.withheld):
                return Status.FOUND
            return Status.GONE if reply.withheld else Status.EMPTY
        if self.kind == DEGREES:
            # Bare zeros may be empty lists that the oracle has counted.
            if any(node.degree or (node.degree == 0 and (node.out_degree or node.has_text)) for node in reply):
                return Status.FOUND
            return Status.EMPTY if reply else Status.GONE
        if self.kind == NAMES:
            return Status.FOUND if any(reply) else Status.GONE
        if self.kind == RANDOM:
            return Status.FOUND if reply else Status.EMPTY
        return Status.FOUND


class Outcome(NamedTuple):
    request: Request
    reply: Any
    status: Status

    @property
    def is_provisional(self) -> bool:
        return self.status in (Status.EMPTY, Status.GONE)

    @property
    def may_be_stored(self) -> bool:
        return self.status not in (Status.FAILED, Status.DROPPED)


def batches(kind: str, names: Sequence[str], size: int) -> list[Request]:
    return [Request(kind, tuple(names[start : start + size])) for start in range(0, len(names), size)]
