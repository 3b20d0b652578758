"""Every command that reads a graph file says what it read, or shows the table that is in doubt."""

import networkx as nx
import pytest

EDGES = nx.barabasi_albert_graph(60, 2, seed=1).edges


@pytest.mark.parametrize(
    "command",
    [("find", "--budget", "5"), ("plan",), ("check",), ("compare", "--trials", "1", "--strategy", "greedy")],
    ids=str,
)
def test_a_command_shows_the_columns_the_direction_and_an_edge(hubseek, tmp_path, command):
    (tmp_path / "ties.csv").write_text("to,from\n" + "".join(f"n{b},n{a}\n" for a, b in EDGES))
    _, _, errors = hubseek(command[0], "ties.csv", *command[1:])
    assert "undirected, 60 nodes, 116 edges; columns 'from' and 'to'; sample edge 'n0' -- 'n1'" in errors


def test_a_table_in_doubt_is_printed_row_by_row(hubseek, tmp_path):
    (tmp_path / "ties.csv").write_text("".join(f"182,{a},{b}\n" for a, b in EDGES))
    status, _, errors = hubseek("find", "ties.csv")
    assert status == 2
    assert errors.splitlines()[1:3] == ["  [1]  [2]  [3]", "  182  0    1"]
