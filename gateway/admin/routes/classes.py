"""The classes: what is listed, their settings, and the standing of their quoters."""

import asyncio
from typing import Final

import msgspec
from aiohttp import web

from exchange.commands import Adjust, AssignQuoter, Command, Reenter, SetPresence, SignOn
from exchange.rulebooks.base import Rulebook
from gateway.admin.desk import DESK, Desk
from gateway.admin.errors import ApiError, bad_request
from gateway.admin.guard import public
from gateway.admin.inputs import Body, Integer, Name, read_body
from gateway.admin.partitions import FORWARDED
from gateway.admin.views import View
from gateway.config.model import Partition

routes = web.RouteTableDef()

_MAX_SETTINGS: Final = 100
_Settings = dict[Name, bool | Integer | Name]
_MEMBER_COMMANDS: Final[dict[str, type[AssignQuoter | SetPresence | SignOn]]] = {
    "quoters": AssignQuoter,
    "presence": SetPresence,
    "wheel": SignOn,
}


class _Listed(msgspec.Struct):
    classes: list[View]


@routes.get("/api/classes")
@public
async def all_classes(request: web.Request) -> web.Response:
    desk = request.app[DESK]
    others = [] if FORWARDED in request.headers else desk.partitions.others.values()
    theirs = await asyncio.gather(*(_classes_of(desk, partition) for partition in others))
    ours = [_summary(desk, rules) for rules in desk.exchange.directory.classes.values()]
    return await desk.reply({"classes": ours + [view for views in theirs for view in views]})


@routes.get("/api/classes/{class}")
async def one_class(request: web.Request) -> web.Response:
    desk = request.app[DESK]
    return await desk.reply(_class_view(desk, desk.option_class(request)))


@routes.patch("/api/classes/{class}")
async def adjust(request: web.Request) -> web.Response:
    desk = request.app[DESK]
    rules, settings = desk.option_class(request), await read_body(request, _Settings)
    if not 0 < len(settings) <= _MAX_SETTINGS:
        raise bad_request(f"give the settings to change, at most {_MAX_SETTINGS}")
    return await _operate(desk, rules, Adjust(rules.symbol, settings))


@routes.put("/api/classes/{class}/{standing:quoters|presence|wheel}/{member}")
@routes.delete("/api/classes/{class}/{standing:quoters|presence|wheel}/{member}")
async def set_standing(request: web.Request) -> web.Response:
    """PUT assigns a quoter, marks it present or signs it on; DELETE does the opposite."""
    desk, command = request.app[DESK], _MEMBER_COMMANDS[request.match_info["standing"]]
    rules, _ = desk.option_class(request), await read_body(request, Body)
    return await _operate(desk, rules, command(rules.symbol, desk.member(request), request.method == "PUT"))


@routes.post("/api/classes/{class}/reenter/{member}")
async def reenter(request: web.Request) -> web.Response:
    desk = request.app[DESK]
    rules = desk.option_class(request)
    return await _operate(desk, rules, Reenter(rules.symbol, desk.member(request)))


async def _operate(desk: Desk, rules: Rulebook, command: Command) -> web.Response:
    await desk.submit(command)
    return await desk.reply(_class_view(desk, rules))


def _summary(desk: Desk, rules: Rulebook) -> View:
    return {
        "class": rules.symbol,
        "rules": rules.name,
        "status": desk.exchange.directory.class_status(rules),
        "series": len(rules.series),
        "partition": desk.config.partition.name if desk.config.partition else None,
    }


def _class_view(desk: Desk, rules: Rulebook) -> View:
    quoters = sorted(rules.quoters())
    return _summary(desk, rules) | {
        "lead": rules.lead or None,
        "quoters": quoters,
        "stopped": [member for member in quoters if rules.risk and rules.risk.stopped(member)],
        "settings": rules.describe(),
    }


async def _classes_of(desk: Desk, partition: Partition) -> list[View]:
    try:
        _, body = await desk.partitions.fetch(partition, "/api/classes")
        views = msgspec.json.decode(body, type=_Listed).classes
    except (ApiError, msgspec.DecodeError):
        views = [
            {"class": symbol, "rules": None, "status": "down", "series": None} for symbol in partition.classes
        ]
    return [view | {"partition": partition.name, "url": desk.partitions.url(partition)} for view in views]
