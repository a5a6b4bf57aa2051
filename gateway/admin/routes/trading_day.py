"""Opening, halting and closing: a series, a class, or the whole day."""

from typing import Final, Literal

from aiohttp import web
from msgspec import field

from exchange.commands import SetStatus
from exchange.terms import CLOSED, HALTED, OPEN, PRE_OPEN, Status
from gateway.admin.api import API, Api
from gateway.admin.errors import bad_request, refused
from gateway.admin.inputs import Body, Name, Price, compact, read_body
from gateway.admin.views import series_view

routes = web.RouteTableDef()

_MOVES: Final[dict[str, Status]] = {"open": OPEN, "pre-open": PRE_OPEN, "halt": HALTED, "close": CLOSED}
_MOVE: Final = "{move:open|pre-open|halt|close}"


class ClassMove(Body):
    series: tuple[Name, ...] = ()
    prices: dict[Name, Price] = field(default_factory=dict)
    rotation: Literal["nearest", "reverse", "shotgun"] | None = None
    rotate: tuple[Name, ...] = ()


class SeriesMove(Body):
    price: Price | None = None


class Beginning(Body):
    status: Literal["open", "pre-open"] = OPEN


@routes.post(f"/api/classes/{{class}}/{_MOVE}")
async def move_class(request: web.Request) -> web.Response:
    api, status = request.app[API], _MOVES[request.match_info["move"]]
    rules, body = api.option_class(request), await read_body(request, ClassMove)
    series, rotate = tuple(map(compact, body.series)), tuple(map(compact, body.rotate))
    prices = {compact(symbol): price.cents for symbol, price in body.prices.items()}
    await _set_status(api, SetStatus(rules.symbol, status, series, prices, body.rotation, rotate))
    await api.wait_for_backlog()
    return await api.reply({"class": rules.symbol, "status": api.exchange.directory.class_status(rules)})


@routes.post(f"/api/series/{{series}}/{_MOVE}")
async def move_series(request: web.Request) -> web.Response:
    api, status = request.app[API], _MOVES[request.match_info["move"]]
    series, body = api.series(request), await read_body(request, SeriesMove)
    prices = {series.symbol: body.price.cents} if body.price else {}
    await _set_status(api, SetStatus(series.rules.symbol, status, (series.symbol,), prices))
    return await api.reply(series_view(series, api.exchange.away))


@routes.post("/api/day/end")
async def end_day(request: web.Request) -> web.Response:
    await read_body(request, Body)
    return await _move_all(request.app[API], CLOSED)


@routes.post("/api/day/begin")
async def begin_day(request: web.Request) -> web.Response:
    return await _move_all(request.app[API], (await read_body(request, Beginning)).status)


async def _move_all(api: Api, status: Status) -> web.Response:
    for symbol in api.exchange.directory.classes:
        await _set_status(api, SetStatus(symbol, status))
    await api.wait_for_backlog()
    return await api.reply({"date": api.exchange.day.date, "status": status})


async def _set_status(api: Api, command: SetStatus) -> None:
    if command.status != OPEN and (command.prices or command.rotation or command.rotate):
        raise bad_request("only an opening takes prices or a rotation")
    if not all(command.prices.values()):
        raise bad_request("an opening price must be above zero")
    await api.wait_for_room()
    _check_in_advance(api, command)
    await api.checked(api.calendar.set_status(command))


def _check_in_advance(api: Api, command: SetStatus) -> None:
    """Raises the refusal that the command would get, before the calendar begins a new day for it."""
    directory = api.exchange.directory
    rules = directory.find_class(command.option_class)
    for symbol in (*command.series, *command.prices, *command.rotate):
        if directory.find_series(symbol).rules is not rules:
            raise refused("unknown-series", f"series {symbol} is not in class {rules.symbol}")
        if api.exchange.day.has_expired(symbol):
            raise refused("too-late", f"series {symbol} has expired")
    if command.status == OPEN:
        rules.open([], command)  # of no series, so it only checks the terms
