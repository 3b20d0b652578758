"""Ordinary tables are read. Where the columns are in doubt, the user is shown the table and chooses."""

import json
import random
import re

import networkx as nx
import pytest

from mock_server.errors import MockError
from tests.mock_server.graphs.helpers import arcs, read

_shapes, _trees = random.Random(0), random.Random(1)
SHAPES = {
    "network": list(nx.barabasi_albert_graph(80, 2, seed=1).edges),
    "tree": [(child, _shapes.randrange(1, child)) for child in range(2, 60)],
    "flat tree": [(child, _shapes.randrange(1, min(child, 4))) for child in range(2, 40)],
    "tree rooted at 0": [(child, _trees.randrange(child)) for child in range(1, 60)],
    "tree rooted at itself": [(1, 1), *((child, _trees.randrange(1, child)) for child in range(2, 60))],
    "managers without rows": [(child, 900 + child % 5) for child in range(1, 40)],
    "few sources": [(source, target) for source in (1, 2, 3) for target in _trees.sample(range(4, 40), 25)],
    "two-mode near 2000": sorted({(2001 + _trees.randrange(20), _trees.randrange(1, 30)) for _ in range(90)}),
    "ring": [(node, node % 30 + 1) for node in range(1, 31)],
    "star": [(0, leaf) for leaf in range(1, 30)],
    "two-mode": sorted({(_shapes.randrange(20), 100 + _shapes.randrange(30)) for _ in range(90)}),
}
IDS = {"numbers": str, "names": "n{}".format, "ten digits": lambda node: str(1_300_000_000 + 7919 * node)}
CELLS = {
    "row": lambda row, rng: row + 1,
    "filtered": lambda row, rng: 3 * row + rng.randrange(3),
    "shuffled": lambda row, rng: row * 7 % len(SHAPES["network"]),
    "constant": lambda row, rng: 182,
    "season": lambda row, rng: 2000 + row % 3,
    "weight": lambda row, rng: rng.randint(1, 5),
    "distance": lambda row, rng: rng.randint(1, 40),
    "class": lambda row, rng: 182 + row // 60,
    "share": lambda row, rng: round(rng.random(), 3),
    "sign": lambda row, rng: rng.choice([-1, 1]),
    "second": lambda row, rng: 1_400_000_000 + 20 * row,
    "step": lambda row, rng: 500 + 20 * (row // 3),
    "date": lambda row, rng: f"2020-01-{rng.randint(10, 28)}",
    "relation": lambda row, rng: rng.choice(["knows", "likes"]),
    "key": lambda row, rng: f"e{row}",
}


def table(layout, ids, shape="network"):
    """A table with these columns, of which a and b are the nodes, and the arcs that it holds."""
    rng = random.Random(layout)
    edges = [(IDS[ids](a), IDS[ids](b)) for a, b in SHAPES[shape]]
    lines = []
    for row, (a, b) in enumerate(edges):
        cells = [{"a": a, "b": b}.get(column) or str(CELLS[column](row, rng)) for column in layout.split()]
        lines.append("\t".join(cells) + "\n")
    return "".join(lines), {(a, b) for a, b in edges if a != b}


def directed_arcs(folder, content, settings=""):
    return arcs(read(folder, content, settings=settings, directed=True)[0])


def refusal(folder, content):
    with pytest.raises(MockError) as refused:
        read(folder, content)
    return str(refused.value)


@pytest.mark.parametrize("ids", IDS)
@pytest.mark.parametrize("shape", SHAPES)
def test_two_nodes_and_then_any_attributes_are_read(tmp_path, shape, ids):
    for rest in ["", *CELLS, "weight second", "sign share relation", "second second", "season season"]:
        content, expected = table(f"a b {rest}", ids, shape)
        assert directed_arcs(tmp_path, content) == expected, rest


@pytest.mark.parametrize("ids", IDS)
@pytest.mark.parametrize(
    "layout",
    [
        *(f"{attribute} a b" for attribute in CELLS if attribute != "distance"),
        "a weight b",
        "a relation b",
        "a share b",
        "row a b weight",
        "second second a b",
        "date a relation b",
        "season weight a b",
    ],
)
def test_attributes_before_or_between_the_nodes_leave_the_choice_to_the_user(tmp_path, layout, ids):
    content, expected = table(layout, ids)
    columns = layout.split()
    offered = re.findall(r",columns=\d\+\d", refusal(tmp_path, content))
    assert len(set(offered)) == len(offered) == len(columns) * (len(columns) - 1) // 2
    right = f",columns={columns.index('a') + 1}+{columns.index('b') + 1}"
    assert directed_arcs(tmp_path, content, right) == expected


@pytest.mark.parametrize(
    ("shape", "appearance"),
    [
        ("few sources", "times, classes or relations"),
        ("tree rooted at itself", "row numbers"),
        ("managers without rows", "row numbers"),
        ("two-mode near 2000", "years"),
    ],
)
def test_a_table_in_doubt_that_makes_sense_as_it_stands_gets_a_note(tmp_path, shape, appearance):
    _, line = read(tmp_path, table("a b distance", "numbers", shape)[0])
    assert f"column 1 looks like {appearance}, so check the sample edge" in line
    assert ",columns=SOURCE+TARGET" in line


@pytest.mark.parametrize("shape", ["network", "tree", "two-mode"])
def test_a_plain_weighted_table_gets_no_note(tmp_path, shape):
    assert "columns=" not in read(tmp_path, table("a b weight", "numbers", shape)[0])[1]


def test_classes_are_in_doubt_where_only_a_few_pupils_answered(tmp_path):
    rows = (f"{room},{room}{a:02},{room}{b:02}\n" for room in (1, 2) for a in (1, 2, 3) for b in range(a + 1, 25))
    assert "not clear which two columns" in refusal(tmp_path, "".join(rows))


@pytest.mark.parametrize("ids", ["numbers", "names"])
def test_unsorted_unix_times_under_an_unknown_heading_are_passed_over_with_a_note(tmp_path, ids):
    content, expected = table("second a b", ids, "two-mode")
    rows = content.splitlines()
    random.Random(0).shuffle(rows)
    graph, line = read(tmp_path, "\n".join(["wann\tleser\tbuch", *rows]), directed=True)
    assert arcs(graph) == expected
    assert "column 1 is taken for Unix times" in line


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("id,parent_id,name\n1,1,Ann\n2,1,Bob\n3,1,Cy\n4,2,Di\n", "2>1 3>1 4>2"),
        ("id,manager_id,office\n1,90,A\n2,90,B\n3,91,A\n", "1>90 2>90 3>91"),
        ("id,parent_id,n\n2,1,1\n3,1,2\n4,2,3\n5,3,1\n", "2>1 3>1 4>2 5>3"),
        ("id,employee,boss\n1,Ann,Xi\n2,Bob,Xi\n3,Cy,Zed\n", "Ann>Xi Bob>Xi Cy>Zed"),
        ("2 1 3 2\n3 1 4 5\n4 2 2 6\n5 3 6 3\n6 4 5 4\n7 5 3 3\n", "2>1 3>1 4>2 5>3 6>4 7>5"),
    ],
)
def test_a_tree_is_no_table_of_nodes_and_no_survey(tmp_path, content, expected):
    assert directed_arcs(tmp_path, content) == {tuple(arc.split(">")) for arc in expected.split()}


