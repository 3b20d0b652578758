"""Makes an oracle's replies plain: a user's own may hand over numpy integers, or -1 for a hidden count."""

from crawler.errors import UsageError
from crawler.oracle import Node, Page


def tidy_node(node: Node) -> Node:
    if not isinstance(node, Node):
        raise UsageError(f"the oracle must describe a node with crawler.Node, not {type(node).__name__}")
    name, degree, out_degree, label, url = node
    if type(name) is str and _is_plain(degree) and _is_plain(out_degree):
        return node
    return Node(tidy_id(name), known_count(degree), known_count(out_degree), label, url)


def tidy_page(page: Page) -> Page:
    if not isinstance(page, Page):
        raise UsageError(f"the oracle's neighbors() must return a crawler.Page, not {type(page).__name__}")
    entries, cursor, degree, known, withheld = page
    plain_entries = type(entries) in (list, tuple) and (not entries or type(entries[0]) is str)
    if plain_entries and not known and _is_plain(degree) and (cursor is None or type(cursor) in (str, int)):
        return page
    return Page(
        entries if plain_entries else [tidy_id(name) for name in entries],
        cursor if cursor is None or isinstance(cursor, str) else int(cursor),
        known_count(degree),
        [tidy_node(node) for node in known],
        withheld,
    )


def tidy_id(name: str) -> str:
    if not isinstance(name, str):
        raise UsageError(f"the oracle's node IDs must be strings, not {type(name).__name__}")
    return str(name)


def known_count(count: int | None) -> int | None:
    """Sources hide a count by leaving it out or by making it negative."""
    return int(count) if count is not None and count >= 0 else None


def _is_plain(count: int | None) -> bool:
    return count is None or (type(count) is int and count >= 0)
