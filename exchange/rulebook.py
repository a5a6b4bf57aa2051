"""The rules that hold in every market, and the points at which markets differ.

A rulebook overrides what its market does differently. Methods named `check_...` raise `Refusal` and change
nothing. State that must outlive a restart goes in `ledger.tables`, never on the rulebook.
"""

from collections import defaultdict
from operator import attrgetter
from typing import ClassVar, Final, Protocol

import msgspec
from mypy_extensions import mypyc_attr

from exchange import commands, terms
from exchange.away import AwayMarkets
from exchange.backlog import Sweep
from exchange.book.level import Level
from exchange.events import Trade
from exchange.ledger import Ledger
from exchange.linkage import Linkage
from exchange.listing import ClassListing
from exchange.opening import run_call, start_trading
from exchange.order import Order
from exchange.order_types import post_without_taking
from exchange.prices import TICK_BREAK, TICKS, format_price, parse_price, reaches
from exchange.protections import SELF_TRADE, Collars, QuoteRisk, own_interest
from exchange.series import Series, SeriesRules, oldest_first
from exchange.settings import Settings
from exchange.terms import Refusal, Status
from exchange.timers import Timer

_WIDTH_TABLE: Final = ((199, 25), (500, 40), (1000, 50), (2000, 80))
_WIDEST: Final = 100


def table_width(bid: int) -> int:
    """The widest quote at this bid, where `max_quote_width` is "table"."""
    return next((width for most, width in _WIDTH_TABLE if bid <= most), _WIDEST)


class ClassDirectory(Protocol):
    """What a rulebook needs of the directory that lists it."""

    ledger: Ledger
    away: AwayMarkets
    classes: dict[str, "Rulebook"]
    series: dict[str, Series]


