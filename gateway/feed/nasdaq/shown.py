"""The orders that the books display. No event says that an order has come to rest, so the books are asked."""

from collections.abc import Iterable
from typing import Final, NamedTuple

from exchange import events as ev
from exchange import terms
from exchange.market import Exchange
from exchange.order import Order
from exchange.spreads.terms import is_protected

_NOTHING: Final = (0, 0)
_OF_ONE_ORDER: Final = (ev.Accepted, ev.Cancelled, ev.Replaced, ev.Triggered, ev.Held, ev.AwayFill)
_OF_NO_ORDER: Final = frozenset({ev.Top, ev.Quoted, ev.QuotesChecked})


class Display(NamedTuple):
    """All that may be known of an order. A reserve order appears to be no larger than its shown part."""

    price: int
    original: int
    size: int


Move = tuple[Order, Display]


class ShownOrders:
    def __init__(self, exchange: Exchange) -> None:
        self._exchange = exchange
        self._displays: dict[int, Display] = {}  # by order id
        self._sizes: dict[tuple[str, str, int], tuple[int, int]] = {}
        self._agencies: dict[int, Order] = {}  # by auction, while it runs
        # The journal's are here from the start, so that a cancel at the restart is told too.
        self.refresh(exchange.ledger.orders.values())

    def sizes_at(self, series: str, side: str, price: int) -> tuple[int, int]:
        """What customers show there, and what spreads that may not trade through do."""
        return self._sizes.get((series, side, price), _NOTHING)

    def standing(self) -> list[Move]:
        live = self._exchange.ledger.orders
        return [(live[order_id], self._displays[order_id]) for order_id in sorted(self._displays)]

    def follow(self, events: list[ev.Event]) -> list[Move]:
        """What a command has changed. The market must be as that command left it."""
        orders: list[Order] = []
        for event in events:
            if type(event) in _OF_NO_ORDER:
                continue
            if isinstance(event, _OF_ONE_ORDER):
                orders.append(event.order)
                if event.order.kind == terms.AGENCY and type(event) is ev.Accepted:
                    self._agencies[event.order.auction] = event.order
            elif isinstance(event, ev.Trade | ev.SpreadTrade):
                orders += filter(None, (event.resting, event.incoming))
            elif isinstance(event, ev.AuctionEnded) and event.auction in self._agencies:
                orders.append(self._agencies.pop(event.auction))  # an exposed spread goes on to the book
            elif isinstance(event, ev.SeriesStatus) and event.status == terms.OPEN:
                series = self._exchange.directory.series.get(event.series)
                orders += series.orders() if series else ()
        return self.refresh({each.id: each for each in orders if each.kind != terms.LEG}.values())

    def refresh(self, last_seen: Iterable[Order]) -> list[Move]:
        live, moves = self._exchange.ledger.orders, []
        for each in last_seen:
            if each.kind != terms.QUOTE:
                order = live.get(each.id, each)
                if display := self._update(order, each.id in live):
                    moves.append((order, display))
        return moves

    def _update(self, order: Order, is_live: bool) -> Display | None:
        old, new = self._displays.get(order.id), None
        if is_live and order.location == terms.BOOK:
            show = order.instructions.show if order.instructions else None
            new = Display(
                order.price, min(order.quantity, show or order.quantity), order.leaves - order.hidden
            )
        if new == old:
            return None
        if old:
            self._count(order, old.price, -old.size)
        if new is None:
            return self._displays.pop(order.id)._replace(size=0)
        self._count(order, new.price, new.size)
        self._displays[order.id] = new
        return new

    def _count(self, order: Order, price: int, size: int) -> None:
        is_customer, protected = order.capacity == terms.CUSTOMER, is_protected(order)
        if is_customer or protected:
            key = order.series, order.side, price
            before = self._sizes.pop(key, _NOTHING)
            after = before[0] + size * is_customer, before[1] + size * protected
            if after != _NOTHING:
                self._sizes[key] = after
