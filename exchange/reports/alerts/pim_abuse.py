"""Rule 723.01: splitting an order to win more than 40% of it, and ending one's own PIM early."""

from dataclasses import dataclass
from typing import Final

from exchange.events import Accepted, AuctionEnded, AuctionStarted, Replaced
from exchange.order import Order
from exchange.reports.alerts.alert import Alert, Handlers, Watch, whose
from exchange.reports.table import seconds
from exchange.terms import MS, ORDER

_RULE: Final = "723.01"
_TINY: Final = 2


class TinyRun(Watch):
    """A run is a firm's. Once reported it starts again from nothing, so no PIM is in two alerts."""

    def handlers(self) -> Handlers:
        return {AuctionStarted: self._on_start}

    def _on_start(self, start: AuctionStarted) -> Alert | None:
        if start.mechanism != "pim" or start.quantity > _TINY:
            return None
        key = (self.scene.firm(start.member), start.series, start.side)
        run = self.scene.memory.tiny_runs.pop(key, [])
        if run and start.time - run[-1].time > self.thresholds.run_gap_ms * MS:
            run = []
        run.append(self.crosses[start.auction].agency)
        if len(run) < self.thresholds.run_length:
            self.scene.memory.tiny_runs[key] = run
            return None
        span = seconds(start.time - run[0].time)
        detail = f"a run of {len(run)} PIMs to {start.side} {_TINY} or fewer contracts in {span} s"
        return Alert(start.time, _RULE, start.member, start.series, tuple(run), detail)


@dataclass
class OwnEarlyEnd(Watch):
    _latest: Accepted | Replaced | None = None  # an order ends a PIM before any other order is taken

    def handlers(self) -> Handlers:
        return {Accepted: self._on_order, Replaced: self._on_order, AuctionEnded: self._on_end}

    def _on_order(self, event: Accepted | Replaced) -> None:
        self._latest = event

    def _on_end(self, end: AuctionEnded) -> Alert | None:
        agency = self.crosses[end.auction].agency
        if (
            end.mechanism != "pim"
            or not end.ended_by
            or not self.scene.affiliated(agency.member, end.ended_by)
        ):
            return None
        ender = whose(agency.member, end.ended_by, "order")
        detail = (
            f"its PIM was ended early ({end.ending}) by {ender}, after {seconds(end.time - agency.time)} s"
        )
        return Alert(end.time, _RULE, agency.member, end.series, (agency, *self._ender(end)), detail)

    def _ender(self, end: AuctionEnded) -> tuple[Order, ...]:
        """Empty if it was an older order coming back from Linkage, which no event announces."""
        if self._latest is None or self._latest.time != end.time:
            return ()
        order = self._latest.order
        return (
            (order,) if (order.kind, order.member, order.series) == (ORDER, end.ended_by, end.series) else ()
        )
