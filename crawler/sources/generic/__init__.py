"""Any JSON API that a config describes, with templates and JMESPath expressions."""

from crawler.errors import CredentialsError
from crawler.net.client import Client, Token
from crawler.net.secrets import parse_url
from crawler.sources.base import HttpOracle, Options, Subject
from crawler.sources.generic.oracle import GenericOracle
from crawler.sources.generic.tables import Api, Auth

_REMEDIES: dict[Subject, str] = {
    "random": "check [source.random]",
    "look-up": "check source.degrees.url and source.node.id",
    "degree": "check source.node.degree",
    "batch": "check source.degrees.batch_size and separator",
    "list": "check source.neighbors.url and items, and source.gone",
    "page size": "set source.neighbors.page_size to the entries of a full page",
    "paging": "check source.neighbors.url and next",
    "search": "check [source.search]",
}


class GenericTable(Api):
    remedies = _REMEDIES

    def build(self, options: Options) -> HttpOracle:
        url = parse_url(options.base_url or self.url)
        if url.path == "/":  # A new host alone keeps the API's path, such as /api/v2.
            url = url.copy_with(path=parse_url(self.url).path)
        client = Client(
            str(url),
            rates=self.limits(options, "5/s"),
            lanes=("neighbors", "degrees", "random", "names", "search", "list"),
            token=_token(self.auth) if self.auth else None,
            headers=self.headers,
            paid=self.paid,
        )
        return GenericOracle(client, self, one_host=options.base_url is not None)


def _token(auth: Auth) -> Token:
    usual_prefix = "Bearer " if auth.header.lower() == "authorization" else ""
    prefix = usual_prefix if auth.prefix is None else auth.prefix
    token = Token(auth.env, header=auth.header, prefix=prefix, param=auth.query)
    if auth.required and not token.value:
        raise CredentialsError(f"this source needs a token; put it in the variable {auth.env}")
    return token
