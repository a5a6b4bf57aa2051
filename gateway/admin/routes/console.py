"""The console's files, served from the package as they are written."""

from functools import cache
from importlib.resources import files
from typing import Final

from aiohttp import web

from gateway.admin.api import API
from gateway.admin.guard import has_token, json_response, public

routes = web.RouteTableDef()

_TYPES: Final = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


@cache
def _assets() -> dict[str, bytes]:
    return {each.name: each.read_bytes() for each in files("gateway.admin").joinpath("console").iterdir()}


@routes.get("/")
@routes.get("/console/{name}")
@public
async def asset(request: web.Request) -> web.Response:
    name = request.match_info.get("name", "index.html")
    kind = _TYPES.get(name.rpartition(".")[2])
    if kind is None or name not in _assets():
        raise web.HTTPNotFound
    return web.Response(body=_assets()[name], content_type=kind, charset="utf-8")


@routes.get("/api/session")
@public
async def session(request: web.Request) -> web.Response:
    api = request.app[API]
    config, signed_in = api.config, has_token(request)
    return json_response(
        {
            "signed_in": signed_in,
            "comp_id": config.fix.comp_id,
            "partition": config.partition.name if config.partition else None,
            "faults": signed_in and config.admin.faults,
        }
    )
