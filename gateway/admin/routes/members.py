"""The members: their sessions, their messages and live orders, and the kill switch."""

from itertools import islice

from aiohttp import web

from exchange.commands import KillSwitch
from gateway.admin.desk import DESK, Desk
from gateway.admin.inputs import MAX_PAGE, Body, query_number, read_body
from gateway.admin.views import View, order_view

routes = web.RouteTableDef()


@routes.get("/api/members")
async def all_members(request: web.Request) -> web.Response:
    desk = request.app[DESK]
    return await desk.reply({"members": [_member_view(desk, member) for member in desk.venue.fix.peers]})


@routes.get("/api/members/{member}")
async def one_member(request: web.Request) -> web.Response:
    desk = request.app[DESK]
    return await desk.reply(_member_view(desk, desk.member(request)))


@routes.get("/api/members/{member}/messages")
async def messages(request: web.Request) -> web.Response:
    desk = request.app[DESK]
    return await desk.reply({"messages": desk.venue.fix.peers[desk.member(request)].recent()})


@routes.get("/api/members/{member}/orders")
async def live_orders(request: web.Request) -> web.Response:
    desk = request.app[DESK]
    live = desk.exchange.ledger.account(desk.member(request)).live
    newest = islice(reversed(live.values()), query_number(request, "limit", 100, MAX_PAGE))
    return await desk.reply({"total": len(live), "orders": [order_view(order) for order in newest]})


@routes.post("/api/members/{member}/{switch:kill|restore}")
async def kill_switch(request: web.Request) -> web.Response:
    desk = request.app[DESK]
    member, _ = desk.member(request), await read_body(request, Body)
    await desk.submit(KillSwitch(member, request.match_info["switch"] == "kill"))
    return await desk.reply(_member_view(desk, member))


def _member_view(desk: Desk, member: str) -> View:
    account = desk.exchange.ledger.account(member)
    return {
        "member": member,
        "role": account.listing.role,
        "firm": account.listing.firm,
        "killed": desk.exchange.is_killed(member),
        "live_orders": len(account.live),
        **desk.venue.fix.peers[member].describe(),
    }
