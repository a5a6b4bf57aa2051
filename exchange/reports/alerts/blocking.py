"""Keeping better responses out of one's own auction.

A better response may not lock or cross the exchange's best price on the agency order's side. So a firm that
moves that price towards its cross narrows the room for responses, to the gain of its counter-side.
"""

from dataclasses import dataclass

from exchange.events import (
    Accepted,
    AuctionEnded,
    AuctionStarted,
    Cancelled,
    Quoted,
    Replaced,
    Repriced,
    Top,
    Triggered,
)
from exchange.prices import format_price, outbids
from exchange.reports.alerts.alert import Alert, Handlers, Watch, shown_price, whose
from exchange.reports.memory import Setter
from exchange.reports.table import seconds
from exchange.terms import BUY, MS, ORDER, SELL, Side

_Entered = Accepted | Replaced | Repriced | Triggered | Quoted


@dataclass
class ResponsesKeptOut(Watch):
    _latest: _Entered | None = None  # the `Top` that it causes comes next

    def handlers(self) -> Handlers:
        return {
            **dict.fromkeys((Accepted, Replaced, Repriced, Triggered, Quoted), self._on_entered),
            Cancelled: self._on_cancelled,
            Top: self._on_top,
            AuctionStarted: self._on_start,
            AuctionEnded: self._on_end,
        }

    def _on_entered(self, event: _Entered) -> None:
        self._latest = event
        if isinstance(event, Replaced) and not event.order.leaves:
            self._on_cancelled(event)

    def _on_cancelled(self, event: Cancelled | Replaced) -> None:
        key = event.order.series, event.order.side
        setter = self.scene.memory.setters.get(key)
        if setter and setter.order and setter.order.id == event.order.id:
            del self.scene.memory.setters[key]

    def _on_top(self, top: Top) -> Alert | None:
        alert, running = None, self.scene.memory.unalerted.values()
        for side in (BUY, SELL):
            price, before = shown_price(top, side), shown_price(self.tops.get(top.series), side)
            if price == before:
                continue
            self.scene.memory.setters.pop((top.series, side), None)
            if price and (not before or outbids(side, price, before)) and (setter := self._setter(top, side)):
                self.scene.memory.setters[top.series, side] = setter
                for start in [each for each in running if (each.series, each.side) == (top.series, side)]:
                    alert = alert or self._alert(top.time, start, setter, "during")
        return alert

    def _setter(self, top: Top, side: Side) -> Setter | None:
        latest, price = self._latest, shown_price(top, side)
        if latest is None or latest.time != top.time:
            return None
        if isinstance(latest, Quoted):
            sets = latest.series == top.series and shown_price(latest, side) == price
            return Setter(top.time, latest.member, price, None) if sets else None
        order = latest.order
        sets = (order.kind, order.series, order.side, order.limit) == (ORDER, top.series, side, price)
        return Setter(top.time, order.member, price, order) if sets else None

    def _on_start(self, start: AuctionStarted) -> Alert | None:
        """A price set beforehand counts only if it leaves no better cent at all."""
        if start.mechanism == "block":
            return None
        self.scene.memory.unalerted[str(start.auction)] = start
        setter = self.scene.memory.setters.get((start.series, start.side))
        if setter is None or abs(start.price - setter.price) > 1:
            return None
        lead = start.time - setter.time
        if lead > self.thresholds.lookback_ms * MS:
            return None
        return self._alert(start.time, start, setter, f"{seconds(lead)} s before")

    def _on_end(self, end: AuctionEnded) -> None:
        self.scene.memory.unalerted.pop(str(end.auction), None)

    def _alert(self, time: int, start: AuctionStarted, setter: Setter, when: str) -> Alert | None:
        if not self.scene.affiliated(start.member, setter.member):
            return None
        del self.scene.memory.unalerted[str(start.auction)]
        agency = self.crosses[start.auction].agency
        detail = (
            f"{whose(start.member, setter.member, 'order' if setter.order else 'quote')} made the best "
            f"{'bid' if start.side == BUY else 'offer'} {format_price(setter.price)} {when} its cross "
            f"({start.mechanism}) at {format_price(start.price)}, which keeps better responses out"
        )
        orders = (agency, setter.order) if setter.order else (agency,)
        rule = "723.01" if start.mechanism == "pim" else "400"
        return Alert(time, rule, start.member, start.series, orders, detail)
