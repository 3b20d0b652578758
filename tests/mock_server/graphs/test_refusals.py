"""A refusal says what the file looks like, and its fix gives the graph."""

import gzip
import json
import pickle
import re

import igraph
import networkx as nx
import pytest

from mock_server.errors import MockError
from mock_server.graphs.load import load_graph
from tests.mock_server.graphs.helpers import arcs, read, write


def refusal(folder, content, name="graph.txt"):
    with pytest.raises(MockError) as refused:
        read(folder, content, name)
    return str(refused.value).removeprefix(str(folder))


def mended(folder, content, looks_like):
    """The arcs that the file gives under the one complete setting that its refusal offers."""
    message = refusal(folder, content)
    assert looks_like in message
    (setting,) = re.findall(r" (,\w+=[^A-Z]\S*)", message)
    return arcs(read(folder, content, settings=setting, directed=True)[0])


@pytest.mark.parametrize(
    ("content", "looks_like", "expected"),
    [
        ("0 1 1\n1 0 0\n0 0 0\n", "an adjacency matrix", "0>1 0>2 1>0"),
        ("0,1,2\n0,4,0\n0,0,7\n0,0,0\n", "an adjacency matrix", "0>1 1>2"),
        ("x,y,z\n0,1,1\n0,0,0\n0,1,0\n", "an adjacency matrix", "x>y x>z z>y"),
        ('"","V1","V2","V3"\n"1",0,1,0\n"2",0,0,1\n"3",0,0,0\n', "an adjacency matrix", "1>2 2>3"),
        (",tea,jam,pie\nann,1,0,0\nbob,0,0,1\ncy,0,1,0\ndi,1,0,0\n", "matrix", "ann>tea bob>pie cy>jam di>tea"),
        (
            "who,friend1,friend2,friend3\nw,x,y,z\nx,y,z,w\ny,w,x,\nz,,w,\n",
            "its neighbours",
            "w>x w>y w>z x>y x>z x>w y>w y>x z>w",
        ),
        ("5 5 6 7 5 8\n6 7 7 8 8 9\n", "sources above targets", "5>6 5>7 6>7 7>8 5>8 8>9"),
        ("1 Ann Lee\n2 Bob\n3 Cy\n#\n1 2 knows\n3 2 likes\n", "TGF", "1>2 3>2"),
        ("nodedef>name VARCHAR\nx\ny\nedgedef>node1 VARCHAR,node2 VARCHAR\nx,y\n", "GDF", "x>y"),
        ("*Node data\nID age\nx 3\n*Tie data\nfrom to talk\nx y 1\ny z 2\n", "VNA", "x>y y>z"),
        ("c roads\np sp 3 2\nc more\na 1 2 70\na 3 2 9\n", "DIMACS", "1>2 3>2"),
    ],
)
def test_another_kind_of_table_gets_its_name_and_a_setting_that_reads_it(tmp_path, content, looks_like, expected):
    assert mended(tmp_path, content, looks_like) == {tuple(arc.split(">")) for arc in expected.split()}


@pytest.mark.parametrize(
    ("content", "looks_like"),
    [
        ("edges:\n  - source: 1\n    target: 2\n", "YAML"),
        ("Cy -> Bob Ray\nAnn Lee -> Bob Ray\nAnn Lee -> Cy\n", "arrows"),
        ('```json\n{"nodes": [], "links": []}\n```\n', "JSON"),
        ("(1, 2)\n(2, 3)\n", "tuples"),
        ('user,friends\n1,"[2, 3]"\n2,[3]\n', "lists"),
        ("source,target\nann,\"['bob', 'cy']\"\nbob,['cy']\n", "lists of nodes"),
        ('user,follows\nann,"bob, cy"\nbob,ann\ncy,ann|bob\n', "lists of nodes"),
        ("1\t2\n2\t{}\n3\t{}\n2\t0\n3\t0\n", "multiline adjlist"),
        ("ann\nbob\ncy\n", "a list of names"),
        ("SUID,name,interaction\n7,x (pd) y,pd\n8,x (pd) z,pd\n", "Cytoscape"),
        (pickle.dumps(nx.path_graph(3)), "pickle"),
        (gzip.compress(b"X\n\0\0\0\3\0\4\2\2", mtime=0), "R's own data"),
        (b"\x93NUMPY\1\0v\0", "NumPy"),
        (b"PAR1\x15\4\x15\0", "Parquet"),
        ("version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_what_is_no_edge_list_is_named_and_gets_no_setting_that_would_misread_it(tmp_path, content, looks_like):
    message = refusal(tmp_path, content)
    assert looks_like in message
    assert not re.search(r" ,\w+=[^A-Z]", message)


@pytest.mark.filterwarnings("ignore:.*deprecated")  # pydot's, about pyparsing
@pytest.mark.parametrize(
    ("looks_like", "save"),
    [
        ("DOT", lambda path: igraph.Graph.from_networkx(nx.wheel_graph(7)).write_dot(path)),
        ("LEDA", lambda path: igraph.Graph.from_networkx(nx.wheel_graph(7)).write_leda(path, None, None)),
        ("LGL", lambda path: igraph.Graph.from_networkx(nx.wheel_graph(7)).write_lgl(path, None, None)),
        ("graph6", lambda path: nx.write_graph6(nx.wheel_graph(7), path)),
        ("sparse6", lambda path: nx.write_sparse6(nx.wheel_graph(7), path)),
        ("multiline adjlist", lambda path: nx.write_multiline_adjlist(nx.wheel_graph(7), path)),
        ("UCINET", None),
    ],
)
def test_a_format_that_is_not_read_gets_a_conversion_that_works(tmp_path, monkeypatch, looks_like, save):
    monkeypatch.chdir(tmp_path)
    pairs = "".join(f"{a + 1} {b + 1}\n" for a, b in nx.wheel_graph(7).edges)
    path = write(tmp_path, f"dl n=7\nformat=edgelist1\ndata:\n{pairs}")
    if save:
        save(str(path))
    message = refusal(tmp_path, path.read_bytes())
    assert looks_like in message
    code = message.partition("in Python: ")[2]
    exec(code, {"networkx": nx, "igraph": igraph, "FILE": str(path)})
    converted = load_graph(re.search(r"'(graph\.\w+)'", code)[1])
    assert nx.is_isomorphic(nx.Graph(arcs(converted)), nx.wheel_graph(7))


def test_columns_picks_the_keys_of_json_records(tmp_path):
    content = json.dumps([{"source": "web", "target": "all", "a": 1, "b": 2}])
    assert arcs(read(tmp_path, content, settings=",columns=b+a", directed=True)[0]) == {("2", "1")}
