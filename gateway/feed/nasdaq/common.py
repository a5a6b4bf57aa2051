"""What the four feeds share: the header, the system events, the directory and trading states."""

from datetime import datetime, time, timedelta
from itertools import islice
from struct import Struct
from typing import Final
from zoneinfo import ZoneInfo

from exchange.book.allocation import CUSTOMERS
from exchange.book.level import Level
from exchange.events import Accepted, AuctionStarted, DayStarted, Event, SeriesStatus
from exchange.instruments import Contract
from exchange.market import Exchange
from exchange.order import Order
from exchange.series import Series
from exchange.terms import AGENCY, CUSTOMER, SECOND
from gateway.feed.nasdaq.instruments import Instruments
from gateway.sequencing.sequencer import Draft
from pimex._wire import nasdaq
from pimex._wire.layouts import MAX_SIZE

BLANK: Final = b" " * 34  # a layout cuts it to length
_TICKS: Final = {"standard": b"S", "penny": b"P", "penny-all": b"E"}
_FEW: Final = 1_000  # orders at a price that are worth looking through


class NasdaqFormat:
    """As it stands it sends only what every feed does. A ticker is on none of them."""

    name = ""

    def __init__(self, exchange: Exchange, instruments: Instruments) -> None:
        self.messages_per_packet = nasdaq.MESSAGES_PER_PACKET[self.name]
        self.exchange, self.instruments = exchange, instruments
        self._day = range(0)  # in nanoseconds
        self._agency: Order | None = None

    def needs_directory(self, draft: Draft) -> bool:
        return any(type(event) is DayStarted for event in draft.notable)

    def directory(self) -> list[bytes]:
        now = self.exchange.ledger.now
        start, ready = (self.block(nasdaq.SYSTEM_EVENT, b"S", now, code) for code in (b"O", b"S"))
        return [start, *self.definitions(now), ready, *self.standing(now)]

    def listed(self) -> list[Series]:
        return [
            each for each in self.exchange.day.unexpired(self.exchange.directory.in_order) if each.contract
        ]

    def definitions(self, now: int) -> list[bytes]:
        blocks = []
        for series in self.listed():
            assert series.contract is not None
            number, underlying = (
                self.instruments.series.of(series.symbol),
                series.rules.symbol.encode().ljust(13),
            )
            more = underlying, b"N", b"Y", _TICKS[series.rules.settings.ticks], BLANK
            blocks.append(self.block(nasdaq.DIRECTORY, b"m", now, number, *option(series.contract), *more))
            blocks.append(self.block(nasdaq.ACTION, b"H", now, number, nasdaq.STATES[series.status]))
        return blocks

    def standing(self, now: int) -> list[bytes]:
        """What is on the books."""
        return []

    def news(self, draft: Draft) -> list[bytes]:
        blocks = []
        for event in draft.events:
            if type(event) is Accepted and event.order.kind == AGENCY:
                self._agency = event.order
            blocks += self.tell(event)
        return blocks

    def tell(self, event: Event) -> list[bytes]:
        if type(event) is SeriesStatus and (number := self.number(event.series)):
            return [self.block(nasdaq.ACTION, b"H", event.time, number, nasdaq.STATES[event.status])]
        return []

    def number(self, symbol: str) -> int:
        """Zero unless it is a listed option."""
        series = self.exchange.directory.series.get(symbol)
        return self.instruments.series.of(symbol) if series and series.contract else 0

    def agency_of(self, start: AuctionStarted) -> Order:
        """It was accepted just before."""
        assert self._agency is not None and self._agency.auction == start.auction
        return self._agency

    def block(self, layout: Struct, kind: bytes, ns: int, *fields: object) -> bytes:
        if ns not in self._day:
            zone = ZoneInfo(nasdaq.TIME_ZONE)
            midnight = datetime.combine(datetime.fromtimestamp(ns // SECOND, zone), time(), zone)
            self._day = range(*(int((midnight + timedelta(days)).timestamp()) * SECOND for days in (0, 1)))
        return layout.pack(layout.size - 2, kind, 0, ns - self._day.start, *fields)


def option(contract: Contract) -> tuple[object, ...]:
    day, strike = contract.expiry, contract.strike_mills * 10
    return (
        contract.root.encode().ljust(8),
        day.year % 100,
        day.month,
        day.day,
        strike,
        contract.right.encode(),
    )


def long_price(cents: int) -> int:
    return max(-nasdaq.MAX_PRICE, min(cents, nasdaq.MAX_PRICE)) * nasdaq.PER_CENT


def capacity(order: Order) -> bytes:
    return nasdaq.CAPACITIES["away-mm" if order.away_maker else order.capacity]


def best_level(level: Level | None) -> tuple[int, int, int]:
    """Its price, its size, and how much of that is customers'."""
    if level is None:
        return 0, 0, 0
    queue = level.queues.get(CUSTOMERS)
    if queue is not None:
        customers = queue.size
    else:  # the rules keep no queue of customers, or there is none here
        shown = islice(level.orders(), _FEW)
        customers = sum(each.leaves - each.hidden for each in shown if each.capacity == CUSTOMER)
    return level.price, min(level.size, MAX_SIZE), min(customers, MAX_SIZE)
