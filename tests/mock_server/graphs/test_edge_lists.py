import csv
import io

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mock_server.errors import MockError
from mock_server.graphs.load import load_graph
from mock_server.graphs.readers.number_block import parse_numbers
from tests.mock_server.graphs.helpers import arcs, read, write

NUMBERS = {("1", "2"), ("2", "3"), ("1", "3")}
NAMES = {("Ann", "Bob"), ("Bob", "Cy"), ("Ann", "Cy")}

# {a}, {b} and {c} are filled with numbers, and with names.
LAYOUTS = [
    "{a} {b}\n{b} {c}\n{a} {c}",
    "  {a}   {b} \n\n{b}\t{c}\n   \n{a} {c}\n\n",
    "{a}\t{b}\r\n{b}\t{c}\r{a}\t{c}\n",
    "{a}\t\t{b}\n{b}\t\t{c}\n{a}\t\t{c}\n",
    "{a}, {b}\n{b} ,{c}\n{a},{c},\n,\n",
    "{a}|{b}\n{b}|{c}\n{a}|{c}\n",
    "{a};{b};0,5\n{b};{c};1,5\n{a};{c};2,5\n",
    "{a} {b} 0,5\n{b} {c} 1,5\n{a} {c} 2,5\n",
    "{a},{b},x;y\n{b},{c},x;z\n{a},{c},x;w\n",
    "{a} {b} 0.5\n{b} {c}\n{a} {c} 1e-3\n",
    "{a} {b} {{}}\n{b} {c} {{'weight': 1, 'to': 2}}\n{a} {c} # a remark\n",
    "# a, b; c\n% more\n{a} {b}\n# 9 9\n{b} {c}\n##\n{a} {c}\n",
    '"{a}","{b}"\n"{b}", "{c}"\n{a},"{c}"\n',
    '"{a}" "{b}"\n"{b}" "{c}"\n"{a}" "{c}"\n',
    "source,target\n{a},{b}\n{b},{c}\nsource,target\n{a},{c}\n",
    "Weight;TARGET ;Source\n1;{b};{a}\n;{c};{b}\n2;{c};{a}\n",
    "Id,To Node,From Node\n1,{b},{a}\n2,{c},{b}\n3,{c},{a}\n",
    "followee_id\tfollower_id\n{b}\t{a}\n{c}\t{b}\n{c}\t{a}\n",
    "id_2,id_1\n{b},{a}\n{c},{b}\n{c},{a}\n",
    "TARGET_SITE\tSOURCE_SITE\tPOST\n{b}\t{a}\tx\n{c}\t{b}\ty\n{c}\t{a}\tz\n",
    "user_id,follower_id\n{b},{a}\n{c},{b}\n{c},{a}\n",
    "u,v,start,end\n{a},{b},10,20\n{b},{c},20,30\n{a},{c},10,30\n",
    "weight,a,b\n7,{a},{b}\n8,{b},{c}\n9,{a},{c}\n",
    "Person,Friend\n{a},{b}\n{b},{c}\n{a},{c}\n",
    "id,giver,taker,weight\n1,{a},{b},1\n2,{b},{c},1\n3,{a},{c},1\n",
    "giver,taker,euros\n{a},{b},10\n{b},{c},20\n{a},{c},30\n",
    "from, to\n{a} {b}\n{b} {c}\n{a} {c}\n",
    "from,to\n{a} {b}\n{b} {c}\n{a} {c}\n",
    "source,target\n{a},{b},7\n{b},{c},8\n{a},{c},9\n",
    "# ToNodeId\tFromNodeId\n{b}\t{a}\n{c}\t{b}\n{c}\t{a}\n",
    "#target,source\n{b},{a}\n{c},{b}\n{c},{a}\n",
    "#,source,target\n7,{a},{b}\n8,{b},{c}\n9,{a},{c}\n",
    ",0,1\n0,{a},{b}\n1,{b},{c}\n2,{a},{c}\n",
    '"from" "to"\n"1" "{a}" "{b}"\n"2" "{b}" "{c}"\n"3" "{a}" "{c}"\n',
    ",\n,{a},{b}\n,{b},{c}\n,{a},{c}\n",
    "```csv\n{a},{b}\n{b},{c}\n{a},{c}\n```\n",
    '"V1" "V2"\n"7" "{a}" "{b}"\n"2" "{b}" "{c}"\n"40" "{a}" "{c}"\n',
    "giver\ttaker\n7\t{a}\t{b}\n2\t{b}\t{c}\n40\t{a}\t{c}\n",
    '"","V1","V2"\n"1",{a},{b}\n"2",{b},{c}\n"3",{a},{c}\n',
    "begin_date,end_date,caller,callee\n1,2,{a},{b}\n2,3,{b},{c}\n3,4,{a},{c}\n",
    "from_type,from_id,to_type,to_id\nx,{a},x,{b}\nx,{b},y,{c}\ny,{a},x,{c}\n",
    "#node1\tnode2\tnode1_string_id\tscore\n{a}\t{b}\t9606.P1\t0.4\n{b}\t{c}\t9606.P2\t0.5\n{a}\t{c}\t9606.P1\t1\n",
    ",,Labels,\nVertex 1,Vertex 2,Label,Date\n{a},{b},,1/2/2020\n{b},{c},,1/2/2020\n{a},{c},,1/3/2020\n",
    "when,giver,taker\n2020-01-02,{a},{b}\n2020-01-02,{b},{c}\n2020-01-03,{a},{c}\n",
    "head,relation,tail\n{a},7,{b}\n{b},8,{c}\n{a},7,{c}\n",
    "hero1,hero2\n{a},{b}\n{b},{c}\n{a},{c}\n",
    "user_id,item_id,features\n" + "".join(f"{pair}{',0.5' * 40}\n" for pair in ("{a},{b}", "{b},{c}", "{a},{c}")),
    "id,friend\n{a},{b}\n{b},{c}\n{a},{c}\n",
    "| from | to |\n|:--|---:|\n| {a} | {b} |\n| {b} | {c} |\n| {a} | {c} |\n",
    "{a}\xa0,{b}\n{b},\u2003{c}\n{a},{c}\n",
    "{a} {b}\xa0\n{b}\xa0 {c}\n{a} {c}\n",
    "sep=;\nsource;target\n{a};{b}\n{b};{c}\n{a};{c}\n",
    "Friends, 2024\nExported,today\n\nsource,target\n{a},{b}\n{b},{c}\n{a},{c}\n",
    "Our friends,\n,\n{a},{b}\n{b},{c}\n{a},{c}\n",
    "Our friends\n{a},{b}\n{b},{c}\n{a},{c}\n",
    "Links from one friend to another\n\n{a} {b}\n{b} {c}\n{a} {c}\n",
    'source,target,note\n{a},{b},"two\n# lines, ""quoted"""\n{b},{c}\n{a},{c},5" nail\n',
]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("ids", "expected"), [("123", NUMBERS), (("Ann", "Bob", "Cy"), NAMES)], ids=["1", "Ann"])
def test_every_layout_gives_the_same_graph(tmp_path, layout, ids, expected):
    graph, _ = read(tmp_path, layout.format(**dict(zip("abc", ids, strict=True))), directed=True)
    assert arcs(graph) == expected
    assert sorted(graph.names) == sorted(ids)


