"""Any bytes give a graph or a short, printable refusal. FUZZ_ROUNDS and FUZZ_SEED make a longer or a different run."""

import os
import random

import pytest

from mock_server.errors import MockError
from tests.mock_server.graphs.helpers import read
from tests.mock_server.graphs.test_formats import GEXF, NAMED
from tests.mock_server.graphs.test_packing import PACKERS

ORIGINALS = [
    '# directed\nTitle\n\nsource,target,type\n"a b",c,Directed\n1,2,\n',
    "% sym x\n1 2 3\n2 3 4\n3 1 5\n",
    '"V1" "V2"\n"1" 5 6\n"2" 5 7\n"4" 6 7\n',
    "7\ta\t0.5\tb\n8\tb\t2020-01-01\tc\n9\ta\t1\tc\n",
    "1: 2, 3\n2: 3\n",
    ",a,b,c\na,0,1,2.5\nb,1,0,NA\nc,1,0,0\n",
    "1,1,2,3,4\n2,3,3,4,5\n",
    "4 4 0\n2 3 4\n1\n1 4\n1 3\n",
    "1 a\n2 b\n#\n1 2\n",
    "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1\n3 1 1\n",
    "%%MatrixMarket matrix array real symmetric\n2 2\n0\n1\n0\n",
    '*Vertices 3 1\n1 "a"\n*Arcs\n1 2\n*Matrix\n0 1\n',
    'graph [ node [ id 1 label "&#233;" ] edge [ source 1 target 1 ] ]',
    '<?xml version="1.0" encoding="utf-8"?>' + NAMED.format("n0", "n1"),
    GEXF.format("directed", "0", "x", "y", "mutual"),
    '{"directed": true, "nodes": [{"id": 1}, {"name": "b"}], "links": [{"source": 0, "target": [1]}]}',
    "[1, 2]\n[2, 3, {}]\n",
    '[{"data": {"id": "a"}}, {"data": {"source": "a", "target": "b", "weight": 0, "directed": true}}]',
    "id,name,boss,directed\n1,a,NA,TRUE\n2,b,1,TRUE\n3,c,1,FALSE\n",
    "source,target,source_degree,target_degree,type,source_json,target_json,unlinked_nodes_json\n"
    '\'=a,b,1,,Directed,"""=a""",,"[""c""]"\n',
]
SEEDS = [text.encode() for text in ORIGINALS] + [pack(b"1 2\n") for pack in PACKERS.values()]
PIECES = [bytes([byte]) for byte in b'\n\n\t ,;|"#%019x-.:[]{}<>*\\\x1b\xe9\0'] + [
    *(b"", b"", b"null", b"1e999", b"9" * 30, b"9" * 5000, b"49999999", b"\\ud800", b"\xff\xfe"),
    *("²".encode(), "\u0667".encode(), "\xa0".encode(), "\u2028".encode()),
]
FORMATS = ["edges", "adjlist", "matrix", "tworows", "metis", "mtx", "pajek", "gml", "graphml", "json"]
SETTINGS = [f",format={name}" for name in FORMATS] + [",header=yes", ",skip=1", ",columns=2+3", ",comments=no"]
SETTINGS += [",zeros=drop", ",zeros=drop,weight=3", ",bipartite=yes", ",lone=keep", ",columns=1+3,lone=skip"]


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at, other = rng.randrange(len(data) + 1), rng.choice([data, rng.choice(SEEDS)])
        spliced = other[(start := rng.randrange(len(other) + 1)) : start + rng.randrange(30)]
        piece = rng.choice([spliced, rng.randbytes(1), *rng.choices(PIECES, k=5)])
        data[at : at + rng.choice([0, 0, 1, 1, 1, 5, 5, 1000])] = piece
    return bytes(data)


@pytest.mark.parametrize("number", range(len(SEEDS)))
def test_any_damage_gives_a_graph_or_a_printable_refusal(tmp_path, number):
    rng = random.Random(f"{number} {os.environ.get('FUZZ_SEED', 0)}")
    for _ in range(int(os.environ.get("FUZZ_ROUNDS", 80))):
        data = mutated(SEEDS[number], rng)
        try:
            graph, line = read(tmp_path, data, settings=rng.choice(SETTINGS) if rng.random() < 0.3 else "")
            assert all(name.encode() for name in graph.names[:100]), data
            assert len(set(graph.names)) == graph.size, data
        except MockError as error:
            line = str(error)
            if "The table begins:\n" in line:  # The first rows follow, one to a line.
                assert line.count("\n") <= 8, data
                line = line.replace("\n", " ")
        assert line.isprintable(), data
        assert len(line) < 2000, data
