"""The stop orders that wait in one series, nearest to being triggered first."""

from sortedcontainers import SortedList

from exchange.order import Order
from exchange.terms import BUY


class Stops:
    """A trade or a best price that triggers nothing costs two comparisons, however many wait."""

    def __init__(self) -> None:
        # Each is a stop price, negated for a sell so that the nearest is first, and an order's id.
        self._buys: SortedList[tuple[int, int]] = SortedList()
        self._sells: SortedList[tuple[int, int]] = SortedList()
        self._traded: list[int] = []  # prices, since `take_triggered` was last called

    def add(self, order: Order) -> None:
        (self._buys if order.side == BUY else self._sells).add(_key(order))

    def discard(self, order: Order) -> None:
        (self._buys if order.side == BUY else self._sells).discard(_key(order))

    def note_trade(self, price: int) -> None:
        self._traded.append(price)

    def forget_trades(self) -> None:
        self._traded.clear()

    def take_triggered(self, bid: int | None, ask: int | None) -> list[int]:
        """The ids of those that these best prices, or the trades noted, have reached."""
        traded, self._traded = self._traded, []
        triggered: list[int] = []
        if bid is not None or traded:
            _take_through(self._buys, max(traded if bid is None else [bid, *traded]), triggered)
        if ask is not None or traded:
            _take_through(self._sells, -min(traded if ask is None else [ask, *traded]), triggered)
        return triggered


def _key(order: Order) -> tuple[int, int]:
    assert order.instructions is not None and order.instructions.stop_price is not None
    price = order.instructions.stop_price
    return (price if order.side == BUY else -price), order.id


def _take_through(stops: SortedList[tuple[int, int]], price: int, taken: list[int]) -> None:
    while stops and stops[0][0] <= price:
        taken.append(stops.pop(0)[1])
