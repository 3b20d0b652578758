"""Runs trials on one graph side by side: on this machine's cores, or on a Dask cluster."""

import gc
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from crawler.errors import SourceError, UsageError
from crawler.graphs.oracle import GraphOracle
from mock_server.graphs.graph import Graph

_Outcome = TypeVar("_Outcome")
OnProgress = Callable[[str, int, int], None]
"""Is told a task's name, and how many of how many parts are done."""

_CONNECT_SECONDS = 10
_WORKER_ENVIRONMENT = {
    # More threads in each worker would only fight over the cores.
    **dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    # The oracle keeps its answers, which loky would take for a leak.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",
}

_graph: Graph | None = None
_oracles: dict[tuple[str, str, bool], GraphOracle] = {}


class Pool:
    def __init__(self, submit: Callable[..., Any], on_progress: OnProgress | None) -> None:
        self._submit = submit
        self._on_progress = on_progress

    def map(
        self,
        task: str,
        trial: Callable[..., _Outcome],
        jobs: Sequence[tuple[Any, ...]],
        *,
        prices: str,
        hide_count: bool = False,
    ) -> list[_Outcome]:
        """Call `trial(oracle, *job)` for each job, and return the outcomes in the jobs' order."""
        futures = [self._submit(prices, hide_count, trial, job) for job in jobs]
        outcomes = []
        for future in futures:
            outcomes.append(future.result())
            if self._on_progress:
                self._on_progress(task, len(outcomes), len(jobs))
        return outcomes


@contextmanager
def open_pool(
    graph: Graph, *, scheduler: str | None = None, workers: int | None = None, on_progress: OnProgress | None = None
) -> Iterator[Pool]:
    """Each worker gets the graph once. There is one for each core, unless `workers` says otherwise."""
    if scheduler:
        with _dask_client(scheduler) as client:
            shared = client.scatter([graph], broadcast=True, hash=False)[0]
            yield Pool(partial(client.submit, _run, shared, pure=False), on_progress)
        return
    from loky import ProcessPoolExecutor

    executor = ProcessPoolExecutor(workers, initializer=_keep, initargs=(graph,), env=_WORKER_ENVIRONMENT)
    try:
        yield Pool(partial(executor.submit, _run, None), on_progress)
    finally:
        executor.shutdown(kill_workers=True)


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise UsageError("--scheduler needs Dask: install hubseek with its [cluster] extra") from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise UsageError(f"{address} is not a Dask scheduler's address, such as tcp://localhost:8786") from error
    except OSError as error:
        raise SourceError(f"no Dask scheduler answers at {address}") from error


def _keep(graph: Graph) -> None:
    global _graph
    _graph = graph
    gc.set_threshold(200_000)  # trials make many small objects and hardly any cycles
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle


def _run(
    graph: Graph | None, prices: str, hide_count: bool, trial: Callable[..., _Outcome], job: tuple[Any, ...]
) -> _Outcome:
    graph = graph or _graph
    assert graph is not None
    key = (graph.fingerprint, prices, hide_count)
    if (oracle := _oracles.get(key)) is None:
        _oracles.clear()
        oracle = _oracles[key] = GraphOracle(graph, prices, hide_count=hide_count)
    return trial(oracle, *job)
