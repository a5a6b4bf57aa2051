"""Phlx's automatic executions at one price: Book Match, Rule 1080(g), and Book Sweep, Rule 1080(c)(iii).

The rulebook decides whether a price may trade automatically; this says who is on the other side.
"""

from exchange.book.level import Level
from exchange.floor.allocation import booked_order_shares
from exchange.opening import pair_off
from exchange.order import Order
from exchange.rulebook import Rulebook
from exchange.series import Series


class BookMatch:
    def __init__(self, rules: Rulebook) -> None:
        self._rules = rules

    def engaged(self) -> bool:
        """A streaming class has no disengagement."""
        return True

    def firm_size(self, order: Order, level: Level) -> int:
        """How much of the level the order could trade with automatically."""
        return level.size - sum(own.leaves for own in self._rules.own_interest(order, level))

    def match(self, series: Series, order: Order, level: Level) -> None:
        self._rules.trade_level(series, order, level)

    def sweep(self, series: Series, quote: Order, level: Level) -> None:
        self._trade_with_orders(series, quote, level)

    def unlock(self, series: Series, bids: Level, asks: Level) -> None:
        """Trades out a locked market. Each side is allocated as if the other were one incoming order."""
        volume = min(bids.size, asks.size)
        buyers, sellers = (
            self._rules.allocate(level, volume, sum(order.quantity for order in other.orders()))
            for level, other in ((bids, asks), (asks, bids))
        )
        pair_off(series, buyers, sellers, bids.price, "book")

    def _trade_with_orders(self, series: Series, incoming: Order, level: Level) -> None:
        self._rules.clear_own_interest(series, incoming, level)
        series.trade(incoming, booked_order_shares(level, incoming.leaves), level.price, "book")
