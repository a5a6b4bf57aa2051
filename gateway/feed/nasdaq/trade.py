"""The Trade feed. A new price is told as a broken trade, and then the trade again."""

from exchange.events import Corrected, Event, SpreadTrade, Trade
from gateway.feed.nasdaq.common import BLANK, NasdaqFormat, long_price
from pimex._wire import nasdaq


class TradeFeed(NasdaqFormat):
    _spread: SpreadTrade | None = None  # the latest, whose legs follow it

    def tell(self, event: Event) -> list[bytes]:
        if type(event) is Trade:
            return [self._trade(event, event.price, event.time)]
        if type(event) is SpreadTrade:
            self._spread = event
        elif type(event) is Corrected:
            trade = event.trade
            was = nasdaq.short_id(trade.id), long_price(trade.price), trade.quantity
            broken = self.block(
                nasdaq.BROKEN_TRADE, b"X", event.time, self.instruments.of(trade.series), *was
            )
            return [broken] if event.price is None else [broken, self._trade(trade, event.price, event.time)]
        return []

    def _trade(self, trade: Trade, price: int, now: int) -> bytes:
        deal = nasdaq.short_id(trade.id), nasdaq.CONDITIONS[self._kind(trade)], long_price(price)
        return self.block(
            nasdaq.TRADE, b"R", now, self.instruments.of(trade.series), *deal, trade.quantity, BLANK
        )

    def _kind(self, trade: Trade) -> str:
        if trade.spread:
            spread = self._spread if self._spread and self._spread.id == trade.spread else trade
            return spread_kind(spread)
        if trade.mechanism == "manual":
            return "manual"
        kind = "auction" if trade.auction else "cross" if trade.mechanism in ("customer", "qcc") else "book"
        return f"{kind}-iso" if trade.incoming.sweeps else kind


def spread_kind(trade: SpreadTrade | Trade) -> str:
    """Of a spread's trade, or of a leg's."""
    kind = "legging" if trade.mechanism in ("legging", "book") else "spread"
    return f"{kind}-auction" if trade.auction else kind
