"""The classes and series that are listed, built from the listing and the ledger's state."""

from typing import cast

from exchange.away import AwayMarkets
from exchange.instruments import Instrument, parse_instrument
from exchange.ledger import Ledger
from exchange.listing import Listing
from exchange.rulebook import Rulebook
from exchange.rulebooks.catalogue import RULEBOOKS
from exchange.series import Series, oldest_first
from exchange.terms import BOOK, DROP_COPY, QUOTE, Refusal, Status


class Directory:
    def __init__(self, listing: Listing, ledger: Ledger, away: AwayMarkets) -> None:
        self.listing = listing
        self.classes: dict[str, Rulebook] = {}
        self.series: dict[str, Series] = {}
        self.ledger = ledger
        self.away = away
        self._class_statuses = ledger.tables.open("class-status", str)
        self._series_statuses = statuses = ledger.tables.open("series-status", str)
        self._expired = ledger.tables.open("expired", bool)
        ledger.enrol(listing.members)
        for listed in listing.classes:
            rules = self.classes[listed.symbol] = RULEBOOKS[listed.rules](listed, self)
            usual = self.class_status(rules)
            for symbol in listed.series:
                self.series[symbol] = Series(symbol, rules, cast(Status, statuses.get(symbol) or usual))
                rules.series.append(self.series[symbol])
        for symbol, _ in away.quotes.items():
            if symbol in self.series:
                away.refresh(self.series[symbol])
        self._restore_books()

    def _restore_books(self) -> None:
        changed = dict(self.ledger.changed)
        for order in sorted(self.ledger.orders.values(), key=oldest_first):
            series = self.series[order.series]
            side = series.own(order.side)
            if order.kind == QUOTE:
                side.quotes[order.member] = order
            if order.location != BOOK:
                series.park(order, order.location)
            else:
                side.level_at(order.price).add(order)
        for series in self.series.values():
            series.top = series.best_bid_and_offer()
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
        for symbol in {order.series for order in self.ledger.orders.values()}:
            self._series_statuses.put(symbol, self.series[symbol].status)

    def find_series(self, symbol: str) -> Series:
        series = self.series.get(symbol)
        if series is None:
            self._check_here(parse_instrument(symbol).root)
            raise Refusal("unknown-series", f"series {symbol[:40]} is not listed")
        return series

    def not_open(self, series: Series) -> Refusal:
        """An expired series is closed too, but waiting will not open it."""
        state = "has expired" if series.symbol in self._expired else f"is {series.status}"
        return Refusal("not-open", f"series {series.symbol} {state}")

    def instrument(self, symbol: str) -> Instrument:
        """Also of a symbol that is not listed, or is no longer."""
        series = self.series.get(symbol)
        return series.instrument if series else parse_instrument(symbol)

    def rules_of(self, series: Series) -> Rulebook:
        """The whole rulebook, of which a series knows only a part."""
        return self.classes[series.rules.symbol]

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
        for order in sorted(self.ledger.orders.values(), key=oldest_first):
            old, new = self.rules_of(self.series[order.series]).listing, classes.get(order.series)
            if order.member not in traders:
                change = f"member {order.member} can no longer trade"
            elif new is None:
                change = f"series {order.series} is no longer listed"
            elif new.rules != old.rules:
                change = f'series {order.series} moves from "{old.rules}" to "{new.rules}" rules'
            elif order.kind == QUOTE and new.lead != old.lead:
                change = f"class {old.symbol} has another lead"
            else:
                continue
            raise Refusal(
                "rule",
                f"{change}, which would orphan live orders, such as {order.client_id!r} of {order.member} "
                f"in {order.series}",
            )
