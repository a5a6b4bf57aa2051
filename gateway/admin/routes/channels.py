"""Where each UDP channel has got to, for a subscriber that joins late."""

from aiohttp import web

from gateway.admin.api import API
from gateway.admin.guard import public

routes = web.RouteTableDef()


@routes.get("/api/channels")
@public
async def channels(request: web.Request) -> web.Response:
    api = request.app[API]
    feeds = {"pimex": api.udp, **api.channels}
    return await api.reply(
        {"channels": [{"format": name, **each.describe()} for name, each in feeds.items() if each.address]}
    )
