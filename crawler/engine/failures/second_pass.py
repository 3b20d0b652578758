"""Decides which degrees and withheld lists to ask for again before the search stops. It sends nothing.

An account is in doubt if the source gave it no degree, or one below the number of lists that name it. It could change
the result if it is prominent: named about as often as the accounts that are in the result.
"""

import math
import random
from collections import Counter
from collections.abc import Collection, Iterator

from crawler.engine.failures.retry import tries_needed
from crawler.engine.mentions import Mentions
from crawler.engine.requests import Outcome, Request

_LEAST_MENTIONS = 2
_LEAST_ACCOUNTS = 10
_SMALLEST_SAMPLE = 2
_LIST_SAMPLE_SHARE = 0.01
"""Of this run's requests."""
_MOST_WITHHELD_LISTS = 10_000
_STALE_COUNT_MARGIN = 1.1
"""A count may be a little behind the lists."""


class SecondPass:
    def __init__(self, mentions: Mentions) -> None:
        self._mentions = mentions
        self._confirmed: set[str] = set()
        """The accounts that this run has asked for again, alone. A later run asks once more."""
        self._recovered: set[str] = set()
        """The accounts in doubt that got a degree, or another one, when they were asked for again."""
        self._repeats: Counter[str] = Counter()
        self._withheld: dict[Request, None] = {}
        """Lists that were gone, in this run's replies or in stored ones."""
        self._has_sampled_lists = False
        self.looked_up = 0
        """How many accounts this run has asked for."""

    def prominent(self, top: Collection[str]) -> list[str]:
        """The accounts in doubt that could change the result, most named first."""
        counts = self._mentions.counts
        in_top = sorted(counts[name] for name in top)
        # Mentions vary by chance, so half of what the less named accounts of the result have is enough.
        lower_quartile = in_top[len(in_top) // 4] if in_top else 0
        least = max(lower_quartile / 2, _LEAST_MENTIONS)
        in_doubt = [name for name in self._in_doubt() if counts[name] >= least and name not in top]
        in_doubt.sort(key=lambda name: (-counts[name], name))
        return in_doubt[: max(len(top), _LEAST_ACCOUNTS)]

    def unconfirmed(self, top: Collection[str]) -> list[str]:
        return [name for name in self.prominent(top) if name not in self._confirmed]

    def others(self, batch_size: int) -> list[str]:
        """Which of the other accounts in doubt to ask for next. Empty when enough has been done."""
        in_doubt = [name for name in self._in_doubt() if name not in self._recovered]
        if self._recovered:
            # Look-ups do lose accounts. Each is asked for again, and more often the more common that is.
            repeats = max(tries_needed(len(self._recovered) / (self.looked_up + 1)) - 1, 1)
            names = [name for name in in_doubt if self._repeats[name] < repeats]
        elif not self._repeats:
            # One sample, of the most named, shows whether they do.
            counts = self._mentions.counts
            in_doubt = [name for name in in_doubt if name not in self._confirmed]
            names = sorted(in_doubt, key=lambda name: (-counts[name], name))[: max(batch_size, _SMALLEST_SAMPLE)]
        else:
            names = []
        self._repeats.update(names)
        return names

    def note_answer(self, outcome: Outcome, *, alone: bool) -> None:
        """Take note of a look-up of the second pass."""
        for node in outcome.reply:
            if node.id in outcome.request.accounts and node.degree not in (None, self._mentions.degrees.get(node.id)):
                self._recovered.add(node.id)
        if alone:
            self._confirmed.update(outcome.request.accounts)

    def note_list(self, request: Request, *, is_gone: bool) -> None:
        if not is_gone:
            self._withheld.pop(request, None)
        elif len(self._withheld) < _MOST_WITHHELD_LISTS:
            self._withheld[request] = None

    def withheld_lists(self, sent: int, *, any_was_false: bool) -> list[Request]:
        """Which to ask for next: one small sample, or all of them once any has turned out not to be gone."""
        chosen = list(self._withheld)
        if not any_was_false:
            size = 0 if self._has_sampled_lists else math.ceil(_LIST_SAMPLE_SHARE * sent)
            chosen = random.Random(sent).sample(chosen, min(size, len(chosen)))
            self._has_sampled_lists = bool(chosen) or self._has_sampled_lists
        for request in chosen:
            del self._withheld[request]
        return chosen

    def _in_doubt(self) -> Iterator[str]:
        yield from self._mentions.missing
        counts = self._mentions.counts
        for name, degree in self._mentions.degrees.items():
            if counts.get(name, 0) > _STALE_COUNT_MARGIN * degree:
                yield name
