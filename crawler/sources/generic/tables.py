"""The tables that describe a JSON API to the generic adapter."""

import re
from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Literal, Self
from urllib.parse import unquote

import jmespath
from pydantic import AfterValidator, Field, model_validator

from crawler.config.checks import Mistake, Table
from crawler.config.values import Count, Text, Url
from crawler.errors import UsageError
from crawler.oracle import Direction
from crawler.sources.base import ApiTable
from crawler.sources.generic.templates import check_request, placeholders
from crawler.sources.names import as_typed
from crawler.text import printable

_LEAST_BATCH_TO_TRIM = 100
_Statuses = list[Annotated[int, Field(ge=201, le=499)]]


def _expression(text: str) -> str:
    try:
        jmespath.compile(text)
    except (ValueError, RecursionError) as error:
        at = getattr(error, "lex_position", None) or getattr(error, "lexer_position", 0)
        raise Mistake(
            f"is not valid JMESPath near character {at + 1}; write it like meta.next_cursor, "
            'and put a name with other signs in double quotes: meta."next-page"'
        ) from None
    return text


def _pattern(text: str) -> str:
    try:
        re.compile(text)
    except (re.error, RecursionError, OverflowError) as error:
        raise Mistake(f"is not a regular expression: {error}") from None
    return text


Expression = Annotated[Text, AfterValidator(_expression)]
Pattern = Annotated[Text, AfterValidator(_pattern)]


def cut_out(pattern: str | None, text: str) -> str | None:
    """What the pattern's group matches, or the whole pattern if it has none. Without a pattern, the whole text."""
    if not pattern:
        return text
    match = re.search(pattern, text)
    return match[match.lastindex or 0] if match else None


class Auth(Table):
    env: Annotated[str, Field(description="the name of the environment variable that holds the token")]
    header: Text = "Authorization"
    prefix: str | None = None
    query: Text | None = None
    required: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not re.fullmatch("[A-Z_][A-Z0-9_]*", self.env):  # Not repeated: it may be the token itself.
            raise Mistake(".env must be the name of a variable, such as MY_API_TOKEN, and not the token")
        if self.query and self.model_fields_set & {"header", "prefix"}:
            raise Mistake(".query cannot go with header or prefix; keep one way to send the token")
        return self


class Record(Table):
    """Where a node's facts are, in any record of any reply."""

    id: Expression = "id"
    id_pattern: Pattern | None = None
    degree: Expression | None = None
    out_degree: Expression | None = None
    label: Expression | None = None
    url: Expression | None = None
    name: Expression | None = None
    description: Expression | None = None
    hidden: Expression | None = None
    neighbors: Expression | None = None
    withheld: Expression | None = None
    remote: Expression | None = None


class Paged(Table):
    """A route that answers with a list of nodes, page by page."""

    name: ClassVar[str]
    """The table's key under [source]."""
    subject: ClassVar[str]
    """The placeholder for what is asked about."""

    url: Text
    items: Expression = "@"
    paging: Literal["none", "cursor", "offset", "page", "link"] = "none"
    page_size: Count | None = None
    first: Any = None
    next: Expression | None = None
    body: Any = None

    @property
    @abstractmethod
    def length_rule(self) -> tuple[str, str | None]:
        """The key and the expression for the length of the whole list."""

    @property
    def needed_placeholders(self) -> set[str]:
        return {self.subject} if self.paging in ("none", "link") else {self.subject, self.paging}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.paging == "none":
            hints = {"cursor", "offset", "page"}.intersection(placeholders(self.url, self.body))
            if hints or self.model_fields_set & {"page_size", "first", "next"}:
                raise Mistake('.paging is missing; add "cursor", "offset", "page" or "link"')
        elif self.page_size is None:
            raise Mistake(".page_size is missing; add the number of entries on a full page")
        check_request("", self.url, self.body, self.needed_placeholders)
        if self.paging == "cursor" and not self.next:
            raise Mistake('.next is missing; add the field that holds the next cursor, such as "meta.next"')
        if self.paging in ("offset", "page") and type(self.first) not in (int, type(None)):
            raise Mistake(".first must be a whole number, without quotes")
        return self


