"""The Order feed: auctions, and each order on the book as it changes."""

from typing import Final

from exchange import events as ev
from exchange.instruments import is_strategy
from exchange.order import Order
from gateway.feed.formats import PHASE_OF, AuctionEvent
from gateway.feed.nasdaq.common import (
    BLANK,
    NasdaqFormat,
    capacity,
    duration,
    long_price,
    long_size,
    order_start,
)
from gateway.feed.nasdaq.shown import Display, Move
from pimex._wire import layouts, nasdaq, tags

_CLOSES: Final = f"\N{SOH}{tags.PositionEffect}=C\N{SOH}"


class OrderFeed(NasdaqFormat):
    def standing(self, now: int) -> list[bytes]:
        return self.changes([], self.shown.standing(), now)

    def changes(self, events: list[ev.Event], moves: list[Move], now: int) -> list[bytes]:
        return [self._order(order, shown, now) for order, shown in moves if not is_strategy(order.series)]

    def _order(self, order: Order, shown: Display, now: int) -> bytes:
        effect = b"C" if _CLOSES in f"\N{SOH}{order.echoed}" else b"O"
        more = b" ", long_price(shown.price), b"N", duration(order), capacity(order), effect, BLANK
        number = self.instruments.of(order.series)
        return self.block(nasdaq.ORDER, b"O", now, number, *order_start(order, shown), *more)

    def tell(self, event: ev.Event) -> list[bytes]:
        if not isinstance(event, AuctionEvent) or is_strategy(event.series):
            return []
        which = nasdaq.short_id(event.auction), nasdaq.AUCTIONS[event.mechanism], 0
        lot = long_size(event.quantity), layouts.SIDES[event.side], long_price(event.price)
        whole = b"A" if event.mechanism == "solicit" else b"N"
        whose = capacity(self.agency) if self.agency and type(event) is ev.AuctionStarted else b" "
        if type(event) is ev.AuctionEnded:
            lot = 0, b" ", 0
        fields = *which, layouts.PHASES[PHASE_OF[type(event)]], *lot, 0, whole, whose, BLANK
        return [self.block(nasdaq.AUCTION, b"J", event.time, self.instruments.of(event.series), *fields)]
