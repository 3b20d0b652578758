"""The hunt: whatever is likeliest to put a better node on the list soon. It proves nothing.

It takes turns between verifying the nodes that lists have mentioned most, and reading more lists. It knows a few
kinds of list, and learns within the crawl which of them pay: see `Kind` and `Hunt._best_kind`.
"""

import math

import numpy as np

from crawler.strategies.auto.survey import UNCOUNTED_PAGES, Survey
from crawler.strategies.auto.table import Kind
from crawler.strategies.auto.turns import Turns
from crawler.strategies.auto.witnesses import Witnesses
from crawler.strategies.votes import UNVERIFIED, UNWANTED, Floats, Rows, best

ROUND = 1 / 24
"""The requests of a round, as a share of all before it. Rounds are small, because the hunt learns from each reply."""
_VERIFYING_SHARE = 0.3
"""The rest of the requests read lists. Where a request verifies only one node, the two shares change places."""
_LEAST_SHARE = 0.05
"""No kind of list gets less of the reading, so that one that begins badly can still show its worth."""
_FIRST_CREDIT = 0.25
"""What a kind of list is credited with before it has mentioned any hub."""
_WITNESS_BONUS = 1.6
"""Where they are cheap, witnesses get this multiple of their credit: the other kinds use their region up."""


