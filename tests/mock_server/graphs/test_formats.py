import json

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from mock_server.errors import MockError
from mock_server.graphs.load import load_graph
from tests.mock_server.graphs.helpers import arcs, read

BANNER = "%%MatrixMarket matrix coordinate "
GRAPHML = '<graphml><graph edgedefault="undirected">\n{}\n</graph></graphml>'
NAMED = (
    '<graphml><key id="k" for="node" attr.name="name"/><graph edgedefault="directed">'
    '<node id="{0}"><data key="k">x&amp;y</data><data key="other">w</data></node>'
    '<node id="{1}"><data key="k">z</data></node><edge source="{0}" target="{1}"/></graph></graphml>'
)
GEXF = (
    '<gexf xmlns:viz="v"><meta><creator>me</creator></meta><graph defaultedgetype="{0}" mode="dynamic"><nodes>'
    '<node id="{1}" label="{2}"><viz:size value="3"/><nodes><node id="1" label="{3}"/></nodes></node></nodes>'
    '<edges><edge id="9" source="{1}" target="1" type="{4}"><spells><spell/></spells></edge></edges></graph></gexf>'
)
CYTOSCAPE = (
    '[{"data": {"id": "e", "source": "x", "target": "y"}}, {"group": "nodes", "data": {"id": "x"}},'
    ' {"data": {"id": "y"}, "position": {}}, {"data": {"id": "z", "source": "a book"}}]'
)


def random_graph(directed):
    graph = nx.gnm_random_graph(30, 60, seed=1, directed=directed)
    graph.add_node(30)
    return graph


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("suffix", ["gml", "graphml", "gexf", "pajek", "adjlist"])
def test_what_networkx_writes_reads_as_the_graph_that_it_was(tmp_path, suffix, directed):
    odd = {0: "007", 2: "NA", 3: "Zoë", 4: "R&D"} | ({} if suffix == "adjlist" else {5: "O'Hare, Intl"})
    original = nx.relabel_nodes(random_graph(directed), odd)
    path = tmp_path / (f"graph.{suffix}" if suffix == "adjlist" else "graph")
    getattr(nx, f"write_{suffix}")(original, path)
    graph = load_graph(path, directed=directed if suffix == "adjlist" else None)
    assert (graph.directed, graph.size) == (directed, 31)
    assert arcs(graph) == {(str(a), str(b)) for a, b in original.to_directed().edges}
    assert graph.fingerprint == load_graph(original).fingerprint


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("shape", [nx.node_link_data, nx.cytoscape_data])
def test_the_json_of_networkx_reads_as_the_graph_that_it_was(tmp_path, shape, directed):
    original = nx.relabel_nodes(random_graph(directed), {0: "007", 2: "Zoë", 3: 2**70})
    graph, _ = read(tmp_path, json.dumps(shape(original)))
    assert graph.fingerprint == load_graph(original).fingerprint


@pytest.mark.parametrize("directed", [False, True])
def test_a_bare_adjacency_matrix_is_directed_unless_it_is_symmetric(tmp_path, directed):
    original = random_graph(directed)
    np.savetxt(tmp_path / "m.txt", nx.to_numpy_array(original) * 2.5)
    assert load_graph(tmp_path / "m.txt").fingerprint == load_graph(original).fingerprint


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
def test_what_scipy_writes_reads_as_the_matrix_that_it_was(tmp_path, symmetry, dense):
    matrix = nx.to_numpy_array(random_graph(symmetry == "general"))
    if symmetry == "skew-symmetric":
        matrix = np.tril(matrix) - np.triu(matrix)
    scipy.io.mmwrite(tmp_path / "m.mtx", matrix if dense else scipy.sparse.coo_array(matrix), symmetry=symmetry)
    graph = load_graph(tmp_path / "m.mtx")
    assert (graph.directed, graph.size) == (symmetry == "general", 31)
    assert arcs(graph) == {(str(a + 1), str(b + 1)) for a, b in np.argwhere(matrix)}


