"""Phlx's automatic executions at one price: Book Match, Rule 1080(g), and Book Sweep, Rule 1080(c)(iii).
In a class that does not stream they are AUTO-X, where the specialist's quote stands for the whole wheel.

The rulebook decides whether a price may trade automatically; this says who is on the other side.
"""

from collections import Counter
from typing import Final

from msgspec import Struct

from exchange.book.allocation import LEAD_QUOTE
from exchange.book.level import Level
from exchange.floor.allocation import booked_order_shares
from exchange.floor.wheel import Wheel, principal
from exchange.opening import pair_off
from exchange.order import Order
from exchange.rulebook import Rulebook
from exchange.series import Series
from exchange.terms import MM, QUOTE, SECOND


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


_WINDOW_SECONDS: Final = 15
_DISENGAGED_SECONDS: Final = 30


class _Load(Struct, array_like=True):
    executions: list[tuple[int, int]] = []  # time and contracts, within the window
    disengaged_until: int = 0


class AutoX(BookMatch):
    def __init__(self, rules: Rulebook, wheel: Wheel, disengage_size: int) -> None:
        super().__init__(rules)
        self._wheel = wheel
        self._disengage_size = disengage_size
        self._loads = rules.ledger.tables.open("auto-x", _Load)

    def engaged(self) -> bool:
        load = self._loads.get(self._rules.symbol)
        return load is None or self._rules.ledger.now >= load.disengaged_until

    def firm_size(self, order: Order, level: Level) -> int:
        if self._wheel_serves(order, level):
            return order.leaves
        own = self._rules.own_interest(order, level)
        return sum(each.leaves for each in level.orders() if each.kind != QUOTE and each not in own)

    def match(self, series: Series, order: Order, level: Level) -> None:
        self._trade_with_orders(series, order, level)
        if order.leaves and self._wheel_serves(order, level):
            self._trade_with_wheel(series, order, order.leaves, level.price)

    def sweep(self, series: Series, quote: Order, level: Level) -> None:
        if not self.engaged():
            return
        self._rules.clear_own_interest(series, quote, level)
        for order, quantity, _ in booked_order_shares(level, quote.leaves):
            self._trade_with_wheel(series, order, quantity, level.price)
            series.reduce(quote, quantity)

    def unlock(self, series: Series, bids: Level, asks: Level) -> None:
        """Only the specialist quotes, so what it locks is orders."""
        for level, other in ((bids, asks), (asks, bids)):
            for quote in [each for each in level.orders() if each.kind == QUOTE]:
                self.sweep(series, quote, other)

    def _wheel_serves(self, order: Order, level: Level) -> bool:
        own_quote = self._rules.shielded(order) == self._rules.lead
        return LEAD_QUOTE in level.queues and order.capacity != MM and not own_quote and self.engaged()

    def _trade_with_wheel(self, series: Series, order: Order, quantity: int, price: int) -> None:
        """In lots of one contract; each member's lots make one trade."""
        for member, lots in Counter(self._wheel.turn(order, quantity)).items():
            contra = principal(series, member, order, price, lots, "WHEEL")
            series.trade(order, [(contra, lots, "wheel")], price, "auto-x")
        if self.engaged():
            self._count(quantity)

    def _count(self, quantity: int) -> None:
        """Rule 1080(c)(iv)(I)."""
        ledger, symbol = self._rules.ledger, self._rules.symbol
        load = self._loads.get(symbol) or _Load()
        since = ledger.now - _WINDOW_SECONDS * SECOND
        load.executions = [each for each in load.executions if each[0] > since] + [(ledger.now, quantity)]
        if sum(contracts for _, contracts in load.executions) > self._disengage_size:
            load = _Load(disengaged_until=ledger.now + _DISENGAGED_SECONDS * SECOND)
            text = f"AUTO-X in {symbol} is off for {_DISENGAGED_SECONDS} seconds: orders go to the specialist"
            ledger.notify("AUTO-X disengaged", text)
        self._loads.put(symbol, load)