@pytest.mark.parametrize(
    "top", ["u v\n", "4\n", "3 3 3\n", "Edge list\n\n", "A list of 3 edges\nu v\n", "#Nodes 3\n", "#7 8\n"]
)
def test_what_stands_above_numbers_is_not_an_edge(tmp_path, top):
    graph, _ = read(tmp_path, top + "1 2\n2 3\n1 3\n", directed=True)
    assert arcs(graph) == NUMBERS


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("007 7\n7 +7\n7.0 -7\n0 00\n", "007>7|7>+7|7.0>-7|0>00"),
        ("1 9223372036854775807\n1 9223372036854775808\n", "1>9223372036854775807|1>9223372036854775808"),
        ("NA null\n1 2\n2 3\n", "NA>null|1>2|2>3"),
        ("ann 1\n\n1 2\n2 3\n", "ann>1|1>2|2>3"),
        ("NA 1\n1 2\n2 3\n", "NA>1|1>2|2>3"),
        ("NA,null\nnull,nan\nTrue,None\n", "NA>null|null>nan|True>None"),
        ("ann #tag\nbob #tag\n#tag %20\n", "ann>#tag|bob>#tag|#tag>%20"),
        ("#a #b\n#b #c\n", "#a>#b|#b>#c"),
        ("source,target\n#a,ann\n#b,ann\n", "#a>ann|#b>ann"),
        ('"# one",C#\n" two ",C#\n', "# one>C#| two >C#"),
        (
            '"Fox, George","Penn; ""Will"""\nAnn Lee,"Fox, George"\n',
            'Fox, George>Penn; "Will"|Ann Lee>Fox, George',
        ),
        ("Fox, G;Penn, W\nPenn, W;Fell, M\n", "Fox, G>Penn, W|Penn, W>Fell, M"),
        ("Fox, G\tPenn, W\n", "Fox, G>Penn, W"),
        ('"Weird Al" Y\tO\'Hare\n', '"Weird Al" Y>O\'Hare'),
        ("Zoë 東京\u3000駅\n東京\u3000駅 \u0667\n", "Zoë>東京\u3000駅|東京\u3000駅>\u0667"),
        ("Washington,_D.C. Paris\nParis Rome\n", "Washington,_D.C.>Paris|Paris>Rome"),
        ("a,b\nc,d\n", "a>b|c>d"),
        ("node1 node2\nnode3 node4\n", "node1>node2|node3>node4"),
        ("user_a,user_b\nuser_c,user_d\n", "user_a>user_b|user_c>user_d"),
        ("parent1 child1\nparent2 child2\n", "parent1>child1|parent2>child2"),
        ("src/a,dst/a\nsrc/b,dst/b\n", "src/a>dst/a|src/b>dst/b"),
        ("start end\nend stop\n", "start>end|end>stop"),
        ("a b\nfrom to\nto a\n", "a>b|from>to|to>a"),
        ("source,target\nsource,x\nx,target\n", "source>x|x>target"),
        ("ann,bob,NA\nbob,cy,1\ncy,dee,2\n", "ann>bob|bob>cy|cy>dee"),
        ("ann,film,likes\nbob,book,likes\n", "ann>film|bob>book"),
        ("0,1\nann,bob\nbob,cy\n", "ann>bob|bob>cy"),
        ("1.1 1.2\n1.2 2.1\n2.1 1.1\n", "1.1>1.2|1.2>2.1|2.1>1.1"),
        ("0704.0001 1501.00002\n0704.0001 1502.00003\n", "0704.0001>1501.00002|0704.0001>1502.00003"),
        ("1400000001 1500000002\n1400000001 1600000003\n", "1400000001>1500000002|1400000001>1600000003"),
        ("0 1 5\n1 2 3\n2 3 4\n3 4 2\n", "0>1|1>2|2>3|3>4"),
        ("1 2 3\n1 3 2\n1 4 4\n2 3 4\n", "1>2|1>3|1>4|2>3"),
        ("9 1 2\n9 2 3\n9 3 1\n9 4 2\n", "9>1|9>2|9>3|9>4"),  # a star
        ("<a> <b>\n<b> <c>\n", "<a>><b>|<b>><c>"),
    ],
)
def test_ids_stay_text_exactly_as_written(tmp_path, content, expected):
    graph, _ = read(tmp_path, content, directed=True)
    assert sorted(f"{source}>{target}" for source, target in arcs(graph)) == sorted(expected.split("|"))