@pytest.mark.parametrize(
    ("name", "content", "nodes", "expected"),
    [
        ("a", "%MatrixMarket matrix coordinate pattern symmetric \n3 3 1\n\n2 1\n", "1 2 3", "1>2 2>1"),
        ("a", BANNER + "real general\n% c\n2 2 2\n1 2 0\n2 1 .5\n", "1 2", "2>1"),
        ("a", BANNER + "pattern general\n0 0 0\n", "", ""),
        (
            "a",
            BANNER + "pattern general\n1 2 1\n1 1\n",
            "row:1 column:1 column:2",
            "row:1>column:1 column:1>row:1",
        ),
        ("a.mtx", "3 3 1\n1 2\n", "1 2 3", "1>2 2>1"),
        ("a.net", '% c\n*Vertices 3\n1 "a" 0.1\n2 b\n*Arcs\n*Edges\n1 2 0.5\n', "a b 3", "a>b b>a"),
        ("a.net", "*network n\n*vertices 3\n*arcs :1\n1 2\n*edges\n2 3\n", "1 2 3", "1>2 2>3 3>2"),
        ("a.net", "*Vertices 3\n*Arcslist\n1 2 3\n2\n", "1 2 3", "1>2 1>3"),
        ("a.net", "*Vertices 2\n*Matrix\n0 1\n0 0\n", "1 2", "1>2"),
        ("a.net", "*Vertices 3 1\n*Matrix\n0 1\n", "1 2 3", "1>3 3>1"),
        ("a.net", '*Vertices 2\n1 "x"\n2 "x"\n*Arcs\n1 2\n', "1 2", "1>2"),
        ("a.paj", "*Vertices 2\n*Arcs\n1 2\n*Partition p\n*Vertices 2\n7\n7\n", "1 2", "1>2"),
        ("a", "*Network n\n" + "% note\n\n" * 30 + "*Vertices 2\n*Arcs\n1 2\n", "1 2", "1>2"),
        ("a.net", "1 2\n", "1 2", "1>2 2>1"),
        ("a", "graph[node[id 007]node[id 7]edge[source 7 target 007]directed 1]", "007 7", "7>007"),
        ("a", 'graph [ node [ id 1 label "x" ] node [ id 2 label "x" ] ]', "1 2", ""),
        ("a", 'Creator "me"\n# c\ngraph [ node [ id 1 label "é&amp;]#" graphics [ id 9 ] ] ]', "é&]#", ""),
        ("a", "graph [ node [id 1] node [id 2]" + " edge [source 1 target 2]" * 2 + "]", "1 2", "1>2 2>1"),
        (
            "a",
            GRAPHML.format('<edge source="a" target="b" directed="true"/><edge source="b" target="c"/>'),
            "a b c",
            "a>b b>c c>b",
        ),
        (
            "a",
            GRAPHML.format('<node id="a"><data><graph/><node id="x"/></data><graph><node id="b"/></graph></node>'),
            "a b",
            "",
        ),
        ("a", '\n<?xml version="1.0"?>' + GRAPHML.format(""), "", ""),
        ("a.gml", "", "", ""),
        ("a", 'graph [ node [ id 0 name "x" ] node [ id 1 name "y" ] edge [ source 0 target 1 ] ]', "x y", "x>y y>x"),
        ("a", NAMED.format("n0", "n1"), "x&y z", "x&y>z"),
        ("a", NAMED.format("p", "q"), "p q", "p>q"),
        ("a", NAMED.format("0", "1"), "0 1", "0>1"),
        ("a", NAMED.format("0", "1").replace('"name"', '"Label"'), "x&y z", "x&y>z"),
        ("a", NAMED.format("p", "q").replace('"name"', '"label"'), "p q", "p>q"),
        (
            "a",
            GRAPHML.format('<node id="n0"><data><y:Node><y:NodeLabel>x</y:NodeLabel></y:Node></data></node>'),
            "x",
            "",
        ),
        ("a", CYTOSCAPE, "x y z", "x>y y>x"),
        ("a", f'{{"elements": {CYTOSCAPE}}}', "x y z", "x>y y>x"),
        ("a", GEXF.format("directed", "0", "x", "y", ""), "x y", "x>y"),
        ("a", GEXF.format("directed", "0", "x", "x", ""), "0 1", "0>1"),
        ("a", GEXF.format("directed", "p", "x", "y", ""), "p 1", "p>1"),
        ("a", GEXF.format("directed", "0", "x", "y", "mutual"), "x y", "x>y y>x"),
        ("a", GEXF.format("undirected", "0", "x", "y", "directed"), "x y", "x>y"),
        ("a", GEXF.format("directed", "0", "x", "y", "retweet"), "x y", "x>y"),
        ("a", '{"nodes": [{"name": "x"}, {"name": "y"}], "links": [{"source": 1, "target": 0}]}', "x y", "x>y y>x"),
        ("a", '{"directed": true, "nodes": [{"id": 1}, {"id": 0}], "links": [[1, 0]]}', "0 1", "1>0"),
        ("a", '{"directed": true, "nodes": [{"id": 2}, {"id": 1}], "links": [[1, 0]]}', "2 1", "1>2"),
        ("a", '{"nodes": [{"id": "x", "screen_name": "X"}], "links": [{"source": "x", "target": "y"}]}', "x y", "x>y"),
        ("a", '{"options": {"type": "directed"}, "nodes": [{"key": "z"}], "edges": [["x", "y"]]}', "x y z", "x>y"),
        ("a", '{"graph": {"directed": true, "nodes": {"z": {}}, "edges": [{"to": 2, "from": 1}]}}', "1 2 z", "1>2"),
        ("a", '{"source": {"0": "x", "1": "x"}, "target": {"0": "y", "1": "z"}}', "x y z", "x>y y>x x>z z>x"),
        ("a", '{"followee": 1, "follower": 2}\n{"followee": 1, "follower": 3}\n', "1 2 3", "2>1 3>1"),
        ("a", '["x", "y", 0.5]\n["y", "x", 2]\n', "x y", "x>y y>x"),
        ("a", ";x;y;z\nx;0.0;2,5;0.0\ny;0.0;0.0;NA\nz;;1;\n", "x y z", "x>y z>y"),
        ("a", '"x" "y" "z"\n"z" 0 1 0\n"y" 0 0 0\n"x" 0 0 0\n', "x y z", "z>y"),
        ("a", ",x,y,\nx,0,1,\ny,0,0,\n", "x y", "x>y"),
        ("a", "id,7,5,9\n7,0,1,0\n5,1,0,0\n9,0,0,0\n", "5 7 9", "5>7 7>5"),
        ("a", "% c\n4 2\n2 4\n1\n\n1\n", "1 2 3 4", "1>2 2>1 1>4 4>1"),
        ("a.metis", "2 1 11\n9 2 5\n8 1 5\n", "1 2", "1>2 2>1"),
        ("a", "#x.py\n# GMT Mon Jan 1 00:00:00 2024\n# \nx y z\ny\nz\n", "x y z", "x>y y>x x>z z>x"),
        ("a.txt", "# directed\n1 2 3 4 5\n2 3\n6\n", "1 2 3 4 5 6", "1>2 1>3 1>4 1>5 2>3"),
        ("a.txt", "# directed\na: b, c\nb: c\nd:\n", "a b c d", "a>b a>c b>c"),
        ("a.adj", "# directed\nnode,neighbors\n1,2,3\n2,,\n", "1 2 3", "1>2 1>3"),
        ("a.adj", "# directed\nClub of 1977\nwho knows\n1 2 3\n2 3\n", "1 2 3", "1>2 1>3 2>3"),
        ("a.adj", "# directed\n1,2,3\n2\n3\n4\n", "1 2 3 4", "1>2 1>3"),
        ("a.adj", "# directed\nann 1 2\n1 2\n2\n", "ann 1 2", "ann>1 ann>2 1>2"),
        ("a.txt", "# directed\n1\t2,3,4,5\n2\t3,4\n3\t4\n", "1 2 3 4 5", "1>2 1>3 1>4 1>5 2>3 2>4 3>4"),
        ("a", "Title\n" + BANNER + "pattern general\n2 2 1\n1 2\n", "1 2", "1>2"),
        ("a.adjlist", "# directed\nann #tag\n#tag bob\n", "ann bob #tag", "ann>#tag #tag>bob"),
    ],
)
def test_the_corners_of_each_format(tmp_path, name, content, nodes, expected):
    graph, _ = read(tmp_path, content, name)
    assert sorted(graph.names) == sorted(nodes.split())
    assert arcs(graph) == {tuple(arc.split(">")) for arc in expected.split()}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (BANNER + "pattern general\n3 3 2\n1 2\n", "line 2: 2 entries are announced, but 1 follow"),
        (BANNER + "pattern general\n3 3 1\n1 2\n2 3\n", "line 2: 1 entries are announced, but 2 follow"),
        (BANNER + "pattern general\n3 3 2\n1 2\n0 2\n", "line 4: .* from 1 to 3"),
        (BANNER + "real general\n3 3 2\n1 2 1\n1 x 1\n", "line 4: expected 3 numbers"),
        (BANNER + "pattern general\n1 2\n", "line 2: expected the numbers of rows"),
        (BANNER + "pattern symmetric\n2 3 0\n", "line 2: .* must be square"),
        (BANNER + "pattern\n", "line 1: the banner"),
        (BANNER + "pattern general\n", "size is missing"),
        (BANNER + "pattern general\n9999999999 9999999999 0\n", "past the limit"),
        ("*Vertices 9999999999\n", "past the limit"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3: '3' is not a vertex"),
        ("*Vertices 2\n*Edges\n1\n", "line 3: an edge needs two"),
        ('*Vertices 2\n1 "open\n', "line 2: .*quote"),
        ("*Vertices 2\n*Edgs\n", "line 2: .* not a section"),
        ("*Vertices 2\n*Edges\n*Vertices 2\n", "line 3: a second network"),
        ("*Vertices 2\n*Matrix\n0 1\n", "line 2: the matrix has 2 entries, not 4"),
        ("graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ] ]", "line 3: .* no node has that id"),
        ("graph [\nnode [ id 1 ]\nnode [ id 1 ] ]", "line 3: a second node"),
        ('graph [\nnode [ label "a\nb" id 1 ]\nnode [ ] ]', "line 4: the node has no id"),
        ("graph [\nnode [ id 1 ]\n", "line 1: .* never closed"),
        ('graph [\nnode [ label "a ] ]', "line 2: a quote is not closed"),
        ("graph [ ]\ngraph [ ]", "line 2: a second graph"),
        ("graph [ " + "a [ " * 200, "nested past the limit"),
        (GRAPHML.format('<edge source="a"/>'), "line 2: the edge has no target"),
        (GRAPHML.format("<hyperedge/>"), "line 2: a hyperedge"),
        (GRAPHML.format("</graph><graph>"), "line 2: a second graph"),
        (GRAPHML.format("")[:-5], "line 3: the XML is broken"),
        (GRAPHML.format("<a>" * 200), "nested past the limit"),
        ('<?xml version="1.0"?><!DOCTYPE g [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><graphml/>', "entities"),
        ('<?xml version="1.0"?>\n<svg/>', "line 2: this is XML of the kind 'svg'"),
        ("<gexf/>", "no <graph> element"),
        ('<gexf><graph><edges>\n<edge source="a"/></edges></graph></gexf>', "line 2: the edge has no target"),
        ("<!DOCTYPE html>\n<html>", "web page"),
        ('{"nodes": [],\n"links": [}', "line 2: the JSON is broken"),
        ('{"name": "x", "version": 1}', "JSON is no graph"),
        ("[[0, 1, 1, 0], [1, 0, 0, 0], [1, 0, 0, 1], [0, 0, 1, 0]]", "JSON is no graph"),
        ("[[0, 1, 1], [1, 0, 0], [1, 0, 0]]", "JSON is no graph"),
        ('[["a", "knows", "b"]]', "JSON is no graph"),
        ('[{"id": 1, "age": 2}]', "JSON is no graph"),
        ('{"nodes": [{"id": 1}, {"id": "1"}], "links": []}', "two nodes are both called '1'"),
        ('[{"source": 1, "target": null}]', "null or empty"),
        ("[" * 100_000, "JSON is no graph"),
        ("*Vertices 40000000\n*Edges\n1 2\n", "past the limit"),
        ("4 9\n2 3 4\n1\n1 4\n1 3\n", "line 1: as METIS, this announces 9 edges"),
        (",a,b,c\na,0,1,1\nb,1,0,#REF!\nc,1,1,0\n", "line 3: expected a row of 3 numbers"),
        (",a,b\na,0,1\na,1,0\n", "same label"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_broken_file_gets_its_line_and_cause(tmp_path, content, cause):
    with pytest.raises(MockError, match=cause):
        read(tmp_path, content)


def test_a_networkx_multigraph_loses_its_loops_and_repeats():
    lines = []
    graph = load_graph(nx.MultiDiGraph([(1, 2), (1, 2), (3, 3)]), report=lines.append)
    assert (graph.size, arcs(graph)) == (3, {("1", "2")})
    assert "dropped 1 self-loop and 1 repeated edge" in lines[0]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("storage", ["csr", "coo", "lil", "dok"])
def test_a_sparse_matrix_is_directed_unless_it_is_symmetric(storage, directed):
    original = random_graph(directed)
    matrix = nx.to_scipy_sparse_array(original, format=storage)
    assert load_graph(matrix).fingerprint == load_graph(original).fingerprint
    assert load_graph(matrix, directed=not directed).directed != directed


def test_a_stored_zero_is_no_edge():
    assert arcs(load_graph(scipy.sparse.csr_matrix(([0, 2], ([0, 1], [1, 0]))))) == {("1", "0")}


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        (nx.Graph([(1, "1")]), "two nodes are both written '1'"),
        (scipy.sparse.csr_array((2, 3)), "must be square"),
        ([(1, 2)], "a graph must be"),
    ],
)
def test_an_object_that_is_no_graph_is_refused(graph, cause):
    with pytest.raises(MockError, match=cause):
        load_graph(graph)
