"""Busting one of the day's trades, or changing its price."""

from aiohttp import web

from exchange.commands import Correct
from exchange.events import Trade
from exchange.prices import format_price
from gateway.admin.api import API, Api
from gateway.admin.errors import ApiError
from gateway.admin.inputs import Body, Price, read_body, whole_number
from gateway.admin.views import trade_view

routes = web.RouteTableDef()


class Adjustment(Body):
    price: Price


@routes.post("/api/trades/{trade}/bust")
async def bust(request: web.Request) -> web.Response:
    await read_body(request, Body)
    return await _correct(request, None)


@routes.post("/api/trades/{trade}/adjust")
async def adjust(request: web.Request) -> web.Response:
    return await _correct(request, (await read_body(request, Adjustment)).price.cents)


async def _correct(request: web.Request, price: int | None) -> web.Response:
    api = request.app[API]
    trade = await _find(api, whole_number("a trade id", request.match_info["trade"]))
    await api.submit(Correct((trade,), price))
    outcome = {"state": "busted"} if price is None else {"state": "adjusted", "price": format_price(price)}
    return await api.reply(trade_view(trade, private=True) | outcome)


async def _find(api: Api, trade_id: int) -> Trade:
    events = await api.sequencer.events_around_trade(trade_id)
    trade = next((each for each in events if isinstance(each, Trade) and each.id == trade_id), None)
    if trade is None:
        raise ApiError(404, "unknown-trade", f"this exchange has made no trade {trade_id}")
    if not api.calendar.is_today(trade.time):
        raise ApiError(409, "too-late", f"trade {trade_id} is of an earlier trading day")
    return trade
