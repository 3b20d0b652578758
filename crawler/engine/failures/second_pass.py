"""Decides whose degree to ask for again before the search stops. It sends nothing.

An account is in doubt if the source gave it no degree, or one below the number of lists that name it. It could change
the result if it is prominent: named about as often as the accounts that are in the result.
"""

from collections import Counter
from collections.abc import Collection, Iterator

from crawler.engine.failures.retry import tries_needed
from crawler.engine.mentions import Mentions
from crawler.engine.requests import Outcome
from crawler.state import records
from crawler.state.ledger import Ledger

_LEAST_MENTIONS = 2
_LEAST_ACCOUNTS = 10
_SMALLEST_SAMPLE = 2
_STALE_COUNT_MARGIN = 1.1
"""A count may be a little behind the lists."""


class SecondPass:
    def __init__(self, ledger: Ledger, mentions: Mentions) -> None:
        self._ledger = ledger
        self._mentions = mentions
        self._confirmed = set(ledger.get(records.CONFIRMED) or ())
        """The accounts that were asked for again, alone, in this run or an earlier one."""
        self._recovered: set[str] = set()
        """The accounts that had no degree, and got one when they were asked for again."""
        self._repeats: Counter[str] = Counter()
        self.looked_up = 0
        """How many accounts this run has asked for."""

    def prominent(self, top: Collection[str]) -> list[str]:
        """The accounts in doubt that could change the result, most named first."""
        counts = self._mentions.counts
        in_top = sorted(counts[name] for name in top)
        least = max(in_top[len(in_top) // 4] if in_top else 0, _LEAST_MENTIONS)
        in_doubt = [name for name in self._in_doubt() if counts[name] >= least and name not in top]
        in_doubt.sort(key=lambda name: (-counts[name], name))
        return in_doubt[: max(len(top), _LEAST_ACCOUNTS)]

    def unconfirmed(self, top: Collection[str]) -> list[str]:
        return [name for name in self.prominent(top) if name not in self._confirmed]

    def others(self, batch_size: int) -> list[str]:
        """Which of the other accounts without a degree to ask for next. Empty when enough has been done."""
        missing = [
            name for name in self._mentions.missing if name not in self._confirmed and name not in self._recovered
        ]
        if self._recovered:
            # Look-ups do lose accounts. Each is asked for again, and more often the more common that is.
            repeats = max(tries_needed(len(self._recovered) / (self.looked_up + 1)) - 1, 1)
            names = [name for name in missing if self._repeats[name] < repeats]
        elif not self._repeats:
            # One sample, of the most named, shows whether they do.
            counts = self._mentions.counts
            names = sorted(missing, key=lambda name: (-counts[name], name))[: max(batch_size, _SMALLEST_SAMPLE)]
        else:
            names = []
        self._repeats.update(names)
        return names

    def note_answer(self, outcome: Outcome, *, alone: bool) -> None:
        """Take note of a look-up of the second pass. What it says of an account that it asked for alone is final."""
        missing = self._mentions.missing
        self._recovered.update(node.id for node in outcome.reply if node.degree is not None and node.id in missing)
        if alone:
            self._confirmed.update(outcome.request.accounts)
            self._ledger.put(records.CONFIRMED, sorted(self._confirmed))

    def _in_doubt(self) -> Iterator[str]:
        yield from self._mentions.missing
        counts = self._mentions.counts
        for name, degree in self._mentions.degrees.items():
            if counts.get(name, 0) > _STALE_COUNT_MARGIN * degree + 1:
                yield name
