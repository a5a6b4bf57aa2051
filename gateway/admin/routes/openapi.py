"""This API, described in OpenAPI 3.1."""

import asyncio
from functools import cache

from aiohttp import web

from gateway.admin.guard import json_response, public
from gateway.admin.openapi import Schema, openapi
from gateway.admin.routes import all_routes

routes = web.RouteTableDef()


@cache
def _document() -> Schema:
    return openapi(all_routes())


@routes.get("/openapi.json")
@public
async def description(request: web.Request) -> web.Response:
    # The first call reads the routes' source, which would hold up trading.
    return json_response(await asyncio.to_thread(_document))
