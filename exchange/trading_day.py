"""The trading day: opening, halting and closing, and the expiry of orders and series."""

from collections.abc import Iterable
from datetime import date

from msgspec.structs import replace

from exchange import commands
from exchange.backlog import Sweep
from exchange.directory import Directory
from exchange.events import ClassStatus, DayStarted, SeriesStatus
from exchange.instruments import is_strategy
from exchange.ledger import Ledger
from exchange.opening import set_status
from exchange.order import Order
from exchange.order_types import outlives
from exchange.rulebook import Rulebook
from exchange.series import Series
from exchange.terms import AUCTION, CLOSED, OPEN, QUOTE, Refusal, Status


class TradingDay:
    def __init__(self, ledger: Ledger, directory: Directory) -> None:
        self._ledger = ledger
        self._directory = directory
        self._expired = ledger.tables.open("expired", bool)

    @property
    def date(self) -> str:
        """ISO; empty before the first day."""
        return self._ledger.today.date

    def has_expired(self, symbol: str) -> bool:
        return symbol in self._expired

    @property
    def expired_count(self) -> int:
        """Only ever rises, so it tells when a list of the unexpired is out of date."""
        return len(self._expired)

    def unexpired(self, listed: Iterable[Series]) -> list[Series]:
        return [series for series in listed if series.symbol not in self._expired]

    def begin(self, day: commands.NewDay) -> None:
        ledger, listed = self._ledger, self._directory.in_order
        ended = bool(self.date) and day.date != self.date
        in_slices = ended and self._is_large()
        if in_slices:
            ledger.backlog.add_sweep(Sweep("expire", 0, len(listed), new_day=day.date))
        elif ended:
            for series in self._directory.series_with_orders():
                self._expire_orders(series, day.date)
        ledger.days.put("", day)
        if not in_slices:
            self.expire_past_series()
        ledger.forget_used()
        ledger.events.append(DayStarted(ledger.now, day.date))
        for rules in self._directory.classes.values():
            rules.on_new_day()

    def _is_large(self) -> bool:
        """Of the whole market, since the calendar moves every class in one step."""
        return self._ledger.backlog.too_long(max(len(self._directory.series), len(self._ledger.orders)))

    def expire_past_series(self) -> None:
        today = date.fromisoformat(self.date) if self.date else date.min
        for series in self._directory.series.values():
            if series.instrument.expiry < today and series.symbol not in self._expired:
                series.catch_up()
                self._expire(series)

    def set_status(self, request: commands.SetStatus) -> None:
        rules, status = self._directory.find_class(request.option_class), request.status
        for symbol in (*request.series, *request.prices, *request.rotate):
            if self._directory.find_series(symbol).rules is not rules:
                raise Refusal("unknown-series", f"series {symbol} is not in class {rules.symbol}")
            if symbol in self._expired:
                raise Refusal("too-late", f"series {symbol} has expired")
        is_plain = not (request.series or request.prices or request.rotation or request.rotate)
        if is_plain and self._is_large():
            self._move_in_slices(rules, status)
            return
        chosen = [self._directory.series[symbol] for symbol in dict.fromkeys(request.series)] or rules.series
        if self._ledger.backlog.sweeping:
            for series in chosen:
                self._ledger.backlog.catch_up(series.symbol, True)
        moving = [each for each in chosen if each.status != status and each.symbol not in self._expired]
        if status == OPEN:
            rules.open(moving, request)
        else:
            for series in moving:
                self._stop(series, status)
                if status == CLOSED:
                    self.expire_what_is_due(series)
                else:
                    series.publish()
        if not request.series and (moving or self._directory.class_status(rules) != status):
            self._directory.set_class_status(rules, status)
            self._ledger.events.append(ClassStatus(self._ledger.now, rules.symbol, status))

    def _move_in_slices(self, rules: Rulebook, status: Status) -> None:
        backlog = self._ledger.backlog
        self._directory.set_class_status(rules, status)
        backlog.add_sweep(Sweep("move", *rules.span(), option_class=rules.symbol, status=status))
        if status == CLOSED:
            backlog.add_sweep(Sweep("expire", *rules.span(), option_class=rules.symbol))

    def move_one(self, series: Series, status: Status) -> None:
        """A step of a class's move in slices. After a close, expiry is a step of its own."""
        if series.status == status or series.symbol in self._expired:
            return
        events, rules = self._ledger.events, self._directory.rules_of(series)
        before = len(events)
        if status == OPEN:
            rules.open([series], commands.SetStatus(rules.symbol, status))
        else:
            self._stop(series, status)
            series.publish()
        for at in range(before, len(events)):
            if isinstance(event := events[at], SeriesStatus):
                events[at] = replace(event, among=len(rules.series))

    def expire_what_is_due(self, series: Series, new_day: str = "") -> None:
        """At the close, or as `new_day` begins: orders, quotes, and the series itself after its last day."""
        if series.symbol in self._expired:
            return
        self._expire_orders(series, new_day)
        last_day = series.instrument.expiry.isoformat()
        if last_day < new_day if new_day else last_day <= self.date:
            self._expire(series)

    def due_to_expire(self, series: Series, new_day: str) -> list[Order]:
        """Oldest first. An auction that spans midnight runs on."""
        day, closing = new_day or self.date, not new_day
        return [
            order
            for order in self._orders_on(series)
            if order.kind != QUOTE and order.location != AUCTION and not outlives(order, day, closing)
        ]

    def expire_order(self, order: Order, new_day: str) -> None:
        reason = "the trading day has ended" if new_day else "expired at the close"
        self._end(order, reason)

    def _orders_on(self, series: Series) -> list[Order]:
        """Its own, and the spreads that it is a leg of."""
        return [
            order for book in (series, *self._directory.strategies.on_leg(series)) for order in book.orders()
        ]

    def _end(self, order: Order, reason: str) -> None:
        if order.leaves:
            book = self._directory.book(order.series)
            book.cancel(order, reason, ended="expired")
            if is_strategy(order.series):
                book.publish_later()

    def _stop(self, series: Series, status: Status) -> None:
        if series.status == OPEN:
            self._directory.rules_of(series).on_stop(series, status)
        set_status(series, status)
        for book in self._directory.strategies.on_leg(series):
            if book.has_parked():
                self._directory.rules_of(book).on_stop(book, status)
                book.publish_later()

    def _expire(self, series: Series) -> None:
        self._expired.put(series.symbol, True)
        if series.status != CLOSED:
            self._stop(series, CLOSED)
            self._expire_orders(series)
        for order in self._orders_on(series):
            self._end(order, "the series has expired")
        series.publish()

    def _expire_orders(self, series: Series, new_day: str = "") -> None:
        for order in self.due_to_expire(series, new_day):
            self.expire_order(order, new_day)
        for member in sorted(self._directory.rules_of(series).quoting_in(series)):
            series.pull_quote(member)
        series.publish()
