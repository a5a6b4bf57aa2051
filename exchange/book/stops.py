"""The stop orders that wait in one series, nearest to being triggered first."""

from typing import Final

from sortedcontainers import SortedList

from exchange.order import Order
from exchange.terms import BUY

_NEVER: Final = 2**62 - 1


class Stops:
    """A trade or a best price that triggers nothing costs two comparisons, however many wait."""

    def __init__(self) -> None:
        # Each is a stop price, negated for a sell so that the nearest is first, and an order's id.
        self._buys: SortedList[tuple[int, int]] = SortedList()
        self._sells: SortedList[tuple[int, int]] = SortedList()
        self._next_buy = self._next_sell = _NEVER  # the first of each
        self._highest, self._lowest = 0, _NEVER  # of the trades since `trigger` was last called

    def add(self, order: Order) -> None:
        (self._buys if order.side == BUY else self._sells).add(_key(order))
        self._note_nearest()

    def discard(self, order: Order) -> None:
        (self._buys if order.side == BUY else self._sells).discard(_key(order))
        self._note_nearest()

    def note_trade(self, price: int) -> None:
        if price > self._highest:
            self._highest = price
        if price < self._lowest:
            self._lowest = price

    def forget_trades(self) -> None:
        self._highest, self._lowest = 0, _NEVER

    def trigger(self, bid: int, ask: int, triggered: list[int]) -> None:
        """Takes the ids of those that these best prices, or the trades noted, reach. A missing side is 0."""
        high = bid if bid > self._highest else self._highest
        low = ask if 0 < ask < self._lowest else self._lowest
        self._highest, self._lowest = 0, _NEVER
        if high >= self._next_buy or -low >= self._next_sell:
            _take_through(self._buys, high, triggered)
            _take_through(self._sells, -low, triggered)
            self._note_nearest()

    def _note_nearest(self) -> None:
        self._next_buy = self._buys[0][0] if self._buys else _NEVER
        self._next_sell = self._sells[0][0] if self._sells else _NEVER


def _key(order: Order) -> tuple[int, int]:
    assert order.instructions is not None and order.instructions.stop_price is not None
    price = order.instructions.stop_price
    return (price if order.side == BUY else -price), order.id


def _take_through(stops: SortedList[tuple[int, int]], price: int, taken: list[int]) -> None:
    while stops and stops[0][0] <= price:
        taken.append(stops.pop(0)[1])
