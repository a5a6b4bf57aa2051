"""Auctions, running and lately ended. Who took part, and why each got its share, needs the token."""

from itertools import islice

from aiohttp import web

from exchange.instruments import is_strategy, strategy_of
from exchange.times import iso_time
from gateway.admin.api import API, Api
from gateway.admin.errors import ApiError
from gateway.admin.guard import has_token, public
from gateway.admin.inputs import MAX_PAGE, query_number, whole_number
from gateway.admin.tape import AuctionRecord
from gateway.admin.views import View, auction_view, trade_view

routes = web.RouteTableDef()


@routes.get("/api/auctions")
@public
async def auctions(request: web.Request) -> web.Response:
    api = request.app[API]
    tape, private, clock = api.tape, has_token(request), api.sequencer.clock
    most = query_number(request, "limit", 20, MAX_PAGE)
    return await api.reply(
        {
            "time": iso_time(clock.now()),
            "total_running": len(tape.running),
            "running": [_view(api, record, private) for record in islice(tape.running.values(), most)],
            "ended": [_view(api, record, private) for record in islice(reversed(tape.ended), most)],
        }
    )


@routes.get("/api/auctions/{auction}")
@public
async def one_auction(request: web.Request) -> web.Response:
    api = request.app[API]
    record, private = find_auction(api, request), has_token(request)
    fills = [trade_view(trade, private) for trade in record.fills]
    return await api.reply(_view(api, record, private) | {"fills": fills})


def find_auction(api: Api, request: web.Request) -> AuctionRecord:
    auction_id = whole_number("an auction id", request.match_info["auction"])
    record = api.tape.find_auction(auction_id)
    if record is None:
        raise ApiError(404, "unknown-auction", f"no running or recent auction has the id {auction_id}")
    return record


def _view(api: Api, record: AuctionRecord, private: bool) -> View:
    symbol = strategy_of(record.series).legs[0][0].symbol if is_strategy(record.series) else record.series
    series = api.exchange.directory.series.get(symbol)
    hidden = series is not None and api.exchange.directory.rules_of(series).hides_responses
    return auction_view(record, private, hidden) | {"class": series.rules.symbol if series else None}