class Hunt:
    def __init__(self, survey: Survey, witnesses: Witnesses) -> None:
        self._survey = survey
        self._witnesses = witnesses
        self._turns = Turns(survey.session)
        self._sifting_turns = Turns(survey.session)
        self._spent = np.zeros(len(Kind))
        """The requests that each kind of list has cost."""
        self._followed_back: set[str] = set()

    async def advance(self, *, looks_apart: bool = False) -> bool:
        """Play one round. Returns False if nothing is left to ask.

        With `looks_apart`, it reads only witnesses, and first verifies what they list apart from the known hubs.
        """
        survey, session, requests = self._survey, self._survey.session, self._survey.session.round_size(ROUND)
        readable = self._readable()
        candidates = self._candidates(readable)
        verifying = _VERIFYING_SHARE if survey.batch_size > 1 else 1 - _VERIFYING_SHARE

        # Mentions are worthless once no request is left to verify them with.
        is_last_round = session.remaining <= requests and len(candidates)
        shares = {"read": 1 - verifying} if readable and not is_last_round else {}
        if len(candidates) and survey.batch_size > 1:
            shares["verify"] = verifying
        elif len(candidates):
            # One at a time, the weights alone would keep to one region. The witnesses' votes lead to the others.
            shares["verify"] = shares["verify by votes"] = verifying / 2
        if not shares:
            return await self._try_the_rest(requests)

        with self._turns.take(shares) as move:
            if move == "read":
                kind = Kind.WITNESS if looks_apart and Kind.WITNESS in readable else self._best_kind(list(readable))
                await self._read(kind, readable[kind], requests)
                return True
            table = survey.table
            first = (table.degree[candidates] != UNWANTED).astype(float)
            if move == "verify by votes":
                first += table.votes[candidates]
            elif looks_apart:
                first *= 1 + ((table.votes[candidates] > 0) & survey.regions.apart_from(survey.hubs(), candidates))
            await self._verify(candidates, first, requests)
        return True

    def _readable(self) -> dict[Kind, Rows]:
        """The kinds of list that can be read now, each with its nodes whose next page should have entries."""
        survey, table = self._survey, self._survey.table
        readable = {}
        if not survey.reading_verifies:
            unread = table.unread()
            unread = unread[(table.degree[unread] >= 0) | table.eligible[unread]]
            unread = unread[survey.next_entries(unread) > 0]
            verified = unread[table.degree[unread] >= 0]
            kinds = {Kind.ELIGIBLE: unread[table.eligible[unread]], Kind.LARGEST: verified, Kind.SMALLEST: verified}
            readable = {kind: rows for kind, rows in kinds.items() if len(rows)}
            if self._witnesses.are_cheap:
                readable[Kind.FULLEST] = verified[table.drawn[verified]]
        if self._witnesses.available:
            readable[Kind.WITNESS] = np.zeros(0, np.intp)
        return readable

    def _candidates(self, readable: dict[Kind, Rows]) -> Rows:
        """The nodes worth verifying.

        Those that cannot be ranked are too, while no list of an eligible node is at hand: a batch of look-ups shows
        whose lists are long, and so where to look for one.
        """
        survey, table = self._survey, self._survey.table
        rows = table.unverified()
        if survey.is_filtered and survey.batch_size > 1 and Kind.ELIGIBLE not in readable:
            rows = np.r_[rows, np.flatnonzero(table.degree[: len(table)] == UNWANTED)]
        return rows[table.mentions[rows] > 0]

    def _best_kind(self, kinds: list[Kind]) -> Kind:
        """Each kind gets a share of the reading in proportion to the square of its credit per request.

        A hub with m mentions gives each of them the credit 1 / m^2. So, as in Good and Turing's estimate, the hubs that
        were hard to find count most, and a kind that only repeats what is known fades.
        """
        table, spent = self._survey.table, self._spent
        least_tried = min(kinds, key=lambda kind: spent[kind])
        if spent[least_tried] <= _LEAST_SHARE * spent.sum():
            return least_tried
        hubs = self._survey.hubs()
        if not len(hubs):
            hubs = self._survey.hubs(eligible=False)
        mentions = table.mentions_by_kind[hubs].astype(float)
        mentions[:, Kind.WITNESS] = table.votes[hubs]
        credit = _FIRST_CREDIT + (mentions / np.maximum(mentions.sum(axis=1, keepdims=True), 1) ** 2).sum(axis=0)
        if self._witnesses.are_cheap:
            credit[Kind.WITNESS] *= _WITNESS_BONUS
        if self._witnesses.available:
            spent = np.r_[max(spent[0], table.draws * self._witnesses.draw_price), spent[1:]]  # with the proof's
        return max(kinds, key=lambda kind: (credit[kind] / (spent[kind] + 1)) ** 2 / (spent[kind] + 1))

    async def _read(self, kind: Kind, rows: Rows, requests: int) -> None:
        survey, before = self._survey, self._survey.session.asked
        if kind is Kind.WITNESS:
            await self._witnesses.hear(math.ceil(requests / min(1, self._witnesses.draw_price)))
        elif kind is Kind.FULLEST:
            shares = {"sift": _VERIFYING_SHARE} | ({"read": 1 - _VERIFYING_SHARE} if len(rows) else {})
            with self._sifting_turns.take(shares) as move:
                await (self._sift(requests) if move == "sift" else self._read_pages(kind, rows, requests))
        else:
            await self._read_pages(kind, rows, requests)
        self._spent[kind] += max(survey.session.asked - before, 0.5)

    async def _read_pages(self, kind: Kind, rows: Rows, requests: int) -> None:
        table = self._survey.table
        for mentioned in await self._survey.read(table.named(best(rows, self._appeal(kind, rows), requests))):
            table.mentions_by_kind[mentioned, kind] += 1

    async def _sift(self, requests: int) -> None:
        """Look random nodes up, to learn whose lists are long. It is a quarter of a round, since a batch is large."""
        survey, table = self._survey, self._survey.table
        rows = table.rows(await self._witnesses.take(math.ceil(requests / 4) * survey.batch_size))
        table.drawn[rows] = True
        await survey.look_up(rows[np.isin(table.degree[rows], (UNVERIFIED, UNWANTED))])

    def _appeal(self, kind: Kind, rows: Rows) -> Floats:
        """On some networks hubs list hubs. On others they list leaves, and those who list hubs are middling.

        Either way, a node with few mentions lies in a region that is hardly covered. A new list shows a new region
        too, so later pages count for less.
        """
        table = self._survey.table
        entries = self._survey.next_entries(rows) / (1 + table.pages[rows])
        degree, mentions = table.degree[rows] + 1.0, table.mentions[rows] + 1.0
        if kind is Kind.LARGEST:
            return np.asarray(entries * degree / mentions)
        if kind is Kind.SMALLEST:
            return np.asarray(entries / (degree * mentions) ** 0.2)
        if kind is Kind.FULLEST:
            return np.asarray(entries)
        # Eligible nodes list one another, and those in the middle of their circle do so most.
        return np.asarray(entries * mentions)

    async def _verify(self, rows: Rows, first: Floats, requests: int) -> None:
        """Verify the nodes in the order of the whole numbers `first`, and then of their weights."""
        weights = self._survey.table.weight[rows].astype(float)
        # Where witnesses are many, their votes are a fairer sign of a large degree than other mentions.
        if self._witnesses.are_cheap:
            weights *= 1 + self._survey.table.votes[rows]
        await self._survey.verify(best(rows, first + weights / (weights.max() + 1), requests * self._survey.batch_size))

    async def _try_the_rest(self, requests: int) -> bool:
        """With no witnesses and no mentions left, try the other known nodes, and then the lists of followers."""
        survey, session, table = self._survey, self._survey.session, self._survey.table
        unread = table.unread()
        if len(rows := table.unverified()):
            await survey.verify(rows[: requests * survey.batch_size])
        elif len(rows := unread[table.pages[unread] < UNCOUNTED_PAGES]):
            await survey.read(table.named(rows[:requests]))
        elif session.source.directed and session.source.incoming:
            rows = np.flatnonzero(table.degree[: len(table)] > 0)
            names = table.named(best(rows, table.degree[rows], requests + len(self._followed_back)))
            names = [name for name in names if name not in self._followed_back][:requests]
            self._followed_back.update(names)
            for listing in (await session.read(names, UNCOUNTED_PAGES, "in")).values():
                survey.note(listing.neighbors, as_mentions=False)
            return bool(names)
        return bool(len(rows))
