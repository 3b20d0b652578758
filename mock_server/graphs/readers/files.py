"""Tells a file's format, by its content first and its name second, and hands it to that format's reader."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

from mock_server.graphs.readers import adjacency_list, matrix, text
from mock_server.graphs.readers.draft import Draft
from mock_server.graphs.readers.edge_list import read_edge_list
from mock_server.graphs.readers.gml import read_gml
from mock_server.graphs.readers.json_formats import read_json
from mock_server.graphs.readers.matrix_market import read_matrix_market
from mock_server.graphs.readers.options import Options, split_settings
from mock_server.graphs.readers.pajek import read_pajek
from mock_server.graphs.readers.sample import Sample
from mock_server.graphs.readers.unpack import unpacked
from mock_server.graphs.readers.unsupported import refuse_unsupported_text
from mock_server.graphs.readers.xml_formats import read_xml

_COMMENTS = r"(?:\s*+[#%].*+)*+\s*+"
_TITLES = r"(?:.*+\n){0,5}?\s*+"
_OPENINGS = {
    "graphml": r"\s*+<( \?xml | !-- | !doctype[ ]graphml | (\w++:)?(graphml|gexf)\b | graph\s )",
    "json": r"""\s*+ ((//|```).*+\s*+)*+ (\[\s*+)?
                ( \{\s*+ ["'][^"'\n]*+["'] \s*+:             # an object and its first key
                | \[\s*+ ( \[ | ("[^"\n]*+"|\d++)\s*+, ) )   # or a list and its first item""",
    "mtx": _TITLES + r"%++\s*+matrixmarket",
    "pajek": _COMMENTS + _TITLES + rf"\*( vertices[ \t]++\d | network\b.*+{_COMMENTS}\* )",
    "gml": rf"""{_COMMENTS}
                (?: \w++[ \t]++(?:"[^"]*+"|\S++) {_COMMENTS} ){{0,5}}   # keys such as Creator and Version
                graph\s*+\[""",
}
_SUFFIXES = {
    ".graphml": "graphml",
    ".gexf": "gexf",
    ".gml": "gml",
    ".mtx": "mtx",
    ".adjlist": "adjlist",
    ".adj": "adjlist",
    ".metis": "metis",
}
_LINE_READERS = {"gml": read_gml, "pajek": read_pajek, "mtx": read_matrix_market}
_TABLE_READERS = {
    "edges": read_edge_list,
    "adjlist": adjacency_list.read_adjacency_list,
    "metis": adjacency_list.read_metis,
    "matrix": matrix.read_matrix,
    "tworows": matrix.read_two_rows,
}


def read_file(spec: str, draft: Draft) -> None:
    path, options = split_settings(spec)
    draft.options = options
    with unpacked(path, options.member, draft.notes) as (name, chunks):
        decoded = text.decode(chunks, options.encoding, draft.notes)
        first_chunk = next(decoded)
        _, opening = first_chunk
        decoded = chain([first_chunk], decoded)
        format_name = options.format or _format_of(opening, name, options)

        # XML and JSON may be one long line, so their blocks end at another character.
        if format_name in ("graphml", "gexf"):
            read_xml(text.blocks_of(decoded, ">"), draft)
        elif format_name == "json":
            read_json(text.blocks_of(decoded, ","), draft)
        else:
            blocks = text.after_line(options.skip, text.blocks_of(decoded, "\n"))
            if format_name in _LINE_READERS:
                _LINE_READERS[format_name](blocks, draft)
            else:
                _read_table(blocks, format_name, name, draft)


def _format_of(opening: str, name: str, options: Options) -> str | None:
    """None for a table, whose format takes a closer look."""
    for format_name, pattern in _OPENINGS.items():
        if re.match(pattern, opening, re.IGNORECASE | re.VERBOSE):
            return format_name
    if options.columns or not opening.strip():
        return None
    if not options.skip:
        refuse_unsupported_text(opening)
    return _SUFFIXES.get(Path(name).suffix.lower())


def _read_table(blocks: Iterator[text.Numbered], format_name: str | None, name: str, draft: Draft) -> None:
    options = draft.options
    sample = Sample(blocks, options)
    if format_name is None and sample.konect_kind:  # KONECT's nodes are always in the first two columns.
        sample.options = replace(options, format="edges")
    elif format_name is None and not options.columns and not name.lower().endswith((".edges", ".edgelist")):
        format_name = matrix.recognise(sample) or adjacency_list.recognise(sample)
    _TABLE_READERS[format_name or "edges"](sample, draft)
