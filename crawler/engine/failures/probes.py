"""Which requests to probe the source with."""

import random
from collections import Counter
from itertools import chain, islice, zip_longest

from crawler.engine.mentions import Mentions
from crawler.engine.requests import DEGREES, NEIGHBORS, RANDOM, SET_UP, Outcome, Request
from crawler.oracle import Node
from crawler.state import records
from crawler.state.ledger import Ledger

_KEPT_PER_KIND = 3
_REPLIES_PER_RENEWAL = 256
_UNTRIED = 16


class Probes:
    """Requests that worked before can name accounts that were deleted since, so untried ones are mixed in."""

    def __init__(self, ledger: Ledger, mentions: Mentions) -> None:
        self.has_random_ids = False
        self.entries_are_like_look_ups = False
        self.later_page: Request | None = None
        """The latest that worked. Its cursor may expire, so it is not kept for another run."""
        self._ledger = ledger
        self._mentions = mentions
        self._worked = ledger.get(records.ANSWERED) or {}
        """For each kind of request, the arguments of a few that named somebody, in this run or an earlier one."""
        self._replies: Counter[str] = Counter()

    def has_worked(self, kind: str) -> bool:
        return kind in self._worked

    def that_worked(self, kind: str) -> list[Request]:
        return [Request(kind, tuple(arguments)) for arguments in self._worked.get(kind, ())]

    def of_any_kind(self) -> Request | None:
        return next((self.that_worked(kind)[0] for kind in self._worked), None)

    def untried(self, suspect: Request) -> list[Request]:
        """Requests of the suspect's kind, about other accounts. No cache can have their replies."""
        if not self._mentions.recent and self._ledger.journal:
            self._mentions.recent += (stored.reply.id for stored in islice(self._ledger.journal.nodes(), _UNTRIED))
        others = [name for name in dict.fromkeys(self._mentions.recent) if name not in suspect.accounts]
        others = random.sample(others, min(len(others), _UNTRIED))
        if suspect.kind == NEIGHBORS and others:
            return [Request(NEIGHBORS, (name, "out", None)) for name in others]
        if suspect.kind == DEGREES and others:
            return [Request(DEGREES, (name,)) for name in others]
        # Where no other account is known yet, a draw has to do.
        can_use_a_draw = suspect.kind == RANDOM or (suspect.kind != SET_UP and not self.has_worked(suspect.kind))
        if self.has_random_ids and can_use_a_draw:
            return [Request(RANDOM, (1, random.getrandbits(30))) for _ in range(_UNTRIED)]
        return []

    def mixed(self, suspect: Request) -> list[Request]:
        """In turn, one that worked and one that is untried."""
        pairs = zip_longest(self.that_worked(suspect.kind), self.untried(suspect)[: 2 * _KEPT_PER_KIND])
        return [probe for probe in chain.from_iterable(pairs) if probe and probe != suspect]

    def note_success(self, outcome: Outcome) -> None:
        """Keep the first few requests of each kind that name somebody, and renew one now and then."""
        request = outcome.request
        if self.entries_are_like_look_ups and not self.has_worked(DEGREES):
            self._keep_look_up_of_an_entry(outcome)
        if request.is_later_page:
            self.later_page = request
            return
        self._replies[request.kind] += 1
        if self._replies[request.kind] > _KEPT_PER_KIND and self._replies[request.kind] % _REPLIES_PER_RENEWAL:
            return
        self.prefer(outcome)

    def prefer(self, outcome: Outcome) -> None:
        """Make a request that named somebody the first probe of its kind."""
        request = outcome.request
        if request.kind == DEGREES:
            # One account is enough, and is never too large a batch.
            largest = max(outcome.reply, key=lambda node: node.degree or 0)
            request = Request(DEGREES, (largest.id,))
        self._keep(request)

        # A list that came inside a record shows that lists exist, and can be asked for like any other.
        for node in outcome.reply if request.kind in (DEGREES, RANDOM) else ():
            if isinstance(node, Node) and node.neighbors and not self.has_worked(NEIGHBORS):
                self._keep(Request(NEIGHBORS, (node.id, "out", None)))

    def _keep_look_up_of_an_entry(self, outcome: Outcome) -> None:
        """Where a list entry holds what a look-up does, an entry's count shows that a look-up should have one."""
        kind = outcome.request.kind
        entries = outcome.reply.known if kind == NEIGHBORS else outcome.reply if kind == RANDOM else ()
        if counted := [node for node in entries if isinstance(node, Node) and node.degree]:
            self._keep(Request(DEGREES, (counted[0].id,)))

    def _keep(self, request: Request) -> None:
        older = [one.arguments for one in self.that_worked(request.kind) if one != request]
        self._worked[request.kind] = [request.arguments, *older][:_KEPT_PER_KIND]
        self._ledger.put(records.ANSWERED, self._worked)
