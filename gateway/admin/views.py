"""The market's records as JSON. Prices are strings, and a missing one is null."""

from datetime import UTC, datetime

from exchange.away import AwayMarkets, Shown
from exchange.prices import format_price
from exchange.series import Series
from exchange.terms import SECOND

View = dict[str, object]


def price_view(cents: int) -> str | None:
    return format_price(cents) if cents else None


def time_view(ns: int) -> str:
    moment = datetime.fromtimestamp(ns // SECOND, UTC)
    return f"{moment:%Y-%m-%dT%H:%M:%S}.{ns % SECOND // 1_000:06d}Z"


def quote_view(shown: Shown) -> View:
    bid, bid_size, ask, ask_size = shown
    return {"bid": price_view(bid), "bid_size": bid_size, "ask": price_view(ask), "ask_size": ask_size}


def top_view(series: Series) -> View:
    return {"series": series.symbol, "status": series.status, **quote_view(series.top)}


def series_view(series: Series, away: AwayMarkets, levels: int = 5) -> View:
    return {
        **top_view(series),
        "class": series.rules.symbol,
        "rules": series.rules.name,
        "national_bid": price_view(series.bids.national),
        "national_ask": price_view(series.asks.national),
        "bids": [(format_price(price), size) for price, size in series.bids.depth(levels)],
        "asks": [(format_price(price), size) for price, size in series.asks.depth(levels)],
        "away": {
            name: quote_view(shown) | {"excluded": away.market(name).excluded}
            for name, shown in sorted((away.quotes.get(series.symbol) or {}).items())
        },
    }
