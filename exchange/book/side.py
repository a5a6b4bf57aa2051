"""The bids or the offers of one series."""

from collections.abc import Iterator
from itertools import islice
from typing import Final

from sortedcontainers import SortedList

from exchange.book.level import Level
from exchange.order import Order
from exchange.prices import outbids, reaches
from exchange.terms import BUY, OPPOSITE, Side

_FEW_PRICES: Final = 12


class BookSide:
    __slots__ = ("_buys", "_levels", "_prices", "_sign", "away", "best", "quotes", "side")

    def __init__(self, side: Side) -> None:
        self.side: Side = side
        self.best: Level | None = None
        self.away: int | None = None  # the best on this side among the away markets that count
        self.quotes: dict[str, Order] = {}  # by member
        self._buys = side == BUY
        self._sign = -1 if side == BUY else 1
        self._levels: dict[int, Level] = {}
        # Bids are negated, so that the best is first. Built only past a few prices; most sides have few.
        self._prices: SortedList[int] | None = None

    @property
    def price(self) -> int | None:
        return self.best.price if self.best else None

    @property
    def national(self) -> int | None:
        """This side of the NBBO."""
        return self.away if outbids(self.side, self.away, self.price) else self.price

    def reached_by(self, limit: int) -> bool:
        """Whether an order from the other side with this limit is marketable, here or away."""
        best, away = self.best, self.away
        if self._buys:
            return (best is not None and limit <= best.price) or (away is not None and limit <= away)
        return (best is not None and limit >= best.price) or (away is not None and limit >= away)

    def level_at(self, price: int) -> Level:
        """Makes it if need be; the caller must then add to it."""
        level = self._levels.get(price)
        if level is None:
            level = self._levels[price] = Level(price)
            if self._prices is not None:
                self._prices.add(price * self._sign)
            elif len(self._levels) > _FEW_PRICES:
                self._prices = SortedList([each * self._sign for each in self._levels])
            best = self.best
            if best is None or (price > best.price if self._buys else price < best.price):
                self.best = level
        return level

    def reduce(self, order: Order, left: int, left_hidden: int = 0) -> None:
        """Call before `order.leaves` is lowered to `left`. With nothing left the order is removed."""
        levels = self._levels
        level = levels[order.price]
        level.reduce(order, left, left_hidden)
        if level.size or level.hidden:
            return
        del levels[level.price]
        if self._prices is not None:
            self._prices.remove(level.price * self._sign)
        if not levels:
            self.best = self._prices = None
        elif level is self.best:
            self.best = levels[self._best_price()]

    def _best_price(self) -> int:
        if self._prices is not None:
            return self._prices[0] * self._sign
        return max(self._levels) if self._buys else min(self._levels)

    def levels(self) -> Iterator[Level]:
        """Best first. The side must not change meanwhile."""
        if self._prices is None:
            for price in sorted(self._levels, reverse=self._buys):
                yield self._levels[price]
        else:
            for key in self._prices:
                yield self._levels[key * self._sign]

    def within(self, limit: int | None) -> Iterator[Level]:
        """The levels that an order from the other side reaches with this limit."""
        for level in self.levels():
            if not reaches(OPPOSITE[self.side], limit, level.price):
                return
            yield level

    def depth(self, count: int) -> list[tuple[int, int]]:
        return [(level.price, level.size) for level in islice(self.levels(), count)]