@pytest.mark.parametrize("layout", ["row a b", "constant a b", "second a b", "season a b", "date a b"])
def test_a_two_mode_table_is_in_doubt_after_times_row_numbers_or_a_constant(tmp_path, layout):
    assert "not clear which two columns" in refusal(tmp_path, table(layout, "names", "two-mode")[0])


def test_the_refusal_numbers_the_columns_above_the_first_rows(tmp_path):
    content = "room,asks,tells\n" + "".join(f"12,{a},{b}\n" for a, b in ["12", "13", "23", "41", "43"])
    assert refusal(tmp_path, content).split("graph.txt: ")[1].splitlines() == [
        "line 2: it is not clear which two columns hold the nodes, since column 1 looks like a constant. "
        "The table begins:",
        "  [1]   [2]   [3]",
        "  room  asks  tells",
        "  12    1     2",
        "  12    1     3",
        "  12    2     3",
        "  12    4     1",
        "To choose, add ,columns=SOURCE+TARGET to the file's name, with the numbers of the two columns.",
        "The choices are ,columns=1+2 or ,columns=1+3 or ,columns=2+3 (swap the numbers if the target comes first).",
    ]


def test_a_wide_table_is_cut_short_and_its_text_stays_text(tmp_path):
    content = "".join(f"2020-01-0{day},\x1b[2J{'x' * 99},{',a' * 30}\n" for day in (1, 2, 3))
    message = refusal(tmp_path, content)
    assert "[12]  ... [33]" in message
    assert all(line.isprintable() and len(line) < 120 for line in message.splitlines()[1:])
    assert not re.search(r"columns=\d", message)


