"""Faults that last: an outage, accounts and lists that always fail, limits on depth and size, cursors that expire."""

import math
import re
from urllib.parse import unquote_plus

from starlette.types import Message, Receive, Scope

from mock_server.accounts import chance
from mock_server.dialects.base import Dialect
from mock_server.settings import parse_spell
from mock_server.traffic.faults import Exchange, ListPage

_REMEMBERED_LISTS = 100_000


class LastingFaults:
    def __init__(self, dialect: Dialect) -> None:
        self._dialect = dialect
        self._settings = settings = dialect.settings
        self._spells = [parse_spell(text) for text in settings.spells]
        self._spell_began: dict[int, float] = {}
        self._list_read_at: dict[tuple[int, bool], float] = {}
        self._bad_list_owners = dialect.accounts.named(settings.bad_list_owners)

        # An ID counts where it stands as a whole parameter, path segment or JSON value.
        names = "|".join(map(re.escape, settings.bad_accounts))
        self._bad_account = re.compile(rf'(?:\bids?(?:\[\])?=|actors?=|[/:|",])(?:{names})(?=[/?&|",]|$)')

        self.depend_on_route = any(
            (
                settings.bad_accounts,
                settings.bad_lists,
                settings.bad_list_owners,
                settings.list_depth,
                settings.cursor_life,
                settings.largest_batch,
            )
        )
        """Whether every reply must be held back until `after_route` has seen what was asked for."""

    def spell(self, request_number: int, now: float) -> str | None:
        """The fault of the spell that this request falls in."""
        for index, spell in enumerate(self._spells):
            if spell.after < request_number <= spell.after + spell.requests:
                began = self._spell_began.setdefault(index, now)
                if now < began + spell.seconds:
                    return spell.kind
        return None

    async def bad_account(self, scope: Scope, receive: Receive) -> tuple[str | None, Receive]:
        """The fault for a request whose text names a bad account, and a `receive` that still has the body."""
        if not self._settings.bad_accounts:
            return None, receive
        messages = [await receive()]
        while messages[-1].get("more_body"):
            messages.append(await receive())
        body = b"".join(message.get("body", b"") for message in messages).decode(errors="replace")
        query = unquote_plus(scope["query_string"].decode(errors="replace"))

        async def receive_again() -> Message:
            return messages.pop(0) if messages else await receive()

        is_named = any(self._bad_account.search(text) for text in (scope["path"], query, body))
        return self._settings.bad_kind if is_named else None, receive_again

    def after_route(self, exchange: Exchange, now: float) -> str | None:
        """The fault for a request that asked for these accounts and pages."""
        settings = self._settings
        if exchange.batch_size > (settings.largest_batch or math.inf):
            return settings.batch_kind

        # A request may name an account in another spelling than the served ID, as GitHub's GraphQL does.
        named = [*exchange.looked_up, *(page.node for page in exchange.pages)] if settings.bad_accounts else []
        if any(self._dialect.served_id(node) in settings.bad_accounts for node in named):
            return settings.bad_kind

        faults = [self._page_fault(page, now) for page in exchange.pages]
        return next(filter(None, faults), None)

    def _page_fault(self, page: ListPage, now: float) -> str | None:
        settings = self._settings
        if page.node in self._bad_list_owners or chance("bad list", settings.seed, page.node) < settings.bad_lists:
            return settings.bad_kind
        if page.start >= (settings.list_depth or math.inf):
            return "400"

        which_list = (page.node, page.incoming)
        unread_for = now - self._list_read_at.get(which_list, -math.inf)
        if page.start and unread_for > (settings.cursor_life or math.inf):
            return "400"
        if len(self._list_read_at) > _REMEMBERED_LISTS:
            self._list_read_at.clear()
        self._list_read_at[which_list] = now
        return None
