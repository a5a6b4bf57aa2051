"""The Trade feed. A new price is told as a broken trade, and then the trade again."""

from exchange.events import Corrected, Event, Trade
from exchange.terms import LEG
from gateway.feed.nasdaq.common import BLANK, NasdaqFormat, long_price
from pimex._wire import nasdaq


class TradeFeed(NasdaqFormat):
    name = "nasdaq-trade"

    def tell(self, event: Event) -> list[bytes]:
        if type(event) is Trade:
            return self._trade(event, event.price, event.time)
        if type(event) is Corrected and (number := self.number(event.trade.series)):
            trade = event.trade
            was = number, nasdaq.short_id(trade.id), long_price(trade.price), trade.quantity
            again = [] if event.price is None else self._trade(trade, event.price, event.time)
            return [self.block(nasdaq.BROKEN_TRADE, b"X", event.time, *was), *again]
        return super().tell(event)

    def _trade(self, trade: Trade, price: int, now: int) -> list[bytes]:
        number, condition = self.number(trade.series), nasdaq.CONDITIONS[_kind(trade)]
        fields = number, nasdaq.short_id(trade.id), condition, long_price(price), trade.quantity, BLANK
        return [self.block(nasdaq.TRADE, b"R", now, *fields)] if number else []


def _kind(trade: Trade) -> str:
    if trade.incoming.kind == LEG:
        return "legging" if trade.resting.kind != LEG else "spread-auction" if trade.auction else "spread"
    return "auction" if trade.auction else "cross" if trade.mechanism in ("customer", "qcc") else "book"
