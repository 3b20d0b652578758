"""The list itself."""

from crawler import Node
from crawler.engine.candidates import CandidateList
from crawler.engine.task import Strategy
from crawler.lab.oracle import GraphOracle
from tests.support import Spy, search


def test_of_two_that_tie_the_earlier_stays_and_a_member_keeps_its_first_degree():
    top = CandidateList(2)
    entered = [top.offer(node) for node in (Node("a", 5), Node("b", 3), Node("c", 3), Node("a", 9, 2, name="Ann"))]
    assert entered == [True, True, False, False]
    assert (top.ranked(), top.ranked()[0].name) == ((Node("a", 5, 2), Node("b", 3)), "Ann")


def test_a_member_that_turns_out_to_be_hidden_loses_its_text():
    top = CandidateList(1)
    for node in (Node("a", 5, label="ann"), Node("a", 5, label="ann", hidden=True), Node("a", 5, label="ann")):
        top.offer(node)
    assert (top.ranked()[0].label, top.ranked()[0].hidden) == (None, True)


def test_the_replies_of_a_round_that_was_cut_short_reach_the_list():
    class LookUpAll(Strategy):
        name = "all"

        async def run(self, session):
            await session.look_up([str(node) for node in range(100)])

    assert len(search(Spy(GraphOracle("pa:100")), k=100, strategy=LookUpAll(), budget=2).top) == 50
