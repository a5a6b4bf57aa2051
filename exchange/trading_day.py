"""The trading day: opening, halting and closing, and the expiry of orders and series."""

from collections.abc import Iterable
from datetime import date

from exchange import commands
from exchange.directory import Directory
from exchange.events import ClassStatus, DayStarted
from exchange.ledger import Ledger
from exchange.opening import set_status
from exchange.order_types import outlives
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
        ledger = self._ledger
        if self.date and day.date != self.date:
            for symbol in sorted({order.series for order in ledger.orders.values()}):
                self._expire_orders(self._directory.series[symbol], "the trading day has ended", day.date)
        ledger.days.put("", day)
        self.expire_past_series()
        ledger.forget_used()
        ledger.events.append(DayStarted(ledger.now, day.date))
        for rules in self._directory.classes.values():
            rules.on_new_day()

    def expire_past_series(self) -> None:
        today = date.fromisoformat(self.date) if self.date else date.min
        for series in self._directory.series.values():
            if series.instrument.expiry < today and series.symbol not in self._expired:
                self._expire(series)

    def set_status(self, request: commands.SetStatus) -> None:
        rules, status = self._directory.find_class(request.option_class), request.status
        for symbol in (*request.series, *request.prices, *request.rotate):
            if self._directory.find_series(symbol).rules is not rules:
                raise Refusal("unknown-series", f"series {symbol} is not in class {rules.symbol}")
            if symbol in self._expired:
                raise Refusal("too-late", f"series {symbol} has expired")
        chosen = [self._directory.series[symbol] for symbol in dict.fromkeys(request.series)] or rules.series
        moving = [each for each in chosen if each.status != status and each.symbol not in self._expired]
        if status == OPEN:
            rules.open(moving, request)
        else:
            for series in moving:
                self._stop(series, status)
                if status == CLOSED and series.instrument.expiry.isoformat() <= self.date:
                    self._expire(series)
        if not request.series and (moving or self._directory.class_status(rules) != status):
            self._directory.set_class_status(rules, status)
            self._ledger.events.append(ClassStatus(self._ledger.now, rules.symbol, status))

    def _stop(self, series: Series, status: Status) -> None:
        if series.status == OPEN:
            self._directory.rules_of(series).on_stop(series, status)
        set_status(series, status)
        if status == CLOSED:
            self._expire_orders(series, "expired at the close")
        else:
            series.publish()

    def _expire(self, series: Series) -> None:
        self._expired.put(series.symbol, True)
        if series.status != CLOSED:
            self._stop(series, CLOSED)
        for order in series.orders():
            series.cancel(order, "the series has expired", ended="expired")
        series.publish()

    def _expire_orders(self, series: Series, reason: str, new_day: str = "") -> None:
        """At the close, or as `new_day` begins. An auction that spans midnight runs on."""
        for order in series.orders():
            stays = outlives(order, new_day or self.date, closing=not new_day)
            if not stays and order.kind != QUOTE and order.location != AUCTION:
                series.cancel(order, reason, ended="expired")
        for member in sorted(self._directory.rules_of(series).quoters()):
            series.pull_quote(member)
        series.publish()
