"""Public market data: a series, its trades and the chain. Other partitions' requests are forwarded."""

from aiohttp import web

from exchange.series import Series
from exchange.times import iso_time
from gateway.admin.api import API, Api
from gateway.admin.chain import page_of, strike_view
from gateway.admin.errors import ApiError
from gateway.admin.guard import has_token, public
from gateway.admin.inputs import MAX_PAGE, compact, path_name, query_number, query_price
from gateway.admin.views import View, price_view, series_view, top_view, trade_view

routes = web.RouteTableDef()


@routes.get("/api/series/{series}")
@public
async def one_series(request: web.Request) -> web.Response:
    api = request.app[API]
    if partition := api.elsewhere(request, compact(path_name(request, "series"))):
        return await api.partitions.forward(partition, request)
    series = api.series(request)
    levels = query_number(request, "levels", 5, MAX_PAGE)
    view = series_view(series, api.exchange.away, levels) | _activity(api, series)
    return await api.reply(view | {"time": iso_time(api.sequencer.clock.now())})


@routes.get("/api/series/{series}/trades")
@public
async def trades(request: web.Request) -> web.Response:
    api = request.app[API]
    if partition := api.elsewhere(request, compact(path_name(request, "series"))):
        return await api.partitions.forward(partition, request)
    most, after = query_number(request, "limit", 50, MAX_PAGE), query_number(request, "after", 0)
    found, private = api.tape.trades(api.series(request).symbol, most, after), has_token(request)
    return await api.reply({"trades": [trade_view(trade, private) for trade in found]})


@routes.get("/api/classes/{class}/chain")
@public
async def chain_page(request: web.Request) -> web.Response:
    api = request.app[API]
    if partition := api.elsewhere(request, path_name(request, "class")):
        return await api.partitions.forward(partition, request)
    chain = api.chain(api.option_class(request))
    expiries = chain.expiries
    expiry = request.query.get("expiry") or next(iter(expiries), None)
    if expiry is not None and expiry not in expiries:
        raise ApiError(404, "unknown-expiry", f"{chain.rules.symbol} has no expiry {expiry[:40]}")
    rows = chain.rows(expiry) if expiry else []
    offset, most = query_number(request, "offset", 0), query_number(request, "limit", 50, MAX_PAGE)
    if (strike_cents := query_price(request, "strike")) is not None:
        offset = page_of(rows, strike_cents, most)
    return await api.reply(
        {
            "class": chain.rules.symbol,
            "status": api.exchange.directory.class_status(chain.rules),
            "expiries": expiries,
            "expiry": expiry,
            "total": len(rows),
            "offset": offset,
            "rows": [
                {
                    "strike": strike_view(strike),
                    "root": root,
                    "call": _cell(api, call),
                    "put": _cell(api, put),
                }
                for strike, root, call, put in rows[offset : offset + most]
            ],
            "instruments": [_cell(api, series) for series in chain.instruments[:MAX_PAGE]],
        }
    )


def _cell(api: Api, series: Series | None) -> View | None:
    return top_view(series) | _activity(api, series) if series else None


def _activity(api: Api, series: Series) -> View:
    _, last = api.tape.latest.get(series.symbol, (0, None))
    return {"last": price_view(last), "volume": api.tape.volume[series.symbol]}
