"""Rule 400.02: a member that knows of an imminent cross may not first trade the class for itself."""

from typing import Final

from exchange.events import Accepted, AuctionStarted, Replaced
from exchange.reports.alerts.alert import Alert, Handlers, Watch
from exchange.reports.table import seconds
from exchange.terms import AGENCY, FIRM, MM, MS, ORDER

_MOST_ORDERS: Final = 20


class OrderBeforeCross(Watch):
    def handlers(self) -> Handlers:
        return {Accepted: self._on_order, Replaced: self._on_order, AuctionStarted: self._on_start}

    def _on_order(self, event: Accepted | Replaced) -> None:
        order = event.order
        if order.leaves and order.capacity in (FIRM, MM) and order.kind in (ORDER, AGENCY):
            key = self.scene.firm(order.member), self.scene.class_of[order.series]
            recent = self.scene.memory.own_orders.setdefault(key, [])
            recent.append(event)
            del recent[:-_MOST_ORDERS]

    def _on_start(self, start: AuctionStarted) -> Alert | None:
        if start.mechanism == "block":
            return None
        agency, option_class = self.crosses[start.auction].agency, self.scene.class_of[start.series]
        since = start.time - self.thresholds.lookback_ms * MS
        recent = self.scene.memory.own_orders.get((self.scene.firm(start.member), option_class), [])
        before = [event for event in recent if event.time >= since and event.order.id != agency.id]
        if not before:
            return None
        orders = {event.order.id: event.order for event in before}
        lead = seconds(start.time - before[-1].time)
        sender = before[-1].order.member
        of = "" if sender == start.member else f" of its affiliate {sender}"
        detail = (
            f"an own-account order{of} in {option_class} came {lead} s before its cross ({start.mechanism})"
        )
        return Alert(start.time, "400.02", start.member, start.series, (*orders.values(), agency), detail)
