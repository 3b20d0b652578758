"""The one place that decides what a failure means: this request, this account, this kind of request, or the source.

It goes by evidence. A request that fails is tried again. If it goes on failing while a control is answered, the
account is at fault, and is skipped. If the control fails too, the source is down, and is waited for.
"""

import asyncio
import math
from collections import Counter, defaultdict
from collections.abc import Iterator

from crawler.engine.adapt import MeteredOracle
from crawler.engine.failures.attempts import RequestFailed, Sign, backoff
from crawler.engine.failures.gone import Credence, Keep
from crawler.engine.failures.lists import Lists
from crawler.engine.failures.outage import Standing
from crawler.engine.failures.questions import DEGREES, LATER_PAGES, NEIGHBORS, RANDOM, SET_UP, Outcome, Question, Says
from crawler.engine.failures.watch import Watch
from crawler.errors import SourceError
from crawler.oracle import PageKey, Source
from crawler.state import records
from crawler.state.ledger import Ledger
from crawler.text import counted, printable

_ENOUGH = 12.0
"""Evidence against a question, in nats: passing faults give this much once in 160,000 questions."""
_WEIGHTS = {Sign.SILENT: 6.0, Sign.ERRING: 2.0, Sign.GARBLED: 2.0, Sign.REFUSED: 4, Sign.DENIED: 4, Sign.THROTTLED: 4}
"""The most that one failure adds. It adds less where such failures often pass."""
_LEAST_WEIGHT = 0.5
_USUAL_SKIPS = 3
"""After so many, bad accounts are no surprise on this source, and half the evidence will do."""
_REFUSALS = (Sign.REFUSED, Sign.DENIED)
_MOST_IN_A_ROW = 12
"""Past so many skips, or twice as many refusals, a control's answer is taken to come from a cache."""
_NAMED = 5


class _Unanswerable(Exception):
    """The question alone is at fault: the source answers others."""

    def __init__(self, failure: RequestFailed, first_asked: int) -> None:
        self.failure, self.first_asked = failure, first_asked


