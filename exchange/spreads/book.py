"""A strategy's book: a series whose prices are net, and whose status is that of its legs."""

from typing import Final

from exchange import terms
from exchange.book.watch import Alarm, Watch
from exchange.events import SpreadTop, StrategyListed
from exchange.order import Order
from exchange.series import Series, SeriesRules
from exchange.spreads.terms import is_protected, leg_side, turn_of
from exchange.terms import Side

MAX_LEGGING: Final = 5
"""A strategy with more legs trades only with other spreads."""


class SpreadBook(Series):
    __slots__ = ("_alarms", "legs", "listed", "ratios")

    def __init__(self, symbol: str, rules: SeriesRules, legs: list[Series], ratios: list[int]) -> None:
        super().__init__(symbol, rules, terms.OPEN)
        self.legs = legs
        self.ratios = ratios
        self.listed = False  # whether it has been announced, as it is by its first order
        self._alarms: list[tuple[Watch, Side, Alarm]] = []
        for leg in legs:
            _watch(leg).strategies[symbol] = None
        self.ledger.stirred[symbol] = None

    def catch_up(self) -> None:
        for leg in self.legs:
            leg.catch_up()
        self.status = self.least_open_leg().status

    def least_open_leg(self) -> Series:
        found = self.legs[0]
        for leg in self.legs:
            if leg.status == terms.CLOSED or found.status == terms.OPEN:
                found = leg
        return found

    def marketable(self, order: Order) -> bool:
        """There is no opening call for spreads, so while a leg is not open they all rest."""
        return False

    def tier_of(self, order: Order) -> str:
        return turn_of(is_protected(order))

    def is_empty(self) -> bool:
        return self.bids.best is None and self.asks.best is None and not self.has_parked()

    def implied(self, side: Side) -> tuple[int | None, int]:
        return implied_price(self.legs, self.ratios, side)

    def accept(self, order: Order) -> None:
        if not self.listed:
            self.listed = True
            self.ledger.events.append(StrategyListed(self.ledger.now, self.symbol, True))
        super().accept(order)

    def publish(self) -> None:
        self.ledger.stirred[self.symbol] = None
        top = self.best_bid_and_offer()
        if top != self.top:
            self.top = top
            self.ledger.events.append(self.best_prices())

    def best_prices(self) -> SpreadTop:
        bid, bid_size, ask, ask_size = self.top
        own = (bid if bid_size else None, bid_size, ask if ask_size else None, ask_size)
        return SpreadTop(
            self.ledger.now, self.symbol, own, self.implied(terms.BUY) + self.implied(terms.SELL)
        )

    # Watching the legs

    def watch_legs(self) -> None:
        """Call it when nothing here can trade. Whatever might change that will stir the strategy."""
        self._stop_watching()
        closed, bid, ask = self.least_open_leg(), self.bids.price, self.asks.price
        if closed.status != terms.OPEN:
            _watch(closed).restless[self.symbol] = None
        elif bid is not None and ask is not None and bid >= ask:
            self._watch_closely()
        elif len(self.legs) <= MAX_LEGGING:
            if bid is not None:
                self._watch_for(terms.SELL, bid)
            if ask is not None:
                self._watch_for(terms.BUY, ask)

    def _watch_for(self, side: Side, limit: int) -> None:
        """For the implied `side` to reach `limit`, some leg must make up its share of the distance."""
        implied = self.implied(side)[0]
        distance = 0 if implied is None else limit - implied if side == terms.BUY else implied - limit
        if implied is not None and distance <= 0:
            self._watch_closely()
            return
        cents = -(-distance // sum([abs(ratio) for ratio in self.ratios]))
        for leg, ratio in zip(self.legs, self.ratios, strict=True):
            its_side = leg_side(side, ratio)
            price = leg.own(its_side).price
            if price is None:
                self._set_alarm(leg, its_side, 1 if its_side == terms.BUY else -terms.MAX_PRICE)
                return
            if implied is not None:
                self._set_alarm(leg, its_side, (price if its_side == terms.BUY else -price) + cents)

    def _set_alarm(self, leg: Series, side: Side, level: int) -> None:
        _watch(leg).add(side, (level, self.symbol))
        self._alarms.append((_watch(leg), side, (level, self.symbol)))

    def _watch_closely(self) -> None:
        for leg in self.legs:
            _watch(leg).restless[self.symbol] = None

    def _stop_watching(self) -> None:
        for watch, side, alarm in self._alarms:
            watch.discard(side, alarm)
        self._alarms = []
        for leg in self.legs:
            _watch(leg).restless.pop(self.symbol, None)

    def forget(self) -> None:
        self._stop_watching()
        for leg in self.legs:
            del _watch(leg).strategies[self.symbol]
            if not _watch(leg).strategies:
                leg.watch = None
        if self.listed:
            self.ledger.events.append(StrategyListed(self.ledger.now, self.symbol, False))


def implied_price(legs: list[Series], ratios: list[int], side: Side) -> tuple[int | None, int]:
    """The bid or the offer that the legs' best prices make, and the units that they show."""
    net, units = 0, terms.MAX_QUANTITY
    for leg, ratio in zip(legs, ratios, strict=True):
        best = leg.own(leg_side(side, ratio)).best
        if best is None:
            return None, 0
        net, units = net + ratio * best.price, min(units, best.size // abs(ratio))
    return net, units


def _watch(leg: Series) -> Watch:
    if leg.watch is None:
        leg.watch = Watch()
    return leg.watch
