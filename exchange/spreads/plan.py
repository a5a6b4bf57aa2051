"""What a spread would trade with, worked out before anything moves, so that it can be all or none."""

from collections.abc import Iterator
from typing import NamedTuple

from exchange import terms
from exchange.book.allocation import CUSTOMERS
from exchange.order import Order
from exchange.prices import outbids, reaches
from exchange.protections import own_interest
from exchange.series import Series
from exchange.spreads.book import MAX_LEGGING, SpreadBook
from exchange.spreads.leg_prices import LegMarket, Priced, find_prices
from exchange.spreads.terms import is_protected, leg_side, turn_of
from exchange.terms import Side


class Step(NamedTuple):
    units: int
    priced: Priced
    resting: Order | None  # None for legging


class _Leg:
    """One leg's market, as the legging planned so far would leave it."""

    def __init__(self, series: Series, ratio: int, side: Side, shielded: str | None) -> None:
        self.series, self.ratio, self.side = series, ratio, leg_side(side, ratio)
        self.price: int | None = None
        self.size = self._customers = 0
        self._shielded = shielded
        self._levels = series.facing(self.side).levels()
        self._advance()

    def _advance(self) -> None:
        for level in self._levels:
            own = own_interest(self._shielded, level) if self._shielded else []
            self.price, self.size = level.price, level.size + level.hidden - sum(each.leaves for each in own)
            shown = level.queues.get(CUSTOMERS)
            hides = level.hidden and any(each.capacity == terms.CUSTOMER for each in level.reserve_orders())
            self._customers = self.size if hides else shown.size if shown else 0
            if self.size:
                return
        self.price, self.size, self._customers = None, 0, 0

    def take(self, units: int) -> None:
        self.size -= units * abs(self.ratio)
        self._customers -= units * abs(self.ratio)
        if not self.size:
            self._advance()

    def is_through_away(self) -> bool:
        facing = self.series.facing(self.side)
        return outbids(facing.side, facing.away, self.price)

    def market(self) -> LegMarket:
        best, away = self.series.own(self.side).best, (self.series.bids.away, self.series.asks.away)
        near, near_customer = (best.price, CUSTOMERS in best.queues) if best else (None, False)
        if self.side == terms.BUY:
            return LegMarket(self.ratio, near, self.price, near_customer, self._customers > 0, *away)
        return LegMarket(self.ratio, self.price, near, self._customers > 0, near_customer, *away)


class Planner:
    """For one order. Nothing may change on the legs or in the strategy's book while it is in use."""

    def __init__(self, book: SpreadBook, order: Order) -> None:
        self._book, self._order = book, order
        self._shielded = book.rules.shielded(order)
        self._legs = [_Leg(*each, order.side, None) for each in zip(book.legs, book.ratios, strict=True)]
        self._supply = self._legs
        if self._shielded:  # its own interest bounds leg prices, but supplies nothing
            self._supply = [_Leg(leg.series, leg.ratio, order.side, self._shielded) for leg in self._legs]

    def steps(self) -> Iterator[Step]:
        """Best net price first. A step of no units is the member's own order, which is to be cancelled."""
        order, left = self._order, self._order.leaves
        queues = [self._resting(protected) for protected in (False, True)]
        firsts = [next(queue, None) for queue in queues]
        while left:
            legging, offers = self.legging(left), [self._offer(each) for each in firsts if each]
            best = min(filter(None, offers), key=self._rank, default=None)
            if legging and (best is None or outbids(order.side, best.priced.net, legging.priced.net)):
                self._legs = self._supply
                for leg in self._legs:
                    leg.take(legging.units)
                left -= legging.units
                yield legging
            elif best is not None and best.resting is not None:
                own = best.resting.member == self._shielded and best.resting.capacity in terms.OWN_ACCOUNT
                units = 0 if own else min(left, best.resting.leaves)
                at = is_protected(best.resting)
                firsts[at], left = next(queues[at], None), left - units
                yield best._replace(units=units)
            else:
                return

    def legging(self, most: int) -> Step | None:
        """At the best price of every leg."""
        legs, order = self._supply, self._order
        units = min(most, *(leg.size // abs(leg.ratio) for leg in legs))
        if not units or len(legs) > MAX_LEGGING:
            return None
        if is_protected(order) and any(leg.is_through_away() for leg in legs):
            return None
        prices = [leg.price or 0 for leg in legs]
        net = sum(leg.ratio * price for leg, price in zip(legs, prices, strict=True))
        return Step(units, Priced(net, prices), None) if reaches(order.side, order.limit, net) else None

    def leg_prices(self, first: int, last: int, protected: bool) -> Priced | None:
        markets = [leg.market() for leg in self._legs]
        return find_prices(markets, first, last, protected or is_protected(self._order))

    def _resting(self, protected: bool) -> Iterator[Order]:
        """Each kind in its own turn, since a protected order may lack leg prices that a later one has."""
        for level in self._book.facing(self._order.side).within(self._order.limit):
            queue = level.queues.get(turn_of(protected))
            yield from queue.orders.values() if queue else ()

    def _offer(self, resting: Order) -> Step | None:
        order = self._order
        furthest = terms.MAX_PRICE if order.side == terms.BUY else -terms.MAX_PRICE
        last = furthest if order.limit is None else order.limit
        priced = self.leg_prices(resting.price, last, is_protected(resting))
        return Step(resting.leaves, priced, resting) if priced else None

    def _rank(self, step: Step) -> tuple[int, int, int]:
        assert step.resting is not None
        sign = 1 if self._order.side == terms.BUY else -1
        return sign * step.priced.net, sign * step.resting.price, step.resting.priority
