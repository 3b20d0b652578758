"""The hunt: whatever is likeliest to put a better node on the list soon. It proves nothing.

It reads four kinds of list, and learns within the crawl which of them pays. Witnesses name a missing hub at a
known rate, on any network. For the other kinds the rate is Good and Turing's: the hubs that a kind has named once,
over those that it has never named. So a kind is dropped once it only repeats itself, and witnesses take over.
"""

import math
from collections.abc import Iterable

import numpy as np

from crawler.strategies.auto import constants
from crawler.strategies.auto.bound import Floats
from crawler.strategies.auto.survey import Survey
from crawler.strategies.auto.tally import Kind
from crawler.strategies.auto.turns import Turns
from crawler.strategies.auto.witnesses import Witnesses
from crawler.strategies.votes import Rows, best

_NO_ROWS = np.zeros(0, np.intp)


class Hunt:
    def __init__(self, survey: Survey, witnesses: Witnesses) -> None:
        self._survey = survey
        self._witnesses = witnesses
        self._turns = Turns(survey.session, read=constants.FIRST_READS)
        self._spent = np.zeros(len(Kind))
        """The requests that each kind of list has cost, with those that verified its entries."""
        self._scouted_entries = self._verifying_rounds = 0
        self._recent_gain = self._recent_requests = 0.0
        self._verifying_pays = False
        self._followed_back: set[str] = set()

    async def advance(self, nodes: float | None) -> bool:
        """Play one round among about so many `nodes`. Return False if there is nothing left to ask."""
        survey, session, table = self._survey, self._survey.session, self._survey.table
        requests, before = session.round_size(constants.HUNT_ROUND), session.asked
        unverified = table.unverified()
        unverified = unverified[table.weight[unverified] > 0]
        unread = _NO_ROWS if survey.reading_verifies else survey.worth_reading()
        kind = self._best_kind(nodes, unread) if len(unread) or self._witnesses.available else None
        verifying = constants.VERIFYING_SHARE if kind is not Kind.WITNESS else constants.VERIFYING_WITNESSES_SHARE
        if survey.reading_verifies:
            verifying = constants.VERIFYING_BY_READING_SHARE
        shares = {"read": 1 - verifying} if kind is not None else {}
        shares |= {"verify": verifying} if len(unverified) else {}
        if not shares:
            return await self._scrape(requests)

        # Votes are worthless once nothing is left to verify them with.
        is_last = session.remaining <= max(requests, session.asked * constants.HUNT_ROUND)
        gain = 0.0
        if len(unverified) and (is_last or self._verifying_pays):
            gain = await self._verify(unverified, requests)
        else:
            with self._turns.take(shares) as move:
                if kind is None or move == "verify":
                    gain = await self._verify(unverified, requests)
                else:
                    await self._read(kind, unread, requests)
        self._weigh(gain, max(1, session.asked - before))
        return True

    def _best_kind(self, nodes: float | None, unread: Rows) -> Kind:
        survey, table, witnesses = self._survey, self._survey.table, self._witnesses
        kinds = [Kind.WITNESS] if witnesses.available else []
        if len(unread):
            kinds += [Kind.LARGEST, Kind.SMALLEST]
        if witnesses.available and witnesses.tells_length and not survey.session.traits.lists_come_free:
            kinds.append(Kind.SCOUTED)
        poorest = min(kinds, key=lambda kind: self._spent[kind])
        if len(kinds) == 1 or self._spent[poorest] <= constants.LEAST_SHARE * self._spent.sum():
            return poorest
        verified = np.flatnonzero(table.degree[: len(table)] > 0)
        hubs = best(verified, table.degree[verified], survey.session.top.k + constants.RUNNERS_UP)
        named = table.named_by[hubs]
        once, never = (named == 1).sum(axis=0) + constants.PRIOR_ONCE, (named == 0).sum(axis=0) + constants.RUNNERS_UP
        rates = once / never / (self._spent + 1)
        rates[Kind.WITNESS] = constants.WITNESS_WORTH * self._witness_rate(hubs, nodes)
        return max(kinds, key=lambda kind: rates[kind])

    def _witness_rate(self, hubs: Rows, nodes: float | None) -> float:
        """Votes per request for a node that would just enter the list."""
        table, least = self._survey.table, self._survey.session.top.cutoff + 2
        if nodes is None:
            spare_votes = np.maximum(table.votes[hubs] - 0.5, 0).sum()  # a first vote may be why a hub is known
            nodes = (table.draws + 1) * (table.degree[hubs].sum() + least) / (spare_votes + 0.5)
        return least / nodes / self._witnesses.draw_price

    async def _read(self, kind: Kind, unread: Rows, requests: int) -> None:
        survey, table, before = self._survey, self._survey.table, self._survey.session.asked
        if kind is Kind.WITNESS:
            await self._witnesses.hear(math.ceil(requests / min(1, self._witnesses.draw_price)))
        elif kind is Kind.SCOUTED:
            await self._scout(unread[table.drawn[unread]], requests)
        else:
            appeal = self._fullness(unread) * self._appeal(kind, unread)
            self._credit(kind, await survey.read(table.named(best(unread, appeal, requests))))
        self._spent[kind] += max(survey.session.asked - before, 0.5)

    def _appeal(self, kind: Kind, rows: Rows) -> Floats:
        """On some networks hubs list hubs. On others they list leaves, and those who list hubs are middling.

        Either way, a node that many lists have named lies in a region that is well covered.
        """
        table = self._survey.table
        size, mentions = table.degree[rows] + 1.0, table.named_by[rows].sum(axis=1) + table.votes[rows] + 1.0
        if kind is Kind.LARGEST:
            return np.asarray(size**constants.LARGEST_POWER / mentions)
        return np.asarray(((table.weight[rows] + 1) / (size * mentions**2)) ** constants.SMALLEST_POWER)

    async def _scout(self, drawn: Rows, requests: int) -> None:
        """Read the fullest pages of random nodes, or look more of them up once those left are nearly empty."""
        survey, table, witnesses = self._survey, self._survey.table, self._witnesses
        fullness = self._fullness(drawn)
        good = fullness >= constants.POOREST_PAGE * self._scouted_entries / max(1, self._spent[Kind.SCOUTED])
        if good.any():
            votes = await survey.read(table.named(best(drawn[good], fullness[good], requests)))
            self._scouted_entries += sum(map(len, votes))
            return self._credit(Kind.SCOUTED, votes)
        wanted = math.ceil(requests / 4) * survey.batch_size
        rows = _NO_ROWS
        while 2 * len(rows) <= wanted and (names := await witnesses.take(wanted - len(rows))):
            new = table.rows(names)
            rows = np.r_[rows, new[table.pages[new] == 0]]
        table.drawn[rows] = True
        return await witnesses.screen(table.named(rows), most=wanted)

    async def _verify(self, unverified: Rows, requests: int) -> float:
        """Return the gain: each node counts by how near it comes to the list."""
        survey, table, session = self._survey, self._survey.table, self._survey.session
        scores, least, before = survey.promise(unverified), session.top.cutoff + 2, session.asked
        self._verifying_rounds += 1
        if self._verifying_rounds % constants.PLAIN_VOTES_EVERY == 0:  # for hubs that only outlying nodes list
            scores = table.votes[unverified] + scores / (2 * scores.max())
        rows = best(unverified, scores, requests * survey.batch_size)
        named = table.named_by[rows].astype(float)
        named[:, Kind.WITNESS] = table.votes[rows]
        await survey.verify(rows)
        shares = (named / np.maximum(named.sum(axis=1, keepdims=True), 1)).mean(axis=0)
        self._spent += shares * (session.asked - before)
        is_full = len(rows) == requests * survey.batch_size and not survey.reading_verifies
        return is_full * float((np.clip(table.degree[rows] / least, 0, 1) ** constants.NEARNESS_POWER).sum())

    def _weigh(self, gain: float, requests: int) -> None:
        """Verifying goes on out of turn while it brings far more than a request has brought of late."""
        self._recent_gain = constants.MEMORY * self._recent_gain + gain
        self._recent_requests = constants.MEMORY * self._recent_requests + requests
        self._verifying_pays = gain / requests > constants.FAR_MORE * self._recent_gain / self._recent_requests

    def _fullness(self, rows: Rows) -> Floats:
        """The entries of each list's next page. A new list shows a new region, so later pages count for less."""
        return self._survey.next_entries(rows) / (1 + self._survey.table.pages[rows])

    def _credit(self, kind: Kind, votes: Iterable[Rows]) -> None:
        named_by = self._survey.table.named_by
        for rows in votes:
            named_by[rows, kind] = np.minimum(named_by[rows, kind], 254) + 1

    async def _scrape(self, requests: int) -> bool:
        """With no witnesses and no votes left, try the nodes that nobody voted for, and then followers."""
        survey, session, table = self._survey, self._survey.session, self._survey.table
        unread = table.unread()
        if len(rows := table.unverified()):
            await survey.verify(rows[: requests * survey.batch_size])
        elif len(rows := unread[table.pages[unread] < constants.UNCOUNTED_PAGES]):
            await survey.read(table.named(rows[:requests]))
        elif session.source.directed and session.source.incoming:
            rows = np.flatnonzero(table.degree[: len(table)] > 0)
            names = table.named(best(rows, table.degree[rows], requests + len(self._followed_back)))
            names = [name for name in names if name not in self._followed_back][:requests]
            self._followed_back.update(names)
            for listing in (await session.read(names, constants.UNCOUNTED_PAGES, "in")).values():
                survey.note(listing.neighbors, as_votes=False)
            return bool(names)
        return bool(len(rows))
