"""A source's name for people. Its identity, which ties a state file to it, never changes and is often technical."""

import re
from dataclasses import replace

from crawler.findings import Findings

HOW_SERVED = {
    "classic": "served a whole list to a request",
    "social": "served 100 links to a request",
    "rich": "served 100 links and their degrees to a request",
}
_SERVED_GRAPH = re.compile(r"the graph ([\w-]+) at (classic|social|rich) prices(, count hidden)?")
_GRAPH_IN_MEMORY = re.compile(r"graph (\w+) as Source\(.*page_size=(\w+), batch_size=(\d+).*\)")
_NAMED_GRAPH = re.compile(r"(.+) \(((?:the )?graph \w+ (?:at|as) .*)\)")
_REWORDINGS = (
    (r"Bluesky at (\S+) with the relay \S+", r"Bluesky at \1"),
    (r"(the API at \S+) as read by config \w+", r"\1"),
    (r"[\w.<>]*?(\w+)\(directed=\w+, nodes=\S+, page_size=\w+\)", r"a custom source (\1)"),
    (r"your own oracle", "a custom source"),
)


def plain_name(source: str) -> str:
    """Reword an identity, or the source of a saved result. A name that is plain already stays as it is."""
    if named := _NAMED_GRAPH.fullmatch(source):
        return _graph_name(*named.groups())
    if details := _graph_details(source):
        return f"a graph ({details})"
    for pattern, plain in _REWORDINGS:
        if found := re.fullmatch(pattern, source):
            return found.expand(plain)
    return source


def with_graph_name(findings: Findings, name: str) -> Findings:
    """The engine knows a graph only by its checksum. `name` is what the user called it, such as its file's name."""
    if not (about := findings.provenance):
        return findings
    return replace(findings, provenance=replace(about, source=_graph_name(name, about.source)))


def are_same(one: str, other: str) -> bool:
    """A graph is the same under any name, however it was served."""
    one, other = plain_name(one), plain_name(other)
    checksums = [re.findall(r"\(checksum (\w+)", name) for name in (one, other)]
    return checksums[0] == checksums[1] if all(checksums) else one == other


def _graph_name(name: str, identity: str) -> str:
    return f"the graph {name} ({_graph_details(identity) or identity})"


def _graph_details(identity: str) -> str | None:
    if found := _SERVED_GRAPH.fullmatch(identity):
        checksum, prices, is_count_hidden = found.groups()
    elif found := _GRAPH_IN_MEMORY.fullmatch(identity):
        checksum, is_count_hidden = found[1], "nodes=None" in identity
        prices = {("None", "1"): "classic", ("100", "25"): "social", ("100", "100"): "rich"}.get(
            (found[2], found[3]), ""
        )
    else:
        return None
    details = (f"checksum {checksum}", HOW_SERVED.get(prices), is_count_hidden and "its size kept from the search")
    return "; ".join(detail for detail in details if detail)
