"""The market's clock, which a test may own."""

from typing import Annotated, Final

from aiohttp import web
from msgspec import Meta

from exchange.commands import Tick
from exchange.terms import MS, SECOND
from exchange.times import iso_time
from gateway.admin.api import API, Api
from gateway.admin.errors import ApiError, bad_request
from gateway.admin.guard import public
from gateway.admin.inputs import Body, read_body
from gateway.admin.views import View
from gateway.sequencing.clock import ManualClock

routes = web.RouteTableDef()

_END_OF_TIME: Final = 7_258_118_400 * SECOND  # the year 2200; the journal's 64 bits reach 2262
_MAX_DEADLINES: Final = 100_000


class Advance(Body):
    ms: Annotated[int, Meta(ge=0)] | None = None


@routes.get("/api/clock")
@public
async def read_clock(request: web.Request) -> web.Response:
    api = request.app[API]
    return await api.reply(_clock_view(api))


@routes.post("/api/clock/advance")
async def advance(request: web.Request) -> web.Response:
    api = request.app[API]
    clock, body = api.sequencer.clock, await read_body(request, Advance)
    if not isinstance(clock, ManualClock):
        raise ApiError(409, "wall-clock", "the clock runs by itself: set manual = true under [clock]")
    if body.ms is not None:
        await _advance_to(api, clock, clock.now() + body.ms * MS)
    else:
        for _ in range(_MAX_DEADLINES):
            if (deadline := api.exchange.next_deadline()) is None:
                break
            await _advance_to(api, clock, deadline)
    return await api.reply(_clock_view(api))


async def _advance_to(api: Api, clock: ManualClock, moment: int) -> None:
    if moment > _END_OF_TIME:
        raise bad_request("ms would take the clock past the year 2200")
    clock.advance(max(0, moment - clock.now()))
    api.calendar.follow()
    await api.submit(Tick())
    await api.wait_for_backlog()


def _clock_view(api: Api) -> View:
    clock, deadline = api.sequencer.clock, api.exchange.next_deadline()
    return {
        "time": iso_time(clock.now()),
        "date": api.exchange.day.date,
        "manual": not clock.runs,
        "next_deadline": None if deadline is None else iso_time(deadline),
    }
