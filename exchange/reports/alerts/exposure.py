"""Rule 717(d) and (e): a firm may trade with its agency order only after exposure on the book."""

from typing import Final

from exchange.events import Trade
from exchange.prices import format_price
from exchange.reports.alerts.alert import Alert, Handlers, Watch
from exchange.reports.table import seconds
from exchange.terms import BD, CUSTOMER, FIRM, MM, MS

# By the capacities of the two orders. A customer's order is never a solicited one.
_BREACHES: Final = {
    frozenset((CUSTOMER, FIRM)): ("717(d)", "as principal"),
    frozenset((BD, FIRM)): ("717(d)", "as principal"),
    frozenset((CUSTOMER, MM)): ("717(d)", "as principal"),
    frozenset((BD, MM)): ("717(d)", "as principal"),
    frozenset((CUSTOMER, BD)): ("717(e)", "through a broker-dealer's order"),
    frozenset((BD,)): ("717(e)", "through a broker-dealer's order"),
}
_AGENCY_FIRST: Final = (CUSTOMER, BD, FIRM, MM)


class ShortExposure(Watch):
    def handlers(self) -> Handlers:
        return {Trade: self._on_trade}

    def _on_trade(self, trade: Trade) -> Alert | None:
        incoming, resting = trade.incoming, trade.resting
        if trade.mechanism != "book" or not self.scene.affiliated(incoming.member, resting.member):
            return None
        rested = trade.time - resting.time
        breach = _BREACHES.get(frozenset((incoming.capacity, resting.capacity)))
        if breach is None or rested >= self.thresholds.exposure_ms * MS:
            return None
        rule, how = breach
        agency, other = sorted((resting, incoming), key=lambda order: _AGENCY_FIRST.index(order.capacity))
        if other.member != agency.member:
            how += f", by its affiliate {other.member},"
        detail = (
            f"traded {trade.quantity} at {format_price(trade.price)} {how} with its own agency order; "
            f"the resting order had been on the book for {seconds(rested)} s"
        )
        return Alert(trade.time, rule, agency.member, trade.series, (resting, incoming), detail, trade.id)