class FailureJudge:
    """Stands between the engine and any oracle."""

    def __init__(self, oracle: MeteredOracle, ledger: Ledger) -> None:
        self.watch = Watch(oracle, ledger)
        self.lists = Lists(ledger.journal)
        self.credence = Credence(self.watch, self.answer)
        self._ledger = ledger
        self.earlier_skips = {Question(*skip[:2]): skip.depth for skip in ledger.get(records.SKIPPED) or ()}
        """What earlier runs skipped, and this one has not tried yet; each with its depth."""
        self._skips: dict[Question, int] = {}
        self._last_skip = ""
        self._passed: Counter[Sign] = Counter()
        self._answered = 0
        self._answered_at: Counter[str] = Counter()
        self._in_a_row: defaultdict[str, list[Question]] = defaultdict(list)

    @property
    def given_up(self) -> list[str]:
        """The accounts whose list or degree could not be had."""
        questions = (*self._skips, *self.earlier_skips, *self.credence.misled())
        return list(dict.fromkeys(name for question in questions for name in question.names))

    def gave_up_page(self, key: PageKey) -> bool:
        return bool(self._skips) and (Question(NEIGHBORS, key) in self._skips or self.lists.is_too_deep(key))

    def gave_up_degree(self, name: str) -> bool:
        return bool(self._skips) and Question(DEGREES, (name,)) in self._skips

    def warnings(self) -> Iterator[str]:
        yield from self._ledger.warnings
        if self.watch.outage:
            yield f"the search ended while it was waiting for the source: {self.watch.outage}"
        limit = self.lists.limit
        if limit:
            yield f"the source refuses to go past {counted(limit, 'page')} of a list, so longer lists were cut there"
        skips = self.earlier_skips | self._skips
        if lost := [question for question, depth in skips.items() if not limit or depth < limit]:
            last = f" (last: {self._last_skip})" if self._last_skip else ""
            yield (
                f"the source always failed on the list or degree of {_named(lost)}; that was skipped, so nothing is"
                f" proved, and another run tries again{last}"
            )
        if misled := self.credence.misled():
            yield (
                f'the source said "gone" or nothing of {_named(misled)} when it could not be shown to be answering, so'
                " nothing is proved; another run does not rely on that"
            )

    async def resolve(self, name: str) -> str:
        self.watch.starts.append(found := str((await self._set_up(name)).reply))
        return found

    async def describe(self) -> Source:
        source: Source = (await self._set_up()).reply
        self.lists.source = self.watch.source = source
        return source

    async def answer(self, question: Question, keep: Keep) -> list[Outcome]:
        """The replies to a question that are not yet believed. The rest go to `keep` at once, as do skips."""
        if question.kind == DEGREES and self._has_no_degrees():
            raise SourceError("no look-up finds any account that the source itself names; try `hubseek check`")
        try:
            outcome = await (self._later_page(question) if question.route == LATER_PAGES else self._ask(question))
        except _Unanswerable as verdict:
            if len(question.names) > 1:
                return await self._split(question, keep)
            if not (late := await self._skip(question, verdict)):
                keep(question, question.no_reply, False)
                return []
            outcome = late
        if _is_spoilt(outcome):
            await self.watch.check(question)
            return await self._split(question, keep)
        return self._take(outcome, keep)

    def _has_no_degrees(self) -> bool:
        return self.lists.source.directed and not self.lists.tell_degrees and self.credence.finds_nobody()

    def _take(self, outcome: Outcome, keep: Keep) -> list[Outcome]:
        question = outcome.question
        if question.kind == NEIGHBORS:
            self.lists.follow(question.arguments, outcome.reply)
        if outcome.says is Says.SOMETHING:
            self._answered_at[question.route] = max(outcome.sent, self._answered_at[question.route])
            self._in_a_row.pop(question.route, None)
        parts = self._surprises_apart(outcome) if question.kind == DEGREES else [outcome]
        for part in parts:
            if part.says is Says.SOMETHING:
                keep(part.question, part.reply, True)
        if self.earlier_skips and self.earlier_skips.pop(question, None) is not None:
            self._note_skips()
        return parts

    def _surprises_apart(self, outcome: Outcome) -> list[Outcome]:
        """For a prominent account, no degree is as good as "gone", whatever else the reply holds."""
        names, told = outcome.question.names, {node.id for node in outcome.reply if node.degree}
        if not (lost := tuple(name for name in names if name not in told and self.lists.is_prominent(name))):
            return [outcome]
        surprise = outcome._replace(question=Question(DEGREES, lost), says=Says.GONE, is_surprise=True)
        if outcome.says is Says.GONE or len(lost) == len(names):
            return [surprise._replace(question=outcome.question)]
        return [surprise, outcome._replace(question=Question(DEGREES, tuple(it for it in names if it not in lost)))]

    async def _set_up(self, *arguments: str) -> Outcome:
        question = Question(SET_UP, arguments)
        try:
            return await self.watch.attempt(question)
        except RequestFailed as failure:
            _raise_if_denied(failure, self.watch.standing)
            outcome = await self.watch.check(question, failure=failure, only=[question])
        assert outcome
        return outcome

    async def _ask(self, question: Question, *, hasty: bool = False) -> Outcome:
        """`hasty` takes one refusal for enough."""
        watch, first_asked, lapses = self.watch, self.watch.now, self.watch.lapses
        signs: list[Sign] = []
        evidence = 0.0
        while True:
            try:
                outcome = await watch.attempt(question, Sign.SILENT in signs)
            except RequestFailed as caught:
                failure = caught
            else:
                self._answered += 1
                if signs and watch.lapses <= lapses + len(signs):  # An outage says nothing of how often faults pass.
                    self._passed.update(signs)
                return outcome
            failed_at, sign, is_working = watch.now, failure.sign, watch.standing is Standing.WORKING
            signs.append(sign)
            if question in self.earlier_skips and is_working and watch.lapses == lapses and sign is not Sign.THROTTLED:
                raise _Unanswerable(failure, first_asked)
            evidence += self._weight(Sign.SILENT if failure.pause else sign, question)  # Either try is dear.
            is_enough = evidence >= _ENOUGH or len(signs) == failure.most_tries or (hasty and sign in _REFUSALS)
            is_enough |= question in self.earlier_skips and sign is not Sign.THROTTLED
            self._ledger.check()
            await asyncio.sleep(backoff(len(signs)))
            if is_enough or len(signs) == 2 or not is_working or failure.pause or sign in (Sign.SILENT, Sign.THROTTLED):
                _raise_if_denied(failure, watch.standing)
                # A first page shows nothing about a limit on later ones.
                only = [question] if sign is Sign.THROTTLED and question.route == LATER_PAGES else []
                before = watch.lapses
                if late := await watch.check(question, None if only else failed_at, failure, only):
                    return late
                if watch.lapses != (lapses if len(signs) <= 2 else before):
                    evidence, lapses = evidence / 2, watch.lapses
                elif is_enough:
                    raise _Unanswerable(failure, first_asked)

    def _weight(self, sign: Sign, question: Question) -> float:
        most = _WEIGHTS[sign] * (2 if len(self._skips) >= _USUAL_SKIPS and sign is not Sign.SILENT else 1)
        passing = self._passed[sign] / (self._answered + self._passed.total() + 1)
        weight = max(min(most, -math.log(passing)), _LEAST_WEIGHT) if passing else most
        return 2 * weight if len(question.names) > 1 else weight  # Splitting a batch for nothing loses nothing.

    async def _split(self, question: Question, keep: Keep) -> list[Outcome]:
        """Find the accounts that spoil a batch. If its first half is sound, the second need not be tried whole."""
        names, middle = question.arguments, len(question.arguments) // 2
        outcomes: list[Outcome] = []
        is_suspect = False
        for half in (Question(DEGREES, names[:middle]), Question(DEGREES, names[middle:])):
            if len(half.arguments) == 1:
                outcomes += (parts := await self.answer(half, keep))
                is_suspect = any(part.says is Says.SOMETHING for part in parts)
                continue
            try:
                outcome = None if is_suspect else await self.watch.attempt(half)
            except RequestFailed:
                outcome = None
            outcome = None if outcome and _is_spoilt(outcome) else outcome
            outcomes += self._take(outcome, keep) if outcome else await self._split(half, keep)
            is_suspect = bool(outcome)
        return outcomes

    async def _later_page(self, question: Question) -> Outcome:
        """A cursor that fails may have expired, so the list starts again, and its fresh cursor gets the last word."""
        node, direction, _ = key = question.arguments
        if self.lists.leads_nowhere(key):
            raise _Unanswerable(RequestFailed("its pages go on, and bring nothing new", Sign.REFUSED), self.watch.now)
        depth = self.earlier_skips.get(question) or self.lists.depth(key)
        cut = _Unanswerable(RequestFailed("a later page of a list is missing", Sign.REFUSED), self.watch.now)
        try:
            if not self.lists.is_too_deep(key) or question in self.earlier_skips:
                outcome = await self._ask(question, hasty=not self.lists.source.seekable and depth < _USUAL_SKIPS)
                if outcome.says is not Says.GONE:
                    return outcome
        except _Unanswerable as verdict:
            if self.lists.source.seekable:
                raise
            cut = verdict
        cursor = None
        for step in range(2 if self.lists.source.seekable else depth + 1):
            if self.lists.is_too_deep(key):
                raise cut
            outcome = await self._ask(Question(NEIGHBORS, (node, direction, cursor)))
            if outcome.says is Says.GONE and step:
                raise cut
            if outcome.reply.next is None:  # The account is gone, or its list has shrunk.
                break
            cursor = key[2] if self.lists.source.seekable else outcome.reply.next
        return outcome._replace(question=question)

    async def _skip(self, question: Question, verdict: _Unanswerable) -> Outcome | None:
        """Give a question up, unless so many have failed in a row that their whole kind must be down."""
        if question.route == LATER_PAGES:
            if self.lists.is_too_deep(question.arguments) and question not in self.earlier_skips:
                return None
            self.lists.cut(question.arguments)
        in_a_row = self._in_a_row[question.route]
        is_new = self.earlier_skips.pop(question, None) is None
        if is_new and self._answered_at[question.route] <= verdict.first_asked:
            in_a_row.append(question)
        if len(in_a_row) > _MOST_IN_A_ROW * (2 if verdict.failure.sign in _REFUSALS else 1):
            since, suspects = self.watch.now, in_a_row[::-1]
            if late := await self.watch.check(question, since, verdict.failure, suspects):
                return late
            in_a_row.clear()
            try:
                return await self._ask(question)
            except _Unanswerable:
                pass
        if question.kind != RANDOM:  # The next draw is as good.
            self._skips[question] = self.lists.depth(question.arguments) if question.kind == NEIGHBORS else 0
            self._last_skip = str(verdict.failure).partition("keeps failing: ")[2] or str(verdict.failure)
            self._note_skips()
        return None

    def _note_skips(self) -> None:
        skips = self.earlier_skips | self._skips
        if self._ledger.journal:
            self._ledger.put(records.SKIPPED, [records.Skip(*question, depth) for question, depth in skips.items()])


def _is_spoilt(outcome: Outcome) -> bool:
    """Some APIs answer 404 for a whole batch if one of its accounts is gone."""
    return outcome.says is Says.GONE and outcome.voice.status != 200 and len(outcome.question.names) > 1


def _raise_if_denied(failure: RequestFailed, standing: Standing) -> None:
    if failure.sign is Sign.DENIED and failure.mistake and standing is Standing.UNKNOWN:
        raise failure.mistake from failure.__cause__


def _named(questions: list[Question]) -> str:
    names = sorted({name for question in questions for name in question.names})
    return printable(", ".join(names[:_NAMED])[:400]) + (f" and {len(names) - _NAMED:,} more" if names[_NAMED:] else "")
