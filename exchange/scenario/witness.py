"""What a scenario's expectations ask of a venue, answered from its events."""

from collections import defaultdict

from exchange import events
from exchange.order import Order
from exchange.scenario.steps import Lot
from exchange.spreads.terms import own_price
from exchange.terms import LEG, QUOTE, Side


class Witness:
    def __init__(self) -> None:
        self._fills: defaultdict[tuple[str, str], list[Lot]] = defaultdict(list)
        self._quote_fills: defaultdict[tuple[str, Side, str], list[Lot]] = defaultdict(list)
        self._cancelled: set[tuple[str, str]] = set()
        self._cancelled_sides: defaultdict[tuple[str, str], set[Side]] = defaultdict(set)
        self._auction: int | None = None

    def last_auction(self) -> int | None:
        return self._auction

    def fills(self, member: str, client_id: str) -> list[Lot]:
        return self._fills[member, client_id]

    def quote_fills(self, member: str, side: Side, series: str) -> list[Lot]:
        return self._quote_fills[member, side, series]

    def is_cancelled(self, member: str, client_id: str) -> bool:
        return (member, client_id) in self._cancelled

    def is_quote_cancelled(self, member: str, side: Side, series: str) -> bool:
        return side in self._cancelled_sides[member, series]

    def witness(self, happened: list[events.Event]) -> None:
        """A fill that is taken back counts as one of negative size."""
        for event in happened:
            match event:
                case events.Trade():
                    self._fill(event.incoming, Lot(event.price, event.quantity))
                    self._fill(event.resting, Lot(event.price, event.quantity))
                case events.SpreadTrade():
                    for order in filter(None, (event.incoming, event.resting)):
                        self._fill(order, Lot(own_price(order, event.price), event.quantity))
                case events.Corrected(trade=trade):
                    for order in (trade.incoming, trade.resting):
                        self._fill(order, Lot(trade.price, -trade.quantity))
                        if event.price is not None:
                            self._fill(order, Lot(event.price, trade.quantity))
                case events.SpreadCorrected(trade=spread, prices=None):
                    for order in filter(None, (spread.incoming, spread.resting)):
                        self._fill(order, Lot(own_price(order, spread.price), -spread.quantity))
                case events.AwayFill():
                    self._fill(event.order, Lot(event.price, event.quantity))
                case events.Quoted() if event.bid_size or event.ask_size:
                    self._cancelled_sides[event.member, event.series].clear()
                case events.Cancelled() if event.order.kind == QUOTE:
                    self._cancelled_sides[event.order.member, event.order.series].add(event.order.side)
                case events.Cancelled():
                    self._cancelled.add((event.order.member, event.order.client_id))
                case events.AuctionStarted():
                    self._auction = event.auction

    def _fill(self, order: Order, lot: Lot) -> None:
        if order.kind == QUOTE:
            self._quote_fills[order.member, order.side, order.series].append(lot)
        elif order.kind != LEG:
            self._fills[order.member, order.client_id].append(lot)
