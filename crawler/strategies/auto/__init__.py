"""The default search. docs/internals/methods.md describes it, and docs/internals/bound.md its confidence.

It has three parts, each of which can be read alone:

- `hunt.py` improves the list;
- `estimate.py` tells how good the list probably is;
- `proof/` bounds what the list can lack, where the source allows that.

`search.py` shares the requests between the hunt and the proof, and `standing.py` says when to stop. All of them work
on one `Survey` of what the replies have told, so that none pays for what another has learnt.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

from crawler.engine.session import Session
from crawler.engine.task import Strategy
from crawler.errors import require_one_goal
from crawler.strategies.auto.goal import DEFAULT_RECALL, Goal
from crawler.strategies.auto.search import Search


@dataclass(frozen=True, kw_only=True)
class Auto(Strategy):
    name: ClassVar[str] = "auto"

    recall: float | None = None
    exact: float | None = None

    def check(self, k: int, budget: int | None) -> None:
        require_one_goal(self.recall, self.exact)

    def goal(self, budget: int | None) -> dict[str, float | str]:
        if self.exact is not None:
            return {"exact": float(self.exact)}
        return {"recall": float(self.recall or DEFAULT_RECALL)} if self.recall or not budget else {}

    async def run(self, session: Session) -> str:
        if self.exact is not None:
            goal = Goal("exact", self.exact)
        elif self.recall is not None:
            goal = Goal("recall", self.recall)
        else:
            goal = Goal("recall", DEFAULT_RECALL, is_explicit=False, stops=session.remaining == math.inf)
        return await Search(session, goal).run()
