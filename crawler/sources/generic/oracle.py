"""The oracle of the generic adapter."""

import hashlib
import random
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import httpx

from crawler.errors import UsageError
from crawler.net.client import Client, Failed, Reply, Throttled, Unexpected
from crawler.oracle import Cursor, Direction, Node, Page, Source
from crawler.sources.base import HttpOracle
from crawler.sources.generic.reading import RecordReader, entries, field, read
from crawler.sources.generic.tables import Api
from crawler.sources.generic.templates import Values, fill_body, fill_url
from crawler.sources.generic.troubles import Trouble, trouble_of, usual_trouble
from crawler.sources.names import as_typed, start_id
from crawler.sources.sampling import find_top_id
from crawler.sources.values import read_count, read_id
from crawler.state import records

T = TypeVar("T")

_MISFITS_OF_A_WRONG_CONFIG = 4
"""So many different requests with unreadable replies, on a route that has never worked, are no odd accounts."""
_NO_CONTENT = 204
_READ_ALIKE = {"77cc8898": "a4f31e49"}
"""The shipped OpenAlex config reads more of the same replies than its first version, and keeps that one's files."""


class _Request(NamedTuple):
    lane: str
    url: str
    body: Any = None


class GenericOracle(HttpOracle):
    """With `one_host`, templates that name a host of their own go to the client's instead."""

    def __init__(self, client: Client, api: Api, *, one_host: bool = False) -> None:
        super().__init__(client, identity=f"the API at {client.identity} as read by config {_digest(api)}")
        self._api, self._one_host = api, one_host
        self._reader = RecordReader(api.node, directed=api.directed)
        self._batch_size = api.degrees.batch_size if api.degrees else 1
        self._range = range(api.random.range[0], api.random.range[1] + 1) if api.random and api.random.range else None
        self._probes: Counter[int] = Counter()
        self._fitted: set[str] = set()
        self._misfits: defaultdict[str, set[str]] = defaultdict(set)

    async def describe(self) -> Source:
        api, draws = self._api, self._api.random
        if draws and draws.range and draws.trim:
            low, high = draws.range
            self._range = range(low, 1 + await find_top_id(self._alive, low, high, self._batch_size))
        return Source(
            directed=api.directed,
            nodes=api.nodes,
            page_size=api.neighbors.page_size,
            batch_size=self._batch_size,
            random_size=self._batch_size if self._range else draws.size if draws else 0,
            uniform=draws is not None and (draws.uniform or draws.range is not None),
            seekable=api.neighbors.paging in ("offset", "page"),
            population=api.population,
            whole_entries=api.whole_entries,
            incoming=api.neighbors.has_incoming or not api.directed,
            id_range=self._range.stop - self._range.start if self._range and api.nodes is None else None,
            degree_name=api.degree_name,
            out_degree_name=api.out_degree_name,
        )

    async def neighbors(self, node: str, direction: Direction, cursor: Cursor) -> Page:
        lists = self._api.neighbors

        def parse(reply: Reply) -> Page:
            found = entries(lists.items, reply.data, "neighbors")
            nodes = self._reader.listed(found)
            degree = read(read_count, field(lists.degree, reply.data), "neighbors.degree")
            return Page(
                [node.id for node in nodes],
                self._next_cursor(reply, cursor, len(found)),
                # On a directed source, the length of an out-list is not the degree.
                degree if direction == "in" or not self._api.directed else None,
                [node for node in nodes if node.degree is not None or node.has_text],
            )

        request = self._list_request(node, direction, cursor)
        return await self._ask(request, parse, Page(), lambda page: len(page.neighbors)) or Page(withheld=True)

    async def degrees(self, nodes: Sequence[str]) -> Sequence[Node]:
        found = {node.id: node for node in await self._records(list(dict.fromkeys(nodes)))}
        return [found[node] for node in dict.fromkeys(nodes) if node in found]

    async def random_ids(self, count: int, seed: int) -> Sequence[Node]:
        if self._range:
            rng = random.Random(seed)
            tries = [str(rng.randint(self._range.start, self._range.stop - 1)) for _ in range(count)]
            found = {node.id: node for node in await self.degrees(tries)}
            return [found[number] for number in tries if number in found]
        if not ((draws := self._api.random) and draws.url):
            return []

        def parse(reply: Reply) -> list[Node]:
            return self._reader.listed(entries(draws.items, reply.data, "random", single=True))[:count]

        request = self._request("random", draws.url, draws.body, {"count": count, "seed": seed})
        return await self._ask(request, parse, [], len) or []

    async def resolve(self, name: str) -> str:
        async def look_up(names: Sequence[str]) -> list[Node | None]:
            wanted = self._reader.trimmed(as_typed(name))
            for spelling in dict.fromkeys([wanted, wanted.removeprefix("@")] if wanted else []):
                if found := await self._records([spelling]):
                    return [found[0]]
            return [None]

        key = "degrees" if self._api.degrees else "neighbors"
        return await start_id(self.ledger, name, look_up, f"give an ID that source.{key}.url finds")

    async def _alive(self, step: int, numbers: Sequence[int]) -> list[int]:
        async def fetch() -> list[int]:
            # One bad account can spoil the batch, so later tries take each half in turn, and then each quarter.
            tries, self._probes[step] = self._probes[step], self._probes[step] + 1
            stride = 1 if tries < 2 else 2 if tries < 4 else 4
            names = [*map(str, dict.fromkeys(numbers))][tries % stride :: stride]
            found = await self.degrees(names) or await self.degrees(names)  # A false "nobody" would be kept for good.
            del self._probes[step]
            return [int(node.id) for node in found]

        alive: list[int] = await self.ledger.once(f"top ID:{step}", fetch)
        return alive

    async def _records(self, nodes: list[str]) -> list[Node]:
        if not nodes:
            return []
        if not (rules := self._api.degrees):
            return await self._from_list(nodes[0])
        asked = None if rules.is_batch else nodes[0]

        def parse(reply: Reply) -> list[Node]:
            found = entries(rules.items, reply.data, "degrees", single=not rules.is_batch)
            return self._reader.looked_up(found, asked if len(found) == 1 else None)

        def told(found: list[Node]) -> int:
            return sum(node.degree is not None for node in found)

        request = self._request("degrees", rules.url, rules.body, {"id": nodes[0], "ids": nodes})
        return await self._ask(request, parse, [], told, len(nodes)) or []

    async def _from_list(self, node: str) -> list[Node]:
        """Where an API has no records, the first page of a list tells the degree."""
        page = await self.neighbors(node, "in" if self._api.directed else "out", None)
        is_whole = page.next is None
        degree = len(set(page.neighbors)) if page.degree is None and is_whole else page.degree
        own_list = page.neighbors if is_whole and not self._api.directed else None
        return [] if page.withheld else [Node(node, degree, neighbors=own_list)]

    def _list_request(self, node: str, direction: Direction, cursor: Cursor) -> _Request:
        lists = self._api.neighbors
        if direction == "in" and not lists.has_incoming:
            raise UsageError("this search reads incoming lists: add source.neighbors.in_url to the config")
        position = lists.first if cursor is None else cursor
        if lists.paging == "offset":
            position = int(cursor or 0) + (lists.first or 0)
        elif lists.paging == "page":
            position = int(cursor or 0) // (lists.page_size or 1) + (1 if lists.first is None else lists.first)
        elif not isinstance(position, int | None):
            position = str(position)
        request = self._request("neighbors", *lists.template(direction), {"id": node, lists.paging: position})
        return request._replace(url=str(cursor)) if lists.paging == "link" and cursor is not None else request

    def _next_cursor(self, reply: Reply, cursor: Cursor, entries: int) -> Cursor:
        lists = self._api.neighbors
        said = field(lists.next, reply.data)
        if lists.paging in ("offset", "page") and lists.page_size:
            more = said if lists.next else entries >= lists.page_size
            return int(cursor or 0) + lists.page_size if more else None
        if lists.paging == "link" and not lists.next:
            return reply.next_link
        if not said:
            return None
        if lists.paging == "cursor":
            # A body can tell a number from text, and must give it back as it came.
            return said if lists.body is not None and type(said) is int else read(read_id, said, "neighbors.next")
        link, auth = reply.url.join(said), self._api.auth
        return str(link.copy_remove_param(auth.query) if auth and auth.query else link)

    def _request(self, lane: str, url: str, body: Any, values: Values) -> _Request:
        if self._one_host:
            origin = str(httpx.URL(self.client.url).copy_with(path="/")).rstrip("/")
            url = re.sub("^https?://[^/]+", lambda _: origin, url)
        rules = self._api.degrees
        separator = rules.separator if rules and "separator" in rules.model_fields_set else None
        return _Request(lane, fill_url(url, values, separator or ","), fill_body(body, values, separator))

    async def _ask(
        self, request: _Request, parse: Callable[[Reply], T], nothing: T, count: Callable[[T], int], whole: int = 1
    ) -> T | None:
        """None if what was asked for is gone. A reply is suspect if `count` finds fewer than `whole` records in it."""
        lane, signs = request.lane, self._api.replies
        gone = () if lane == "random" else self._api.gone

        def checked(reply: Reply) -> T | None:
            wait = self._heed_limits(reply)
            if reply.status in gone and (said := self._trouble(reply, is_empty=True)) and said.is_throttling:
                raise Throttled(seconds=wait)
            if reply.status in gone or (lane != "random" and field(signs.gone, reply.data)):
                return None
            if reply.status == _NO_CONTENT:
                return nothing
            if reply.status != 200:
                raise Unexpected
            try:
                value = parse(reply)
            except ValueError as error:
                if self._says_gone(reply, lane, self._trouble(reply, is_empty=True)):
                    return None
                self._count_misfit(request, error)
                raise
            found = count(value)
            trouble = self._trouble(reply, is_empty=not found) if found < whole or signs.error else None
            if self._says_gone(reply, lane, trouble) and not found:
                return None
            self._fitted.add(lane)
            if wait:
                self.client.pause(wait)
            return value

        # Unless a rate says otherwise, the limit headers of every route speak of one quota.
        lanes = [lane] if any(rate.lane == lane for rate in self.client.pacer.rates) else []
        expect = [_NO_CONTENT, *gone, *(range(400, 600) if signs.throttled or signs.gone else ())]
        if request.body is None:
            return await self.client.get(request.url, checked, lanes=lanes, expect=expect)
        return await self.client.post(request.url, checked, json=request.body, lanes=lanes, expect=expect)

    def _heed_limits(self, reply: Reply) -> float | None:
        """Raise if the body says that the request was throttled. Else, the pause that it asks for."""
        signs = self._api.replies
        try:
            wait = float(field(signs.wait, reply.data))
        except (TypeError, ValueError, OverflowError):
            wait = 0
        seconds = wait if wait > 0 else None
        if field(signs.throttled, reply.data):
            raise Throttled(seconds=seconds)
        return seconds

    def _trouble(self, reply: Reply, *, is_empty: bool) -> Trouble | None:
        if expression := self._api.replies.error:
            trouble = trouble_of(field(expression, reply.data))
            return trouble and trouble._replace(is_about_gone_nodes=False)
        return usual_trouble(reply.data, is_empty=is_empty)

    def _says_gone(self, reply: Reply, lane: str, trouble: Trouble | None) -> bool:
        """Any other trouble raises."""
        if trouble is None:
            return False
        if trouble.is_throttling or reply.retry_after is not None:
            raise Throttled(seconds=self._heed_limits(reply))
        if lane == "random" or not trouble.is_about_gone_nodes:
            raise Failed(self.client.quote(trouble.words))
        return True

    def _count_misfit(self, request: _Request, error: ValueError) -> None:
        if (lane := request.lane) in self._fitted or lane in (self.ledger.get(records.ANSWERED) or ()):
            return
        self._misfits[lane].add(str(request))
        if len(self._misfits[lane]) >= _MISFITS_OF_A_WRONG_CONFIG:
            problem = self.client.quote(str(error))
            raise UsageError(f"the config does not fit the replies for {lane}: {problem}") from None


def _digest(api: Api) -> str:
    """Stored replies were read by these rules, so they are of no use under others."""
    rules = api.model_dump_json(
        include={"directed", "headers", "gone", "node", "neighbors", "degrees", "random", "replies", "whole_entries"},
        exclude_defaults=True,
    )
    digest = hashlib.sha256(rules.encode()).hexdigest()[:8]
    return _READ_ALIKE.get(digest, digest)
