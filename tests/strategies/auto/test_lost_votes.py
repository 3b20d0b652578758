"""The votes of a node that lost its row still count: in the exposure, the plan and `covers`."""

import pytest

from crawler import Node
from crawler.engine.session import News
from crawler.lab.oracle import GraphOracle
from crawler.strategies import votes
from crawler.strategies.auto.goal import Goal
from crawler.strategies.auto.proof import Proof
from crawler.strategies.auto.proof.bound import covered_share
from crawler.strategies.auto.proof.planner import Planner
from crawler.strategies.auto.survey import Survey
from crawler.strategies.auto.witnesses import Witnesses
from tests.support import Spy, session_over

DRAWS, VOTES = 2000, 20


@pytest.fixture
def survey(monkeypatch):
    """The first draws all named the same nodes. Half of those lost their rows, and the rest are verified."""
    monkeypatch.setattr(votes, "CAPACITY", 40)
    survey = Survey(session_over(Spy(GraphOracle("pa:1000")), k=1))
    table = survey.table
    for draw in range(DRAWS):
        named = [str(node) for node in range(60)] if draw < VOTES else []
        table.count(None, table.rows(named), hidden=False, strict=False)
    table.trim()
    table.learn(News([Node(name, 1) for name in table.names], [], []))
    return survey


def test_the_exposure_is_that_of_a_node_without_a_row(survey):
    assert survey.table.exposure(strict=False) == pytest.approx(DRAWS / (1 + survey.table.kappa * VOTES))


def test_a_plan_draws_enough_to_excuse_a_node_that_cannot_be_looked_up(survey):
    goal = 2 * DRAWS / (1 + survey.table.kappa * VOTES)
    assert Planner(survey, Witnesses(survey)).plan(goal).draws >= 2 * DRAWS - 1


def test_covers_allows_for_them(survey):
    witnesses, kappa = Witnesses(survey), survey.table.kappa
    witnesses.live = DRAWS
    proof = Proof(survey, witnesses, Goal("recall", 0.9))
    proof.update()
    assert 0 < proof.covers() == pytest.approx(covered_share(DRAWS / (1 + kappa * VOTES), 1, kappa))