class Neighbors(Paged):
    name, subject = "neighbors", "id"

    url: Text = Field(description='the address of a list, such as "/users/{id}/following"')
    degree: Expression | None = None
    in_url: Text | None = None
    in_body: Any = None

    @property
    def length_rule(self) -> tuple[str, str | None]:
        return "degree", self.degree

    @property
    def has_incoming(self) -> bool:
        return self.in_url is not None or self.in_body is not None

    def template(self, direction: Direction) -> tuple[str, Any]:
        """The URL and the body."""
        if direction == "out":
            return self.url, self.body
        return self.in_url or self.url, self.body if self.in_body is None else self.in_body

    @model_validator(mode="after")
    def _check_incoming(self) -> Self:
        if self.has_incoming:
            check_request("in_", *self.template("in"), self.needed_placeholders)
        return self


class Group(Paged):
    total: Expression | None = None

    @property
    def length_rule(self) -> tuple[str, str | None]:
        return "total", self.total


class Search(Group):
    name, subject = "search", "words"

    url: Text = Field(description='the address of a search, such as "/search/users?q={words}"')
    limit: Count | None = None


class CuratedList(Group):
    name, subject = "list", "list"

    url: Text = Field(description='the address of a list\'s members, such as "/lists/{list}/members"')
    pattern: Pattern | None = None

    def key_in(self, typed: str) -> str:
        """The value for {list} in a link or a name that somebody typed."""
        text = as_typed(typed)
        if key := cut_out(self.pattern, text):
            return unquote(key) if "://" in text else key
        advice = f"it must fit source.list.pattern, {self.pattern}" if self.pattern else "it is empty"
        raise UsageError(printable(f"cannot read '{text}' as a list of this source: {advice}"))


class Names(Table):
    url: Text = Field(description='the address of a record by its handle, such as "/users/by/{name}"')
    pattern: Pattern | None = None
    items: Expression = "@"
    body: Any = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_request("", self.url, self.body, {"name"}, ("host",))
        return self


class Degrees(Table):
    url: Text = Field(description='the address of a record, such as "/users/{id}" or "/users?ids={ids}"')
    items: Expression = "@"
    batch_size: Count = 1
    separator: Text = ","
    body: Any = None

    @property
    def is_batch(self) -> bool:
        return self.batch_size > 1 or "ids" in placeholders(self.url, self.body)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.is_batch and "batch_size" not in self.model_fields_set:
            raise Mistake(".batch_size is missing; add the most IDs that one request may hold")
        check_request("", self.url, self.body, {"ids" if self.is_batch else "id"})
        return self


class Random(Table):
    url: Text | None = None
    items: Expression = "@"
    size: Count = 1
    uniform: bool = False
    range: list[int] | None = None
    trim: bool = False
    body: Any = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.url and self.range is None and not self.trim:
            check_request("", self.url, self.body, set(), ("count", "seed"))
        elif self.range is None or self.model_fields_set - {"range", "trim"}:
            raise Mistake("needs either a url, or a range of integer IDs and no other key but trim")
        elif len(self.range) != 2 or self.range[0] > self.range[1]:
            raise Mistake(".range must be the lowest and the highest ID, such as [1, 50000]")
        return self


class Replies(Table):
    """What the body of any reply may say, under any status."""

    error: Expression | None = None
    throttled: Expression | None = None
    wait: Expression | None = None
    gone: Expression | None = None
    warning: Expression | None = None


class Api(ApiTable):
    url: Url = Field(description='the address of the API, such as "https://api.example.org"')
    directed: bool = Field(description="true if links have a direction, as follows do, or else false")
    nodes: Count | None = None
    population: Text = "all nodes of the source"
    headers: dict[str, str] = Field(default_factory=dict)
    gone: _Statuses = Field(default_factory=lambda: [404, 410])
    auth: Auth | None = None
    degree_name: Text = "degree"
    out_degree_name: Text = "out-degree"
    whole_entries: bool = False
    node: Record = Record()
    neighbors: Neighbors = Field(description="a [source.neighbors] table with the url of a list")
    degrees: Degrees | None = None
    random: Random | None = None
    replies: Replies = Replies()
    names: Names | None = None
    search: Search | None = None
    list: CuratedList | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        lists = self.neighbors
        if self.degrees and not self.node.degree:
            raise Mistake('.node.degree is missing; add the field that holds the count, such as "followers_count"')
        lists_tell = (lists.degree or lists.paging == "none") and (lists.has_incoming or not self.directed)
        if not (self.degrees or lists_tell):
            raise Mistake(".degrees is missing; add a [source.degrees] table with the url of a record")
        if self.random and self.random.trim and (self.degrees.batch_size if self.degrees else 1) < _LEAST_BATCH_TO_TRIM:
            raise Mistake(f".random.trim needs a source.degrees.batch_size of at least {_LEAST_BATCH_TO_TRIM}")
        return self
