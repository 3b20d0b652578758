"""The line that says what was read, and the settings that it points to."""

import json

import networkx as nx
import pytest

from mock_server.errors import MockError
from mock_server.graphs.load import load_graph
from tests.mock_server.graphs.helpers import arcs, read

ROSTER = "ego,alter,helps,likes\n1,2,1,0\n1,3,0,0\n2,1,0.0,1\n2,3,2,0\n4,1,0,0\n"
BASKETS = "cart,article\n1,1\n1,2\n2,1\n3,1\n"


@pytest.mark.parametrize(
    ("content", "shown"),
    [
        ("7 7\n7 8\n", "undirected, 2 nodes, 1 edge; dropped 1 self-loop; columns 1 and 2; sample edge '7' -- '8'"),
        ("# directed\nb a 5\n", "directed, 2 nodes, 1 edge; columns 1 and 2 of 3; sample edge 'b' -> 'a'"),
        ("cited,citing\nold,new\n", "columns 'citing' and 'cited'; sample edge 'new' -> 'old'"),
        ('[{"to": "a", "from": "b"}]', "columns 'from' and 'to'; sample edge 'b' -- 'a'"),
        ('*Vertices 2\n1 "x"\n2 "y"\n*Arcs\n2 1\n', "Pajek, directed, 2 nodes, 1 edge; sample edge 'y' -> 'x'"),
    ],
)
def test_the_line_gives_the_direction_the_columns_and_an_edge(tmp_path, content, shown):
    assert shown in read(tmp_path, content)[1]


@pytest.mark.parametrize(("last_row", "is_one_way"), [("3,1", True), ("2,1", False)])
def test_a_direction_taken_from_the_header_is_explained(tmp_path, last_row, is_one_way):
    content = f"sender,receiver\n1,2\n2,3\n{last_row}\n"
    _, line = read(tmp_path, content)
    assert "taken as directed because the header suggests it" in line
    assert ("no tie is returned" in line) == is_one_way
    assert "taken as" not in read(tmp_path, content, directed=True)[1]


def test_one_returned_edge_is_found_among_many():
    graph = nx.gn_graph(3_000, seed=1)
    assert not load_graph(graph).has_returned_edge()
    graph.add_edge(next(graph.successors(2_999)), 2_999)
    assert load_graph(graph).has_returned_edge()


@pytest.mark.parametrize(
    ("heading", "yes", "no"),
    [("directed", "TRUE", "FALSE"), ("Directed", "1", "0"), ("Type", "Directed", "Undirected")],
)
def test_a_column_gives_each_edge_its_direction(tmp_path, heading, yes, no):
    top = f"source,target,{heading}\n"
    graph, line = read(tmp_path, f"{top}1,2,{yes}\n2,3,{yes}\n")
    assert arcs(graph) == {("1", "2"), ("2", "3")}
    assert not read(tmp_path, f"{top}1,2,{no}\n")[0].directed
    assert "zeros" not in read(tmp_path, f"{top}1,2,{no}\n")[1] + line
    # Whole blocks of undirected edges take the fast way, before one edge turns out to be directed.
    many = f"1,2,{no}\n" * 50_000
    assert arcs(read(tmp_path, f"{top}4,5,{no}\n{many}2,3,{yes}\n")[0]) == set(
        map(tuple, ["12", "21", "23", "45", "54"])
    )


def test_ties_of_zero_count_until_they_are_dropped_and_their_nodes_stay(tmp_path):
    graph, line = read(tmp_path, ROSTER, directed=True)
    assert graph.edges == 5
    assert "0 in column 'helps'" in line and ",zeros=drop" in line
    assert "zeros=drop" not in read(tmp_path, ROSTER, settings=",zeros=keep")[1]

    graph, line = read(tmp_path, ROSTER, settings=",zeros=drop", directed=True)
    assert (graph.size, arcs(graph)) == (4, {("1", "2"), ("2", "3")})
    assert "dropped 3 edges with 0 in column 'helps'" in line
    assert arcs(read(tmp_path, ROSTER, settings=",zeros=drop,weight=likes", directed=True)[0]) == {("2", "1")}


@pytest.mark.parametrize(
    "save",
    [
        nx.write_gml,
        nx.write_graphml,
        nx.write_gexf,
        nx.write_pajek,
        nx.write_weighted_edgelist,
        lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph))),
    ],
)
def test_zeros_are_dropped_from_any_format_with_weights(tmp_path, save):
    original = nx.DiGraph()
    original.add_weighted_edges_from([("a", "b", 0.5), ("b", "c", 0.0), ("b", "a", -1.0)])
    save(original, tmp_path / "graph")
    lines = []
    assert load_graph(tmp_path / "graph", directed=True, report=lines.append).edges == 3
    assert ",zeros=drop" in lines[0]
    graph = load_graph(f"{tmp_path / 'graph'},zeros=drop", directed=True)
    assert (graph.size, arcs(graph)) == (3, {("a", "b"), ("b", "a")})


def test_a_zero_that_is_no_weight_gets_no_note(tmp_path):
    assert "zeros" not in read(tmp_path, "source,target,source_degree,target_degree\n1,2,0,1\n")[1]
    assert "zeros" not in read(tmp_path, "source,target,time\n1,2,0\n")[1]


def test_the_sides_of_a_two_mode_table_can_be_kept_apart(tmp_path):
    assert ",bipartite=yes" in read(tmp_path, BASKETS)[1]
    assert "bipartite=yes" not in read(tmp_path, BASKETS, settings=",bipartite=no")[1]
    graph, _ = read(tmp_path, BASKETS, settings=",bipartite=yes")
    degrees = {"cart:1": 2, "cart:2": 1, "cart:3": 1, "article:1": 3, "article:2": 1}
    assert dict(zip(graph.names, graph.degrees, strict=True)) == degrees


@pytest.mark.parametrize("content", ["1 1\n1 2\n2 1\n", "[[1, 1], [1, 2], [2, 1]]"])
def test_sides_without_headings_are_left_and_right(tmp_path, content):
    graph, _ = read(tmp_path, content, settings=",bipartite=yes")
    assert (sorted(graph.names), graph.edges) == (["left:1", "left:2", "right:1", "right:2"], 3)


@pytest.mark.parametrize("header", ["source,target", "user_a,user_b", "employee,manager"])
def test_one_kind_of_node_gets_no_note_on_sides(tmp_path, header):
    rows = "2,1\n3,1\n4,2\n" if header == "employee,manager" else "1,2\n1,3\n2,3\n"
    assert "bipartite" not in read(tmp_path, f"{header}\n{rows}")[1]


@pytest.mark.parametrize(
    ("content", "settings", "cause"),
    [
        ("1 2\n2 3\n", ",zeros=drop", "needs weights"),
        ("1 2 0\n", ",zeros=drop,weight=4", "one of the table's 3 columns"),
        ("1 2 0\n", ",zeros=drop,weight=2", "not the source or the target"),
        ("from,to,w\n1,2,0\n", ",zeros=drop,weight=x", "no column is called 'x'"),
        ("*Vertices 2\n*Arcs\n1 2\n", ",bipartite=yes", "for tables of edges"),
    ],
)
def test_a_setting_that_cannot_apply_is_refused(tmp_path, content, settings, cause):
    with pytest.raises(MockError, match=cause):
        read(tmp_path, content, settings=settings)