@pytest.mark.parametrize("content", ["", "\n \n", "# nothing\n", "source,target\n", "\ufeff", "% sym unweighted\n"])
def test_a_file_without_edges_is_an_empty_graph(tmp_path, content):
    graph, line = read(tmp_path, content)
    assert (graph.size, graph.top(3)) == (0, [])
    assert "0 nodes, 0 edges" in line


@pytest.mark.parametrize(
    ("top", "stated"),
    [
        ("# directed", True),
        ("# undirected", False),
        ("# Directed graph (each unordered pair of nodes is saved once): web.txt", True),
        ("# Routers\n# Undirected graph: as.txt", False),
        ("# directed: false", False),
        ("# This graph is directed", True),
        ("% asym posweighted\n% 3 3 3", True),
        ("% sym unweighted", False),
        ("# Directed by Kurosawa", None),
        ("# symbols used", None),
        ("# sym links of a disk", None),
    ],
)
@pytest.mark.parametrize("flag", [None, True, False])
def test_direction_comes_from_the_file_then_the_flag(tmp_path, top, stated, flag):
    graph, line = read(tmp_path, f"{top}\n1 2\n2 3\n", directed=flag)
    assert graph.directed == (bool(flag) if stated is None else stated)
    assert ("is ignored" in line) == (None not in (stated, flag) and stated != flag)


