"""The regulator's reports, from the journal."""

from typing import Final

from aiohttp import web

from exchange.commands import Tick
from gateway.admin.api import API
from gateway.admin.inputs import query_options
from gateway.admin.report_runner import ReportRunner

routes = web.RouteTableDef()

RUNNER: Final = web.AppKey("reports", ReportRunner)
DATE_OPTION: Final = (r"[0-9]{4}-[0-9]{2}-[0-9]{2}", "a date such as 2030-01-07")

_NAME: Final = (r"[ -~]{1,128}", "at most 128 printable ASCII characters")
_QUOTING: Final = {
    "format": ("json|csv", "json or csv"),
    "month": (r"[0-9]{4}-(0[1-9]|1[0-2])", "a month such as 2030-01"),
    "date": DATE_OPTION,
    "class": _NAME,
    "member": _NAME,
}
_PILOT: Final = _QUOTING | {"series": _NAME}
_LISTS: Final = _PILOT | {"last": (r"[1-9][0-9]{0,4}", "from 1 to 99999")}


@routes.get("/api/reports/{kind:pilot|quoting|surveillance|trades}")
async def report(request: web.Request) -> web.Response:
    api, kind = request.app[API], request.match_info["kind"]
    options = {"format": "json"}
    if kind == "quoting":
        options |= query_options(request, _QUOTING)
        # This report runs up to the present, which a journal on NATS shows only by its last command.
        await api.submit(Tick())
    elif kind == "pilot":
        options |= query_options(request, _PILOT)
    else:
        options |= query_options(request, _LISTS)
    await api.durable()
    body = await request.app[RUNNER].run(kind, options)
    # The child may have read a batch that was written but not yet synced.
    await api.durable()
    content_type = "text/csv" if options["format"] == "csv" else "application/json"
    return web.Response(body=body, content_type=content_type, charset="utf-8")
