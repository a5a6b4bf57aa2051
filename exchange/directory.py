"""The classes and series that are listed, built from the listing and the ledger's state."""

from typing import cast

from exchange.away import AwayMarkets
from exchange.instruments import Instrument, is_strategy, parse_instrument
from exchange.ledger import Ledger
from exchange.listing import Listing
from exchange.order import Order
from exchange.rulebook import Rulebook
from exchange.rulebooks.catalogue import RULEBOOKS
from exchange.series import Series, oldest_first
from exchange.spreads.book import SpreadBook
from exchange.spreads.strategies import Strategies
from exchange.terms import BOOK, BUY, DROP_COPY, QUOTE, Refusal, Status


def restore_book(series: Series, orders: list[Order]) -> None:
    """Puts a new series' orders back where they were. It reads nothing else, so a standby can do it early."""
    orders.sort(key=oldest_first)
    bids, asks = series.bids, series.asks
    for order in orders:
        side = bids if order.side == BUY else asks
        if order.kind == QUOTE:
            side.quotes[order.member] = order
        if order.location != BOOK:
            series.park(order, order.location)
        else:
            side.level_at(order.price).add(order)
    series.top = series.best_bid_and_offer()


class Directory:
    def __init__(
        self, listing: Listing, ledger: Ledger, away: AwayMarkets, built: dict[str, Series] | None = None
    ) -> None:
        """Takes over the series in `built`, whose books already hold the ledger's orders."""
        built = built or {}
        self.listing = listing
        self.classes: dict[str, Rulebook] = {}
        self.series: dict[str, Series] = {}
        self.in_order: list[Series] = []  # as listed, so a class's are together
        self.ledger = ledger
        self.away = away
        self.strategies = Strategies(self)
        self._class_statuses = ledger.tables.open("class-status", str)
        self._series_statuses = statuses = ledger.tables.open("series-status", str)
        self._expired = ledger.tables.open("expired", bool)
        ledger.enrol(listing.members)
        for listed in listing.classes:
            rules = self.classes[listed.symbol] = RULEBOOKS[listed.rules](listed, self)
            usual = self.class_status(rules)
            for symbol in listed.series:
                series, status = built.get(symbol), cast(Status, statuses.get(symbol) or usual)
                if series is None:
                    series = Series(symbol, rules, status)
                else:
                    series.rules, series.ledger, series.status = rules, ledger, status
                self.series[symbol] = series
                series.position = len(self.in_order)
                self.in_order.append(series)
                rules.series.append(series)
        for symbol, _ in away.quotes.items():
            if symbol in self.series:
                away.refresh(self.series[symbol])
        self._restore_books(built)
        for rules in self.classes.values():
            for series in rules.series:
                for member in (*series.bids.quotes, *series.asks.quotes):
                    rules.note_quote(series.symbol, member)
            rules.on_listed()

    def _restore_books(self, built: dict[str, Series]) -> None:
        changed = dict(self.ledger.changed)
        books: dict[str, list[Order]] = {}
        for order in self.ledger.orders.values():
            symbol = order.series
            if symbol in books:
                books[symbol].append(order)
            elif symbol not in built:
                books[symbol] = [order]
        for symbol, orders in books.items():
            if is_strategy(symbol):
                self.strategies.add(symbol).listed = True
            restore_book(self.book(symbol), orders)
        # Putting orders back where they were is no change.
        self.ledger.changed = changed

    def class_status(self, rules: Rulebook) -> Status:
        """The status last given to the whole class; single series may differ."""
        return cast(Status, self._class_statuses.get(rules.symbol) or rules.settings.start)

    def set_class_status(self, rules: Rulebook, status: Status) -> None:
        self._class_statuses.put(rules.symbol, status)

    def pin_statuses(self) -> None:
        """Stores the statuses as they are, so that a new listing's `start` setting does not change them."""
        for rules in self.classes.values():
            self.set_class_status(rules, self.class_status(rules))
        for series in self.series_with_orders():
            self._series_statuses.put(series.symbol, series.status)

    def book(self, symbol: str) -> Series:
        """Where a live order is: a listed series, or a strategy."""
        return self.series.get(symbol) or self.strategies.books[symbol]

    def series_of(self, symbol: str) -> list[Series]:
        """The series itself, or a strategy's legs."""
        return self.strategies.books[symbol].legs if is_strategy(symbol) else [self.series[symbol]]

    def series_with_orders(self) -> list[Series]:
        """By symbol. A spread counts for each of its legs."""
        books = {order.series for order in self.ledger.orders.values()}
        symbols = {series.symbol for symbol in books for series in self.series_of(symbol)}
        return [self.series[symbol] for symbol in sorted(symbols)]

    def find_series(self, symbol: str) -> Series:
        series = self.series.get(symbol)
        if series is None:
            self._check_here(parse_instrument(symbol).root)
            raise Refusal("unknown-series", f"series {symbol[:40]} is not listed")
        return series

    def not_open(self, series: Series) -> Refusal:
        """An expired series is closed too, but waiting will not open it."""
        if isinstance(series, SpreadBook):
            series = series.least_open_leg()
        state = "has expired" if series.symbol in self._expired else f"is {series.status}"
        return Refusal("not-open", f"series {series.symbol} {state}")

    def instrument(self, symbol: str) -> Instrument:
        """Also of a symbol that is not listed, or is no longer."""
        series = self.series.get(symbol)
        return series.instrument if series else parse_instrument(symbol)

    def rules_of(self, series: Series) -> Rulebook:
        """The whole rulebook, of which a series knows only a part."""
        return series.rules  # type: ignore[return-value]  # a cast would be a call

    def class_of(self, symbol: str) -> str:
        return self.book(symbol).rules.symbol

    def find_class(self, symbol: str) -> Rulebook:
        rules = self.classes.get(symbol)
        if rules is None:
            self._check_here(symbol)
            raise Refusal("unknown-class", f"class {symbol[:40]} is not listed")
        return rules

    def _check_here(self, root: str) -> None:
        partition = self.listing.elsewhere.get(root)
        if partition is not None:
            raise Refusal("unknown-series", f"{root} trades on partition {partition}")

    def check_change(self, listing: Listing) -> None:
        """Refuses a listing that would orphan a live order."""
        traders = {member.id for member in listing.members if member.role != DROP_COPY}
        classes = {symbol: listed for listed in listing.classes for symbol in listed.series}
        orders = sorted(self.ledger.orders.values(), key=oldest_first)
        for order, series in [(each, series) for each in orders for series in self.series_of(each.series)]:
            old, new = self.rules_of(series).listing, classes.get(series.symbol)
            if order.member not in traders:
                change = f"member {order.member} can no longer trade"
            elif new is None:
                change = f"series {series.symbol} is no longer listed"
            elif new.rules != old.rules:
                change = f'series {series.symbol} moves from "{old.rules}" to "{new.rules}" rules'
            elif order.kind == QUOTE and new.lead != old.lead:
                change = f"class {old.symbol} has another lead"
            else:
                continue
            raise Refusal(
                "rule",
                f"{change}, which would orphan live orders, such as {order.client_id!r} of {order.member} "
                f"in {order.series}",
            )
