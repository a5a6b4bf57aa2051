"""Health and metrics. They never wait for the journal, so that they can say when it is stuck."""

from typing import Final

from aiohttp import web

from exchange.terms import SECOND
from gateway.admin.api import API
from gateway.admin.guard import json_response, public
from gateway.admin.metrics import Metrics, health, journal_wait
from gateway.base.output import dropped_lines, log_trouble

routes = web.RouteTableDef()

METRICS: Final = web.AppKey("metrics", Metrics)


@routes.get("/healthz")
@public
async def healthz(request: web.Request) -> web.Response:
    sequencer = request.app[API].sequencer
    status = health(sequencer)
    view = {
        "status": status,
        "journal_wait_seconds": round(journal_wait(sequencer), 3),
        "clock_behind_seconds": round(sequencer.clock.ahead() / SECOND, 3),
        "log": log_trouble() or "ok",
        "log_lines_dropped": dropped_lines(),
    }
    return json_response(view, 200 if status == "ok" else 503)


@routes.get("/metrics")
@public
async def metrics(request: web.Request) -> web.Response:
    headers = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
    return web.Response(body=request.app[METRICS].render(), headers=headers)
