"""The market's clock, which a test may own."""

from typing import Annotated, Final

from aiohttp import web
from msgspec import Meta

from exchange.commands import Tick
from exchange.terms import MS, SECOND
from exchange.times import iso_time
from gateway.admin.desk import DESK, Desk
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
    desk = request.app[DESK]
    return await desk.reply(_clock_view(desk))


@routes.post("/api/clock/advance")
async def advance(request: web.Request) -> web.Response:
    desk = request.app[DESK]
    clock, body = desk.sequencer.clock, await read_body(request, Advance)
    if not isinstance(clock, ManualClock):
        raise ApiError(409, "wall-clock", "the clock runs by itself: set manual = true under [clock]")
    if body.ms is not None:
        await _advance_to(desk, clock, clock.now() + body.ms * MS)
    else:
        for _ in range(_MAX_DEADLINES):
            if (deadline := desk.exchange.next_deadline()) is None:
                break
            await _advance_to(desk, clock, deadline)
    return await desk.reply(_clock_view(desk))


async def _advance_to(desk: Desk, clock: ManualClock, moment: int) -> None:
    if moment > _END_OF_TIME:
        raise bad_request("ms would take the clock past the year 2200")
    clock.advance(max(0, moment - clock.now()))
    desk.venue.calendar.follow()
    await desk.submit(Tick())


def _clock_view(desk: Desk) -> View:
    clock, deadline = desk.sequencer.clock, desk.exchange.next_deadline()
    return {
        "time": iso_time(clock.now()),
        "date": desk.exchange.day.date,
        "manual": not clock.runs,
        "next_deadline": None if deadline is None else iso_time(deadline),
    }
