"""Does the jobs of the `Backlog`: a slice for each `Continue`, or one series ahead of its turn."""

from typing import Final

from exchange import commands
from exchange.backlog import Cancelling, Sweep
from exchange.directory import Directory
from exchange.events import ClassStatus, MassCancelled
from exchange.order import Order
from exchange.order_handler import OrderHandler
from exchange.series import Series
from exchange.terms import CLOSED
from exchange.trading_day import TradingDay

SLICE_EVENTS: Final = 250
"""A slice ends once it has made this many events, or has looked at four times as many series."""


class Slices:
    def __init__(self, directory: Directory, day: TradingDay, orders: OrderHandler) -> None:
        self._directory = directory
        self._day = day
        self._orders = orders
        self._ledger = directory.ledger
        self._backlog = directory.ledger.backlog
        # By job, the orders that it has yet to reach, last first. Made again after a restart.
        self._queued: dict[str, list[Order]] = {}
        self._backlog.catch_up = self.catch_up

    def proceed(self, command: commands.Continue) -> None:
        cancelling, sweep = self._backlog.cancellings.get(command.job), self._backlog.sweeps.get(command.job)
        most = len(self._ledger.events) + SLICE_EVENTS
        if cancelling is not None:
            self._cancel(command.job, cancelling, most)
        elif sweep is not None:
            self._sweep(command.job, sweep, most)
        elif command.series in self._directory.series:
            self.catch_up(command.series)
        self._queued = {key: self._queued[key] for key in self._backlog.jobs() if key in self._queued}

    def finish(self) -> None:
        while self._backlog:
            self.proceed(commands.Continue(self._backlog.jobs()[0]))

    def catch_up(self, symbol: str, whole: bool = False) -> None:
        """Does now what the sweeps would do to this series.

        Unless `whole`, orders that are due to expire may stay in a closed series, where they cannot trade.
        """
        series = self._directory.series[symbol]
        while pending := self._pending(series):
            key, job = pending[0]
            can_wait = job.action == "expire" and not job.new_day and series.status == CLOSED
            if can_wait and len(pending) == 1 and not whole:
                return
            self._backlog.done_early.put(f"{key} {symbol}", True)
            self._do(job, series)

    def _pending(self, series: Series) -> list[tuple[str, Sweep]]:
        """Pulls come first, so that no opening trades a quote that is being pulled."""
        backlog, position = self._backlog, series.position
        pending = [
            (key, job)
            for key, job in backlog.sweeps.items()
            if job.next <= position < job.end and f"{key} {series.symbol}" not in backlog.done_early
        ]
        return sorted(pending, key=lambda each: (each[1].action != "pull", int(each[0])))

    def _cancel(self, key: str, job: Cancelling, most: int) -> None:
        ledger = self._ledger
        if key not in self._queued:
            self._queued[key] = self._orders.left_for(job)
        queued = self._queued[key]
        while queued and len(ledger.events) < most:
            order = queued.pop()
            if order.leaves:
                job.reached = order.id
                job.count += self._orders.cancel_if_allowed(order, job.reason)
        while queued and not queued[-1].leaves:
            queued.pop()
        if queued:
            self._backlog.cancellings.put(key, job)
            return
        self._backlog.cancellings.drop(key)
        if job.client_id:
            ledger.events.append(MassCancelled(ledger.now, job.member, job.client_id, job.count))

    def _sweep(self, key: str, job: Sweep, most: int) -> None:
        backlog, ledger = self._backlog, self._ledger
        for series in self._directory.in_order[job.next : min(job.end, job.next + 4 * SLICE_EVENTS)]:
            early = f"{key} {series.symbol}"
            due = early not in backlog.done_early
            for other_key, other in self._pending(series) if due and len(backlog.sweeps) > 1 else ():
                if other_key == key:
                    break
                backlog.done_early.put(f"{other_key} {series.symbol}", True)
                self._do(other, series)
            if due and job.action == "expire" and not self._expire_some(key, job, series, most):
                break
            backlog.done_early.drop(early)
            self._queued.pop(key, None)
            job.next += 1
            if due:
                self._do(job, series)
            if len(ledger.events) >= most:
                break
        if key not in backlog.sweeps:  # replaced by a pull that one of its own steps set off
            return
        backlog.sweeps.put(key, job)
        if job.next == job.end:
            backlog.end_sweep(key)
            if job.action == "move":
                ledger.events.append(ClassStatus(ledger.now, job.option_class, job.status))

    def _expire_some(self, key: str, job: Sweep, series: Series, most: int) -> bool:
        """One series may hold more orders than a slice. Returns whether they have all gone."""
        if key not in self._queued:
            self._queued[key] = self._day.due_to_expire(series, job.new_day)[::-1]
        queued = self._queued[key]
        while queued and (len(self._ledger.events) < most or not queued[-1].leaves):
            self._day.expire_order(queued.pop(), job.new_day)
        if queued:
            series.publish()
        return not queued

    def _do(self, job: Sweep, series: Series) -> None:
        if job.action == "pull":
            # A rulebook may show something for its lead where the lead has no quote left.
            everyone = {*series.bids.quotes, *series.asks.quotes, series.rules.lead}
            for member in [job.member] if job.member else sorted(everyone):
                series.pull_quote(member)
            if series.symbol in self._ledger.unpublished:
                del self._ledger.unpublished[series.symbol]
                series.publish()
        elif job.action == "move":
            self._day.move_one(series, job.status)
        elif job.action == "expire":
            self._day.expire_what_is_due(series, job.new_day)
        elif series.symbol in self._directory.away.quotes:
            self._directory.away.refresh(series)
            series.publish()
