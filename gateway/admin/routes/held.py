"""Orders that wait for the lead: the specialist's manual queue, and those held for Linkage."""

from collections.abc import Callable
from typing import Final, Literal, cast

from aiohttp import web

from exchange.commands import HeldOrderCommand, ReleaseLinkage, SendLinkage, WorkManual
from exchange.order import Order
from exchange.prices import format_price
from exchange.series import Series
from exchange.terms import LINKAGE, MANUAL, Location
from gateway.admin.desk import DESK, Desk
from gateway.admin.errors import bad_request
from gateway.admin.inputs import MAX_PAGE, Body, Name, Price, Quantity, query_number, read_body
from gateway.admin.views import View, order_view, outcome_view, quote_view

routes = web.RouteTableDef()

_TELLING: Final = ("capacity", "member", "client_id", "reason")


class Execution(Body):
    price: Price | None = None
    quantity: Quantity | None = None


class Round(Body):
    market: Name | None = None
    whole: bool = False


@routes.get("/api/manual")
async def manual_queue(request: web.Request) -> web.Response:
    return await _listing(request, MANUAL, _as_specialist_sees)


@routes.post("/api/manual/{order}/{action:execute|release|cancel}")
async def work_manual(request: web.Request) -> web.Response:
    desk, body = request.app[DESK], await read_body(request, Execution)
    action = cast(Literal["execute", "release", "cancel"], request.match_info["action"])
    if action != "execute" and (body.price or body.quantity):
        raise bad_request("only an execution takes a price or a quantity")
    if body.price and not body.price.cents:
        raise bad_request("price must be above zero")
    order = desk.order(request)
    command = WorkManual(order.id, action, body.price.cents if body.price else None, body.quantity)
    view = await _work(desk, order, command)
    return await desk.reply(_as_specialist_sees(desk.exchange.directory.series[order.series], order, view))


@routes.get("/api/linkage")
async def held_for_linkage(request: web.Request) -> web.Response:
    return await _listing(request, LINKAGE, _with_legs)


@routes.post("/api/linkage/{order}/send")
async def send(request: web.Request) -> web.Response:
    desk, body = request.app[DESK], await read_body(request, Round)
    order = desk.order(request)
    view = await _work(desk, order, SendLinkage(order.id, body.market, body.whole))
    return await desk.reply(_with_legs(desk.exchange.directory.series[order.series], order, view))


@routes.post("/api/linkage/{order}/release")
async def release(request: web.Request) -> web.Response:
    desk = request.app[DESK]
    order = desk.order(request)
    return await desk.reply(await _work(desk, order, ReleaseLinkage(order.id)))


async def _work(desk: Desk, order: Order, command: HeldOrderCommand) -> View:
    return outcome_view(order, await desk.submit(command))


async def _listing(
    request: web.Request, place: Location, finish: Callable[[Series, Order, View], View]
) -> web.Response:
    desk = request.app[DESK]
    directory, held = desk.exchange.directory, desk.tape.held(place)
    if "class" in request.query:
        rules = directory.find_class(request.query["class"])
        held = [(order, reason) for order, reason in held if directory.series[order.series].rules is rules]
    views = []
    for order, reason in held[: query_number(request, "limit", 100, MAX_PAGE)]:
        series = directory.series[order.series]
        view = order_view(order) | {"class": series.rules.symbol, "reason": reason or None}
        views.append(finish(series, order, view | {"book": quote_view(series.top)}))
    return await desk.reply({"total": len(held), "orders": views})


def _as_specialist_sees(series: Series, order: Order, view: View) -> View:
    # The member or the reason would give the capacity away.
    if series.rules.hides_capacity:
        return {key: value for key, value in view.items() if key not in _TELLING}
    return view


def _with_legs(series: Series, order: Order, view: View) -> View:
    legs = series.rules.linkage.in_flight(order)
    sent = [{"market": market, "price": format_price(price), "size": size} for market, price, size in legs]
    return view | {"in_flight": sent}
