"""Where a page starts and where the next one does, for each kind of paging that a config can name."""

from crawler.net.client import Reply
from crawler.oracle import Cursor
from crawler.sources.generic.reading import field, read
from crawler.sources.generic.tables import Paged
from crawler.sources.values import read_id


def position(table: Paged, cursor: Cursor) -> str | int | None:
    """The value for the template's {cursor}, {offset} or {page}. For the last two, our cursor is an offset from 0."""
    if table.paging == "offset":
        return int(cursor or 0) + int(table.first or 0)
    if table.paging == "page":
        return int(cursor or 0) // (table.page_size or 1) + (1 if table.first is None else int(table.first))
    value = table.first if cursor is None else cursor
    return value if isinstance(value, int | None) else str(value)


def next_cursor(table: Paged, reply: Reply, cursor: Cursor, entries: int, token_parameter: str | None) -> Cursor:
    """None ends the list. `entries` is how many this page had."""
    said = field(table.next, reply.data)
    if table.paging in ("offset", "page") and table.page_size:
        has_more = said if table.next else entries >= table.page_size
        return int(cursor or 0) + table.page_size if has_more else None
    if table.paging == "link" and not table.next:
        return reply.next_link
    if not said:
        return None
    if table.paging == "cursor":
        # A body can tell a number from text, and must give it back as it came.
        return said if table.body is not None and type(said) is int else read(read_id, said, f"{table.name}.next")
    link = reply.url.join(said)
    return str(link.copy_remove_param(token_parameter) if token_parameter else link)
