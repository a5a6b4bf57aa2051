"""A member's newest orders and fills of the day, and where it stands in one series' book."""

from collections import Counter
from itertools import islice
from typing import Final

from aiohttp import web

from exchange.account import Account
from exchange.prices import format_price
from exchange.series import Series
from exchange.terms import BOOK
from exchange.times import iso_time
from gateway.admin.api import API, Api
from gateway.admin.inputs import compact, query_number
from gateway.admin.views import View, order_view
from gateway.fix.app.fills import Fill, newest_first

routes = web.RouteTableDef()

MAX_ROWS: Final = 200
MAX_SCANNED: Final = 10_000  # of a member's newest live orders, for those in the series


@routes.get("/api/members/{member}/blotter")
async def blotter(request: web.Request) -> web.Response:
    api = request.app[API]
    account = api.exchange.ledger.account(api.member(request))
    most = query_number(request, "limit", 50, MAX_ROWS)
    view: View = {
        "live": [order_view(order) for order in islice(reversed(account.live.values()), most)],
        "finished": _finished(account, most),
        "fills": [
            _fill_view(api, fill) for fill in islice(newest_first(api.sequencer.state, account.id), most)
        ],
    }
    if "series" in request.query:
        view["own"] = _own_interest(
            account, api.exchange.directory.find_series(compact(request.query["series"]))
        )
    return await api.reply(view)


def _finished(account: Account, most: int) -> list[View]:
    """Newest first. A ClOrdID that was spent without an order, as a refusal's is, has only itself."""
    rows: dict[int | str, View] = {}
    for client_id, outcome in islice(reversed(account.used.items()), 4 * most):
        if not outcome:
            rows[client_id] = {"client_id": client_id, "state": "no order"}
        elif (order := account.find(client_id)) is not None:
            # Its own ClOrdID is older than its cancel's, and so replaces it here. Its time is not kept.
            rows[order.id] = order_view(order) | {"time": None, "kind": None}
    return list(rows.values())[:most]


def _fill_view(api: Api, fill: Fill) -> View:
    price = api.exchange.corrections.price_of(fill.trade, fill.price)
    return {
        "trade_id": fill.trade,
        "time": iso_time(fill.time),
        "client_id": fill.client_id,
        "series": fill.series,
        "side": fill.side,
        "price": format_price(fill.price if price is None else price),
        "size": fill.quantity,
        "mechanism": fill.mechanism,
        "busted": price is None,
    }


def _own_interest(account: Account, series: Series) -> View:
    """The size that it shows at each price."""
    newest = islice(reversed(account.live.values()), MAX_SCANNED)
    orders = [order for order in newest if order.series == series.symbol]
    view: View = {}
    for name, side in (("bids", series.bids), ("asks", series.asks)):
        sizes: Counter[str] = Counter()
        for order in (*orders, side.quotes.get(account.id)):
            if order is not None and order.side == side.side and order.location == BOOK:
                sizes[format_price(order.price)] += order.leaves - order.hidden
        view[name] = sizes
    return view
