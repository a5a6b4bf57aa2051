"""The operator's ticket: orders, crosses and responses on behalf of a member.

They obey the same rules as those sent over FIX, and the member's session gets the usual reports.
"""

import secrets
from typing import Literal

from aiohttp import web

from exchange.commands import Cancel, Cross, CrossSide, NewOrder, Replace
from exchange.events import Event
from exchange.order import Order
from exchange.terms import (
    BD,
    CUSTOMER,
    DAY,
    EAM,
    FIRM,
    MM,
    OPPOSITE,
    QUOTE,
    Capacity,
    Side,
    TimeInForce,
)
from gateway.admin.api import API, Api
from gateway.admin.errors import bad_request, refused
from gateway.admin.inputs import Body, Name, Price, Quantity, compact, read_body
from gateway.admin.routes.auctions import find_auction
from gateway.admin.views import View, outcome_view

routes = web.RouteTableDef()


class Ticket(Body, kw_only=True):
    member: Name
    quantity: Quantity
    price: Price | None  # null for a market order, so that a forgotten price is an error
    capacity: Capacity | None = None
    client_id: Name | None = None


class OrderTicket(Ticket, kw_only=True):
    series: Name
    side: Side
    tif: TimeInForce = DAY
    block: bool = False


class CrossTicket(Ticket, kw_only=True):
    series: Name
    side: Side
    mechanism: Literal["pim", "solicit", "facilitate"] = "pim"
    counter_capacity: Capacity | None = None
    counter_client_id: Name | None = None


class Change(Body):
    price: Price | None = None
    quantity: Quantity | None = None


@routes.post("/api/orders")
async def new_order(request: web.Request) -> web.Response:
    api, ticket = request.app[API], await read_body(request, OrderTicket)
    terms = (ticket.side, _cents(ticket.price), ticket.quantity, _capacity(api, ticket), ticket.tif)
    order = NewOrder(
        ticket.member, _client_id(ticket.client_id), compact(ticket.series), *terms, block=ticket.block
    )
    return await api.reply((await _enter(api, order))[0])


@routes.post("/api/crosses")
async def new_cross(request: web.Request) -> web.Response:
    api, ticket = request.app[API], await read_body(request, CrossTicket)
    counter_capacity = ticket.counter_capacity or (BD if ticket.mechanism == "solicit" else FIRM)
    sides = (
        CrossSide(_client_id(ticket.client_id), ticket.side, ticket.quantity, ticket.capacity or CUSTOMER),
        CrossSide(
            _client_id(ticket.counter_client_id), OPPOSITE[ticket.side], ticket.quantity, counter_capacity
        ),
    )
    cross = Cross(ticket.member, compact(ticket.series), ticket.mechanism, _cents(ticket.price), sides)
    agency, counter_side = await _enter(api, cross)
    return await api.reply(
        {"auction_id": agency["auction_id"], "agency": agency, "counter_side": counter_side}
    )


@routes.post("/api/auctions/{auction}/responses")
async def respond(request: web.Request) -> web.Response:
    api, ticket = request.app[API], await read_body(request, Ticket)
    auction = find_auction(api, request)
    terms = (OPPOSITE[auction.side], _cents(ticket.price), ticket.quantity, _capacity(api, ticket))
    response = NewOrder(
        ticket.member, _client_id(ticket.client_id), auction.series, *terms, auction=auction.id
    )
    return await api.reply((await _enter(api, response))[0])


@routes.patch("/api/orders/{order}")
async def replace(request: web.Request) -> web.Response:
    api, change = request.app[API], await read_body(request, Change)
    if not (change.price or change.quantity):
        raise bad_request("give price, quantity or both")
    order = _members_order(api, request)
    terms = (_cents(change.price) if change.price else order.limit, change.quantity or order.quantity)
    events = await api.submit(Replace(order.member, _client_id(), order.client_id, *terms))
    return await api.reply(outcome_view(order, events))


@routes.delete("/api/orders/{order}")
async def cancel(request: web.Request) -> web.Response:
    api = request.app[API]
    order = _members_order(api, request)
    events = await api.submit(Cancel(order.member, _client_id(), order.client_id))
    return await api.reply(outcome_view(order, events))


def _members_order(api: Api, request: web.Request) -> Order:
    order = api.order(request)
    if order.kind == QUOTE:
        raise refused("unknown-order", f"{order.id} is a quote, not an order")
    return order


async def _enter(api: Api, command: NewOrder | Cross) -> list[View]:
    """The orders that the command entered, as they stand after it."""
    events = await api.submit(command)
    orders = command.sides if isinstance(command, Cross) else (command,)
    return [outcome_view(_latest(api, command.member, each.client_id, events), events) for each in orders]


def _latest(api: Api, member: str, client_id: str, events: list[Event]) -> Order:
    """The live order; or, since the exchange forgets a finished one, the copy in its last event."""
    live = api.exchange.ledger.accounts[member].live.get(client_id)
    copies = (
        getattr(event, name, None) for event in reversed(events) for name in ("order", "incoming", "resting")
    )
    return live or next(
        c for c in copies if isinstance(c, Order) and (c.member, c.client_id) == (member, client_id)
    )


def _capacity(api: Api, ticket: Ticket) -> Capacity:
    """The ticket's capacity, or the default that an order over FIX gets."""
    role = api.exchange.ledger.account(ticket.member).role
    return ticket.capacity or (CUSTOMER if role == EAM else MM)


def _cents(price: Price | None) -> int | None:
    if price and not price.cents:
        raise bad_request("price must be above zero; a market order's is null")
    return price.cents if price else None


def _client_id(given: str | None = None) -> str:
    return given or f"op-{secrets.token_hex(6)}"
