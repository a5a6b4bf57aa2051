"""Orders that wait for the lead: the specialist's manual queue, and those held for Linkage."""

from collections.abc import Callable
from typing import Final, Literal, cast

from aiohttp import web

from exchange.commands import HeldOrderCommand, ReleaseLinkage, SendLinkage, WorkManual
from exchange.order import Order
from exchange.prices import format_price
from exchange.rulebook import Rulebook
from exchange.terms import LINKAGE, MANUAL, Location
from gateway.admin.api import API, Api
from gateway.admin.errors import bad_request
from gateway.admin.inputs import MAX_PAGE, Body, Name, Price, Quantity, query_number, read_body
from gateway.admin.views import View, order_view, outcome_view, quote_view

routes = web.RouteTableDef()

_REVEALING: Final = ("capacity", "member", "client_id", "reason")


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
    api, body = request.app[API], await read_body(request, Execution)
    action = cast(Literal["execute", "release", "cancel"], request.match_info["action"])
    if action != "execute" and (body.price or body.quantity):
        raise bad_request("only an execution takes a price or a quantity")
    if body.price and not body.price.cents:
        raise bad_request("price must be above zero")
    order = api.order(request)
    command = WorkManual(order.id, action, body.price.cents if body.price else None, body.quantity)
    view = await _work(api, order, command)
    return await api.reply(_as_specialist_sees(_rules_of(api, order), order, view))


@routes.get("/api/linkage")
async def held_for_linkage(request: web.Request) -> web.Response:
    return await _listing(request, LINKAGE, _with_legs)


@routes.post("/api/linkage/{order}/send")
async def send(request: web.Request) -> web.Response:
    api, body = request.app[API], await read_body(request, Round)
    order = api.order(request)
    view = await _work(api, order, SendLinkage(order.id, body.market, body.whole))
    return await api.reply(_with_legs(_rules_of(api, order), order, view))


@routes.post("/api/linkage/{order}/release")
async def release(request: web.Request) -> web.Response:
    api = request.app[API]
    order = api.order(request)
    return await api.reply(await _work(api, order, ReleaseLinkage(order.id)))


def _rules_of(api: Api, order: Order) -> Rulebook:
    return api.exchange.directory.rules_of(api.exchange.directory.series[order.series])


async def _work(api: Api, order: Order, command: HeldOrderCommand) -> View:
    return outcome_view(order, await api.submit(command))


async def _listing(
    request: web.Request, place: Location, finish: Callable[[Rulebook, Order, View], View]
) -> web.Response:
    api = request.app[API]
    directory, held = api.exchange.directory, api.tape.held(place)
    if "class" in request.query:
        rules = directory.find_class(request.query["class"])
        held = [(order, reason) for order, reason in held if directory.series[order.series].rules is rules]
    views = []
    for order, reason in held[: query_number(request, "limit", 100, MAX_PAGE)]:
        series = directory.series[order.series]
        view = order_view(order) | {"class": series.rules.symbol, "reason": reason or None}
        views.append(finish(directory.rules_of(series), order, view | {"book": quote_view(series.top)}))
    return await api.reply({"total": len(held), "orders": views})


def _as_specialist_sees(rules: Rulebook, order: Order, view: View) -> View:
    # The member or the reason would give the capacity away.
    if rules.hides_capacity:
        return {key: value for key, value in view.items() if key not in _REVEALING}
    return view


def _with_legs(rules: Rulebook, order: Order, view: View) -> View:
    legs = rules.linkage.in_flight(order)
    sent = [{"market": market, "price": format_price(price), "size": size} for market, price, size in legs]
    return view | {"in_flight": sent}
