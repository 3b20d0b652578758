"""Decides whose degree to ask for again before the search stops. It sends nothing.

An account is in doubt if the source gave it no degree, or one below the number of lists that name it. It could change
the result if it is prominent: named about as often as the accounts that are in the result.
"""

from collections.abc import Collection, Iterator, Sequence

from crawler.engine.mentions import Mentions
from crawler.state import records
from crawler.state.ledger import Ledger

_LEAST_MENTIONS = 2
_LEAST_ACCOUNTS = 10
_STALE_COUNT_MARGIN = 1.1
"""A count may be a little behind the lists."""


class SecondPass:
    def __init__(self, ledger: Ledger, mentions: Mentions) -> None:
        self._ledger = ledger
        self._mentions = mentions
        self._confirmed = set(ledger.get(records.CONFIRMED) or ())
        """The accounts that were asked for again, alone, in this run or an earlier one."""
        self._sampled: set[str] = set()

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

    def confirm(self, names: Sequence[str]) -> None:
        if names:
            self._confirmed.update(names)
            self._ledger.put(records.CONFIRMED, sorted(self._confirmed))

    def sample_of_the_rest(self, batch_size: int) -> list[str]:
        """One batch of the other accounts without a degree, most named first. It shows whether look-ups lose any."""
        counts = self._mentions.counts
        rest = [name for name in self._mentions.missing if name not in self._confirmed and name not in self._sampled]
        return sorted(rest, key=lambda name: (-counts[name], name))[:batch_size]

    def note_sample(self, names: Sequence[str], *, found_any: bool) -> None:
        """A sample that finds nobody speaks for all the others."""
        self._sampled.update(names if found_any else self._mentions.missing)

    def _in_doubt(self) -> Iterator[str]:
        yield from self._mentions.missing
        counts = self._mentions.counts
        for name, degree in self._mentions.degrees.items():
            if counts.get(name, 0) > _STALE_COUNT_MARGIN * degree + 1:
                yield name
