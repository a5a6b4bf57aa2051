"""Health."""

from aiohttp import web

from gateway.admin.guard import json_response, public

routes = web.RouteTableDef()


@routes.get("/healthz")
@public
async def health(request: web.Request) -> web.Response:
    return json_response({"status": "ok"})