@pytest.mark.parametrize(
    ("header", "layout"),
    [
        ("t i j", "second a b"),
        ("posted i j", "second a b"),
        ("begin stop i j", "second second a b"),
        ("start end u v", "share share a b"),
        ("day u v", "date a b"),
        ("id u v", "row a b"),
        ("year u type v", "season a relation b"),
        ("class user friend", "constant a b"),
        ("from to fee block", "a b weight step"),
    ],
)
@pytest.mark.parametrize("ids", ["numbers", "names"])
def test_a_header_tells_attributes_from_nodes(tmp_path, header, layout, ids):
    content, expected = table(layout, ids)
    assert directed_arcs(tmp_path, header.replace(" ", "\t") + "\n" + content) == expected


@pytest.mark.parametrize(
    "content",
    [
        "id,name,city\nx,Ann,Rome\ny,Bob,Oslo\nz,Cy,Rome\n",
        "id,first,last,boss\n1,Ann,Lee,\n2,Ann,Ray,1\n3,Cy,Lee,1\n4,Di,Fox,2\n",
        "StaffNo,Surname,Chief\n1,Lee,NA\n2,Ray,1\n3,Fox,1\n4,Orr,1\n5,Poe,1\n",
        "user,followers,following\nann,10,7\nbob,20,8\ncy,10,9\n",
        "name,lat,lon\nRome,41.9,12.5\nOslo,59.9,10.7\nBern,46.9,7.4\n",
        "0 -> 1\n0 -> 2\n0 -> 3\n",
        "100 1 2\n100 1 3\n120 2 3\n",
        "0 0 1\n1 0 2\n2 0 3\n3 1 2\n4 2 3\n",
        json.dumps([[0.5, 1, 2], [2.5, 1, 3], [1.5, 2, 3]]),
    ],
    ids=lambda content: repr(content[:20]),
)
def test_small_tables_and_tables_of_nodes_are_in_doubt_too(tmp_path, content):
    assert "not clear which two columns" in refusal(tmp_path, content)


@pytest.mark.parametrize("content", ["Id,Label\n1,Ann\n2,Bob\n3,Cy\n", "2020-01-01,5\n2020-01-02,7\n2020-01-03,7\n"])
def test_two_columns_are_read_with_a_warning_if_they_may_be_no_edges(tmp_path, content):
    graph, line = read(tmp_path, content)
    assert graph.edges == 3
    assert "check that they are the two ends of edges" in line


@pytest.mark.parametrize("root", ["", "NA", "NULL"])
@pytest.mark.parametrize(
    ("content", "settings"),
    [
        ("employee,manager\n1,{}\n2,1\n3,1\n4,2\n", ""),
        ("id,manager_id,salary\n1,{},900\n2,1,500\n3,1,450\n4,2,300\n", ""),
        ("No,Surname,Chief\n2,Ray,1\n1,Lee,{}\n3,Fox,1\n4,Orr,2\n", ",columns=1+3"),
    ],
)
def test_the_root_of_a_tree_needs_no_parent(tmp_path, content, settings, root):
    graph, _ = read(tmp_path, content.format(root), settings=settings, directed=True)
    assert (graph.size, arcs(graph)) == (4, {("2", "1"), ("3", "1"), ("4", "2")})


