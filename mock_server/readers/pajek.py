"""Pajek. networkx's reader stops at a comment and ignores every section after the first list of edges."""

import re
from collections.abc import Iterator

from mock_server.errors import MockError
from mock_server.readers.cells import is_number
from mock_server.readers.draft import Draft
from mock_server.readers.limits import check_size
from mock_server.readers.text import Numbered, error_at, lines_of, quote

_LINKS = {"*arcs": True, "*arcslist": True, "*matrix": True, "*edges": False, "*edgeslist": False}
_BESIDE = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
_VERTEX = re.compile(r'(\S+)\s*(?:"(.*?)"(?=\s|$)|([^"\s]\S*)|$)')


def read_pajek(blocks: Iterator[Numbered], draft: Draft) -> None:
    draft.kind = "Pajek"
    labels: dict[str, str] = {}
    sections: set[str] = set()
    section, size, first_mode, cell = "", -1, 0, 0

    def vertex(text: str) -> str:
        if not (text.isdecimal() and len(text) < 19 and 1 <= int(text) <= size):
            raise error_at(number, f"{quote(text)} is not a vertex number from 1 to {size}")
        return str(int(text))

    for number, line in lines_of(blocks):
        words = line.split()
        if not words or words[0].startswith(("%", "#")):
            continue
        if words[0].startswith("*"):
            keyword = words[0].lower()
            if keyword == "*vertices" and section not in _BESIDE:
                if size >= 0:
                    raise error_at(number, "a second network begins; keep one network to a file")
                size, first_mode = _sizes(words, number)
                draft.numbered = range(1, size + 1)
            elif keyword in _LINKS and size < 0:
                raise error_at(number, f"{keyword} comes before *Vertices, which gives the number of nodes")
            elif keyword not in (*_LINKS, *_BESIDE, "*network", "*vertices", "*description"):
                raise error_at(number, f"{quote(words[0])} is not a section of a Pajek network")
            if keyword != "*vertices" or section not in _BESIDE:
                section, cell = keyword, 0
                sections.add(section)
        elif section == "*vertices":
            if not (parts := _VERTEX.match(line.strip())):
                raise error_at(number, "the label's quote is not closed")
            name = vertex(parts[1])
            labels[name] = parts[2] or parts[3] or name
        elif section == "*matrix":
            for entry in words:
                row, column = divmod(cell, max(size - first_mode, 1))
                if not is_number(entry) or row >= (first_mode or size):
                    raise error_at(number, f"{quote(entry)} does not belong in the matrix")
                if float(entry.replace(",", ".")):
                    draft.edge(str(row + 1), str(first_mode + column + 1), directed=not first_mode)
                cell += 1
        elif section in _LINKS:
            listed = section.endswith("list")
            if len(words) < 2 and not listed:
                raise error_at(number, f"an edge needs two vertex numbers, but the line is {quote(line)}")
            source = vertex(words[0])
            for target in words[1:] if listed else words[1:2]:
                draft.edge(source, vertex(target), directed=_LINKS[section])

    if size < 0:
        raise MockError("there is no *Vertices line, which a Pajek network must have")
    if draft.directed is None and len(kinds := {_LINKS[name] for name in sections & _LINKS.keys()}) == 1:
        draft.directed = kinds.pop()
    if labels:
        draft.label(labels)


def _sizes(words: list[str], line: int) -> tuple[int, int]:
    """The number of vertices, and of those in the first mode if there are two."""
    sizes = re.match(r"([0-9]{1,18})\b(?: ([0-9]{1,18})\b)?", " ".join(words[1:]))
    if not sizes:
        raise error_at(line, "*Vertices must be followed by the number of nodes")
    check_size(nodes=int(sizes[1]))
    return int(sizes[1]), int(sizes[2] or 0)
