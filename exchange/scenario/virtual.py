"""The core as a scenario's venue. Time is only a number here, so a thirty-second auction takes none."""

from collections import defaultdict
from datetime import UTC, datetime
from typing import Final

from exchange import events
from exchange.commands import Command, Configure, NewDay, Tick
from exchange.listing import Listing
from exchange.market import Exchange
from exchange.order import Order
from exchange.scenario.steps import Lot
from exchange.spreads.terms import own_price
from exchange.terms import LEG, MS, QUOTE, SECOND, Side

START: Final = datetime(2025, 1, 6, 14, 30, tzinfo=UTC)
SEED: Final = 1


def refusal_in(happened: list[events.Event]) -> str | None:
    """Why the command that had these events was refused, or the first of its quotes that was."""
    for event in happened:
        if isinstance(event, events.Refused):
            return event.text
        if isinstance(event, events.QuotesChecked) and event.refused:
            return event.refused[0].text
    return None


class VirtualVenue:
    def __init__(self, listing: Listing) -> None:
        self._exchange = Exchange()
        self._now = int(START.timestamp()) * SECOND
        self._exchange.apply(self._now, Configure(listing))
        self._exchange.apply(self._now, NewDay(START.date().isoformat(), SEED))
        self._events: list[events.Event] = []
        self._fills: defaultdict[tuple[str, str], list[Lot]] = defaultdict(list)
        self._quote_fills: defaultdict[tuple[str, Side, str], list[Lot]] = defaultdict(list)
        self._cancelled: set[tuple[str, str]] = set()
        self._cancelled_sides: defaultdict[tuple[str, str], set[Side]] = defaultdict(set)
        self._auction: int | None = None

    def take_events(self) -> list[events.Event]:
        """All that has happened since the last call."""
        taken, self._events = self._events, []
        return taken

    def submit(self, command: Command) -> str | None:
        happened = self._apply(command)
        self.wait(0)
        return refusal_in(happened)

    def wait(self, ms: int | None) -> None:
        if ms is not None:
            self._now += ms * MS
            self._apply(Tick())
            return
        while (deadline := self._exchange.next_deadline()) is not None:
            self._now = max(self._now, deadline)
            self._apply(Tick())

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

    def book(self, series: str) -> tuple[Lot, Lot]:
        bid, bid_size, ask, ask_size = self._exchange.directory.series[series].top
        return Lot(bid, bid_size), Lot(ask, ask_size)

    def _apply(self, command: Command) -> list[events.Event]:
        happened = self._exchange.apply(self._now, command)
        self._exchange.take_changes()
        self._events += happened
        for event in happened:
            match event:
                case events.Trade():
                    self._fill(event.incoming, Lot(event.price, event.quantity))
                    self._fill(event.resting, Lot(event.price, event.quantity))
                case events.SpreadTrade():
                    for order in filter(None, (event.incoming, event.resting)):
                        self._fill(order, Lot(own_price(order, event.price), event.quantity))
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
        return happened

    def _fill(self, order: Order, lot: Lot) -> None:
        if order.kind == QUOTE:
            self._quote_fills[order.member, order.side, order.series].append(lot)
        elif order.kind != LEG:
            self._fills[order.member, order.client_id].append(lot)
