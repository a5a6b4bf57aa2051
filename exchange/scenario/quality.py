"""Execution quality: the prices that orders got, against the NBBO as each arrived.

It is measured for the orders that ask for an execution: those marketable on arrival, and the agency orders
of auctions, wherever they were sent.
"""

from collections import defaultdict
from dataclasses import dataclass, field

from exchange.events import AwayExcluded, AwayQuoted, Event, Top
from exchange.order import Order
from exchange.prices import reaches
from exchange.terms import BUY, NO_PRICE


class Nbbo:
    def __init__(self) -> None:
        self._here: dict[str, Top] = {}
        self._away: defaultdict[str, dict[str, AwayQuoted]] = defaultdict(dict)  # by series, then market
        self._excluded: dict[str, bool] = {}

    def follow(self, event: Event) -> None:
        if isinstance(event, Top):
            self._here[event.series] = event
        elif isinstance(event, AwayQuoted):
            self._away[event.series][event.market] = event
        elif isinstance(event, AwayExcluded):
            self._excluded[event.market] = event.excluded

    def of(self, series: str) -> tuple[int, int]:
        shown: list[Top | AwayQuoted] = [
            quote for market, quote in self._away.get(series, {}).items() if not self._excluded.get(market)
        ]
        if series in self._here:
            shown.append(self._here[series])
        bid = max((each.bid for each in shown), default=NO_PRICE)
        return bid, min((each.ask for each in shown if each.ask), default=NO_PRICE)


@dataclass(slots=True)
class Average:
    """Weighted by size."""

    cents: int = 0
    size: int = 0

    def add(self, cents: int, size: int) -> None:
        self.cents += cents * size
        self.size += size


@dataclass(slots=True)
class Quality:
    """Of the orders of one capacity."""

    orders: int = 0
    ordered: int = 0
    filled: int = 0
    improved: int = 0  # of `improvement.size`
    improvement: Average = field(default_factory=Average)
    effective_spread: Average = field(default_factory=Average)
    quoted_spread: Average = field(default_factory=Average)


class Arrival:
    """One measured order, and the NBBO that it met."""

    __slots__ = ("_ask", "_bid", "_buying", "_quality", "_quantity")

    def __init__(self, order: Order, bid: int, ask: int, quality: Quality) -> None:
        self._bid, self._ask, self._buying = bid, ask, order.side == BUY
        self._quality, self._quantity = quality, order.quantity
        quality.orders += 1
        quality.ordered += order.leaves

    def resize(self, quantity: int) -> None:
        self._quality.ordered += quantity - self._quantity
        self._quantity = quantity

    def fill(self, price: int, size: int, in_opening: bool) -> None:
        """An opening, a crossed NBBO and a missing side give nothing to measure a price against."""
        quality, bid, ask = self._quality, self._bid, self._ask
        quality.filled += size
        sign, far = (1, ask) if self._buying else (-1, bid)
        if in_opening or not far or 0 < ask < bid:
            return
        improvement = sign * (far - price)
        quality.improvement.add(improvement, size)
        if improvement > 0:
            quality.improved += size
        if bid and ask:
            quality.effective_spread.add(sign * (2 * price - bid - ask), size)
            quality.quoted_spread.add(ask - bid, size)


def is_marketable(order: Order, bid: int, ask: int) -> bool:
    far = ask if order.side == BUY else bid
    return reaches(order.side, order.limit, far) if far else order.limit is None
