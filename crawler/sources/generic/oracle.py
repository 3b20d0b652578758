"""The oracle of the generic adapter."""

import random
from collections.abc import Sequence
from typing import Any

from crawler.engine.failures.set_up import SampleLookUp
from crawler.errors import UsageError
from crawler.net.client import Client, Reply
from crawler.oracle import Cursor, Direction, Node, Page, Source
from crawler.sources.base import HttpOracle
from crawler.sources.generic import paging
from crawler.sources.generic.identity import digest, remember_table, warn_of_changed_tables
from crawler.sources.generic.names import Name, read_name
from crawler.sources.generic.reading import RecordReader, entries, field, read
from crawler.sources.generic.routes import Routes
from crawler.sources.generic.tables import Api, Group, Paged
from crawler.sources.generic.templates import Values, placeholders
from crawler.sources.names import start_id
from crawler.sources.sampling import find_top_id
from crawler.sources.values import read_count


class GenericOracle(HttpOracle):
    """With `one_host`, templates that name a host of their own go to the client's instead."""

    def __init__(self, client: Client, api: Api, *, one_host: bool = False) -> None:
        super().__init__(client, identity=f"the API at {client.identity} as read by config {digest(api)}")
        self._api = api
        self._routes = Routes(client, api, one_host=one_host, warn=self._keep_warning)
        self._reader = RecordReader(api.node, directed=api.directed)
        self._batch_size = api.degrees.batch_size if api.degrees else 1
        self._range = range(api.random.range[0], api.random.range[1] + 1) if api.random and api.random.range else None
        self._sample_look_up = SampleLookUp(self._numbers_found)

    @property
    def group_kinds(self) -> frozenset[str]:
        return frozenset(table.name for table in (self._api.list, self._api.search) if table)

    async def describe(self) -> Source:
        api, draws = self._api, self._api.random
        warn_of_changed_tables(api, self.ledger)
        if draws and draws.range and draws.trim and self.needs_random_ids:
            low, high = draws.range
            self._range = range(low, 1 + await find_top_id(self._ids_in_use, low, high, self._batch_size))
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
            search_limit=api.search.limit if api.search else None,
        )

    async def neighbors(self, node: str, direction: Direction, cursor: Cursor) -> Page:
        lists = self._api.neighbors
        if direction == "in" and not lists.has_incoming:
            raise UsageError("this search reads incoming lists: add source.neighbors.in_url to the config")
        page = await self._page(lists, lists.template(direction), {"id": node}, cursor)
        # On a directed source, the length of an out-list is not the degree.
        return page._replace(degree=None) if direction == "out" and self._api.directed else page

    async def list_members(self, name: str, cursor: Cursor) -> Page:
        if not (table := self._api.list):
            raise UsageError("this source has no lists: add a [source.list] table to the config")
        return await self._page(table, (table.url, table.body), {"list": table.key_in(name)}, cursor)

    async def search(self, words: str, cursor: Cursor) -> Page:
        if not (table := self._api.search):
            raise UsageError("this source has no search: add a [source.search] table to the config")
        page = await self._page(table, (table.url, table.body), {"words": words}, cursor)
        is_past_limit = table.paging in ("offset", "page") and table.limit and int(page.next or 0) >= table.limit
        return page._replace(next=None) if is_past_limit else page

    async def degrees(self, nodes: Sequence[str]) -> Sequence[Node]:
        """A record may have an ID that was not asked for, as after a merge."""
        return list({node.id: node for node in await self._records(list(dict.fromkeys(nodes)))}.values())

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

        request = self._routes.request("random", draws.url, draws.body, {"count": count, "seed": seed})
        return await self._routes.ask(request, parse, [], len) or []

    def needs_own_request(self, name: str) -> bool:
        """Where handles have a route of their own, only a name that fits the pattern for IDs is taken for one."""
        is_surely_an_id = self._api.node.id_pattern and read_name(name, self._api).ids
        return self._api.names is not None and not is_surely_an_id

    async def look_up_names(self, names: Sequence[str]) -> Sequence[Node | None]:
        """Try each spelling as an ID, a batch for each, and then the route for handles."""
        wanted = {typed: read_name(typed, self._api) for typed in names}
        found: dict[str, Node] = {}
        for attempt in range(max((len(name.ids) for name in wanted.values()), default=0)):
            ids = {typed: name.ids[attempt] for typed, name in wanted.items() if name.ids[attempt:]}
            ids = {typed: spelling for typed, spelling in ids.items() if typed not in found}
            records = await self._records_by_name(list(dict.fromkeys(ids.values())))
            for typed, spelling in ids.items():
                if (node := records.get(spelling)) and wanted[typed].is_about(node):
                    found[typed] = node
        for typed, name in wanted.items():
            if typed not in found and (node := await self._record_by_handle(name)) and name.is_on_site_of(node):
                found[typed] = node
        return [found.get(typed) for typed in names]

    async def resolve(self, name: str) -> str:
        route = "degrees" if self._api.degrees else "neighbors"
        hint = f"give an ID that source.{route}.url finds, or "
        hint += "a name that source.names.url finds" if self._api.names else "add [source.names] for other names"
        return await start_id(self, name, hint)

    def _keep_warning(self, words: str) -> None:
        self.server_warning = words

    async def _page(self, table: Paged, template: tuple[str, Any], subject: Values, cursor: Cursor) -> Page:
        length_key, length = table.length_rule
        if isinstance(table, Group):
            remember_table(table, self.ledger)

        def parse(reply: Reply) -> Page:
            found = entries(table.items, reply.data, table.name)
            nodes = self._reader.listed(found)
            token_parameter = self._api.auth.query if self._api.auth else None
            return Page(
                [node.id for node in nodes],
                paging.next_cursor(table, reply, cursor, len(found), token_parameter),
                read(read_count, field(length, reply.data), f"{table.name}.{length_key}"),
                [node for node in nodes if node.degree is not None or node.has_text],
            )

        values = {**subject, table.paging: paging.position(table, cursor)}
        request = self._routes.request(table.name, *template, values)
        if table.paging == "link" and cursor is not None:
            request = request._replace(url=str(cursor))
        request = request._replace(may_be_malformed=isinstance(table, Group) and cursor is None)
        return await self._routes.ask(request, parse, Page(), lambda page: len(page.neighbors)) or Page(withheld=True)

    async def _ids_in_use(self, step: int, numbers: Sequence[int]) -> list[int]:
        return await self._sample_look_up.found(self.ledger, f"top ID:{step}", list(dict.fromkeys(numbers)))

    async def _numbers_found(self, numbers: Sequence[int]) -> list[int]:
        found = {node.id for node in await self.degrees([str(number) for number in numbers])}
        return [number for number in numbers if str(number) in found]

    async def _records(self, ids: list[str], *, may_be_malformed: bool = False) -> list[Node]:
        if not ids:
            return []
        if not (rules := self._api.degrees):
            return await self._record_from_list(ids[0])
        asked = None if rules.is_batch else ids[0]

        def parse(reply: Reply) -> list[Node]:
            found = entries(rules.items, reply.data, "degrees", single=not rules.is_batch)
            return self._reader.looked_up(found, asked if len(found) == 1 else None)

        def with_degree(found: list[Node]) -> int:
            return sum(node.degree is not None for node in found)

        request = self._routes.request("degrees", rules.url, rules.body, {"id": ids[0], "ids": ids})
        request = request._replace(expected=len(ids), may_be_malformed=may_be_malformed)
        return await self._routes.ask(request, parse, [], with_degree) or []

    async def _record_from_list(self, node: str) -> list[Node]:
        """Where an API has no records, the first page of a list tells the degree."""
        page = await self.neighbors(node, "in" if self._api.directed else "out", None)
        is_whole = page.next is None
        degree = len(set(page.neighbors)) if page.degree is None and is_whole else page.degree
        own_list = page.neighbors if is_whole and not self._api.directed else None
        return [] if page.withheld else [Node(node, degree, neighbors=own_list)]

    async def _records_by_name(self, names: list[str]) -> dict[str, Node]:
        """Some APIs take a handle where they take an ID, or pay no heed to case, so a record may have another ID."""
        found = {}
        for start in range(0, len(names), self._batch_size):
            batch = names[start : start + self._batch_size]
            is_alone = len(batch) == 1
            nodes = await self._records(batch, may_be_malformed=is_alone and not self._api.node.id_pattern)
            by_id = {node.id: node for node in nodes}
            by_text = {text.casefold(): node for node in nodes for text in (node.label, node.id) if text}
            for name in batch:
                if node := by_id.get(name) or (nodes[0] if is_alone and nodes else by_text.get(name.casefold())):
                    found[name] = node
        return found

    async def _record_by_handle(self, name: Name) -> Node | None:
        if not ((rules := self._api.names) and name.handle):
            return None

        def parse(reply: Reply) -> list[Node]:
            return self._reader.listed(entries(rules.items, reply.data, "names", single=True))

        values = {"name": name.handle, "host": name.host}
        if "host" in placeholders(rules.url, rules.body) and "@" in name.handle:
            values["name"], values["host"] = name.handle.rsplit("@", 1)
        request = self._routes.request("names", rules.url, rules.body, values)._replace(may_be_malformed=True)
        found: list[Node] | None = await self._routes.ask(request, parse, [], len)
        return found[0] if found else None
