"""The members: their sessions, their messages and live orders, and the kill switch."""

import asyncio
from itertools import islice
from typing import Final

import msgspec
from aiohttp import web

from exchange.commands import KillSwitch
from gateway.admin.api import API, Api
from gateway.admin.inputs import MAX_PAGE, Body, query_number, read_body
from gateway.admin.views import View, order_view
from gateway.fix import recent

routes = web.RouteTableDef()

_BYTES_AT_A_TIME: Final = 2_000


@routes.get("/api/members")
async def all_members(request: web.Request) -> web.Response:
    api = request.app[API]
    return await api.reply({"members": [_member_view(api, member) for member in api.fix.sessions]})


@routes.get("/api/members/{member}")
async def one_member(request: web.Request) -> web.Response:
    api = request.app[API]
    return await api.reply(_member_view(api, api.member(request)))


@routes.get("/api/members/{member}/messages")
async def messages(request: web.Request) -> web.Response:
    api = request.app[API]
    history = list(api.fix.sessions[api.member(request)].history)
    most = query_number(request, "bytes", recent.MAX_MESSAGES * recent.MAX_CHARACTERS)
    decoded, read, paused_at = [], 0, 0
    while history and read < most:
        message = history.pop()
        read += min(len(message), recent.MAX_CHARACTERS)
        decoded.append(msgspec.Raw(msgspec.json.encode(recent.decode(message))))
        # A hundred mass quotes take long enough to make an auction end late.
        if read - paused_at > _BYTES_AT_A_TIME:
            paused_at = read
            await asyncio.sleep(0)
    return await api.reply({"messages": decoded[::-1]})


@routes.get("/api/members/{member}/orders")
async def live_orders(request: web.Request) -> web.Response:
    api = request.app[API]
    live = api.exchange.ledger.account(api.member(request)).live
    newest = islice(reversed(live.values()), query_number(request, "limit", 100, MAX_PAGE))
    return await api.reply({"total": len(live), "orders": [order_view(order) for order in newest]})


@routes.post("/api/members/{member}/{switch:kill|restore}")
async def kill_switch(request: web.Request) -> web.Response:
    api = request.app[API]
    member, _ = api.member(request), await read_body(request, Body)
    await api.submit(KillSwitch(member, request.match_info["switch"] == "kill"))
    await api.wait_for_backlog()
    return await api.reply(_member_view(api, member))


@routes.post("/api/members/{member}/disconnect")
async def disconnect(request: web.Request) -> web.Response:
    api = request.app[API]
    member, _ = api.member(request), await read_body(request, Body)
    api.fix.sessions[member].expel("disconnected by the operator")
    await api.wait_for_backlog()
    return await api.reply(_member_view(api, member))


def _member_view(api: Api, member: str) -> View:
    account = api.exchange.ledger.account(member)
    return {
        "member": member,
        "role": account.role,
        "firm": account.firm,
        "killed": api.exchange.is_killed(member),
        "live_orders": len(account.live),
        **api.fix.sessions[member].describe(),
    }
