"""Phlx XL: streaming quotes, Book Match and Book Sweep; and AUTO-X for classes that do not stream."""

from datetime import date
from typing import Final

from exchange import commands
from exchange.book.level import Level
from exchange.events import Trade
from exchange.floor.automatic import AutoX, BookMatch
from exchange.floor.exhaustion import Exhaustion
from exchange.floor.locks import COUNTING, Locks, nbbo_is_crossed
from exchange.floor.roster import Roster
from exchange.floor.rotation import rotate
from exchange.listing import ClassListing
from exchange.opening import check_named_price
from exchange.order import Order
from exchange.prices import format_price
from exchange.rulebook import ClassDirectory
from exchange.rulebooks.specialist import SpecialistRulebook, SpecialistSettings
from exchange.series import Series
from exchange.settings import Delay, Size
from exchange.terms import EAM, FOK, MAX_PRICE, Refusal, Status
from exchange.timers import Timer

_ROT_MIN_ORDER: Final = 10


class PhlxSettings(SpecialistSettings, frozen=True, kw_only=True):
    max_order: Size = 5_000
    min_quote: Size = 10
    small_quotes_until: str = ""
    counting_ms: Delay = 1_000
    zone: str = "floor"
    streaming: bool = True
    disengage_size: Size = 500

    def __post_init__(self) -> None:
        super().__post_init__()
        try:
            if self.small_quotes_until:
                date.fromisoformat(self.small_quotes_until)
        except ValueError:
            raise ValueError(
                f"small_quotes_until: {self.small_quotes_until!r} is not a date such as 2035-01-19"
            ) from None


