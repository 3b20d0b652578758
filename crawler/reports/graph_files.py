"""A sample as CSV, GEXF or GraphML, piece by piece, so that no copy of it is held.

Each file reads back as the same graph. Where a format cannot hold an ID safely, the ID is altered, and the true one
stands beside it as a JSON string: in the columns `source_json` and `target_json`, or in the attribute `id_json`.
"""

import csv
import json
import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import zip_longest
from xml.sax.saxutils import escape, quoteattr

from crawler.reports.sample import ATTRIBUTES, Sample
from crawler.text import csv_cell

_BYTE_ORDER_MARK = "\ufeff"  # Readers drop it wherever it stands.
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufefe\uff00-\ufffd\U00010000-\U0010ffff]")
_NEEDS_QUOTES = re.compile(r"^[\s#%`|*]|\s$")  # Bare, it would lose its blanks, or start a comment or a section.
_UNLINKED_PER_ROW = 200
_XML_TYPES = {int: "long", str: "string", bool: "boolean"}
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'


class _Echo:
    """With this for a file, a CSV writer returns each line."""

    def write(self, line: str) -> str:
        return line


def _csv(sample: Sample) -> Iterator[str]:
    plain_line = csv.writer(_Echo(), lineterminator="\n").writerow
    quoted_line = csv.writer(_Echo(), lineterminator="\n", quoting=csv.QUOTE_ALL).writerow
    altered = _altered_ids(sample, lambda name: csv_cell(name).replace(_BYTE_ORDER_MARK, r"\ufeff"))
    needs_quotes = {name for name in sample.ids() if _NEEDS_QUOTES.search(altered.get(name, name))}
    kind = _kind(sample).capitalize()  # as Gephi reads it
    # Other programs take every row for a link, so nodes without one get no rows but share those of the first links.
    unlinked = sample.unlinked_ids()
    batches = [unlinked[start : start + _UNLINKED_PER_ROW] for start in range(0, len(unlinked), _UNLINKED_PER_ROW)]

    header = ["source", "target", "source_degree", "target_degree", "type"]
    # A description stands only in its node's first row, since a hub can have thousands.
    descriptions = sample.descriptions()
    if has_descriptions := bool(descriptions):
        header += ["source_description", "target_description"]
    if altered:
        header += ["source_json", "target_json"]
    if unlinked:
        header.append("unlinked_nodes_json")
    yield plain_line(header)
    for edge, batch in zip_longest(sample.edges(), batches):
        source, target = edge or ("", "")
        ends = altered.get(source, source), altered.get(target, target)
        row = [*ends, sample.degree(source), sample.degree(target), kind]
        if has_descriptions:
            row += [csv_cell(descriptions.pop(name, "")) for name in (source, target)]
        if altered:
            row += [json.dumps(name) if name in altered else "" for name in (source, target)]
        if unlinked:
            row.append(json.dumps(batch) if batch else "")
        yield quoted_line(row) if source in needs_quotes or target in needs_quotes else plain_line(row)


def _graphml(sample: Sample) -> Iterator[str]:
    altered = _altered_ids(sample, _text)
    yield f'{_DECLARATION}<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for key in sample.about:
        yield f'<key id="graph_{key}" for="graph" attr.name="{key}" attr.type="string"/>\n'
    for key, kind in _attributes(altered).items():
        yield f'<key id="{key}" for="node" attr.name="{key}" attr.type="{_XML_TYPES[kind]}"/>\n'
    yield f'<graph edgedefault="{_kind(sample)}">\n'
    for key, text in sample.about.items():
        yield f'<data key="graph_{key}">{escape(_text(text))}</data>\n'
    for name, known in _xml_nodes(sample, altered):
        data = "".join(f'<data key="{key}">{escape(_text(value))}</data>' for key, value in known.items())
        yield f"<node id={_quoted(name)}>{data}</node>\n"
    for source, target in sample.edges():
        yield f"<edge source={_quoted(altered.get(source, source))} target={_quoted(altered.get(target, target))}/>\n"
    yield "</graph>\n</graphml>\n"


def _gexf(sample: Sample) -> Iterator[str]:
    altered = _altered_ids(sample, _text)
    about = dict(sample.about)
    creator = f"hubseek {about.pop('version')}"
    description = about.pop("description")
    description += "".join(f" {key.capitalize()}: {text}." for key, text in about.items())
    yield f'{_DECLARATION}<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">\n'
    yield f"<meta><creator>{creator}</creator><description>{escape(_text(description))}</description></meta>\n"
    yield f'<graph defaultedgetype="{_kind(sample)}" mode="static">\n<attributes class="node">\n'
    for key, kind in _attributes(altered).items():
        if key != "label":  # GEXF has a place of its own for it
            yield f'<attribute id="{key}" title="{key}" type="{_XML_TYPES[kind]}"/>\n'
    yield "</attributes>\n<nodes>\n"
    for name, known in _xml_nodes(sample, altered):
        label = _quoted(_text(known.pop("label", name)))
        values = "".join(f'<attvalue for="{key}" value={_quoted(_text(value))}/>' for key, value in known.items())
        yield f"<node id={_quoted(name)} label={label}><attvalues>{values}</attvalues></node>\n"
    yield "</nodes>\n<edges>\n"
    for number, (source, target) in enumerate(sample.edges()):
        ends = f"source={_quoted(altered.get(source, source))} target={_quoted(altered.get(target, target))}"
        yield f'<edge id="{number}" {ends}/>\n'
    yield "</edges>\n</graph>\n</gexf>\n"


WRITERS: dict[str, Callable[[Sample], Iterator[str]]] = {".csv": _csv, ".gexf": _gexf, ".graphml": _graphml}


def _altered_ids(sample: Sample, make_safe: Callable[[str], str]) -> dict[str, str]:
    """What is written for each ID that cannot be written as it is. No two nodes end up with one ID."""
    altered: dict[str, str] = {}
    taken: set[str] = set()
    for name in sample.ids():
        if (safe := make_safe(name)) != name:
            while safe in taken or safe in sample.ids():
                safe += "_"
            altered[name] = safe
            taken.add(safe)
    return altered


def _attributes(altered: dict[str, str]) -> dict[str, type]:
    return ATTRIBUTES | {"id_json": str} if altered else ATTRIBUTES


def _xml_nodes(sample: Sample, altered: dict[str, str]) -> Iterator[tuple[str, dict[str, str | int]]]:
    for name, known in sample.nodes():
        if name in altered:
            yield altered[name], known | {"id_json": json.dumps(name)}
        else:
            yield name, known


def _kind(sample: Sample) -> str:
    return "directed" if sample.directed else "undirected"


def _text(value: str | int) -> str:
    """XML has no way to write some characters, so they are spelt out."""
    if not isinstance(value, str):
        return str(value).lower()
    return _NOT_XML.sub(lambda found: ascii(found[0])[1:-1], value)


@lru_cache(maxsize=2**16)
def _quoted(text: str) -> str:
    return quoteattr(text)
