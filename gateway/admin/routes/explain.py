"""An order's story, from the journal. It names other members' interest, so it needs the token."""

from typing import Final

from aiohttp import web

from exchange.terms import MAX_ID_LENGTH
from gateway.admin.api import API
from gateway.admin.errors import ApiError, bad_request
from gateway.admin.inputs import query_options
from gateway.admin.routes.reports import DATE_OPTION, RUNNER
from gateway.reports import NOT_FOUND

routes = web.RouteTableDef()

_OPTIONS: Final = {"date": DATE_OPTION}


@routes.get("/api/members/{member}/orders/{clordid:.+}/explain")
async def explain(request: web.Request) -> web.Response:
    api = request.app[API]
    member, client_id = api.member(request), request.match_info["clordid"]
    # An id that was refused for its length has a story too.
    if len(client_id) > 8 * MAX_ID_LENGTH or "\0" in client_id:
        raise bad_request(f"a ClOrdID to explain has at most {8 * MAX_ID_LENGTH} characters, and no NUL")
    options = {"format": "json"} | query_options(request, _OPTIONS)
    await api.durable()
    try:
        body = await request.app[RUNNER].explain(member, client_id, options)
    except ApiError as error:
        if str(error).startswith(NOT_FOUND):
            raise ApiError(404, "unknown-order", str(error)) from None
        raise
    # The child may have read a batch that was written but not yet synced.
    await api.durable()
    return web.Response(body=body, content_type="application/json", charset="utf-8")
