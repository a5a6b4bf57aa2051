"""The operator's ticket: orders, crosses and responses on behalf of a member.

They obey the same rules as those sent over FIX, and the member's session gets the usual reports.
"""

import secrets
from datetime import date
from typing import Final, Literal

from aiohttp import web

from exchange.commands import Cancel, Cross, CrossSide, NewOrder, Replace
from exchange.events import Event
from exchange.instructions import Instructions, updated
from exchange.instruments import parse_legs
from exchange.order import Order
from exchange.spreads.terms import own_terms
from exchange.terms import (
    BD,
    CUSTOMER,
    DAY,
    EAM,
    FIRM,
    LEG,
    MM,
    OPPOSITE,
    QUOTE,
    STOP,
    STOP_LIMIT,
    UNSTATED,
    Capacity,
    CrossKind,
    Side,
    TimeInForce,
)
from gateway.admin.api import API, Api
from gateway.admin.errors import bad_request, refused
from gateway.admin.inputs import Body, Name, NetPrice, Price, Quantity, Symbol, compact, read_body
from gateway.admin.routes.auctions import find_auction
from gateway.admin.views import View, outcome_view

routes = web.RouteTableDef()

_COUNTER_SIDES: Final[dict[str, Capacity]] = {"solicit": BD, "customer": CUSTOMER}


class Ticket(Body, kw_only=True):
    member: Name
    quantity: Quantity
    price: NetPrice | None  # null for a market order, so that a forgotten price is an error
    capacity: Capacity | None = None
    client_id: Name | None = None


class OrderTicket(Ticket, kw_only=True):
    series: Symbol
    side: Side
    tif: TimeInForce = DAY
    block: bool = False
    stop_price: Price | None = None
    show: Quantity | None = None
    iso: bool = False
    post_only: Literal["cancel", "reprice"] | None = None
    all_or_none: bool = False
    expire_date: date | None = None
    preferred: Name | None = None
    expose: bool = False
    no_trade_through: bool = False


class CrossTicket(Ticket, kw_only=True):
    series: Symbol
    side: Side
    mechanism: CrossKind = "pim"
    iso: bool = False
    auto_match: bool = False
    auto_match_limit: NetPrice | None = None
    share: int | None = None
    counter_capacity: Capacity | None = None
    counter_client_id: Name | None = None


class Change(Body):
    price: NetPrice | None = None
    quantity: Quantity | None = None
    stop_price: Price | None = None
    show: Quantity | None = None


@routes.post("/api/orders")
async def new_order(request: web.Request) -> web.Response:
    api, ticket = request.app[API], await read_body(request, OrderTicket)
    terms = (
        ticket.side,
        _cents(ticket.price, ticket.series),
        ticket.quantity,
        _capacity(api, ticket),
        ticket.tif,
    )
    asked = Instructions(
        stop_price=_cents(ticket.stop_price),
        show=ticket.show,
        iso=ticket.iso,
        post_only=ticket.post_only or "",
        all_or_none=ticket.all_or_none,
        expire_date=ticket.expire_date.isoformat() if ticket.expire_date else "",
        preferred=ticket.preferred or "",
        expose=ticket.expose,
        no_trade_through=ticket.no_trade_through,
    )
    order = NewOrder(
        ticket.member,
        _client_id(ticket.client_id),
        compact(ticket.series),
        *terms,
        block=ticket.block,
        order_type=UNSTATED if ticket.stop_price is None else STOP if ticket.price is None else STOP_LIMIT,
        instructions=updated(None, asked),
    )
    return await api.reply((await _enter(api, order))[0])


@routes.post("/api/crosses")
async def new_cross(request: web.Request) -> web.Response:
    api, ticket = request.app[API], await read_body(request, CrossTicket)
    counter_capacity = ticket.counter_capacity or _COUNTER_SIDES.get(ticket.mechanism, FIRM)
    sides = (
        CrossSide(_client_id(ticket.client_id), ticket.side, ticket.quantity, ticket.capacity or CUSTOMER),
        CrossSide(
            _client_id(ticket.counter_client_id), OPPOSITE[ticket.side], ticket.quantity, counter_capacity
        ),
    )
    asked = Instructions(
        iso=ticket.iso,
        auto_match=ticket.auto_match,
        auto_match_limit=_cents(ticket.auto_match_limit, ticket.series),
        share=ticket.share,
    )
    terms = (compact(ticket.series), ticket.mechanism, _cents(ticket.price, ticket.series))
    cross = Cross(ticket.member, *terms, sides, instructions=updated(None, asked))
    agency, counter_side = await _enter(api, cross)
    return await api.reply(
        {"auction_id": agency["auction_id"], "agency": agency, "counter_side": counter_side}
    )


@routes.post("/api/auctions/{auction}/responses")
async def respond(request: web.Request) -> web.Response:
    api, ticket = request.app[API], await read_body(request, Ticket)
    auction = find_auction(api, request)
    terms = (
        OPPOSITE[auction.side],
        _cents(ticket.price, auction.series),
        ticket.quantity,
        _capacity(api, ticket),
    )
    response = NewOrder(
        ticket.member, _client_id(ticket.client_id), auction.series, *terms, auction=auction.id
    )
    return await api.reply((await _enter(api, response))[0])


@routes.patch("/api/orders/{order}")
async def replace(request: web.Request) -> web.Response:
    api, change = request.app[API], await read_body(request, Change)
    if change == Change():
        raise bad_request("give price, quantity, stop_price or show")
    order = _members_order(api, request)
    terms = (
        _cents(change.price, order.series) if change.price else own_terms(order).limit,
        change.quantity or order.quantity,
    )
    asked = updated(None, Instructions(stop_price=_cents(change.stop_price), show=change.show))
    events = await api.submit(
        Replace(order.member, _client_id(), order.client_id, *terms, instructions=asked)
    )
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
        c
        for c in copies
        if isinstance(c, Order) and c.kind != LEG and (c.member, c.client_id) == (member, client_id)
    )


def _capacity(api: Api, ticket: Ticket) -> Capacity:
    """The ticket's capacity, or the default that an order over FIX gets."""
    role = api.exchange.ledger.account(ticket.member).role
    return ticket.capacity or (CUSTOMER if role == EAM else MM)


def _cents(price: Price | None, series: str = "") -> int | None:
    if price and price.cents <= 0 and not parse_legs(series):
        raise bad_request("price must be above zero; a market order's is null")
    return price.cents if price else None


def _client_id(given: str | None = None) -> str:
    return given or f"op-{secrets.token_hex(6)}"
