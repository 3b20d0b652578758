import csv
from contextlib import closing

import networkx
import pytest

from crawler import Node, Page
from crawler.lab.oracle import GraphOracle
from crawler.reports.frames import sample_graph
from crawler.state.journal import Journal
from tests.support import search

ODD = ['<a b="c">&', "line\nbreak\t", "山田", "=1+1", " padded "]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("strategy", ["auto", "walk"])
def test_the_sample_is_a_subgraph_with_true_degrees(directed, strategy, tmp_path):
    whole = networkx.relabel_nodes(networkx.gnm_random_graph(400, 1600, seed=1, directed=directed), str)
    result = search(GraphOracle(whole), strategy=strategy, budget=40, state=tmp_path / "s")
    sample = sample_graph(tmp_path / "s")
    degrees = {node: degree for node, degree in sample.nodes(data="degree") if degree is not None}
    assert sample.is_directed() == directed and "biased" in sample.graph["description"]
    assert sample.number_of_edges() > 20 and all(whole.has_edge(*edge) for edge in sample.edges)
    assert degrees.items() <= dict(whole.in_degree if directed else whole.degree).items()
    assert {node.id for node in result.top} <= degrees.keys()


def test_every_format_holds_each_link_once_whatever_the_names(hubseek, tmp_path):
    with closing(Journal(tmp_path / "s", "a <source>")) as journal:
        journal.store_entries(
            [Node("hub", 9, 5, "the\x00hub\ufffe"), Node("shy", 2, 0, "secret", name="secret", description="secret")], 1
        )
        journal.store_entries([Node("inline", 1, neighbors=["hub"])], 1)
        journal.store_page(
            ("hub", "out", None), Page(ODD, known=[Node("shy", hidden=True), Node("hub", description="<&>")]), 2
        )
        journal.store_page(("hub", "in", None), Page(["shy", "inline", "shy"]), 3)
        journal.store_page(("private", "out", None), Page(withheld=True), 4)
    edges = {("shy", "hub"), ("inline", "hub"), *(("hub", name) for name in ODD)}
    for name, read in (("s.gexf", networkx.read_gexf), ("s.graphml", networkx.read_graphml)):
        assert hubseek("export", "s", "-o", name)[0] == 0
        graph, text = read(name), (tmp_path / name).read_text(encoding="utf-8")
        assert sorted(graph.edges()) == sorted(edges) and "private" not in graph
        assert graph.nodes["hub"] == {
            "degree": 9,
            "out_degree": 5,
            "label": "the\\x00hub\\ufffe",
            "read": True,
            "description": "<&>",
        }
        assert "biased sample" in text and "secret" not in text
    hubseek("export", "s", "-o", "s.csv")
    rows = list(csv.reader((tmp_path / "s.csv").read_text(encoding="utf-8").splitlines()))
    assert rows[0][:2] == ["source", "target"] and len(rows) == 1 + len(edges)
    links = [row[:4] for row in rows]
    assert ["shy", "hub", "2", "9"] in links and ["hub", "'=1+1", "9", ""] in links