@mypyc_attr(allow_interpreted_subclasses=True)
class Rulebook(SeriesRules):
    """One class of options under one market's rules."""

    settings_type: ClassVar[type[Settings]] = Settings
    hides_capacity: ClassVar[bool] = False  # whether the lead sees held orders without their capacity
    hides_responses: ClassVar[bool] = False  # whether a PIM keeps its best counter-side price to itself

    def __init__(self, listing: ClassListing, directory: ClassDirectory) -> None:
        self.listing = listing
        self.symbol = listing.symbol
        self.lead = listing.lead
        self.directory = directory
        self.ledger = directory.ledger
        self.series: list[Series] = []
        self.settings = settings = msgspec.convert(listing.settings, self.settings_type)
        self.linkage = Linkage(settings, self.ledger, directory.away)
        self.risk = QuoteRisk(self) if settings.risk_contracts or settings.risk_percent else None
        self.collars = Collars.of(settings)
        self._quoted: dict[str, set[str]] = defaultdict(set)  # by member, where it may have a quote
        self._low_tick, self._high_tick = TICKS[settings.ticks]
        self._quoters = frozenset((listing.lead, *listing.quoters)) - {""}
        self._max_width = (
            None if settings.max_quote_width == "table" else parse_price(settings.max_quote_width)
        )

    # Orders

    def check_order(self, series: Series, order: Order) -> None:
        """For a book order, new or as a replace would leave it."""
        self.check_tick(order.price)

    def check_tick(self, price: int) -> None:
        tick = self._low_tick if price < TICK_BREAK else self._high_tick
        if price % tick:
            raise Refusal("price", f"price {format_price(price)} is not on the {format_price(tick)} tick")

    def trade_on_book(self, series: Series, order: Order) -> None:
        if not series.marketable(order) and order.tif not in (terms.IOC, terms.FOK):
            series.rest(order)
            return
        limit, asked, preferred = series.limit_of(order), order.instructions, ""
        whole = "fill-or-kill" if order.tif == terms.FOK else ""
        if asked is not None:
            if asked.post_only:
                post_without_taking(series, order, asked)
                return
            preferred, whole = asked.preferred, "all-or-none" if asked.all_or_none else whole
        if whole and not self.can_fill(series, order, limit):
            series.cancel(order, f"{whole} order could not be filled in full")
            return
        facing = series.asks if order.side == terms.BUY else series.bids
        while order.leaves and facing.best is not None and reaches(order.side, limit, facing.best.price):
            self.trade_level(series, order, facing.best, preferred)
            preferred = ""  # it counts only at the price that was best on arrival
        series.refill()
        if order.leaves:
            self.leave(series, order)

    def trade_level(self, series: Series, order: Order, level: Level, preferred: str = "") -> None:
        if not self.settings.prevent_self_trade or self.clear_own_interest(series, order, level):
            quote = series.facing(order.side).quotes.get(preferred) if preferred else None
            if quote is not None and quote.price != level.price:
                quote = None
            series.trade(
                order, self.shares_at(level, order.leaves, order.quantity, quote), level.price, "book"
            )

    def clear_own_interest(self, series: Series, order: Order, level: Level) -> bool:
        """Cancels what a market maker would trade with of its own. Says whether the level has any left."""
        for resting in self.own_interest(order, level):
            series.cancel(resting, SELF_TRADE)
        return level.size + level.hidden > 0

    def can_fill(self, series: Series, order: Order, limit: int | None) -> bool:
        wanted = order.leaves
        for level in series.facing(order.side).within(limit):
            wanted -= level.size + level.hidden - sum(own.leaves for own in self.own_interest(order, level))
            if wanted <= 0:
                return True
        return False

    def own_interest(self, order: Order, level: Level) -> list[Order]:
        """What would be cancelled at this price rather than trade with the order."""
        return own_interest(order.member, level) if self.shielded(order) else []

    def leave(self, series: Series, order: Order) -> None:
        """Rests, holds or cancels what could not trade here."""
        if order.tif == terms.IOC:
            series.cancel(order, "remainder of an immediate-or-cancel order")
        elif series.locks_away(order):
            if not self.linkage.hold(series, order):
                series.cancel(order, "remainder would lock or cross an away market")
        elif order.limit is None:
            series.cancel(order, "remainder of a market order")
        else:
            series.rest(order)

    def cancel(self, series: Series, order: Order, reason: str, request_id: str = "") -> None:
        """Cancels for the member, or raises `Refusal` if this order cannot be."""
        series.cancel(order, reason, request_id)

    # Quotes

    def quoters(self) -> frozenset[str]:
        """The members assigned to the class, the lead among them."""
        return self._quoters

    def check_quote(self, series: Series, member: str, entry: commands.QuoteEntry) -> None:
        if member not in self.quoters():
            raise Refusal("not-allowed", f"only the lead and quoters of {self.symbol} may quote in it")
        bid, ask = entry.bid if entry.bid_size else 0, entry.ask if entry.ask_size else 0
        self.check_tick(bid)
        self.check_tick(ask)
        if bid and ask:
            if bid >= ask:
                raise Refusal("spread", "a quote's bid must be below its offer")
            width = self._max_width
            if width is None:
                width = table_width(bid)
            if ask - bid > width:
                raise Refusal("spread", f"quote is wider than max_quote_width, {format_price(width)}")

    def on_quote(self, series: Series, member: str, entry: commands.QuoteEntry) -> None:
        """The sides of this quote are about to enter. The member's last one may still be on the book."""

    def note_quote(self, symbol: str, member: str) -> None:
        self._quoted[member].add(symbol)

    def on_listed(self) -> None:
        """The class's series have been built, with their orders."""

    def quoting_in(self, series: Series) -> set[str]:
        """The members that have something here for a pull to take."""
        return {*series.bids.quotes, *series.asks.quotes}

    def pull_quotes(self, member: str) -> None:
        symbols, backlog = self._quoted.pop(member, None), self.ledger.backlog
        if not symbols:
            return
        if backlog.too_long(len(symbols) + len(self.ledger.events)):
            backlog.add_sweep(Sweep("pull", *self.span(), member, self.symbol))
            return
        for series in sorted((self.directory.series[each] for each in symbols), key=attrgetter("position")):
            series.pull_quote(member)

    def span(self) -> tuple[int, int]:
        """Where the class's series begin and end in the listing."""
        first = self.series[0].position if self.series else 0
        return first, first + len(self.series)

    # Auctions

    def cross(self, series: Series, mechanism: str, agency: Order, counter_side: list[Order]) -> None:
        """Checks, accepts and starts a cross, or a block order, which has no counter-side."""
        if mechanism in ("customer", "qcc"):
            raise self.lacks_cross(mechanism)
        raise self._lacks_auctions()

    def _lacks_auctions(self) -> Refusal:
        return Refusal("rule", f'{self.symbol} trades under "{self.name}" rules, which have no auctions')

    def lacks_cross(self, mechanism: str) -> Refusal:
        return Refusal("rule", f'"{self.name}" rules do not take a {mechanism} cross: it needs "nasdaq-ise"')

    def respond(self, series: Series, response: Order) -> None:
        """Checks and accepts a response."""
        raise self._lacks_auctions()

    def change_in_auction(self, series: Series, order: Order, new: Order) -> None:
        """Checks and applies a replace, which would leave the order as `new`."""
        raise NotImplementedError

    # The day and the operator

    def open(self, closed: list[Series], request: commands.SetStatus) -> None:
        """Opens these series, each with its call."""
        if request.prices or request.rotation or request.rotate:
            raise Refusal("rule", f'"{self.name}" rules have no rotation and no named opening price')
        for series in closed:
            run_call(series)
            start_trading(series)

    def on_stop(self, series: Series, status: Status) -> None:
        """An open series is about to halt, close or go back to pre-open. Held orders wait for the opening."""
        for order in series.parked(terms.MANUAL) + series.parked(terms.LINKAGE):
            series.detach(order)
            series.park(order, terms.CALL)
        if status != terms.CLOSED:
            post_only = [
                each for each in series.unsorted_orders() if each.instructions and each.instructions.post_only
            ]
            for order in sorted(post_only, key=oldest_first):
                series.cancel(order, "a post-only order rests only while its series is open")

    def on_new_day(self) -> None:
        """A trading day has begun."""

    def operate(self, command: commands.ClassCommand) -> None:
        raise Refusal("rule", f'{self.symbol} trades under "{self.name}" rules, which do not have this')

    def work(self, series: Series, order: Order, command: commands.HeldOrderCommand) -> None:
        """The lead acts on a held order."""
        if isinstance(command, commands.WorkManual):
            raise Refusal("unknown-order", f"order {order.id} is not in a manual queue")
        self.linkage.work(series, order, command)

    def describe(self) -> dict[str, object]:
        """Settings and standing state for the operator, as plain data."""
        return msgspec.structs.asdict(self.settings)

    # Housekeeping

    def on_timer(self, series: Series, timer: Timer) -> None:
        if timer.kind == terms.LINKAGE:
            self.linkage.answer(series, self.ledger.orders[int(timer.subject)])

    def on_trade(self, series: Series, trade: Trade) -> None:
        if self.risk is not None:
            self.risk.note(trade)

    def on_unparked(self, series: Series, order: Order) -> None:
        if order.location == terms.LINKAGE:
            self.linkage.forget(series, order)

    def before_publish(self, series: Series) -> None:
        if self.risk is not None:
            self.risk.enforce(self.pull_quotes)
