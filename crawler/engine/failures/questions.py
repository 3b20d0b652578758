"""One question to an oracle, and what came of it."""

from enum import Enum, auto
from typing import Any, NamedTuple

from crawler.engine.adapt import MeteredOracle
from crawler.engine.failures.attempts import SUCCESS, Voice
from crawler.engine.plain import plain_draw, plain_node, plain_page
from crawler.oracle import Page

NEIGHBORS, DEGREES, RANDOM, SET_UP = "neighbors", "degrees", "random", "set-up"
LATER_PAGES = "later pages"


class Says(Enum):
    SOMETHING = auto()
    """It names nodes. No failure looks like that, so the source was answering."""
    NOTHING = auto()
    """An empty list or draw, or a look-up with nothing but zeros: that may be an empty list, counted."""
    GONE = auto()
    """A withheld list, a look-up that found nobody, or a draw of dead IDs."""


class Question(NamedTuple):
    kind: str
    arguments: tuple[Any, ...]
    """A page's key; the IDs to look up; a draw's count and seed; or for set-up, a start node's name or nothing."""

    @property
    def route(self) -> str:
        """Its kind, with later pages apart: APIs limit and break those separately."""
        return LATER_PAGES if self.kind == NEIGHBORS and self.arguments[2] is not None else self.kind

    @property
    def names(self) -> tuple[str, ...]:
        """The accounts that it is about."""
        return self.arguments if self.kind == DEGREES else self.arguments[:1] if self.kind == NEIGHBORS else ()

    @property
    def no_reply(self) -> Any:
        """What a strategy gets in place of a reply that cannot be had."""
        return Page(withheld=True) if self.kind == NEIGHBORS else [] if self.kind == DEGREES else None

    async def put_to(self, oracle: MeteredOracle) -> tuple[Any, Says]:
        if self.kind == NEIGHBORS:
            page = plain_page(await oracle.neighbors(*self.arguments))
            return page, Says.SOMETHING if page.neighbors else Says.GONE if page.withheld else Says.NOTHING
        if self.kind == DEGREES:
            nodes = [*map(plain_node, await oracle.degrees(list(self.arguments)))]
            tells = any(node.degree != 0 or node.out_degree or node.has_text for node in nodes)
            return nodes, Says.SOMETHING if tells else Says.NOTHING if nodes else Says.GONE
        if self.kind == RANDOM:
            drawn = plain_draw(await oracle.random_ids(*self.arguments))
            return drawn, Says.SOMETHING if drawn else Says.NOTHING
        return await (oracle.resolve(*self.arguments) if self.arguments else oracle.describe()), Says.NOTHING


class Outcome(NamedTuple):
    """A reply, not yet believed."""

    question: Question
    reply: Any
    says: Says
    voice: Voice = SUCCESS
    sent: int = 0
    arrived: int = 0
    """Both are on the clock of `Watch`, which counts attempts."""
    is_surprise: bool = False
    """It gives no degree to accounts that the lists name most often."""
