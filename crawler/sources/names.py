"""Names as people type them: how they are split, put into a URL, and turned into IDs."""

import re
import unicodedata
from collections.abc import Awaitable, Callable, Sequence
from urllib.parse import quote, unquote

from crawler.errors import UsageError
from crawler.oracle import Node
from crawler.sources.base import HttpOracle
from crawler.state import records
from crawler.state.ledger import Ledger
from crawler.text import printable

LookUpNames = Callable[[Sequence[str]], Awaitable[Sequence[Node | None]]]


def in_url(text: str) -> str:
    """`text` as one path segment or query value, which cannot lead the request anywhere else."""
    return text.replace(".", "%2E") if text in (".", "..") else quote(text, safe="", errors="replace")


def as_typed(pasted: str) -> str:
    """Apps wrap a handle in invisible marks of direction, and those are copied with it."""
    return "".join(char for char in pasted if unicodedata.category(char) != "Cf").strip()


def typed_parts(typed: str) -> list[str]:
    """The host and path segments of a pasted URL, with or without its scheme. A handle is one part."""
    address = as_typed(typed).split("://", 1)[-1]
    if "/" not in address:
        return [address]
    return [unquote(part) for part in address.partition("?")[0].partition("#")[0].split("/") if part] or [""]


def is_same_site(link: str, other: str) -> bool:
    """Whether two links or hosts are of one site. Ports do not count, nor do subdomains such as www. and api."""
    one, two = _site(link), _site(other)
    return one == two or one.endswith(f".{two}") or two.endswith(f".{one}")


def _site(link: str) -> str:
    host = typed_parts(link)[0].lower().rpartition("@")[2]
    return re.sub(r"^(www|api)\.|\.?(:\d+)?$", "", host)


async def once_if_found(ledger: Ledger, key: str, find: Callable[[], Awaitable[str | None]]) -> str | None:
    """What `find` finds, paid for once in a crawl. A miss is not kept: the thing may yet appear."""
    record = records.setup(printable(key))
    if stored := ledger.get(record):
        return str(stored[0])
    if found := await find():
        ledger.put(record, [found])
    return found


async def start_id(oracle: HttpOracle, typed: str, hint: str, look_up: LookUpNames | None = None) -> str:
    """The ID of a start node. `hint` says which names the source takes."""

    async def find() -> str | None:
        (node,) = await (look_up or oracle.look_up_names)([typed])
        return node.id if node else None

    if found := await once_if_found(oracle.ledger, f"start:{typed}", find):
        return found
    raise UsageError(oracle.with_server_warning(f"cannot find the start node '{printable(typed)}'; {hint}"))
