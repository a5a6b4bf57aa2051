"""Faults on demand, for testing a member's recovery code. Off unless the configuration allows them."""

from typing import Annotated

from aiohttp import web
from msgspec import Meta

from gateway.admin.api import API, Api
from gateway.admin.errors import ApiError
from gateway.admin.inputs import Body, read_body

routes = web.RouteTableDef()


class Count(Body):
    count: Annotated[int, Meta(ge=1, le=100_000)] = 1


class Packets(Count):
    format: str = "pimex"


class Delay(Body):
    ms: Annotated[int, Meta(ge=0, le=600_000)]


@routes.post(
    "/api/faults/members/{member}/{fault:drop-connection|skip-sequence|delay-reports|refuse-next-order}"
)
async def member_fault(request: web.Request) -> web.Response:
    api, fault = _allowed(request), request.match_info["fault"]
    member = api.member(request)
    peer = api.fix.sessions[member]
    if fault == "skip-sequence":
        peer.skip_sequence((await read_body(request, Count)).count)
    elif fault == "delay-reports":
        peer.delay_reports((await read_body(request, Delay)).ms)
    elif fault == "refuse-next-order":
        peer.refuse_next_order()
    elif peer.logged_on:
        peer.drop_connection()
    else:
        raise ApiError(409, "not-connected", f"{member} is not logged on")
    return await api.reply({"member": member, "fault": fault})


@routes.post("/api/faults/udp/drop-packets")
async def drop_packets(request: web.Request) -> web.Response:
    api = _allowed(request)
    body = await read_body(request, Packets)
    channel = api.udp if body.format == "pimex" else api.channels.get(body.format)
    if channel is api.udp and api.udp.address is None:
        raise ApiError(409, "feed-off", "the UDP feed is off: set address under [udp]")
    if channel is None or channel.address is None:
        raise ApiError(409, "feed-off", f"no [[udp.channels]] table has the format {body.format[:40]!r}")
    channel.drop_packets(body.count)
    return await api.reply({"fault": "drop-packets", "count": body.count})


def _allowed(request: web.Request) -> Api:
    api = request.app[API]
    if not api.config.admin.faults:
        raise ApiError(403, "faults-off", "faults are off: set faults = true under [admin]")
    return api
