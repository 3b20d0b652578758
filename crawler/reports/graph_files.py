"""A sample as CSV, GEXF or GraphML, piece by piece, so that no copy of it is held."""

import csv
import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from xml.sax.saxutils import escape, quoteattr

from crawler.reports.sample import ATTRIBUTES, Sample
from crawler.text import csv_cell

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_XML_TYPES = {int: "long", str: "string", bool: "boolean"}
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'


class _Echo:
    """With this for a file, a CSV writer returns each line."""

    def write(self, line: str) -> str:
        return line


def _csv(sample: Sample) -> Iterator[str]:
    line = csv.writer(_Echo(), lineterminator="\n").writerow
    yield line(("source", "target", "source_degree", "target_degree"))
    for source, target in sample.edges():
        yield line((csv_cell(source), csv_cell(target), sample.degree(source), sample.degree(target)))


def _graphml(sample: Sample) -> Iterator[str]:
    yield f'{_DECLARATION}<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for key in sample.about:
        yield f'<key id="graph_{key}" for="graph" attr.name="{key}" attr.type="string"/>\n'
    for key, kind in ATTRIBUTES.items():
        yield f'<key id="{key}" for="node" attr.name="{key}" attr.type="{_XML_TYPES[kind]}"/>\n'
    yield f'<graph edgedefault="{_kind(sample)}">\n'
    for key, text in sample.about.items():
        yield f'<data key="graph_{key}">{escape(_text(text))}</data>\n'
    for name, known in sample.nodes():
        data = "".join(f'<data key="{key}">{escape(_text(value))}</data>' for key, value in known.items())
        yield f"<node id={_quoted(name)}>{data}</node>\n"
    for source, target in sample.edges():
        yield f"<edge source={_quoted(source)} target={_quoted(target)}/>\n"
    yield "</graph>\n</graphml>\n"


def _gexf(sample: Sample) -> Iterator[str]:
    about = dict(sample.about)
    creator, description = f"hubseek {about.pop('version')}", about.pop("description")
    description += "".join(f" {key.capitalize()}: {text}." for key, text in about.items())
    yield f'{_DECLARATION}<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">\n'
    yield f"<meta><creator>{creator}</creator><description>{escape(_text(description))}</description></meta>\n"
    yield f'<graph defaultedgetype="{_kind(sample)}" mode="static">\n<attributes class="node">\n'
    for key, kind in ATTRIBUTES.items():
        if key != "label":  # GEXF has a place of its own for it
            yield f'<attribute id="{key}" title="{key}" type="{_XML_TYPES[kind]}"/>\n'
    yield "</attributes>\n<nodes>\n"
    for name, known in sample.nodes():
        label = _quoted(_text(known.pop("label", name)))
        values = "".join(f'<attvalue for="{key}" value={_quoted(_text(value))}/>' for key, value in known.items())
        yield f"<node id={_quoted(name)} label={label}><attvalues>{values}</attvalues></node>\n"
    yield "</nodes>\n<edges>\n"
    for number, (source, target) in enumerate(sample.edges()):
        yield f'<edge id="{number}" source={_quoted(source)} target={_quoted(target)}/>\n'
    yield "</edges>\n</graph>\n</gexf>\n"


WRITERS: dict[str, Callable[[Sample], Iterator[str]]] = {".csv": _csv, ".gexf": _gexf, ".graphml": _graphml}


def _kind(sample: Sample) -> str:
    return "directed" if sample.directed else "undirected"


def _text(value: str | int) -> str:
    """XML has no way to write some characters, so they are spelt out."""
    if not isinstance(value, str):
        return str(value).lower()
    return _NOT_XML.sub(lambda found: ascii(found[0])[1:-1], value)


@lru_cache(maxsize=2**16)
def _quoted(text: str) -> str:
    return quoteattr(_text(text))
