"""The audit trail: every trade with both parties and the reason for its allocation, and every away fill."""

import heapq
from collections.abc import Callable, Iterable, Iterator
from operator import itemgetter
from typing import Any, Final

from msgspec.structs import replace

from exchange.events import AwayFill, Corrected, Trade
from exchange.order import Order
from exchange.prices import format_price
from exchange.reports.history import EVERYTHING, History, Scene, Selection, fold
from exchange.reports.table import Report, Row, Table
from exchange.terms import BUY
from exchange.times import iso_time

_SIDE: Final = ("member", "capacity", "kind", "clordid", "order_id")
COLUMNS: Final = (
    *("time", "trade_id", "class", "series", "price", "quantity", "mechanism", "reason", "incoming"),
    *(f"{side}_{column}" for side in ("buy", "sell") for column in _SIDE),
    *("auction_id", "buy_party", "sell_party", "spread_id"),
)
_BRIEF: Final = "time trade_id series price quantity buy_member sell_member mechanism reason"
_IN_BRIEF: Final = itemgetter(*map(COLUMNS.index, _BRIEF.split()))


def trades_report(histories: Iterable[History], selection: Selection = EVERYTHING) -> Report:
    rows = heapq.merge(*(_rows(history, selection) for history in histories), key=itemgetter(0))
    return Report("trades", (Table("trades", "Trades", COLUMNS, rows, brief=_brief),))


def _brief(table: Table) -> Table:
    columns = ("date", "time", "id", "series", "price", "size", "buyer", "seller", "how")
    return Table(table.name, table.title, columns, map(_brief_row, table.rows), "{} (UTC)")


def _brief_row(row: Row) -> Row:
    time, *terms, mechanism, reason = _IN_BRIEF(row)
    return (time[:10], time[11:19], *terms, f"{mechanism}: {reason}" if reason else mechanism)


def _rows(history: History, selection: Selection) -> Iterator[Row]:
    scene = Scene(selection)
    return fold(history, scene, _AuditTrail(scene))


class _AuditTrail:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene

    def handlers(self) -> dict[type, Callable[[Any], Row | None]]:
        return {Trade: self._on_trade, Corrected: self._on_corrected, AwayFill: self._on_away_fill}

    def _on_trade(self, trade: Trade, how: str = "") -> Row | None:
        incoming, resting = trade.incoming, trade.resting
        if not self._scene.selection.has_member(incoming.member, resting.member, resting.party):
            return None
        other = _side(resting)
        return self._row(trade, incoming, other, how or trade.mechanism, trade.reason, trade.auction or None)

    def _on_corrected(self, event: Corrected) -> Row | None:
        """A row of its own, under the trade's id. The trade's first row stays as it was."""
        trade, was = event.trade, format_price(event.trade.price)
        how, why = ("bust", "busted") if event.price is None else ("adjust", f"price changed from {was}")
        now = replace(
            trade, time=event.time, price=event.price or trade.price, reason=f"{why} by the operator"
        )
        return self._on_trade(now, how)

    def _on_away_fill(self, fill: AwayFill) -> Row | None:
        if not self._scene.selection.has_member(fill.order.member):
            return None
        market = (fill.market, None, "away market", None, None, None)
        return self._row(fill, fill.order, market, "linkage", "Principal-as-Agent order filled away", None)

    def _row(
        self, fill: Trade | AwayFill, incoming: Order, other: Row, how: str, why: str, auction: int | None
    ) -> Row | None:
        listed = self._scene.in_view.get(incoming.series)
        if listed is None:
            return None
        buy, sell = (_side(incoming), other) if incoming.side == BUY else (other, _side(incoming))
        spread = fill.spread if isinstance(fill, Trade) else None
        parties = (*buy[:-1], *sell[:-1], auction, buy[-1], sell[-1], spread or None)
        terms = (listed.symbol, incoming.series, format_price(fill.price), fill.quantity)
        return (iso_time(fill.time), fill.id, *terms, how, why, incoming.side, *parties)


def _side(order: Order) -> Row:
    """The columns of `_SIDE`, and then the party that a side of a cross named."""
    return order.member, order.capacity, order.kind, order.client_id, order.id, order.party or None
