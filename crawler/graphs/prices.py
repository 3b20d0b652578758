"""The mock's price models, as the crawler sees them."""

from crawler.errors import UsageError
from crawler.oracle import Source
from mock_server.prices import PRICES, Prices


def price_model(prices: str | Prices) -> Prices:
    if isinstance(prices, Prices):
        return prices
    if prices not in PRICES:
        raise UsageError(f"prices must be one of {', '.join(PRICES)}, not {prices!r}")
    return PRICES[prices]


def describe_prices(prices: str | Prices, *, directed: bool = False, nodes: int | None = None) -> Source:
    model = price_model(prices)
    return Source(
        directed=directed,
        nodes=nodes,
        page_size=model.page_size,
        batch_size=model.batch_size,
        random_size=model.random_size,
        seekable=True,
    )
