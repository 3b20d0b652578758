"""Knows whether the source is answering, finds out when in doubt, and waits for it when it is not.

The evidence is a control: a question that was answered before, asked again.
"""

import asyncio
from collections import Counter
from collections.abc import Sequence
from itertools import cycle

from crawler.engine.adapt import MeteredOracle
from crawler.engine.failures.attempts import ATTEMPT, Attempt, RequestFailed, Sign
from crawler.engine.failures.outage import Outage, Standing
from crawler.engine.failures.questions import DEGREES, LATER_PAGES, NEIGHBORS, RANDOM, Outcome, Question, Says
from crawler.errors import HubseekError
from crawler.oracle import Node, Source
from crawler.state import records
from crawler.state.ledger import Ledger

_CONTROLS_PER_KIND = 3
"""More than one, because an account can be deleted during a crawl."""
_REPLIES_PER_RENEWAL = 256
_SAYS_GONE = 'it answers "gone" or nothing even for accounts that it had before'


class Watch:
    def __init__(self, oracle: MeteredOracle, ledger: Ledger) -> None:
        self.now = 0
        """A clock that counts attempts, so that "sent after" needs no real one."""
        self.lapses = 0
        """How often a control has failed."""
        self.false_gone_at = 0
        """When a control last came back gone or empty."""
        self.outage: RequestFailed | None = None
        """The latest failure, while the source is being waited for."""
        self.source = Source(random_size=0)
        self.starts: list[str] = []
        self.standing = Standing.WORKED_BEFORE if ledger.holds_replies() else Standing.UNKNOWN
        self._oracle = oracle
        self._ledger = ledger
        self._controls = ledger.get(records.ANSWERED) or {
            kind: [arguments[0] if kind == DEGREES else arguments]
            for kind, arguments in (ledger.get(records.CONTROLS) or {}).items()
        }
        self._replies: Counter[str] = Counter()
        self._answering_at: Counter[str] = Counter()
        self._checking = asyncio.Lock()
        self._ended: HubseekError | None = None

    def has_control(self, kind: str) -> bool:
        return kind in self._controls

    def answered_since(self, kind: str, moment: int) -> bool:
        return self._answering_at[kind] > moment

    async def attempt(self, question: Question, timeouts: int = 0) -> Outcome:
        """One try. It waits while the source is being checked, so that an outage costs few requests."""
        if self._checking.locked():
            async with self._checking:
                pass
        outcome = await self._try(question, timeouts)
        if outcome.says is Says.SOMETHING:
            self._note_control(outcome)
        return outcome

    async def check(
        self,
        question: Question,
        since: int | None = None,
        failure: RequestFailed | None = None,
        only: Sequence[Question] = (),
    ) -> Outcome | None:
        """Return once the source answers this kind of question, or raise when patience runs out.

        A reply that was sent for after `since` will do. If `question` met a `failure`, it is among the probes,
        and its outcome is returned if it was the one to get through. `only` replaces the controls.
        """
        async with self._checking:
            if since is not None and self.answered_since(question.kind, since):
                return None
            controls = only or self._controls_for(question.kind)
            if failure and not controls and self.source.random_size:  # Nothing has worked yet, but a draw should.
                controls = [Question(RANDOM, (self.source.random_size, seed)) for seed in range(2)]
            elif failure and not controls and question.names:  # Or the list of another start node.
                controls = [Question(NEIGHBORS, (it, "out", None)) for it in self.starts if it not in question.names]
            probes = [*controls[:2], question, *controls[2:]] if failure and question not in controls else controls
            outage = Outage(self._ledger, failure.seconds if failure else 0.0)
            for number, probe in enumerate(cycle(probes)):
                try:
                    outcome = await self._try(probe, outage.timeouts)
                except RequestFailed as failed:
                    failure = failed
                else:
                    self.outage = None
                    if outcome.says is Says.SOMETHING or (probe == question and outcome.says is Says.NOTHING):
                        self._answering_at[question.kind] = outcome.sent
                        return outcome if probe == question else None
                    if not self.has_control(probe.kind):  # Nothing is known to exist, so any answer must do.
                        return outcome if probe == question else None
                    self.false_gone_at = self.now
                    failure = RequestFailed(f"the source keeps failing: {_SAYS_GONE}", Sign.REFUSED)
                self.lapses, self.outage = self.lapses + 1, failure if number else None
                try:
                    await outage.sit_out(failure, self._standing(probe, only))
                except HubseekError as error:
                    self._ended, self.outage = error, None
                    raise
        return None

    def _standing(self, probe: Question, only: Sequence[Question]) -> Standing:
        if only and not self.has_control(probe.kind):
            return min(self.standing, Standing.SET_UP)
        return self.standing

    async def _try(self, question: Question, timeouts: int) -> Outcome:
        if self._ended:
            raise self._ended
        self.now = sent = self.now + 1
        attempt = Attempt(timeouts)
        outer = ATTEMPT.set(attempt)
        try:
            reply, says = await question.put_to(self._oracle)
        finally:
            ATTEMPT.reset(outer)
            if attempt.replies:
                self.standing = max(self.standing, Standing.SET_UP)
        if says is Says.SOMETHING:
            self.standing = Standing.WORKING
            self._answering_at[question.kind] = max(sent, self._answering_at[question.kind])
        elif question.kind == RANDOM and (attempt.voice.status != 200 or self.source.id_range):
            says = Says.GONE
        return Outcome(question, reply, says, attempt.voice, sent, self.now)

    def _controls_for(self, kind: str) -> list[Question]:
        """One kind of request can be down while the others work, so those serve only where it has no control."""
        kinds = [kind] if kind in self._controls else [*self._controls]
        return [Question(kind, tuple(arguments)) for kind in kinds for arguments in self._controls[kind]]

    def _note_control(self, outcome: Outcome) -> None:
        kind, arguments = question = outcome.question
        if question.route == LATER_PAGES:  # Its cursor may expire.
            return
        self._replies[kind] += 1
        if self._lacks_controls(kind) or self._replies[kind] % _REPLIES_PER_RENEWAL == 0:
            if kind == DEGREES:  # One ID makes a new URL, which no cache can answer.
                arguments = next(((node.id,) for node in outcome.reply if node.id in arguments), arguments)
            self._add_control(kind, arguments)
            # Where lists come inside records, the only ones ever asked for may be those that are withheld.
            for node in outcome.reply.known if kind == NEIGHBORS else outcome.reply:
                if isinstance(node, Node) and node.neighbors and self._lacks_controls(NEIGHBORS):
                    self._add_control(NEIGHBORS, (node.id, "out", None))

    def _lacks_controls(self, kind: str) -> bool:
        return len(self._controls.get(kind, ())) < _CONTROLS_PER_KIND

    def _add_control(self, kind: str, arguments: tuple[object, ...]) -> None:
        self._controls[kind] = [arguments, *self._controls.get(kind, [])[: _CONTROLS_PER_KIND - 1]]
        self._ledger.put(records.ANSWERED, self._controls)
