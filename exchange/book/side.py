"""The bids or the offers of one series."""

from collections.abc import Iterator
from itertools import islice

from sortedcontainers import SortedList

from exchange.book.level import Level
from exchange.order import Order
from exchange.prices import reaches
from exchange.terms import BUY, NO_PRICE, OPPOSITE, Side


class BookSide:
    __slots__ = ("_levels", "_prices", "_sign", "away", "best", "quotes", "side")

    def __init__(self, side: Side) -> None:
        self.side: Side = side
        self.best: Level | None = None
        self.away = NO_PRICE  # the best on this side among the away markets that count
        self.quotes: dict[str, Order] = {}  # by member
        self._sign = -1 if side == BUY else 1
        self._levels: dict[int, Level] = {}
        # Signed, so that the best is first. Most sides of a large chain never hold two prices.
        self._prices: SortedList[int] | None = None

    @property
    def price(self) -> int:
        return self.best.price if self.best else NO_PRICE

    @property
    def national(self) -> int:
        """This side of the NBBO."""
        best, away = self.best, self.away
        if best is None or (away and away * self._sign < best.price * self._sign):
            return away
        return best.price

    def level_at(self, price: int) -> Level:
        """Makes it if need be; the caller must then add to it."""
        level = self._levels.get(price)
        if level is None:
            level = self._levels[price] = Level(price)
            best, sign = self.best, self._sign
            if self._prices is not None:
                self._prices.add(price * sign)
            elif best is not None:
                self._prices = SortedList((best.price * sign, price * sign))
            if best is None or price * sign < best.price * sign:
                self.best = level
        return level

    def reduce(self, order: Order, quantity: int) -> None:
        """Call before `order.leaves` is lowered. Taking all of it removes the order."""
        level = self._levels[order.price]
        level.reduce(order, quantity)
        if level.size:
            return
        del self._levels[level.price]
        prices = self._prices
        if prices is not None:
            prices.remove(level.price * self._sign)
        if level is self.best:
            self.best = self._levels[prices[0] * self._sign] if prices else None

    def levels(self) -> Iterator[Level]:
        """Best first. The side must not change meanwhile."""
        if self._prices is not None:
            for key in self._prices:
                yield self._levels[key * self._sign]
        elif self.best is not None:
            yield self.best

    def within(self, limit: int) -> Iterator[Level]:
        """The levels that an order from the other side reaches with this limit."""
        for level in self.levels():
            if not reaches(OPPOSITE[self.side], limit, level.price):
                return
            yield level

    def depth(self, count: int) -> list[tuple[int, int]]:
        return [(level.price, level.size) for level in islice(self.levels(), count)]
