"""What a Python user tries first."""

import _thread
import asyncio
import inspect
import re
import signal
import subprocess
import sys
import threading
import time
from datetime import timedelta
from importlib.resources import files

import networkx
import numpy as np
import pytest

import crawler
from crawler import Node, Page, Source, SourceError, UsageError, find_top, find_top_sync
from crawler.lab.oracle import GraphOracle
from mock_server.process import running
from tests.net import virtual
from tests.support import Spy, search

GRAPH = networkx.barabasi_albert_graph(3000, 2, seed=0)
ORACLE = GraphOracle(GRAPH)


class Blocking:
    """Plain methods, one of them a generator."""

    def __init__(self):
        self.threads, self.lists = set(), 0

    def describe(self):
        return Source(nodes=len(GRAPH), batch_size=25, random_size=100)

    def neighbors(self, node, direction, cursor):
        self.threads.add(threading.get_ident())
        self.lists += 1
        self.before_a_list()
        return Page([str(other) for other in GRAPH[int(node)]])

    def degrees(self, nodes):
        for node in nodes:
            self.threads.add(threading.get_ident())
            yield Node(node, GRAPH.degree(int(node)))

    def random_ids(self, count, seed):
        return asyncio.run(ORACLE.random_ids(count, seed))

    def before_a_list(self):
        pass


def test_a_url_a_config_and_one_connection_all_serve_searches(tmp_path):
    with running("pa:500") as server:
        config = tmp_path / "mine.toml"
        config.write_text(f'[source]\nurl = "{server.url}"\n')
        connection = crawler.connect(server.url)
        results = [find_top_sync(source, 3, seed=0) for source in (server.url, config, connection, connection)]
    assert results == results[:1] * 4
    assert [(node.id, node.degree) for node in results[0].top] == server.top[:3]


def test_a_graph_in_any_form_is_searched_directly(tmp_path):
    edges, config = tmp_path / "edges.txt", tmp_path / "mine.toml"
    networkx.write_edgelist(GRAPH, edges, data=False)
    config.write_text('[source]\ngraph = "edges.txt"\nprices = "classic"\n')
    largest = [(str(node), degree) for node, degree in sorted(GRAPH.degree, key=lambda pair: -pair[1])[:2]]
    for graph in (GRAPH, networkx.to_scipy_sparse_array(GRAPH), ORACLE.graph, edges, f"{edges},sep=space", config):
        result = find_top_sync(graph, 2, exact=0.99, seed=0)
        assert [node[:2] for node in result.top] == largest
    assert re.fullmatch(r"the graph edges.txt \(checksum \w+; served a whole list .*\)", result.provenance.source)
    assert find_top_sync(GRAPH, seed=0) == find_top_sync(ORACLE, seed=0)


def test_a_generator_is_searched_directly_and_may_be_directed():
    assert find_top_sync("pa:500", 1, directed=True).top[0].out_degree is not None
    assert len(find_top_sync("procedural:100000", budget=30).top) == 10
    with pytest.raises(UsageError, match="only for a graph"):
        find_top_sync(ORACLE, directed=True)


def test_help_explains_every_argument():
    for function in (find_top, find_top_sync):
        assert all(f" {name}: " in function.__doc__ for name in inspect.signature(function).parameters)


@pytest.mark.parametrize(
    ("source", "advice"),
    [
        (Blocking, "instance"),
        (42, "lacks describe"),
        ("blusky", "bluesky"),
        ("no.csv", "no.csv"),
        ("localhost:1", "http://"),
    ],
)
def test_what_is_no_source_is_named(source, advice):
    with pytest.raises(UsageError, match=advice):
        find_top_sync(source)


def test_a_strategys_class_is_told_from_an_instance():
    with pytest.raises(UsageError, match=r"write Walk\(\)"):
        find_top_sync(ORACLE, strategy=crawler.Walk)


def test_plain_methods_run_in_threads_side_by_side():
    class Meeting(Blocking):
        together = threading.Event()

        def before_a_list(self):
            if len(self.threads) > 1:
                self.together.set()
            elif self.lists > 30:
                self.together.wait(0.05)

    oracle = Meeting()
    result = search(oracle, concurrency=8)
    assert result.top[0].degree == max(degree for _, degree in GRAPH.degree)
    assert oracle.together.is_set() and threading.get_ident() not in oracle.threads


@pytest.mark.parametrize("error", [KeyError("oops"), StopIteration(), ZeroDivisionError()], ids=repr)
def test_any_exception_arrives_as_a_source_error_with_the_list_and_the_cause(error):
    class Buggy(Blocking):
        def before_a_list(self):
            if self.lists > 20:
                raise error

    oracle = Buggy()
    with pytest.raises(SourceError, match=type(error).__name__) as caught:
        search(oracle)
    assert error in (caught.value.__cause__, caught.value.__cause__.__cause__)
    assert (len(caught.value.partial.top), oracle.lists) == (10, 21)


@pytest.mark.parametrize("error", [ConnectionResetError, TimeoutError, type("ReadTimeout", (OSError,), {})])
def test_a_connection_error_or_a_timeout_is_tried_again_and_counted(error):
    class Flaky(Spy):
        tries = 0

        async def neighbors(self, *question):
            self.tries += 1
            if self.tries in (5, 6, 30):
                raise error
            return await super().neighbors(*question)

    flaky, clean = virtual.run(find_top(Flaky(ORACLE), seed=0, concurrency=1)), search(Spy(ORACLE))
    assert (flaky.top, flaky.confidence) == (clean.top, clean.confidence)
    assert flaky.requests >= clean.requests + 3


