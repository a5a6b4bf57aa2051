"""The exchange as a whole: `apply` takes a command and the time, and returns what happened."""

from collections.abc import Callable
from typing import Any, Final, get_args

from exchange import commands
from exchange.away import AwayMarkets
from exchange.backlog import Sweep
from exchange.corrections import Corrections
from exchange.directory import Directory
from exchange.events import Configured, Event, Refused
from exchange.image import Changes, Image
from exchange.ledger import Ledger
from exchange.listing import Listing
from exchange.order import Order
from exchange.order_handler import OrderHandler
from exchange.quote_handler import QuoteHandler
from exchange.series import Series, oldest_first
from exchange.slices import Slices
from exchange.spreads.resting import RestingSpreads
from exchange.terms import Refusal
from exchange.trading_day import TradingDay

_RESTART_PATIENCE: Final = 10  # nobody is trading yet, so a restart does this many times more at once


class Exchange:
    """`directory`, `ledger`, `away` and `day` may be read from outside; only commands change them."""

    def __init__(self, image: Image | None = None, built: dict[str, Series] | None = None) -> None:
        """Takes the image over, and carries on from it. `built` has the books that a `Replica` made of it."""
        self.ledger = Ledger(image or Image())
        self.away = AwayMarkets(self.ledger)
        self.corrections = Corrections(self.ledger)
        self._listings = self.ledger.tables.open("listing", Listing)
        self._build(self._listings.get("") or Listing(), built)

    def _build(self, listing: Listing, built: dict[str, Series] | None = None) -> None:
        self.directory = Directory(listing, self.ledger, self.away, built)
        self.day = TradingDay(self.ledger, self.directory)
        self._orders = OrderHandler(self.ledger, self.directory)
        self._quotes = QuoteHandler(self.ledger, self.directory, self._orders)
        self._slices = Slices(self.directory, self.day, self._orders)
        self._resting_spreads = RestingSpreads(self.directory.strategies)
        self._handlers: dict[type, Callable[[Any], None]] = {
            commands.NewOrder: self._orders.new_order,
            commands.Cancel: self._orders.cancel,
            commands.Replace: self._orders.replace,
            commands.MassCancel: self._orders.mass_cancel,
            commands.Cross: self._orders.cross,
            commands.Quotes: self._quotes.quote,
            commands.CancelQuotes: self._quotes.cancel,
            commands.Disconnect: self._disconnect,
            commands.Configure: self._configure,
            commands.Restart: self._restart,
            commands.Continue: self._slices.proceed,
            commands.ShowSpreads: self._show_spreads,
            commands.NewDay: self._begin_day,
            commands.Tick: lambda _: None,
            commands.SetStatus: self.day.set_status,
            commands.SetAway: self._set_away,
            commands.SetAwayMarket: self._set_away_market,
            commands.KillSwitch: self._kill_switch,
            commands.Correct: self.corrections.correct,
            commands.Reenter: self._reenter,
            **dict.fromkeys(get_args(commands.ClassCommand), self._operate),
            **dict.fromkeys(get_args(commands.HeldOrderCommand), self._work),
        }

    def apply(self, now: int, command: commands.Command) -> list[Event]:
        """Timers due by `now` fire first, each at its own deadline. Time never goes back."""
        ledger = self.ledger
        events: list[Event] = []
        ledger.events = events
        if ledger.timers.earliest <= now:
            self._fire_timers(now)
        if now > ledger.now:
            ledger.now = now
        try:
            self._handlers[type(command)](command)
        except Refusal as refusal:
            self._refuse(command, refusal)
        if ledger.unpublished or ledger.triggered or ledger.stirred:
            self._finish_command()
        return events

    def _fire_timers(self, now: int) -> None:
        ledger = self.ledger
        while (timer := ledger.timers.first_due(now)) is not None:
            ledger.now = max(ledger.now, timer.deadline)
            series = self.directory.series.get(timer.series) or self.directory.strategies.books.get(
                timer.series
            )
            if series is not None:
                series.catch_up()  # which may stop the timer
            if ledger.timers.take(timer) and series is not None:
                self.directory.rules_of(series).on_timer(series, timer)
                series.publish()
                self._finish_command()

    def _finish_command(self) -> None:
        """Stop orders come first, and again after each resting spread that has become able to trade."""
        self._enter_stops()
        while self._resting_spreads.advance():
            self._enter_stops()

    def _enter_stops(self) -> None:
        """Those that are triggered, oldest first, and then those that they trigger."""
        ledger = self.ledger
        self._publish_the_rest()
        while ledger.triggered:
            stops = [ledger.orders[order_id] for order_id in ledger.triggered if order_id in ledger.orders]
            ledger.triggered = []
            for stop in sorted(stops, key=oldest_first):
                self._orders.trigger(stop)
                self._publish_the_rest()

    def _publish_the_rest(self) -> None:
        ledger = self.ledger
        while ledger.unpublished:
            symbols, ledger.unpublished = ledger.unpublished, {}
            for symbol in symbols:
                series = self.directory.book(symbol)
                series.catch_up()
                series.publish()

    def _refuse(self, command: commands.Command, refusal: Refusal) -> None:
        member, client_ids, target = "", [""], None
        if isinstance(command, commands.Cross):
            member, client_ids = command.member, [side.client_id for side in command.sides] or [""]
        elif isinstance(command, commands.Cancel | commands.Replace):
            member, client_ids = command.member, [command.client_id]
            target = self.find_order(member, command.original_id)
        elif isinstance(command, commands.NewOrder | commands.MassCancel):
            member, client_ids = command.member, [command.client_id]
        elif isinstance(command, commands.Quotes | commands.CancelQuotes):
            member = command.member
        account = self.ledger.accounts.get(member)
        for client_id in client_ids:
            if account is not None and client_id:
                account.use_up(client_id)
        request = type(command).__name__
        refused = Refused(self.ledger.now, member, request, client_ids[0], refusal.code, refusal.text, target)
        self.ledger.events.append(refused)

    # For the gateway

    def find_order(self, member: str, client_id: str) -> Order | None:
        """A copy of a live order, or of what is remembered of one that finished today."""
        account = self.ledger.accounts.get(member)
        order = account.find(client_id) if account else None
        return order.__copy__() if order else None

    def is_killed(self, member: str) -> bool:
        return member in self.ledger.killed

    def next_deadline(self) -> int | None:
        return self.ledger.timers.next_deadline()

    def take_touched(self) -> list[str]:
        """The series whose depth may have changed since the last call."""
        touched = list(self.ledger.touched)
        self.ledger.touched.clear()
        return touched

    def take_changes(self) -> Changes:
        return self.ledger.take_changes()

    def image(self) -> Image:
        return self.ledger.image()

    # Commands that span orders and quotes

    def _configure(self, command: commands.Configure) -> None:
        listing = command.listing
        self._slices.finish()
        self._finish_command()
        self.directory.check_change(listing)
        self.directory.pin_statuses()
        self._listings.put("", listing)
        self.ledger.skip_ids_below(listing.first_id)
        self._build(listing)
        self.ledger.events.append(Configured(self.ledger.now, listing))
        self.day.expire_past_series()

    def _begin_day(self, command: commands.NewDay) -> None:
        """A close that is still under way goes by the old date, so it is finished first."""
        if any(job.action == "expire" for _, job in self.ledger.backlog.sweeps.items()):
            self._slices.finish()
        if command.date != self.day.date:
            self.corrections.forget()
        self.day.begin(command)

    def _restart(self, command: commands.Restart) -> None:
        ledger = self.ledger
        ledger.backlog.allowed = command.in_slices
        in_slices = ledger.backlog.too_long(len(ledger.orders) // _RESTART_PATIENCE)
        if in_slices:
            ledger.backlog.add_sweep(Sweep("pull", 0, len(self.directory.in_order)))
        for member in ledger.accounts:
            if not in_slices:
                self._quotes.pull_all(member)
            if member in command.cancel_orders_of:
                self._orders.cancel_all(member, "the exchange restarted", at_once=True)

    def _show_spreads(self, command: commands.ShowSpreads) -> None:
        books = self.directory.strategies.books
        self.ledger.events += [books[symbol].best_prices() for symbol in command.symbols if symbol in books]

    def _disconnect(self, command: commands.Disconnect) -> None:
        self._withdraw(command.member, "cancel on disconnect" if command.cancel_orders else None)

    def _withdraw(self, member: str, cancel_reason: str | None) -> None:
        """Pulls a member's quotes, and its orders too if there is a reason to."""
        self.ledger.account(member)
        self._quotes.pull_all(member)
        if cancel_reason:
            self._orders.cancel_all(member, cancel_reason)

    def _kill_switch(self, command: commands.KillSwitch) -> None:
        member = self.ledger.account(command.member).id
        if command.engaged:
            self.ledger.killed.put(member, True)
            self.ledger.notify("Kill switch", "the operator has stopped your trading", member)
            self._withdraw(member, "the operator engaged the kill switch")
        elif self.is_killed(member):
            self.ledger.killed.drop(member)
            self.ledger.notify("Kill switch", "the operator has let you trade again", member)

    def _reenter(self, command: commands.Reenter) -> None:
        self.ledger.account(command.member)
        risk = self.directory.find_class(command.option_class).risk
        if risk is not None:
            risk.reenter(command.member)

    def _set_away(self, command: commands.SetAway) -> None:
        found = [(self.directory.find_series(quote.series), quote) for quote in command.quotes]
        for _, quote in found:
            self.away.check(command.market, quote)
        for series, quote in found:
            series.catch_up()
            self.away.show(series, command.market, (quote.bid, quote.bid_size, quote.ask, quote.ask_size))
            series.publish()

    def _set_away_market(self, command: commands.SetAwayMarket) -> None:
        self.away.adjust(command)
        if self.ledger.backlog.too_long(len(self.away.quotes)):
            self.ledger.backlog.add_sweep(Sweep("refresh", 0, len(self.directory.in_order)))
            return
        for symbol, quotes in sorted(self.away.quotes.items()):
            series = self.directory.series.get(symbol)
            if series is not None and command.market in quotes:
                series.catch_up()
                self.away.refresh(series)
                series.publish()

    def _operate(self, command: commands.ClassCommand) -> None:
        self.directory.find_class(command.option_class).operate(command)

    def _work(self, command: commands.HeldOrderCommand) -> None:
        order = self.ledger.orders.get(command.order_id)
        if order is not None:
            self.directory.book(order.series).catch_up()
        if order is None or not order.leaves:
            raise Refusal("unknown-order", f"there is no live order {command.order_id}")
        series = self.directory.book(order.series)
        self.directory.rules_of(series).work(series, order, command)
        series.publish()
