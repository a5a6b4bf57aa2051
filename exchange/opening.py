"""A series on its way to being open: what waits for the opening, and what becomes of it after the call.

Interest that would lock or cross the book waits beside it, so that a crossed market is never published.
"""

from exchange.call import run_call
from exchange.events import SeriesStatus
from exchange.order import Order
from exchange.series import Series
from exchange.terms import CALL, LINKAGE, MANUAL, MARKET, OPEN, QUOTE, Status


def await_opening(series: Series, order: Order) -> None:
    if order.price == MARKET or series.locks_book(order) or series.locks_away(order):
        series.park(order, CALL)
    else:
        series.rest(order)


def recall_held(series: Series) -> None:
    """Trading is stopping: orders in the manual queue or held for Linkage wait for the next opening."""
    for order in series.parked(MANUAL) + series.parked(LINKAGE):
        series.detach(order)
        series.park(order, CALL)


def set_status(series: Series, status: Status) -> None:
    series.status = status
    series.ledger.tables.open("series-status", str).put(series.symbol, status)
    series.ledger.events.append(SeriesStatus(series.ledger.now, series.symbol, status))


def open_series(series: Series) -> None:
    run_call(series)
    start_trading(series)


def start_trading(series: Series) -> None:
    """Opens the series. What the call left goes to the book in its old order, unless it could still trade."""
    set_status(series, OPEN)
    bids, asks = series.bids, series.asks
    overtaken = 0 < asks.away <= bids.price or 0 < asks.price <= bids.away
    if overtaken or series.parked(CALL):
        orders, marketable = series.orders(), []
        for order in orders:
            series.detach(order)
        for order in orders:
            if series.marketable(order):
                marketable.append(order)
            else:
                series.rest(order)
        for order in marketable:
            series.renew(order)
            if order.kind == QUOTE:
                series.rules.enter_quote(series, order)
            else:
                series.rules.enter(series, order)
    series.publish()