class Interrupting(Blocking):
    def before_a_list(self):
        if self.lists == 20:
            _thread.interrupt_main()
            time.sleep(1)


@pytest.mark.skipif(threading.current_thread() is not threading.main_thread(), reason="only that one is interrupted")
def test_an_interrupt_keeps_the_list(request):
    # A process in a shell's background starts with the signal ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    with pytest.raises(KeyboardInterrupt) as caught:
        find_top_sync(Interrupting(), concurrency=1)

    async def notebook_cell():
        return find_top_sync(Interrupting(), concurrency=1)

    loop = asyncio.new_event_loop()
    for result in (caught.value.partial, loop.run_until_complete(notebook_cell())):
        assert (result.stop_reason, len(result.top)) == ("interrupted", 10)
    loop.close()


def test_a_cancelled_search_carries_the_list():
    class Cancelling(Spy):
        async def degrees(self, nodes):
            if self.looked_up():
                asyncio.current_task().cancel()
                await asyncio.sleep(0)
            return await super().degrees(nodes)

    async def cancelled():
        with pytest.raises(asyncio.CancelledError) as caught:
            await find_top(oracle, strategy="uniform", budget=99, concurrency=1)
        return caught.value.partial

    oracle = Cancelling(ORACLE)
    best = asyncio.run(cancelled()).top[0].degree
    assert best == max(GRAPH.degree(int(node)) for node in oracle.looked_up())


@pytest.mark.parametrize("limit", [30, "0.5m", timedelta(seconds=30)], ids=str)
@pytest.mark.parametrize("seconds", [1, 10**6], ids=["slow", "hanging"])
def test_a_time_limit_ends_the_search_with_its_list(limit, seconds):
    class Slow(Spy):
        async def neighbors(self, *question):
            await asyncio.sleep(seconds if len(self.calls) > 20 else 0)
            return await super().neighbors(*question)

    async def timed():
        start = virtual.now()
        return await find_top(Slow(ORACLE), time_limit=limit, concurrency=1), virtual.now() - start

    result, took = virtual.run(timed())
    assert (result.stop_reason, len(result.top), result.provenance.goal["time_limit"]) == ("time", 10, 30)
    assert 30 <= took <= 32.1


@pytest.mark.parametrize("limit", [0, -1, "soon", "10 parsecs", float("nan"), True], ids=str)
def test_a_wrong_time_limit_is_named(limit):
    with pytest.raises(UsageError, match="time limit"):
        find_top_sync(ORACLE, time_limit=limit)


def test_results_turn_back_into_the_graphs_own_nodes():
    grid = networkx.grid_2d_graph(3, 3)
    oracle = GraphOracle(grid)
    assert oracle.own_nodes(find_top_sync(oracle, 1)) == [(1, 1)]
    oracle = GraphOracle(networkx.to_scipy_sparse_array(grid))
    assert oracle.own_nodes(find_top_sync(oracle, 1)) == [4]


def test_the_package_is_typed_versioned_and_runnable():
    assert files("crawler").joinpath("py.typed").is_file()
    assert inspect.signature(find_top_sync) == inspect.signature(find_top)
    said = subprocess.run([sys.executable, "-m", "crawler", "--version"], capture_output=True, text=True, check=True)
    assert said.stdout == f"hubseek {crawler.__version__}\n"


@pytest.mark.parametrize(
    ("method", "reply", "message"),
    [
        ("degrees", lambda nodes: [Node(node, "12") for node in nodes], "degrees must be numbers"),
        ("degrees", lambda nodes: None, r"degrees\(\) must be a list"),
        ("random_ids", lambda *_: "123", r"random_ids\(\) must be a list"),
        ("neighbors", lambda *_: Page("1,2"), "neighbors must be a list"),
        ("neighbors", lambda *_: Page(["1"], {"page": 2}), "Page.next"),
        ("neighbors", lambda *_: Page(["1"], 1.5), "Page.next"),
        ("describe", lambda: Source(nodes="3000"), "nodes must be a count"),
    ],
)
def test_a_reply_of_the_wrong_type_is_named_and_never_misread(method, reply, message):
    oracle = Blocking()
    setattr(oracle, method, reply)
    with pytest.raises(UsageError, match=message) as caught:
        search(oracle)
    assert caught.value.partial.stop_reason == "error"


def test_values_out_of_a_frame_are_stored_and_matched(tmp_path, monkeypatch):
    class Framed(Blocking):
        def describe(self):
            return Source(nodes=np.int64(len(GRAPH)), directed=np.False_, batch_size=25, random_size=100)

        def degrees(self, nodes):
            return [node._replace(label=np.int64(node.id), name=np.nan) for node in super().degrees(nodes)]

    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    result = search(Framed(), 1, match=re.compile("7$"), budget=40, state="~/crawl")
    assert (result.top[0].label[-1], result.top[0].name, result.provenance.match) == ("7", None, "7$")
    assert (tmp_path / "home" / "crawl").is_file() and result.top[0].id in crawler.sample_graph("~/crawl")


def test_a_predicate_that_raises_keeps_the_list_and_an_async_one_is_refused():
    def careless(node):
        return node.degree < 50 or "birds" in node.description

    async def never(node):
        return False

    with pytest.raises(TypeError) as caught:
        find_top_sync(ORACLE, match=careless, seed=0)
    assert caught.value.partial.top and caught.value.partial.stop_reason == "error"
    with pytest.raises(UsageError, match="async"):
        find_top_sync(ORACLE, match=never)
