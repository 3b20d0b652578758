"""The gate that every request passes: all limits, then the ledger. It knows nothing of sockets."""

import asyncio
import math
import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from crawler.errors import HubseekError, UsageError
from crawler.findings import Wait
from crawler.net.pacing.headers import Quota
from crawler.net.pacing.inferred import Refusal
from crawler.net.pacing.lanes import Hold, Lane
from crawler.net.pacing.limits import LONGEST_TRUSTED_WAIT, Window, with_margin
from crawler.net.pacing.rates import Rate, parse_rates
from crawler.state import records
from crawler.state.ledger import Ledger, QuotaSpent
from crawler.text import duration

_LONGEST_TRANSIT = 1.0
_SHORTEST_REPORTED_WAIT = 2.0
_SHORTEST_REPORTED_PAUSE = 0.5
_QUOTA_SPENT = "the API's free quota is used up"


class Ticket(NamedTuple):
    """A request that has left. Hand it back once: to `answered`, `refused` or `lost`."""

    sent: float
    lanes: list[Lane]
    slots: list[tuple[Window, float]]
    """Each configured window that it counts in, with the time that it was logged at."""


class Pacer:
    """Lets requests leave in the order they came, as fast as every limit allows.

    A rate without a lane covers all requests. What a reply tells about limits is put down to the last
    lane that its request named. Paid credit is spent only with `paid`, or under a budget.
    """

    def __init__(self, rates: Iterable[str] = (), lanes: Collection[str] = (), *, paid: bool = False) -> None:
        self._paid = paid
        self.rates = parse_rates(rates)
        self._lanes = {name: Lane(name, self.rates) for name in ("", *lanes)}
        for rate in self.rates:
            if rate.lane not in self._lanes:
                known = f"its lanes are {', '.join(sorted(lanes))}" if lanes else "it has none"
                raise UsageError(f"the rate {rate} names a lane that this source lacks: {known}")
        self._paused_at = self._paused_until = self._free_again_at = self._failed_at = -math.inf
        self._failure: HubseekError | None = None
        self._pause_reason = ""
        self._quickest_reply = math.inf
        self._reported_until: dict[str, float] = {}
        self._bind_to_loop(None)
        self.attach(Ledger())

    def attach(self, ledger: Ledger) -> None:
        """Charge `ledger` from now on, and take over the quota that earlier processes spent."""
        self.ledger = ledger
        self._reported_until = {}
        offset = self._epoch_offset()
        if free_again_at := ledger.get(records.FREE_AGAIN):
            self._free_again_at = max(self._free_again_at, free_again_at - offset)
        if (pause := ledger.get(records.PAUSE)) and pause.until - offset > self._paused_until:
            self._paused_until, self._pause_reason = pause.until - offset, pause.reason

        for lane in self._lanes.values():
            for window in lane.windows:
                window.restore(self._earlier_sends(lane, window.period))
            resets_at = ledger.get(records.used_up(lane.name))
            if resets_at and 0 < resets_at - ledger.clock() <= LONGEST_TRUSTED_WAIT:
                lane.announced.restore(resets_at - offset)
            if learnt := ledger.get(records.learnt_rate(lane.name)):
                sends = self._earlier_sends(lane, with_margin(learnt.seconds))
                rate = Rate(learnt.requests, learnt.seconds)
                lane.inferred.restore(rate, learnt.confirmations, sends, time.monotonic())

    async def admit(self, lanes: Sequence[str] = (), since: float = math.inf) -> Ticket:
        """Wait until a request may leave, and charge it. `since` is when its first attempt was asked for."""
        if (loop := asyncio.get_running_loop()) is not self._loop:
            self._bind_to_loop(loop)
        route = ",".join(lanes)
        its_lanes = [self._lanes[name] for name in ("", *lanes)]
        async with self._queues[route]:  # asyncio-throttle alone would let one worker take every slot.
            while True:
                self.ledger.check()
                if self._failure and since < self._failed_at:
                    raise self._failure
                if not (hold := self._longest_hold(its_lanes)):
                    break
                await self._wait_for(hold)
            self.ledger.charge(route)
            slots = [(window, await window.take()) for lane in its_lanes for window in lane.windows]
            now = time.monotonic()
            for lane in its_lanes:
                lane.in_flight += 1
                lane.last_sent = now
            return Ticket(now, its_lanes, slots)

    def binding_quota(self, ticket: Ticket, quota: Quota) -> Quota | None:
        """The quota that a reply announces, unless it is known not to hold us back."""
        announced = ticket.lanes[-1].announced

        # Where paid credit takes over from a free quota, the server refuses nothing, so it is for us to stop.
        if quota.prepaid and (self._may_spend or not quota.remaining):
            if not self._may_spend:
                self._free_again_at = time.monotonic() + (quota.resets_in or 0)
                self.ledger.put(records.FREE_AGAIN, self._free_again_at + self._epoch_offset())
            announced.remaining = math.inf
            return None

        is_false_zero = announced.is_refuted and not quota.remaining and quota.prepaid is None
        return None if is_false_zero else quota

    def answered(self, ticket: Ticket, quota: Quota | None = None) -> None:
        now = self._note_return(ticket)

        # A reply that is slower than the quickest may have been held up on its way there, and so counted later.
        self._quickest_reply = min(self._quickest_reply, now - ticket.sent)
        late = min(now - ticket.sent - self._quickest_reply, _LONGEST_TRANSIT)
        for window, logged_at in ticket.slots:
            window.postpone(logged_at, late)

        for lane in ticket.lanes:
            if lane.trial_since is not None and ticket.sent >= lane.trial_since:
                lane.trial_since = None
        self._note_accepted(ticket, ticket.sent + late, fresh=self.is_fresh(ticket))
        self._note_quota(ticket, quota, now)

    def lost(self, ticket: Ticket) -> None:
        """No usable reply came. The server may have counted the request all the same."""
        now = self._note_return(ticket)
        self._note_accepted(ticket, ticket.sent, fresh=False)
        self._note_quota(ticket, None, now)

    def refused(self, ticket: Ticket, quota: Quota | None, asked: float | None) -> None:
        """The server throttled the request, and `asked` for a wait or not. `pause` should follow."""
        now = self._note_return(ticket)
        if quota and quota.prepaid is not None and (asked or 0) > LONGEST_TRUSTED_WAIT:
            raise self._quota_spent(asked or 0, "or after adding credit")
        if quota and quota.remaining == 0 and quota.limit in ticket.lanes[-1].announced.limits:
            return  # This limit is announced, so there is nothing to infer.
        if self.is_fresh(ticket):
            closed_until = ticket.sent + max((asked or 0) - 1, 0)  # The server rounds its wait up.
            open_by = now + asked if asked else math.inf
            ticket.lanes[-1].inferred.note_refusal(Refusal(closed_until, open_by))

    def pause(self, seconds: float, reason: str) -> None:
        """Hold every request, in this process or the next."""
        self._paused_at = time.monotonic()
        self.prolong(seconds, reason)

    def prolong(self, seconds: float, reason: str) -> None:
        """Like `pause`, for the reply to an earlier request: those sent since the pause began stay fresh."""
        now = time.monotonic()
        for lane in self._lanes.values():
            lane.trial_since = now
        if now + seconds > self._paused_until:
            self._paused_until, self._pause_reason = now + seconds, reason
            self.ledger.put(records.PAUSE, records.Pause(self.ledger.clock() + seconds, reason))

    def fail_waiting_calls(self, error: HubseekError) -> None:
        """Fail every call that has begun, rather than let each find out for itself."""
        self._failure, self._failed_at = error, time.monotonic()
        self._wake()

    def tell(self, hold: Hold) -> None:
        """Report a wait, unless it is short or the user knows of it already."""
        shortest = _SHORTEST_REPORTED_PAUSE if hold.reason == self._pause_reason else _SHORTEST_REPORTED_WAIT
        if not hold.reason or hold.seconds < shortest:
            return
        now = time.monotonic()
        self._reported_until = {reason: end for reason, end in self._reported_until.items() if end > now}
        if now + hold.seconds > self._reported_until.get(hold.reason, -math.inf) + 1:
            self._reported_until[hold.reason] = now + hold.seconds
            self.ledger.tell(Wait(hold.reason, hold.seconds))

    def is_fresh(self, ticket: Ticket) -> bool:
        """Whether the request left after the latest pause began. If not, its reply says nothing of the present."""
        return ticket.sent > self._paused_at

    @property
    def _may_spend(self) -> bool:
        return self._paid or self.ledger.budget is not None

    def _quota_spent(self, seconds: float, advice: str) -> QuotaSpent:
        if not any(warning.startswith(_QUOTA_SPENT) for warning in self.ledger.warnings):
            self.ledger.warnings.append(f"{_QUOTA_SPENT}; run the same command in {duration(seconds)}, {advice}")
        return QuotaSpent()

    def _bind_to_loop(self, loop: asyncio.AbstractEventLoop | None) -> None:
        """Locks and events belong to one loop, and each blocking search runs its own."""
        self._loop = loop
        self._queues: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._changed = asyncio.Event()

    def _longest_hold(self, lanes: list[Lane]) -> Hold | None:
        now = time.monotonic()
        longest = Hold(self._paused_until - now, self._pause_reason)
        if (until_free := self._free_again_at - now) > longest.seconds and not self._may_spend:
            if until_free > LONGEST_TRUSTED_WAIT:
                advice = "or spend paid credit now: give a --budget, or set `paid = true` under [source] in a config"
                raise self._quota_spent(until_free, advice)
            longest = Hold(until_free, "the free quota is used up; a --budget would allow paid requests")
        for lane in lanes:
            for hold in lane.holds(now):
                if hold.seconds > longest.seconds:
                    longest = hold
        return longest if longest.seconds > 0 else None

    async def _wait_for(self, hold: Hold) -> None:
        self.tell(hold)
        if hold.window:
            await hold.window.wait()
        else:
            with suppress(TimeoutError):
                async with asyncio.timeout(hold.seconds + 0.001):
                    await self._changed.wait()

    def _note_return(self, ticket: Ticket) -> float:
        for lane in ticket.lanes:
            lane.in_flight -= 1
        self._wake()
        return time.monotonic()

    def _wake(self) -> None:
        self._changed.set()
        self._changed.clear()

    def _note_accepted(self, ticket: Ticket, arrived: float, *, fresh: bool) -> None:
        for lane in ticket.lanes:
            if lane.inferred.note_accepted(ticket.sent, arrived, after_pause=fresh):
                rate = lane.inferred.rate
                learnt = rate and records.LearntRate(rate.requests, rate.seconds, lane.inferred.confirmations)
                self.ledger.put(records.learnt_rate(lane.name), learnt)

    def _note_quota(self, ticket: Ticket, quota: Quota | None, now: float) -> None:
        """A reply's headers are about the last of its lanes. In the others we count the request ourselves."""
        *wider, lane = ticket.lanes
        for other in wider:
            other.announced.note_request(ticket.sent)
        resets_in = quota and (quota.window if quota.resets_in is None else quota.resets_in)
        if quota is None or resets_in is None:
            lane.announced.note_request(ticket.sent)
            return
        resets_at = now + with_margin(resets_in)
        if any(window.rate.requests == quota.limit for window, _ in ticket.slots):
            resets_at -= 1  # A window keeps this very limit, and more finely than a reset in whole seconds.
        lane.announced.limits.append(quota.limit)
        lane.announced.note_headers(quota.remaining, resets_at, ticket.sent, now, lane.in_flight)
        if lane.announced.remaining == 0 and lane.announced.resets_at > now:
            self.ledger.put(records.used_up(lane.name), lane.announced.resets_at + self._epoch_offset())

    def _earlier_sends(self, lane: Lane, seconds: float) -> list[float]:
        offset, now = self._epoch_offset(), self.ledger.clock()
        sends = self.ledger.sends_since(now - seconds)
        in_lane = [at for at, route in sends if not lane.name or lane.name in route.split(",")]
        return [min(at, now) - offset for at in in_lane]  # The clock may have been set back since.

    def _epoch_offset(self) -> float:
        """What to add to a monotonic time to make it mean something to another process."""
        return self.ledger.clock() - time.monotonic()
