"""What `export` writes reads back as the same graph."""

import csv
from contextlib import closing

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from crawler import Node, Page
from crawler.reports.files import write_whole
from crawler.reports.graph_files import WRITERS
from crawler.reports.sample import Sample
from crawler.state.journal import Journal
from mock_server.graphs.load import load_graph
from tests.mock_server.graphs.helpers import arcs

ODD = ["007", "7", "-7", "@ann", "'@ann", "# x", "#tag", "% y", " x ", "a,b", "a;7", 'say "hi"', "NA", "source", "[1]"]
ODD += ["a\nb", "a\\nb", "\x00", "\\x00", "\ufeffx", "x\xa0", "山田", "<&>", "*vertices 2", "1400000000", "--", "\r"]
IDS = st.sampled_from(ODD) | st.text(st.characters(exclude_categories=["Cs"]), min_size=1, max_size=4)


def sample_of(path, edges, nodes, directed):
    with closing(Journal(path, "a source")) as journal:
        journal.store_entries(nodes, 1)
        for owner in dict.fromkeys(source for source, _ in edges):
            journal.store_page((owner, "out", None), Page([b for a, b in edges if a == owner]), 2)
    return Sample(path, directed=directed)


def read_back(sample, path):
    write_whole(path, WRITERS[path.suffix](sample))
    lines = []
    return load_graph(path, report=lines.append), lines[0]


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(IDS, IDS), max_size=6), st.sets(IDS, min_size=1, max_size=3), st.booleans())
@example(list(zip(ODD, reversed(ODD), strict=True)), {"alone"}, True)
@example([], set(ODD), True)
def test_every_format_reads_back_as_the_same_graph(tmp_path_factory, edges, looked_up, directed):
    folder = tmp_path_factory.mktemp("export")
    sample = sample_of(
        folder / "state", edges, [Node(name, 0, description=f'{name}; "a"\t|') for name in sorted(looked_up)], directed
    )
    expected = {(a, b) for a, b in edges if a != b}
    if not directed:
        expected |= {(b, a) for a, b in expected}
    for suffix in WRITERS:
        graph, line = read_back(sample, folder / f"sample{suffix}")
        assert (graph.directed, arcs(graph)) == (directed, expected), suffix
        assert set(graph.names) == looked_up.union(*edges), suffix
        assert "zeros=" not in line


@pytest.mark.parametrize("suffix", WRITERS)
def test_numbers_stay_the_ids_of_accounts_that_have_handles(tmp_path, suffix):
    nodes = [Node("1", 5, label="ann"), Node("2", 7, label="bob")]
    graph, _ = read_back(sample_of(tmp_path / "state", [("1", "2")], nodes, True), tmp_path / f"sample{suffix}")
    assert arcs(graph) == {("1", "2")}


def test_every_row_of_a_csv_is_a_link_that_no_spreadsheet_evaluates(tmp_path):
    unlinked = [Node(f"={number}", 1) for number in range(300)]
    sample = sample_of(tmp_path / "state", [("a", "=b"), ("a", "c"), ("c", "a")], unlinked, True)
    graph, _ = read_back(sample, tmp_path / "sample.csv")
    header, *rows = csv.reader((tmp_path / "sample.csv").read_text(encoding="utf-8").splitlines())
    assert header[:5] == ["source", "target", "source_degree", "target_degree", "type"]
    assert sorted(row[:2] for row in rows) == [["a", "'=b"], ["a", "c"], ["c", "a"]]
    assert not any(cell.startswith("=") for row in rows for cell in row)
    assert graph.size == 303


def test_a_csv_gives_each_description_once_as_text_and_none_of_a_hidden_account(tmp_path):
    nodes = [Node("a", 1, description="=1+1, and\nmore"), Node("b", 2, description="mine", hidden=True)]
    sample = sample_of(tmp_path / "state", [("a", "b"), ("a", "c"), ("c", "a")], nodes, True)
    graph, _ = read_back(sample, tmp_path / "sample.csv")
    rows = csv.DictReader((tmp_path / "sample.csv").read_text(encoding="utf-8").splitlines())
    told = [(row[end], row[f"{end}_description"]) for row in rows for end in ("source", "target")]
    assert [pair for pair in told if pair[1]] == [("a", "'=1+1, and\\nmore")]
    assert arcs(graph) == {("a", "b"), ("a", "c"), ("c", "a")}
