"""Formats that are known but not read: what they are called, and the way from each to one that is."""

import re
from typing import NamedTuple

from mock_server.errors import MockError
from mock_server.graphs.readers.options import how_to_set


class _Format(NamedTuple):
    name: str
    opening: str
    advice: str


class _FormatWithTable(NamedTuple):
    """Below its opening stands a plain table of edges."""

    name: str
    opening: str
    columns: str


def _with_igraph(reader: str) -> str:
    return f"convert it in Python: igraph.Graph.{reader}(FILE).write_graphml('graph.graphml')"


def _with_networkx(reader: str) -> str:
    return f"convert it in Python: networkx.write_gexf(networkx.{reader}(FILE), 'graph.gexf')"


_AS_CSV = "save its edges as CSV"
_DOT_COMMENTS = r"(?:(?s:/\*.*?\*/|(?://|#)[^\n]*+)\s*+)*+"
_BINARY = [
    _Format(
        "an Excel, Parquet, Arrow, HDF5 or SQLite file",
        r"\xd0\xcf\x11|PAR1\x15|ARROW1\0|\x89HDF|SQLite format",
        _AS_CSV,
    ),
    _Format(
        "a NumPy or MATLAB array", r"\x93NUMPY|MATLAB \d\.\d MAT", "save it as Matrix Market, with scipy.io.mmwrite"
    ),
    _Format("a Python pickle", r"\x80[\x02-\x05]", "if you trust it, load it and save the graph as GraphML"),
    _Format(
        "R's own data", r"(RDX\d\n)?X\n\0", "save its edges with write.csv, or the graph with igraph's write_graph"
    ),
    _Format("a zstd, 7z or RAR archive", r"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a", "unpack it first"),
]
_TEXT = [
    _Format("a web page, perhaps from a download that failed", r"<(!doctype html|html)\b", "fetch the raw file"),
    _Format("a Git LFS pointer", r"version https://git-lfs", "fetch the file itself with 'git lfs pull'"),
    _Format(
        "DOT", _DOT_COMMENTS + r"(strict\s++)?(di)?graph(\s++[^{\n]++)?\s*+\{", _with_networkx("nx_pydot.read_dot")
    ),
    _Format("graph6", r">>graph6<<", _with_networkx("read_graph6")),
    _Format("sparse6", r">>sparse6<<", _with_networkx("read_sparse6")),
    _Format("LEDA", r"(#.*+\n)*+leda\.graph", _with_networkx("read_leda")),
    _Format(
        "a multiline adjlist",
        r"(#.*+\n|\S+\s0\n)*+\S++\s\d++\n\S++\s\{",  # a node and its degree, then a neighbour and a dict
        _with_networkx("read_multiline_adjlist"),
    ),
    _Format("UCINET DL", r"dl[\s,]++(n[rcm]?\s*+[=\s]\s*+\d|format\b)", _with_igraph("Read_DL")),
    _Format(
        "LGL",
        r"(# \S++\n)++([^#\s]++( [-+.\de]++)?\n)++# \S++\n[^#\s]++( [-+.\de]++)?\n",  # "# node", then its neighbours
        _with_igraph("Read_Lgl"),
    ),
    _Format(
        "Cytoscape's edge table",
        r"(?!.*source)(?>.*?interaction).*+\n.*\S \(\w+\) \S",  # no column of sources, but names such as "a (pp) b"
        "export the network as GraphML",
    ),
    _Format("YAML, Tulip or Mermaid", r"(---\n)?\w++:\n *+- |\(tlp |(graph|flowchart) (TD|TB|LR)\n", _AS_CSV),
    _Format(
        "arrows between names with blanks",
        r"(\w++ -> .*+\n)*+([^\W\d][\w.']*+ ){2,}+-> \w.*+\n\w.*? -> ",
        _AS_CSV,
    ),
]
_TEXT_WITH_TABLE = [
    _FormatWithTable("GDF", r"nodedef>(.*+\n)+?edgedef>.*", "1+2"),
    _FormatWithTable("Netdraw VNA", r"\*node data(.*+\n)+?\*tie data.*+\n.*", "1+2"),
    _FormatWithTable("TGF", r"([^#\s]++( [^\d\s].*+)?\n){2,}+#(?= *+\n[^#\s]++ \S)", "1+2"),
    _FormatWithTable("DIMACS", r"(c\b.*+\s++)*+p \w++ \d++ \d++.*+(\n[cn]\b.*+)*+(?=\s++[ae] )", "2+3"),
]


def refuse_unsupported_binary(opening: bytes) -> None:
    _refuse_any(_BINARY, opening.decode("latin-1"))


def refuse_unsupported_text(opening: str) -> None:
    _refuse_any(_TEXT, opening)
    for known in _TEXT_WITH_TABLE:
        if above_table := _match(known.opening, opening):
            lines = above_table[0].count("\n") + 1
            settings = f"skip={lines},columns={known.columns}"
            raise _refusal(known.name, f"to read its edges alone, {how_to_set(settings)}")


def _refuse_any(formats: list[_Format], opening: str) -> None:
    for known in formats:
        if _match(known.opening, opening):
            raise _refusal(known.name, known.advice)


def _match(pattern: str, opening: str) -> re.Match[str] | None:
    return re.match(rf"\s*+(?:{pattern})", opening, re.IGNORECASE)


def _refusal(name: str, advice: str) -> MockError:
    return MockError(f"it looks like {name}, which is not read; {advice}")
