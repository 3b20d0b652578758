import json
import re
import statistics
from functools import cache

import pytest

from crawler.graphs.prices import describe_prices
from crawler.lab.curves import Finds
from crawler.lab.oracle import GraphOracle
from crawler.lab.trials import run_to_finds, true_degrees
from crawler.planning.forecast import from_parameters, search_requests, walk_requests
from crawler.planning.pilot import Pilot
from tests import traps
from tests.benchmarks.real_size import real_size_oracle
from tests.support import Spy, search

MODEL = "pareto:30000,gamma=2,c=4"


@cache
def model(prices, hidden):
    return GraphOracle(MODEL, prices, hide_count=hidden)


@cache
def mean_cost(oracle):
    return statistics.fmean(search(oracle, seed=seed).requests for seed in range(3))


def pilot(oracle):
    strategy = Pilot()
    assert search(oracle, strategy=strategy, budget=300).requests <= 300
    return strategy.shape


@pytest.mark.parametrize("prices", ["classic", "social"])
def test_the_parameters_of_a_model_predict_its_degrees_and_both_costs(prices):
    oracle = model(prices, False)
    graph, source = oracle.graph, describe_prices(prices)
    shape = from_parameters(10, nodes=graph.size, mean_degree=graph.degrees.mean(), gamma=2, c=4, source=source)
    assert shape.top[-1].low <= true_degrees(graph, 10)[-1] <= shape.top[-1].high
    assert 0.6 < search_requests(shape, 0.9).likely / mean_cost(oracle) < 1.6
    walked = Finds.of("", [run_to_finds(oracle, 10, seed, "walk", 10**5) for seed in range(10)], 10).for_mean(0.9)
    assert 0.5 < walk_requests(shape, 0.9).likely / walked < 2


@pytest.mark.parametrize(("prices", "hidden"), [("classic", False), ("social", False), ("social", True)])
def test_a_pilot_predicts_the_cost_within_a_factor_of_2(prices, hidden):
    oracle = model(prices, hidden)
    shape = pilot(oracle)
    assert 0.5 < search_requests(shape, 0.9).likely / mean_cost(oracle) < 2
    assert not any("power law" in warning for warning in shape.warnings)


def test_a_pilot_warns_of_a_tail_that_is_no_power_law():
    assert "power law" in pilot(GraphOracle(traps.no_hubs(20_000))).warnings[0]


def test_find_reuses_the_pilot(hubseek):
    plan = json.loads(hubseek("plan", MODEL, "--state", "s", "--seed", 1, "--rate", "60/h", "--format", "json")[1])
    assert plan["hours"]["auto"] == pytest.approx(plan["requests"]["auto"]["likely"] / 60, abs=1)
    found = json.loads(hubseek("find", MODEL, "--state", "s", "--format", "json")[1])
    assert found["requests"] < search(GraphOracle(MODEL), seed=1).requests - 120


def test_the_command_shows_the_papers_model(hubseek):
    arguments = "plan --nodes 100000 --mean-degree 2 --gamma 2.5 --c 3.7 --rate 300/5m"
    status, out, _ = hubseek(*arguments.split())
    assert status == 0 and " 195 " in out and " h" in out


def test_a_pilot_answers_at_real_size_with_a_range_for_the_node_count():
    strategy = Pilot()
    search(real_size_oracle(), 100, strategy=strategy, budget=300)
    shape = strategy.shape
    assert shape.nodes.low < 40_000_000 < shape.nodes.high and not shape.provable
    assert 0.5 < search_requests(shape, 0.9).likely / search(real_size_oracle(), 100).requests < 2


def test_a_pilot_on_a_used_state_file_still_tells_the_node_count(tmp_path):
    oracle, strategy = Spy(real_size_oracle(), uniform=False), Pilot()
    oracle.identity = "one network"
    search(oracle, 20, budget=400, state=tmp_path / "state")
    assert search(oracle, 100, strategy=strategy, budget=300, state=tmp_path / "state").requests == 0
    assert 10_000_000 < strategy.shape.nodes.likely < 160_000_000


def test_a_source_without_random_ids_gets_a_forecast_too():
    oracle, strategy = Spy(GraphOracle("pa:3000"), random_size=0), Pilot()
    search(oracle, strategy=strategy, budget=300, start=["7"])
    forecast = search_requests(strategy.shape, 0.9)
    assert forecast.low <= search(oracle, start=["7"]).requests <= forecast.high


def test_the_command_says_proves_only_where_a_bound_is_possible(hubseek):
    assert "until it proves" in hubseek("plan", "pa:5000", "--budget", 60, "--seed", 0)[1]
    out = hubseek("plan", "pa:5000", "--budget", 60, "--seed", 0, "--hide-count")[1]
    assert "proves" not in out and re.search(r"About [\d,]+ nodes \([\d,]+ to [\d,]+\)", out)