@pytest.mark.parametrize(
    "content",
    [
        "1 2 7\n2 3 4\n3 1 5\n",
        "2001 2002 1 2\n2001 2003 2 1\n2002 2003 2 2\n",
        "customer_id,shop,spent\n1500000001,1,20\n1500000002,2,10\n1500000002,3,35\n1500000009,1,15\n",
        ",index,a,b\n0,0,0,1\n1,1,0,2\n2,2,1,2\n3,3,3,0\n",
    ],
)
def test_small_ordinary_tables_are_read_whatever_their_numbers_resemble(tmp_path, content):
    rows = [re.split("[ ,]", line) for line in content.splitlines() if line[0].isdecimal()]
    first = 2 if content.startswith(",") else 0
    assert directed_arcs(tmp_path, content) == {(row[first], row[first + 1]) for row in rows}


def test_usual_words_for_roles_are_a_header_above_names(tmp_path):
    assert directed_arcs(tmp_path, "Employee,Manager\nAnn,Bob\nCy,Bob\n") == {("Ann", "Bob"), ("Cy", "Bob")}


def test_an_edge_list_with_dozens_of_features_is_no_matrix(tmp_path):
    content, expected = table("a b" + " share" * 40, "numbers")
    assert directed_arcs(tmp_path, content) == expected


@pytest.mark.parametrize("ids", IDS)
@pytest.mark.parametrize(
    ("header", "layout", "shape"),
    [
        ("id partner since", "a b season", "network"),
        ("id friend_id since", "a b season", "star"),
        ("id friend_id seen", "a b second", "few sources"),
        (" id father born", "row a b season", "tree"),
        (" id parent_id weight", "row a b weight", "tree"),
        ("year id friend_id", "season a b", "network"),
        ("id u v", "row a b", "network"),
        (" id u v", "row row a b", "network"),
    ],
)
def test_a_column_headed_id_holds_nodes_or_numbers_the_edges(tmp_path, header, layout, shape, ids):
    content, expected = table(layout, ids, shape)
    assert directed_arcs(tmp_path, header.replace(" ", "\t") + "\n" + content) == expected


def test_numbered_rows_beside_sorted_sources_are_no_tree(tmp_path):
    edges = [(reader, 1001 + book) for reader in range(6) for book in (reader, reader + 1, reader + 3)]
    content = "id,reader,book\n" + "".join(f"{row},{a},{b}\n" for row, (a, b) in enumerate(edges, 1))
    assert directed_arcs(tmp_path, content) == {(str(a), str(b)) for a, b in edges}


@pytest.mark.parametrize(
    "content",
    ["id,buyer,seller\n0,1,0\n1,2,0\n2,3,0\n3,4,0\n", ",id,title,city\n0,7,Ann,Rome\n1,4,Bob,Oslo\n2,9,Cy,Rome\n"],
)
def test_an_id_before_a_column_without_repeats_may_be_that_of_a_node(tmp_path, content):
    assert "table of nodes" in refusal(tmp_path, content)


@pytest.mark.parametrize(
    ("header", "layout"),
    [
        ("player level tries", "a b weight"),
        (" student grade", "row a b"),
        ("actor movie country country.1", "a b relation relation"),
    ],
)
def test_a_heading_that_may_be_a_node_or_an_attribute_does_not_move_the_columns(tmp_path, header, layout):
    content, expected = table(layout, "names", "two-mode")
    assert directed_arcs(tmp_path, header.replace(" ", "\t") + "\n" + content) == expected


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("user,friend,kind\nann,bob,friend\nbob,cy,kin\ncy,ann,friend\n", "ann>bob bob>cy cy>ann"),
        ("ann,bob,person,page\nann,cy,person,page\nann,di,person,person\n", "ann>bob ann>cy ann>di"),
        ("u0,u1,kin,friend\nu0,u2,friend,kin\nu0,u3,friend,friend\n", "u0>u1 u0>u2 u0>u3"),
    ],
)
def test_labels_that_resemble_headings_neither_make_nor_hide_a_header(tmp_path, content, expected):
    assert directed_arcs(tmp_path, content) == {tuple(arc.split(">")) for arc in expected.split()}


def test_ten_digit_starts_and_ends_are_nodes_if_an_end_can_come_before_its_start(tmp_path):
    content, expected = table("a b weight sign", "ten digits", "ring")
    assert directed_arcs(tmp_path, "start\tend\tlanes\tslope\n" + content) == expected