@pytest.mark.parametrize(
    "header",
    [
        "follower,followee",
        "citing,cited",
        "CitingPaperId,CitedPaperId",
        "follower_id,followed_user_id",
        "payer,payee",
        "FOLLOWER,FRIEND",
    ],
)
def test_a_header_that_means_a_direction_gives_one_unless_the_flag_objects(tmp_path, header):
    source, target = header.split(",")
    for content in (f"{source},{target}\n1,2\n3,2\n", f"{target},{source}\n2,1\n2,3\n"):
        assert arcs(read(tmp_path, content)[0]) == {("1", "2"), ("3", "2")}
        assert not read(tmp_path, content, directed=False)[0].directed


@pytest.mark.parametrize("header", ["source,target", "from,to", "node1,node2", "ego,alter"])
def test_a_header_that_only_orders_the_columns_gives_no_direction(tmp_path, header):
    assert not read(tmp_path, f"{header}\n1,2\n3,2\n")[0].directed


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("a,b,1\nb,c,0\n", "edges with 0 in column 3"),
        ("a,b\nb,NA\n", "'NA' is taken as a node"),
        ("1,2\n2,1.2E+11\n", "a spreadsheet rounded"),
    ],
)
def test_what_may_be_no_edge_is_pointed_out(tmp_path, content, note):
    graph, line = read(tmp_path, content)
    assert graph.edges == 2
    assert note in line


def test_gephi_gives_each_edge_its_direction(tmp_path):
    graph, _ = read(tmp_path, "Source,Target,Type\n1,2,Directed\n2,3,Undirected\n")
    assert arcs(graph) == {("1", "2"), ("2", "3"), ("3", "2")}
    assert not read(tmp_path, "Source,Target,Type\n1,2,Undirected\n", directed=True)[0].directed


def test_the_sides_of_a_konect_bipartite_graph_stay_apart(tmp_path):
    graph, _ = read(tmp_path, "% bip unweighted\n1 1\n2 1 5\n", "out.films")
    assert dict(zip(graph.names, graph.degrees, strict=True)) == {"left:1": 1, "left:2": 1, "right:1": 2}


def test_the_report_says_how_the_file_was_read_and_what_was_dropped(tmp_path):
    _, line = read(tmp_path, "Friends\n\nto;from\na;b\nb;a\nc;c\n", "f.csv")
    assert line[1:] == (
        "f.csv: edge list (semicolon-separated), undirected, 3 nodes, 1 edge; dropped 1 self-loop and "
        "1 repeated edge; columns 'from' and 'to'; sample edge 'b' -- 'a'; skipped 1 title line from 'Friends'"
    )


@pytest.mark.parametrize("twins", ["7,7.0", "Zo\xeb,Zoe\u0308", "A B,A\xa0B", "Ann,ANN"])
def test_ids_that_look_alike_stay_apart_and_are_pointed_out(tmp_path, twins):
    graph, line = read(tmp_path, f"from,to\n{twins}\n")
    assert graph.size == 2
    assert "look alike" in line


def test_a_first_row_that_may_be_a_header_is_pointed_out(tmp_path):
    content = "Geber,Nehmer\nAnn,Bob\nBob,Cy\nAnn,Cy\n"
    assert "'Geber Nehmer' as an edge" in read(tmp_path, content)[1]
    assert arcs(read(tmp_path, content, settings=",header=yes", directed=True)[0]) == NAMES


@pytest.mark.parametrize(
    ("content", "line", "setting", "expected"),
    [
        ("1 2\n3\n2 3\n", 2, "lone=skip", "1>2 2>3"),
        ("source,target\na,b\nc,\n", 3, "lone=keep", "a>b"),
        ("1\t2\t7\n1\t\t5\n2\t3\t1\n", 2, "lone=skip", "1>2 2>3"),
        ("a:b\nb:c\n", 1, "sep=:", "a>b b>c"),
        ("a,b\nc,d\n1 2\n3 4\n4 5\n", 1, "sep=", None),
        ("1 2\n2 3 4\n", 2, "format=adjlist", "1>2 2>3 2>4"),
        ("1 2\n2 3 4\n", 2, "columns=1+2", "1>2 2>3"),
        ("Ann Bob\nAnn New York\n", 2, "columns=1+2", "Ann>Bob Ann>New"),
        ("source,target,weight\na,b,1\nFox, G,b,2\n", 3, "columns=1+2", "a>b Fox>G"),
        ("a knows b\nb knows c\n", 1, "columns=1+3", "a>b b>c"),
        ("1 -> 2\n2 -> 3\n", 1, "columns=1+3", "1>2 2>3"),
        ("7,a,b\n8,b,c\n", 1, "columns=2+3", "a>b b>c"),
        ("a;b,c\nd;e,f\n", 2, "sep=comma", "a;b>c d;e>f"),
        ("a b\n#c d\n", 2, "comments=no", "a>b #c>d"),
        ("#c d\na b\n", 1, "comments=yes", "a>b"),
        ('a,b\n"c,d\ne,f\n', 2, "quotes=no", 'a>b "c>d e>f'),
        ('a,b\nb,"c\nd,e"\nf,g\n', 2, "quotes=no", 'a>b b>"c d>e" f>g'),
        ("4 6\n1 2\n1 3\n1 4\n2 3\n2 4\n3 4\n", 1, "skip=1", "1>2 1>3 1>4 2>3 2>4 3>4"),
    ],
)
def test_doubt_gets_the_line_and_a_fix_that_works(tmp_path, content, line, setting, expected):
    with pytest.raises(MockError) as refusal:
        read(tmp_path, content)
    assert f"graph.txt: line {line}: " in str(refusal.value)
    assert f",{setting}" in str(refusal.value)
    if expected:
        graph, _ = read(tmp_path, content, settings=f",{setting}", directed=True)
        assert arcs(graph) == {tuple(arc.split(">")) for arc in expected.split()}


