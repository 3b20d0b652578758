"""GitHub: GraphQL with a token, and REST without."""

import re

from crawler.config.values import Url
from crawler.net.client import Client, Token
from crawler.net.secrets import parse_url
from crawler.sources.base import ApiTable, HttpOracle, Options
from crawler.sources.github.graphql import GraphqlOracle
from crawler.sources.github.rest import ENTERPRISE_PATH, RestOracle

_ANONYMOUS_RATES = ("core=60/1h", "search=10/m")
# The last rate is for the secondary limit on server time, which no header shows.
_TOKEN_RATES = ("core=5000/1h", "graphql=5000/1h", "search=30/m", "2/s")
_VARIABLES = ("GITHUB_TOKEN", "GH_TOKEN")
_ENTERPRISE_VARIABLES = ("GH_ENTERPRISE_TOKEN", "GITHUB_ENTERPRISE_TOKEN")


class GitHubTable(ApiTable):
    url: Url = "https://api.github.com"
    random: bool = True

    def build(self, options: Options) -> HttpOracle:
        url = parse_url(options.base_url or self.url)
        url = url.copy_with(path=re.sub("/api/(v3|graphql)/?$", ENTERPRISE_PATH, url.path))
        variables = (*_ENTERPRISE_VARIABLES, *_VARIABLES) if url.path.endswith(ENTERPRISE_PATH) else _VARIABLES
        token = next((token for token in map(Token, variables) if token.value), Token(_VARIABLES[0]))
        client = Client(
            str(url),
            rates=self.limits(options, *(_TOKEN_RATES if token.value else _ANONYMOUS_RATES)),
            lanes=("core", "graphql", "search"),
            token=token,
            headers={"Accept": "application/vnd.github+json"},
            paid=self.paid,
        )
        if token.value:
            return GraphqlOracle(client, draw=self.random, token_variable=token.variable)
        return RestOracle(client, draw=self.random)
