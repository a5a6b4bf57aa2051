"""Busting one of the day's trades, or changing its price."""

from aiohttp import web

from exchange.commands import Correct
from exchange.events import SpreadTrade, Trade
from exchange.prices import format_price
from gateway.admin.api import API
from gateway.admin.errors import ApiError, bad_request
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
    trade_id = whole_number("a trade id", request.match_info["trade"])
    events = await api.sequencer.events_around_trade(trade_id)
    made = {each.id: each for each in events if isinstance(each, Trade | SpreadTrade)}
    trade = made.get(trade_id)
    if trade is None:
        raise ApiError(404, "unknown-trade", f"this exchange has made no trade {trade_id}")
    if not api.calendar.is_today(trade.time):
        raise ApiError(409, "too-late", f"trade {trade_id} is of an earlier trading day")
    await api.submit(_command(trade, made, price))
    outcome = {"state": "busted"} if price is None else {"state": "adjusted", "price": format_price(price)}
    return await api.reply(trade_view(trade, private=True) | outcome)


def _command(trade: Trade | SpreadTrade, made: dict[int, Trade | SpreadTrade], price: int | None) -> Correct:
    """A bust takes all of a spread's legs, and an adjustment all the trades of one leg."""
    if isinstance(trade, Trade) and not trade.spread:
        return Correct((trade,), price)
    spread = made[trade.spread] if isinstance(trade, Trade) else trade
    assert isinstance(spread, SpreadTrade)
    legs = [each for each in made.values() if isinstance(each, Trade) and each.spread == spread.id]
    if price is not None and trade is spread:
        ids = ", ".join(str(leg.id) for leg in spread.legs)
        raise bad_request(f"a spread's net price is adjusted through one of its legs' trades: {ids}")
    return Correct(tuple(leg for leg in legs if price is None or leg.series == trade.series), price, spread)
