"""Conduct alerts in the ISE classes, in order of time. An alert is a lead to check, not a verdict."""

import heapq
from collections.abc import Callable, Iterable, Iterator
from operator import itemgetter
from typing import Any, Final

from exchange.events import Corrected
from exchange.reports.alerts.alert import Alert, Crosses, Tops
from exchange.reports.alerts.anticipation import OrderBeforeCross
from exchange.reports.alerts.blocking import ResponsesKeptOut
from exchange.reports.alerts.crossing import (
    AffiliateResponded,
    AffiliateSolicited,
    CancelledFacilitation,
    MarketMakerSolicited,
)
from exchange.reports.alerts.exposure import ShortExposure
from exchange.reports.alerts.pim_abuse import OwnEarlyEnd, TinyRun
from exchange.reports.history import EVERYTHING, ISE_RULES, Fold, History, Scene, Selection, fold
from exchange.reports.table import Report, Row, Table
from exchange.reports.thresholds import Thresholds
from exchange.times import iso_time

COLUMNS: Final = ("time", "rule", "member", "class", "series", "orders", "order_ids", "detail")

_USUAL: Final = Thresholds()
_WATCHES: Final = (
    ShortExposure,
    TinyRun,
    OwnEarlyEnd,
    ResponsesKeptOut,
    CancelledFacilitation,
    AffiliateSolicited,
    AffiliateResponded,
    MarketMakerSolicited,
    OrderBeforeCross,
)


def surveillance_report(
    histories: Iterable[History], selection: Selection = EVERYTHING, thresholds: Thresholds = _USUAL
) -> Report:
    rows = heapq.merge(*(_rows(history, selection, thresholds) for history in histories), key=itemgetter(0))
    return Report("surveillance", (Table("alerts", "Conduct alerts", COLUMNS, rows),))


def watchers(scene: Scene, thresholds: Thresholds) -> list[Fold[Alert]]:
    crosses, tops = Crosses(scene), Tops(scene)
    return [*(watch(scene, crosses.running, tops.latest, thresholds) for watch in _WATCHES), crosses, tops]


class _Busts:
    """The trades that were busted."""

    def __init__(self) -> None:
        self.trades: set[tuple[int, int | None]] = set()  # by time and id

    def handlers(self) -> dict[type, Callable[[Any], None]]:
        return {Corrected: self._on_corrected}

    def _on_corrected(self, event: Corrected) -> None:
        if event.price is None:
            self.trades.add((event.trade.time, event.trade.id))

    def standing(self, day: list[tuple[Alert, Row]]) -> list[Row]:
        return [row for alert, row in day if (alert.time, alert.trade) not in self.trades]


def _rows(history: History, selection: Selection, thresholds: Thresholds) -> Iterator[Row]:
    """A day's rows wait until it is over, since its trades may be busted until then."""
    scene, busts, date = Scene(selection, ISE_RULES), _Busts(), ""
    day: list[tuple[Alert, Row]] = []
    for alert in fold(history, scene, busts, *watchers(scene, thresholds)):
        if scene.date != date:
            yield from busts.standing(day)
            date, day = scene.date, []
        listed = scene.in_view.get(alert.series)
        involved = (order.member for order in alert.orders if scene.affiliated(order.member, alert.member))
        if listed is not None and selection.has_member(alert.member, *involved):
            orders = (
                tuple(order.client_id for order in alert.orders),
                tuple(order.id for order in alert.orders),
            )
            where = (listed.symbol, alert.series)
            row = (iso_time(alert.time), alert.rule, alert.member, *where, *orders, alert.detail)
            day.append((alert, row))
    yield from busts.standing(day)
