"""Public market data."""

from aiohttp import web

from gateway.admin.desk import DESK
from gateway.admin.guard import public
from gateway.admin.views import series_view

routes = web.RouteTableDef()


@routes.get("/api/series/{series}")
@public
async def one_series(request: web.Request) -> web.Response:
    desk = request.app[DESK]
    return await desk.reply(series_view(desk.series(request), desk.exchange.away))