def test_settings_follow_the_path(tmp_path):
    content = "junk,junk\nwhen:taker:giver\n1:b:a\n2::c\n"
    graph, _ = read(tmp_path, content, "a,b=c.csv", ",skip=1,sep=:,columns=Giver+taker,lone=keep", True)
    assert (graph.names, arcs(graph)) == (["a", "b", "c"], {("a", "b")})


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("colour=red", "unknown setting 'colour'"),
        ("format=dot", "format must be one of"),
        ("encoding=klingon", "unknown encoding"),
        ("encoding=zlib", "unknown encoding"),
        ("sep=ab", "sep must be"),
        ("skip=-1", "skip must be"),
        ("columns=1", "two names or numbers"),
        ("columns=1+1", "two different"),
        ("columns=1+9", "line 2"),
        ("columns=from+who", "no column is called 'who'"),
    ],
)
def test_a_wrong_setting_is_named(tmp_path, setting, cause):
    with pytest.raises(MockError, match=cause):
        read(tmp_path, "from,to\n1,2\n", settings=f",{setting}")


@pytest.mark.parametrize(("rows", "stride"), [(35_000, 1), (18_000, 10**13)], ids=["dense", "sparse"])
def test_a_long_file_of_numbers_with_some_text_reads_as_in_networkx(tmp_path, rows, stride):
    lines = [f"{a} {b}" for a, b in np.random.default_rng(0).integers(9000, size=(rows, 2)) * stride]
    for extra in ([], ["# remark", "007 7", "ann 7"]):
        lines[-5:-5] = extra
        path = write(tmp_path, "\n".join(lines))
        expected = nx.read_edgelist(path, create_using=nx.DiGraph)
        graph = load_graph(path, directed=True)
        assert arcs(graph) == {(a, b) for a, b in expected.edges if a != b}
        assert sorted(graph.names) == sorted(expected)
    with pytest.raises(MockError, match=f"line {len(lines) + 1}: "):
        read(tmp_path, "\r\n".join([*lines, "5"]))


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.lists(st.sampled_from(["0", "7", "42", "9" * 12, "07", "", " ", "x"]), min_size=1, max_size=3)),
    st.sampled_from(" ,\t"),
)
def test_the_fast_way_agrees_with_the_text_or_declines(rows, separator):
    lines = [separator.join(row) for row in rows]
    pairs = parse_numbers("\n".join(lines) + "\n", separator, 2, (1, 0))
    if pairs is not None:
        cells = [line.split(None if separator == " " else separator) for line in lines if line.strip()]
        assert [[str(b), str(a)] for a, b in pairs.tolist()] == [[c.strip() for c in row] for row in cells]


IDS = st.text("ab1 ,;\t\"'#%é{", min_size=1, max_size=4)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(IDS, IDS), min_size=1, max_size=6), st.sampled_from(",;\t| "))
def test_whatever_the_csv_module_quotes_comes_back(tmp_path_factory, edges, separator):
    file = io.StringIO()
    csv.writer(file, delimiter=separator, quoting=csv.QUOTE_ALL).writerows([("source", "target"), *edges])
    graph, _ = read(tmp_path_factory.getbasetemp(), file.getvalue(), directed=True)
    assert arcs(graph) == {(a, b) for a, b in edges if a != b}
