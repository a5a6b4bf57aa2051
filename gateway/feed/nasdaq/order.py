"""The Order feed: auctions, and each order on the book as it stands after a batch."""

from typing import Final

from exchange import events as ev
from exchange import terms
from exchange.market import Exchange
from exchange.order import Order
from gateway.feed.nasdaq.common import BLANK, NasdaqFormat, capacity, long_price
from gateway.feed.nasdaq.instruments import Instruments
from gateway.sequencing.sequencer import Draft
from pimex._wire import layouts, nasdaq, tags

_CLOSES: Final = f"\N{SOH}{tags.PositionEffect}=C\N{SOH}"


class OrderFeed(NasdaqFormat):
    name = "nasdaq-order"

    def __init__(self, exchange: Exchange, instruments: Instruments) -> None:
        super().__init__(exchange, instruments)
        # As last told. The journal's are here from the start, so that a cancel at the restart is told too.
        self._shown = {each.id: each.__copy__() for each in exchange.ledger.orders.values() if _rests(each)}

    def standing(self, now: int) -> list[bytes]:
        return [
            block for _, order in sorted(self._shown.items()) for block in self._order(order, "open", now)
        ]

    def news(self, draft: Draft) -> list[bytes]:
        blocks, ledger = super().news(draft), self.exchange.ledger
        for order_id, last in self._concerned(draft.events).items():
            live, shown = ledger.orders.get(order_id), self._shown.get(order_id)
            if live is not None and _rests(live):
                if shown is None or _terms(shown) != _terms(live):
                    self._shown[order_id] = live.__copy__()
                    blocks += self._order(live, "open", ledger.now)
            elif shown is not None:
                del self._shown[order_id]
                blocks += self._order(shown, "filled" if last.state == "filled" else "cancelled", ledger.now)
        return blocks

    def _concerned(self, events: list[ev.Event]) -> dict[int, Order]:
        orders: list[Order] = []
        for event in events:
            if isinstance(
                event, ev.Accepted | ev.Replaced | ev.Cancelled | ev.Triggered | ev.Held | ev.AwayFill
            ):
                orders.append(event.order)
            elif isinstance(event, ev.Trade):
                orders += event.incoming, event.resting
            elif isinstance(event, ev.SeriesStatus) and (
                series := self.exchange.directory.series.get(event.series)
            ):
                orders += series.orders() if event.status == terms.OPEN else ()
        return {order.id: order for order in orders if order.kind == terms.ORDER}

    def _order(self, order: Order, state: str, now: int) -> list[bytes]:
        number = self.number(order.series)
        if not number:
            return []
        price, original, left = _terms(order)
        sizes = original, left if state == "open" else 0, nasdaq.ORDER_STATES[state]
        more = b"L", b" ", long_price(price), b"N", b"D" if order.tif == terms.DAY else b"G", capacity(order)
        effect = b"C" if _CLOSES in f"\N{SOH}{order.echoed}" else b"O"
        fields = number, order.id, layouts.SIDES[order.side], *sizes, *more, effect, BLANK
        return [self.block(nasdaq.ORDER, b"O", now, *fields)]

    def tell(self, event: ev.Event) -> list[bytes]:
        if not isinstance(event, ev.AuctionStarted | ev.AuctionEnded) or not self.number(event.series):
            return super().tell(event)
        which = self.number(event.series), nasdaq.short_id(event.auction), nasdaq.AUCTIONS[event.mechanism], 0
        whole = b"A" if event.mechanism == "solicit" else b"N"
        if isinstance(event, ev.AuctionEnded):
            return [
                self.block(nasdaq.AUCTION, b"J", event.time, *which, b"E", 0, b" ", 0, 0, whole, b" ", BLANK)
            ]
        order = event.quantity, layouts.SIDES[event.side], long_price(event.price), 0, whole
        fields = *which, b"S", *order, capacity(self.agency_of(event)), BLANK
        return [self.block(nasdaq.AUCTION, b"J", event.time, *fields)]


def _rests(order: Order) -> bool:
    return order.kind == terms.ORDER and order.location == terms.BOOK


def _terms(order: Order) -> tuple[int, int, int]:
    """Its price, original size and size left. Of a reserve order, both are of the part that it shows."""
    show = order.instructions.show if order.instructions else None
    return order.price, min(order.quantity, show or order.quantity), order.leaves - order.hidden
