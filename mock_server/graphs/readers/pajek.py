"""Pajek. networkx's reader stops at a comment and ignores every section after the first list of edges."""

import re
from collections.abc import Iterator
from itertools import groupby, islice
from operator import itemgetter

from mock_server.graphs.readers.cells import COMMENT_MARKS, is_number
from mock_server.graphs.readers.draft import Draft
from mock_server.graphs.readers.text import Numbered, error_at, lines_of, quote

_IS_DIRECTED = {"*arcs": True, "*arcslist": True, "*matrix": True, "*edges": False, "*edgeslist": False}
# In a project file, each of these has a *Vertices section of its own.
_NODE_DATA_SECTIONS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
_IGNORED_SECTIONS = (*_NODE_DATA_SECTIONS, "*network", "*vertices", "*description")
_SIZES = re.compile(r"\S+\s+(?P<nodes>[0-9]{1,18})\b(?:\s+(?P<first_mode>[0-9]{1,18})\b)?")
_VERTEX = re.compile(r'(?P<number>\S++)\s*+(?:"(?P<quoted>.*?)"(?=\s|$)|(?P<plain>[^"\s]\S*)|$)')


def read_pajek(blocks: Iterator[Numbered], draft: Draft) -> None:
    draft.kind = "Pajek"
    size: int | None = None
    first_mode = 0  # In a two-mode network, the number of vertices on the first side.
    previous_section = ""
    for number, heading, lines in _sections(blocks):
        section = heading.split()[0].lower()
        if section == "*vertices" and previous_section not in _NODE_DATA_SECTIONS:
            if size is not None:
                raise error_at(number, "a second network begins; keep one network to a file")
            sizes = _SIZES.match(heading)
            if not sizes:
                raise error_at(number, "*Vertices must be followed by the number of nodes")
            size, first_mode = int(sizes["nodes"]), int(sizes["first_mode"] or 0)
            _read_vertices(lines, size, draft)
        elif section in _IS_DIRECTED and size is not None:
            if section == "*matrix":
                _read_matrix(lines, number, size, first_mode, draft)
            elif section.endswith("list"):
                _read_lists(lines, size, _IS_DIRECTED[section], draft)
            else:
                _read_edges(lines, size, _IS_DIRECTED[section], draft)
        elif section not in _IGNORED_SECTIONS:
            raise error_at(number, f"{quote(section)} is not a section of a Pajek network, or comes before *Vertices")
        previous_section = section
    if size is None:
        raise error_at(1, "there is no *Vertices line, which a Pajek network must have")


def vertex(text: str, size: int, line: int) -> str:
    if not (text.isdecimal() and len(text) < 19 and 1 <= int(text) <= size):
        raise error_at(line, f"{quote(text)} is not a vertex number from 1 to {size}")
    return str(int(text))


def _sections(blocks: Iterator[Numbered]) -> Iterator[tuple[int, str, Iterator[Numbered]]]:
    """Each heading's line number and text, and the lines below it. Titles above the first heading are passed over."""
    for heading, group in groupby(_with_headings(blocks), itemgetter(0)):
        if heading is not None:
            number, text = heading
            yield number, text, (line for _, line in islice(group, 1, None))


def _with_headings(blocks: Iterator[Numbered]) -> Iterator[tuple[Numbered | None, Numbered]]:
    heading = None
    for number, line in lines_of(blocks):
        text = line.strip()
        if not text or text[0] in COMMENT_MARKS:
            continue
        if text[0] == "*":
            heading = number, text
        yield heading, (number, text)


def _read_vertices(lines: Iterator[Numbered], size: int, draft: Draft) -> None:
    labels = {}
    for number, text in lines:
        parts = _VERTEX.match(text)
        if not parts:
            raise error_at(number, "the label's quote is not closed")
        labels[vertex(parts["number"], size, number)] = parts["quoted"] or parts["plain"] or ""
    draft.numbered_nodes = range(1, size + 1)
    if labels:
        draft.label = labels.get


def _read_edges(lines: Iterator[Numbered], size: int, directed: bool, draft: Draft) -> None:
    for number, text in lines:
        cells = text.split()
        if len(cells) < 2:
            raise error_at(number, f"an edge needs two vertex numbers, but the line is {quote(text)}")
        source, target = vertex(cells[0], size, number), vertex(cells[1], size, number)
        draft.weighted_edge(source, target, cells[2] if len(cells) > 2 else None, directed=directed)


def _read_lists(lines: Iterator[Numbered], size: int, directed: bool, draft: Draft) -> None:
    for number, text in lines:
        source, *targets = text.split()
        for target in targets:
            draft.edge(vertex(source, size, number), vertex(target, size, number), directed=directed)


def _read_matrix(lines: Iterator[Numbered], heading_line: int, size: int, first_mode: int, draft: Draft) -> None:
    """With two modes, the rows are the first mode's vertices and the columns the others."""
    draft.weights = "its entries"
    rows = first_mode or size
    columns = max(size - first_mode, 0)
    found = 0
    for number, text in lines:
        for entry in text.split():
            if not is_number(entry):
                raise error_at(number, f"{quote(entry)} is not a number")
            if found < rows * columns and float(entry.replace(",", ".")):
                row, column = divmod(found, columns)
                draft.edge(str(row + 1), str(first_mode + column + 1), directed=not first_mode)
            found += 1
    if found != rows * columns:
        raise error_at(heading_line, f"the matrix has {found:,} entries, not {rows * columns:,}")
