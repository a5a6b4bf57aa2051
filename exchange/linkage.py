"""Linkage: a customer's remainder is held while the lead's Principal-as-Agent orders go to better markets."""

from typing import Final

from msgspec import Struct

from exchange.away import AwayMarkets
from exchange.commands import ReleaseLinkage, SendLinkage
from exchange.events import AwayFill, LinkageSent
from exchange.ledger import Ledger
from exchange.order import Order
from exchange.prices import reaches
from exchange.series import Series
from exchange.settings import Settings
from exchange.terms import CUSTOMER, LINKAGE, OPPOSITE, Refusal

_LATER_ROUND_MOST: Final = 100

_Leg = tuple[str, int, int]
"""Market, price and size of one Principal-as-Agent order."""


class _Routing(Struct, array_like=True):
    """Kept from when an order is first held until it comes back and is not held again."""

    rounds: int = 0
    legs: list[_Leg] = []  # sent and not yet answered
    released: bool = False  # by the lead, so not to be held again


class Linkage:
    def __init__(self, settings: Settings, ledger: Ledger, away: AwayMarkets) -> None:
        self._settings = settings
        self._ledger = ledger
        self._away = away
        self._routings = ledger.tables.open("linkage", _Routing)

    def hold(self, series: Series, order: Order) -> bool:
        """Takes an order that an away market could fill, if it is a customer's and Linkage is on."""
        routing = self._routing(order)
        if not self._settings.linkage or order.capacity != CUSTOMER or routing.released:
            return False
        series.hold(order, LINKAGE, "an away market shows a better price")
        self._routings.put(str(order.id), routing)
        if self._settings.linkage_auto:
            self._send(series, order, self._legs(series, order, routing.rounds))
        return True

    def in_flight(self, order: Order) -> list[_Leg]:
        return self._routing(order).legs

    def work(self, series: Series, order: Order, command: SendLinkage | ReleaseLinkage) -> None:
        if order.location != LINKAGE:
            raise Refusal("unknown-order", f"order {order.id} is not held for Linkage")
        routing = self._routing(order)
        if routing.legs:
            raise Refusal("too-late", "a Principal-as-Agent order for it has not been answered yet")
        if isinstance(command, ReleaseLinkage):
            self._return(series, order, _Routing(released=True))
            return
        if command.whole and routing.rounds:
            raise Refusal("rule", "only the first Principal-as-Agent order may be for the whole size")
        legs = self._legs(series, order, routing.rounds, command.market)
        if not legs:
            raise Refusal("rule", "no such away market is at a best price that the order reaches")
        if command.whole:
            legs = [(legs[0][0], legs[0][1], order.leaves)]
        self._send(series, order, legs)

    def _legs(self, series: Series, order: Order, rounds: int, only: str | None = None) -> list[_Leg]:
        """The first round goes to the largest market at the best price; later ones spread over them all."""
        best = series.facing(order.side).away
        showing = self._away.showing(series, OPPOSITE[order.side]) if series.locks_away(order) else []
        at_best = [leg for leg in showing if leg[1] == best and only in (None, leg[0])]
        left, legs = min(order.leaves, _LATER_ROUND_MOST), []
        for name, price, size in sorted(at_best, key=lambda leg: -leg[2]):
            if not rounds:
                firm_size = self._away.market(name).fcqs or self._settings.fcqs
                return [(name, price, min(order.leaves, size, firm_size))]
            if quantity := min(left, size):
                legs.append((name, price, quantity))
                left -= quantity
        return legs

    def _send(self, series: Series, order: Order, legs: list[_Leg]) -> None:
        ledger, rounds = self._ledger, self._routing(order).rounds + 1
        self._routings.put(str(order.id), _Routing(rounds, legs))
        ledger.events.extend(LinkageSent(ledger.now, order.__copy__(), *leg, rounds) for leg in legs)
        ledger.start_timer(series.symbol, LINKAGE, str(order.id), self._settings.linkage_ms)

    def answer(self, series: Series, order: Order) -> None:
        """Each simulated market fills what it now shows at the order's price or better."""
        ledger, routing, side = self._ledger, self._routing(order), OPPOSITE[order.side]
        showing = {name: (price, size) for name, price, size in self._away.showing(series, side)}
        for market, limit, sent in routing.legs:
            price, size = showing.get(market, (limit, 0))
            quantity = min(sent, size, order.leaves)
            if quantity and reaches(order.side, limit, price):
                self._away.take(series, market, side, quantity)
                filled = series.fill(order, price, quantity)
                ledger.events.append(
                    AwayFill(ledger.now, ledger.next_trade_id(), filled, market, price, quantity)
                )
        if order.leaves:
            self._return(series, order, _Routing(routing.rounds))

    def _return(self, series: Series, order: Order, routing: _Routing) -> None:
        """Tries the book again. If the order is held once more, `hold` carries on from `routing`."""
        series.renew(order)
        self._routings.put(str(order.id), routing)
        if routing.released:
            series.rules.trade_on_book(series, order)
        else:
            series.rules.enter(series, order)
        if order.location != LINKAGE:
            self.forget(series, order)

    def forget(self, series: Series, order: Order) -> None:
        self._routings.drop(str(order.id))
        self._ledger.timers.stop(series.symbol, LINKAGE, str(order.id))

    def _routing(self, order: Order) -> _Routing:
        return self._routings.get(str(order.id)) or _Routing()
