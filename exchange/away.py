"""The other exchanges: what each shows, and which of them count in the NBBO."""

import re
from typing import Final

from msgspec import Struct

from exchange.commands import AwayQuote, SetAwayMarket
from exchange.events import AwayExcluded, AwayQuoted
from exchange.ledger import Ledger
from exchange.series import Series
from exchange.terms import BUY, MAX_AWAY_MARKETS, MAX_PRICE, MAX_QUANTITY, NO_PRICE, SELL, Refusal, Side

_NAME: Final = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,31}")

Shown = tuple[int, int, int, int]
"""Bid, its size, offer, its size."""


class AwayMarket(Struct, array_like=True):
    excluded: bool = False
    fcqs: int | None = None


class AwayMarkets:
    def __init__(self, ledger: Ledger) -> None:
        self.markets = ledger.tables.open("away-markets", AwayMarket)
        self.quotes = ledger.tables.open("away-quotes", dict[str, Shown])  # by series, then market
        self._ledger = ledger

    def check(self, market: str, quote: AwayQuote) -> None:
        if market not in self.markets:
            if not _NAME.fullmatch(market):
                raise Refusal(
                    "rule", "a market's name is up to 32 letters, digits, dots, dashes or underscores"
                )
            if len(self.markets) >= MAX_AWAY_MARKETS:
                raise Refusal("size", f"there may be at most {MAX_AWAY_MARKETS} away markets")
        for price, size in ((quote.bid, quote.bid_size), (quote.ask, quote.ask_size)):
            if not 0 <= size <= MAX_QUANTITY:
                raise Refusal("size", f"{quote.series}: a size is from 0 to {MAX_QUANTITY}")
            if size and not 0 < price <= MAX_PRICE:
                raise Refusal("price", f"{quote.series}: a side with size needs a price above zero")
        if quote.bid_size and quote.ask_size and quote.bid > quote.ask:
            raise Refusal("spread", f"{quote.series}: the bid is above the offer")

    def show(self, series: Series, market: str, shown: Shown) -> None:
        bid, bid_size, ask, ask_size = shown
        shown = (bid if bid_size else NO_PRICE, bid_size, ask if ask_size else NO_PRICE, ask_size)
        if market not in self.markets:
            self.markets.put(market, AwayMarket())
        self.quotes.put(series.symbol, (self.quotes.get(series.symbol) or {}) | {market: shown})
        self.refresh(series)
        self._ledger.events.append(AwayQuoted(self._ledger.now, market, series.symbol, *shown))

    def adjust(self, command: SetAwayMarket) -> None:
        """The caller then refreshes the series."""
        market = self.markets.get(command.market)
        if market is None:
            raise Refusal(
                "rule", f"there is no away market {command.market}: one exists from its first quote"
            )
        if command.fcqs is not None:
            if not 0 < command.fcqs <= MAX_QUANTITY:
                raise Refusal("size", f"fcqs is from 1 to {MAX_QUANTITY}")
            market.fcqs = command.fcqs
        if command.excluded is not None and command.excluded != market.excluded:
            market.excluded = command.excluded
            self._ledger.events.append(AwayExcluded(self._ledger.now, command.market, market.excluded))
            change = "is excluded from the NBBO as unreliable" if market.excluded else "is back in the NBBO"
            self._ledger.notify("Away market", f"{command.market} {change}")
        self.markets.put(command.market, market)

    def refresh(self, series: Series) -> None:
        series.bids.away = max((price for _, price, _ in self.showing(series, BUY)), default=None)
        series.asks.away = min((price for _, price, _ in self.showing(series, SELL)), default=None)

    def showing(self, series: Series, side: Side) -> list[tuple[str, int, int]]:
        """Market, price and size on one side, of the markets that count, by name."""
        at = 0 if side == BUY else 2
        return [
            (name, shown[at], shown[at + 1])
            for name, shown in sorted((self.quotes.get(series.symbol) or {}).items())
            if shown[at + 1] and not self.market(name).excluded
        ]

    def market(self, name: str) -> AwayMarket:
        return self.markets.get(name) or AwayMarket()

    def take(self, series: Series, market: str, side: Side, quantity: int) -> None:
        """The simulated market has traded on this side of its quote, and shows that much less."""
        bid, bid_size, ask, ask_size = (self.quotes.get(series.symbol) or {})[market]
        if side == BUY:
            self.show(series, market, (bid, bid_size - quantity, ask, ask_size))
        else:
            self.show(series, market, (bid, bid_size, ask, ask_size - quantity))
