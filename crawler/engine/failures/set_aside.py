"""The requests that kept failing while the source was up. The state file keeps them for the next run."""

from crawler.engine.failures.errors import RequestFailed
from crawler.engine.requests import RANDOM, Request
from crawler.state import records
from crawler.state.ledger import Ledger


class SetAside:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self.requests = dict.fromkeys(Request(*skip) for skip in ledger.get(records.SKIPPED) or ())
        self.last_problem = ""

    def add(self, request: Request, failure: RequestFailed) -> None:
        # Any other draw is as good as this one, so it is not kept.
        if request.kind != RANDOM:
            self.requests[request] = None
            self.last_problem = failure.problem
            self._save()

    def remove(self, request: Request) -> None:
        if request in self.requests:
            del self.requests[request]
            self._save()

    def _save(self) -> None:
        if self._ledger.journal:
            self._ledger.put(records.SKIPPED, [records.Skip(*request) for request in self.requests])
