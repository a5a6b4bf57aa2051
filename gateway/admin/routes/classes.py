"""The classes: what is listed, their settings, and the standing of their quoters."""

import asyncio
from typing import Final

import msgspec
from aiohttp import web

from exchange.commands import Adjust, AssignQuoter, Command, Reenter, SetPresence, SignOn
from exchange.rulebook import Rulebook
from gateway.admin.api import API, Api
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
    api = request.app[API]
    others = [] if FORWARDED in request.headers else api.partitions.others.values()
    theirs = await asyncio.gather(*(_classes_of(api, partition) for partition in others))
    ours = [_summary(api, rules) for rules in api.exchange.directory.classes.values()]
    return await api.reply({"classes": ours + [view for views in theirs for view in views]})


@routes.get("/api/classes/{class}")
async def one_class(request: web.Request) -> web.Response:
    api = request.app[API]
    return await api.reply(_class_view(api, api.option_class(request)))


@routes.patch("/api/classes/{class}")
async def adjust(request: web.Request) -> web.Response:
    api = request.app[API]
    rules, settings = api.option_class(request), await read_body(request, _Settings)
    if not 0 < len(settings) <= _MAX_SETTINGS:
        raise bad_request(f"give the settings to change, at most {_MAX_SETTINGS}")
    return await _operate(api, rules, Adjust(rules.symbol, settings))


@routes.put("/api/classes/{class}/{standing:quoters|presence|wheel}/{member}")
@routes.delete("/api/classes/{class}/{standing:quoters|presence|wheel}/{member}")
async def set_standing(request: web.Request) -> web.Response:
    """PUT assigns a quoter, marks it present or signs it on; DELETE does the opposite."""
    api, command = request.app[API], _MEMBER_COMMANDS[request.match_info["standing"]]
    rules, _ = api.option_class(request), await read_body(request, Body)
    return await _operate(api, rules, command(rules.symbol, api.member(request), request.method == "PUT"))


@routes.post("/api/classes/{class}/reenter/{member}")
async def reenter(request: web.Request) -> web.Response:
    api = request.app[API]
    rules = api.option_class(request)
    return await _operate(api, rules, Reenter(rules.symbol, api.member(request)))


async def _operate(api: Api, rules: Rulebook, command: Command) -> web.Response:
    await api.submit(command)
    return await api.reply(_class_view(api, rules))


def _summary(api: Api, rules: Rulebook) -> View:
    return {
        "class": rules.symbol,
        "rules": rules.name,
        "status": api.exchange.directory.class_status(rules),
        "series": api.chain(rules).size,
        "partition": api.config.partition.name if api.config.partition else None,
    }


def _class_view(api: Api, rules: Rulebook) -> View:
    quoters = sorted(rules.quoters())
    return _summary(api, rules) | {
        "lead": rules.lead or None,
        "quoters": quoters,
        "stopped": [member for member in quoters if rules.risk and rules.risk.stopped(member)],
        "settings": rules.describe(),
    }


async def _classes_of(api: Api, partition: Partition) -> list[View]:
    try:
        _, body = await api.partitions.fetch(partition, "/api/classes")
        views = msgspec.json.decode(body, type=_Listed).classes
    except (ApiError, msgspec.DecodeError):
        views = [
            {"class": symbol, "rules": None, "status": "down", "series": None} for symbol in partition.classes
        ]
    return [view | {"partition": partition.name, "url": api.partitions.url(partition)} for view in views]