class Phlx(SpecialistRulebook):
    name = "phlx"
    settings_type = PhlxSettings

    def __init__(self, listing: ClassListing, directory: ClassDirectory) -> None:
        super().__init__(listing, directory)
        assert isinstance(self.settings, PhlxSettings)
        self._phlx = settings = self.settings
        until = settings.small_quotes_until
        self._small_quotes_until = date.fromisoformat(until).isoformat() if until else None
        self.roster = Roster(listing, settings.zone, self.ledger)
        self._exhaustion = Exhaustion(self)
        self._automatic = (
            BookMatch(self) if settings.streaming else AutoX(self, self.wheel, settings.disengage_size)
        )
        self._locks = Locks(self, self._automatic, settings.counting_ms)

    # Orders: Book Match, Rule 1080(g)

    def check_order(self, series: Series, order: Order) -> None:
        super().check_order(series, order)
        if order.quantity > self._phlx.max_order:
            raise Refusal(
                "size", f"an order is for at most max_order, {self._phlx.max_order} (Phlx Rule 1080(b))"
            )
        is_rot = self.ledger.accounts[order.member].role != EAM and order.member != self.lead
        if is_rot and (order.limit is None or order.quantity < _ROT_MIN_ORDER):
            raise Refusal(
                "size", f"a ROT or an SQT enters limit orders of {_ROT_MIN_ORDER} or more (Phlx Rule 1080.04)"
            )

    def enter(self, series: Series, order: Order) -> None:
        level, reason = _at_the_nbbo(series, order), "nothing is at the NBBO here"
        if level is not None:
            if order.tif == FOK and self._automatic.firm_size(order, level) < order.leaves:
                series.cancel(order, "fill-or-kill order could not be filled in full at one price")
                return
            self._automatic.match(series, order, level)
            engaged = self._automatic.engaged()
            reason = "more than trades automatically at one price" if engaged else "AUTO-X is disengaged"
        if order.leaves and (order.tif == FOK or series.marketable(order)):
            self.manual.add(series, order, reason)
        elif order.leaves:
            self.leave(series, order)

    # Quotes: Rule 1014(b)(ii), and Book Sweep, Rule 1080(c)(iii)

    def quoters(self) -> frozenset[str]:
        return self.roster.assigned

    def check_quote(self, series: Series, member: str, entry: commands.QuoteEntry) -> None:
        super().check_quote(series, member, entry)
        if not self._phlx.streaming and member != self.lead:
            raise Refusal("not-allowed", f"{self.symbol} does not stream: only its specialist quotes")
        if not self.roster.present(member):
            raise Refusal(
                "not-allowed", "an SQT quotes only while present in the class's zone (Phlx Rule 1014.05)"
            )
        least, until = self._phlx.min_quote, self._small_quotes_until
        too_small = 0 < entry.bid_size < least or 0 < entry.ask_size < least
        if too_small and (until is None or self.ledger.today.date > until):
            raise Refusal(
                "size", f"a quote is for min_quote, {least}, or more a side (Phlx Rule 1014(b)(ii))"
            )

    def on_quote(self, series: Series, member: str, entry: commands.QuoteEntry) -> None:
        self._exhaustion.on_quote(series, member, entry)

    def on_listed(self) -> None:
        for series in self.series:
            if self._exhaustion.covers(series):
                self.note_quote(series.symbol, self.lead)

    def quoting_in(self, series: Series) -> set[str]:
        return super().quoting_in(series) | ({self.lead} if self._exhaustion.covers(series) else set())

    def on_quote_pulled(self, series: Series, member: str) -> None:
        self._exhaustion.on_quote_pulled(series, member)

    def enter_quote(self, series: Series, quote: Order) -> None:
        level = _at_the_nbbo(series, quote)
        if level is not None and not nbbo_is_crossed(series):
            self._automatic.sweep(series, quote, level)
        if quote.leaves and series.locks_book(quote):
            self._locks.lock(series, quote)
        elif quote.leaves:
            self.leave(series, quote)

    # The opening, Rules 1017 and 1047, and who may quote

    def open(self, closed: list[Series], request: commands.SetStatus) -> None:
        for price in request.prices.values():
            if not 0 < price <= MAX_PRICE:
                raise Refusal("price", f"an opening price must be from 0.01 to {format_price(MAX_PRICE)}")
            self.check_tick(price)
        for series in closed:
            if series.symbol in request.prices:
                check_named_price(series, request.prices[series.symbol])
        rotate(closed, request)

    def operate(self, command: commands.ClassCommand) -> None:
        if isinstance(command, commands.AssignQuoter):
            self.roster.assign(command.member, command.assigned)
            if not command.assigned:
                self.pull_quotes(command.member)
        elif isinstance(command, commands.SetPresence):
            self.roster.set_presence(command.member, command.present)
            for rules in self.directory.classes.values():
                if isinstance(rules, Phlx) and not rules.roster.present(command.member):
                    rules.pull_quotes(command.member)
        else:
            super().operate(command)

    def describe(self) -> dict[str, object]:
        state = super().describe() | {
            "absent": sorted(m for m in self.quoters() if not self.roster.present(m))
        }
        if self._phlx.streaming:
            del state["wheel"]
        else:
            state["auto_x_engaged"] = self._automatic.engaged()
        return state

    # Housekeeping

    def on_trade(self, series: Series, trade: Trade) -> None:
        super().on_trade(series, trade)
        self._exhaustion.on_trade(trade)

    def on_timer(self, series: Series, timer: Timer) -> None:
        if timer.kind == COUNTING:
            self._locks.count_out(series)
        else:
            super().on_timer(series, timer)

    def on_stop(self, series: Series, status: Status) -> None:
        self._locks.recall(series)
        super().on_stop(series, status)

    def before_publish(self, series: Series) -> None:
        self._locks.review(series)
        super().before_publish(series)
        self._exhaustion.replenish(series)


def _at_the_nbbo(series: Series, incoming: Order) -> Level | None:
    """The only level that may trade automatically: the best, if it is the NBBO and within the limit."""
    facing = series.facing(incoming.side)
    return facing.best if facing.price == facing.national and series.locks_book(incoming) else None
