"""What the feeds share: the header, the system events, the directory and trading states."""

from datetime import datetime, time, timedelta
from struct import Struct
from typing import Final
from zoneinfo import ZoneInfo

from exchange import events as ev
from exchange import terms
from exchange.instruments import Contract, Instrument
from exchange.market import Exchange
from exchange.order import Order
from exchange.series import Series
from gateway.feed.nasdaq.instruments import Instruments
from gateway.feed.nasdaq.shown import Display, Move, ShownOrders
from gateway.sequencing.sequencer import Draft
from pimex._wire import layouts, nasdaq

BLANK: Final = b" " * 34  # a layout cuts it to length
_TICKS: Final = {"standard": b"S", "penny": b"P", "penny-all": b"E"}
_ROUTINE: Final = frozenset({ev.Top, ev.Quoted, ev.QuotesChecked, ev.Cancelled, ev.Replaced})

Best = tuple[int, int, int, int]
"""A side's price and size, then how much of that is customers', and how much may not trade through."""


class NasdaqFormat:
    """Sends the messages that all four feeds have. A subclass adds its own."""

    def __init__(
        self, name: str, exchange: Exchange, instruments: Instruments, shown: ShownOrders, carries_on: bool
    ) -> None:
        self.name, self.messages_per_packet = name, nasdaq.MESSAGES_PER_PACKET[name]
        self.exchange, self.instruments, self.shown = exchange, instruments, shown
        self.agency: Order | None = None  # of the latest auction
        self.told: dict[str, tuple[Best, Best]] = {}  # best prices, by a feed that has them
        self._carries_on = carries_on  # whether this run continues the last run's session
        self._listed = exchange.directory.in_order  # as subscribers last heard it
        self._trading = any(each.status == terms.OPEN for each in self._listed)
        self._day, self._latest = range(0), 0  # in nanoseconds
        self._pending: list[bytes] = []
        self._directory_at: int | None = None

    def publish(self, draft: Draft) -> tuple[list[bytes], int | None]:
        ready = self._pending, self._directory_at
        self._pending, self._directory_at = [], None
        return ready

    # What a feed defines

    def definitions(self, now: int) -> list[bytes]:
        directory = self.exchange.directory
        gone = [each for each in self._listed if each.symbol not in directory.series]
        blocks = [self._define(each, now, b"N") for each in gone if each.symbol in self.instruments]
        return blocks + [self._define(each, now, b"Y") for each in self.listed()]

    def states(self, now: int) -> list[bytes]:
        return [self.state(each.symbol, each.status, now) for each in self.listed()]

    def standing(self, now: int) -> list[bytes]:
        """What is on the books."""
        return []

    def on_status(self, event: ev.SeriesStatus) -> list[bytes]:
        return [self.state(event.series, event.status, event.time)]

    def tell(self, event: ev.Event) -> list[bytes]:
        """Of trades, auctions and the like."""
        return []

    def changes(self, events: list[ev.Event], moves: list[Move], now: int) -> list[bytes]:
        """What a command has done to the books."""
        return []

    # The order of messages

    def begin_run(self, events: list[ev.Event], moves: list[Move]) -> None:
        """What the start did comes after the directory, since a new subscriber could not read it before."""
        now, new_day = self.exchange.ledger.now, ev.DayStarted in map(type, events)
        if new_day and self._carries_on:
            self._system(b"EC", now)
        self._announce(now, new_day or not self._carries_on)
        for event in events:
            self._hear(event)
        ended = [(order, shown) for order, shown in moves if self._carries_on and not shown.size]
        self._pending += self.changes([], ended, now) + self.standing(now)

    def follow(self, events: list[ev.Event], moves: list[Move]) -> None:
        now, new_day, relisted = self.exchange.ledger.now, False, False
        for event in events:
            if type(event) in _ROUTINE:
                continue
            if type(event) is ev.SeriesStatus:
                if event.status == terms.OPEN and not self._trading:
                    self._trading = True
                    self._system(b"Q", event.time)
                self._pending += self.on_status(event)
            elif type(event) is ev.ClassStatus:
                if self._trading and self._all_closed():
                    self._trading = False
                    self._system(b"NL", event.time)
            elif type(event) is ev.DayStarted:
                new_day = True
            elif type(event) is ev.Configured:
                relisted = True
            else:
                self._hear(event)
        self._pending += self.changes(events, moves, now)
        if new_day or relisted:
            if new_day:
                self._system(b"EC", now)
            self._announce(now, new_day)
            self._pending += self.standing(now)

    def _hear(self, event: ev.Event) -> None:
        if type(event) is not ev.Accepted:
            self._pending += self.tell(event)
        elif event.order.kind == terms.AGENCY:
            self.agency = event.order

    def _announce(self, now: int, beginning: bool) -> None:
        """The directory. Only at the `beginning` of a day or a session do its system events go with it."""
        self._directory_at = len(self._pending)
        if beginning:
            self._system(b"O", now)
        self._pending += self.definitions(now)
        if beginning:
            self._system(b"S", now)
        self._listed, was_trading = self.exchange.directory.in_order, self._trading
        self._trading = any(each.status == terms.OPEN for each in self._listed)
        if self._trading and (beginning or not was_trading):
            self._system(b"Q", now)
        self._pending += self.states(now)

    def _all_closed(self) -> bool:
        directory = self.exchange.directory
        return all(directory.class_status(rules) == terms.CLOSED for rules in directory.classes.values())

    def _system(self, codes: bytes, now: int) -> None:
        """A system event for each letter."""
        self._pending += [self.block(nasdaq.SYSTEM_EVENT, b"S", now, bytes([code])) for code in codes]

    # Writing

    def listed(self) -> list[Series]:
        return self.exchange.day.unexpired(self.exchange.directory.in_order)

    def _define(self, series: Series, now: int, tradable: bytes) -> bytes:
        number, rules = self.instruments.of(series.symbol), series.rules
        more = text(rules.symbol), b"N", tradable, _TICKS[rules.settings.ticks], BLANK
        return self.block(nasdaq.DIRECTORY, b"m", now, number, *option(series.instrument), *more)

    def state(self, symbol: str, status: terms.Status, now: int) -> bytes:
        return self.block(nasdaq.ACTION, b"H", now, self.instruments.of(symbol), nasdaq.STATES[status])

    def best(self, book: Series) -> tuple[Best, Best]:
        (bid, bid_size, ask, ask_size), sizes_at = book.top, self.shown.sizes_at
        return (
            (bid, bid_size, *sizes_at(book.symbol, terms.BUY, bid)),
            (ask, ask_size, *sizes_at(book.symbol, terms.SELL, ask)),
        )

    def block(self, layout: Struct, kind: bytes, ns: int, *fields: object) -> bytes:
        ns = self._latest = max(ns, self._latest)
        if ns not in self._day:
            zone = ZoneInfo(nasdaq.TIME_ZONE)
            midnight = datetime.combine(datetime.fromtimestamp(ns // terms.SECOND, zone), time(), zone)
            ends = (int((midnight + timedelta(days)).timestamp()) * terms.SECOND for days in (0, 1))
            self._day = range(*ends)
        return layout.pack(layout.size - 2, kind, 0, ns - self._day.start, *fields)


def text(word: str) -> bytes:
    return word.encode() + BLANK


def option(instrument: Instrument) -> tuple[object, ...]:
    if not isinstance(instrument, Contract):
        return text(instrument.root), 0, 0, 0, 0, b"N"
    day, strike = instrument.expiry, instrument.strike_mills * 10
    return text(instrument.root), day.year % 100, day.month, day.day, strike, instrument.right.encode()


def long_price(cents: int) -> int:
    return max(-nasdaq.MAX_PRICE, min(cents, nasdaq.MAX_PRICE)) * nasdaq.PER_CENT


def long_size(size: int) -> int:
    return min(size, layouts.MAX_SIZE)


def capacity(order: Order) -> bytes:
    return nasdaq.CAPACITIES["away-mm" if order.away_maker else order.capacity]


def order_start(order: Order, shown: Display) -> tuple[object, ...]:
    """From its reference to its type. One that is held off the book is open, with nothing to execute."""
    state = nasdaq.ORDER_STATES["open" if order.leaves else "cancelled" if order.ended else "filled"]
    return order.id, layouts.SIDES[order.side], shown.original, shown.size, state, b"L"


def duration(order: Order) -> bytes:
    return b"G" if order.tif in (terms.GTC, terms.GTD) else b"D"
