"""A member's FIX messages, from the message log: a page at a time, or as a file."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from datetime import datetime
from typing import Final, get_args

from aiohttp import web

from gateway.admin.api import API, Api
from gateway.admin.errors import bad_request
from gateway.admin.inputs import MAX_INTEGER, MAX_PAGE, query_number
from gateway.admin.views import View
from gateway.fix import recent
from gateway.fix.message_log import layout
from gateway.fix.message_log.entry import Entry
from gateway.fix.message_log.kinds import Kind, kind_of, value_of
from gateway.fix.message_log.masking import mask
from gateway.fix.message_log.reading import newest_first
from pimex._wire import tags

routes = web.RouteTableDef()

MAX_SEARCHED: Final = 200_000
"""Messages looked at for one answer."""
MAX_DOWNLOAD_BYTES: Final = 16_777_216
MAX_RAW_CHARACTERS: Final = 4096

_SLICE_SECONDS: Final = 0.001
_LANES: Final = {
    "refusal": (layout.REFUSALS, layout.IGNORED),
    "broadcast": (layout.ROUTINE,),
    "heartbeat": (layout.ROUTINE,),
    "other": (layout.ORDERS,),
}


class _Search:
    """The messages that a request's query selects, newest first."""

    def __init__(self, request: web.Request) -> None:
        self._api, query = request.app[API], request.query
        self.member = self._api.member(request)
        self.stopped_at: int | None = None  # the `before` that carries on, if there is more
        self._kinds = set(filter(None, query.get("kinds", ",".join(get_args(Kind))).split(",")))
        if not self._kinds <= _LANES.keys():
            raise bad_request(f"kinds must be among {', '.join(_LANES)}, with commas between")
        self._words = query.get("search", "")[:200].lower().split()
        self._after = query_number(request, "after", 0) if "after" in query else -1
        self._before = query_number(request, "before", MAX_INTEGER)
        recorder = self._api.fix.recorder
        recorder.write()
        self.newest = recorder.files.position - 1 if recorder.files else None
        if self.newest is not None:  # what comes during the search belongs to the next one
            self._before = min(self._before, self.newest + 1)

    async def run(self) -> AsyncIterator[Entry]:
        paused = time.perf_counter()
        for count, entry in enumerate(self._entries()):
            if entry.position <= self._after:
                break
            self.stopped_at = entry.position + 1
            if count >= MAX_SEARCHED:
                return
            if entry.kind in self._kinds and self._has_words(entry):
                yield entry
            if time.perf_counter() - paused > _SLICE_SECONDS:  # matching must not wait for a search
                await asyncio.sleep(0)
                paused = time.perf_counter()
        self.stopped_at = None

    def _entries(self) -> Iterable[Entry]:
        recorder = self._api.fix.recorder
        if recorder.files is None:
            return (each for each in _remembered(self._api, self.member) if each.position < self._before)
        lanes = {lane for kind in self._kinds for lane in _LANES[kind]}
        files = recorder.files.files_of(self.member, self._after)
        return newest_first((file for file in files if file.lane in lanes), self._before)

    def _has_words(self, entry: Entry) -> bool:
        if not self._words:
            return True
        text = f"{entry.type_name} {entry.note} {entry.text}".replace("\x01", "|").lower()
        return all(word in text for word in self._words)


@routes.get("/api/members/{member}/log")
async def message_log(request: web.Request) -> web.Response:
    api, search, limit = request.app[API], _Search(request), query_number(request, "limit", 100, MAX_PAGE)
    found: list[View] = []
    async for entry in search.run():
        if len(found) == limit:
            break
        found.append(_view(entry))
    older, newest = (None if each is None else str(each) for each in (search.stopped_at, search.newest))
    return await api.reply({"messages": found[::-1], "older": older, "newest": newest})


@routes.get("/api/members/{member}/log.txt")
async def download_message_log(request: web.Request) -> web.Response:
    search, lines, size = _Search(request), [], 0
    async for entry in search.run():
        lines.append(entry.raw_line() + "\n")
        if (size := size + len(lines[-1])) > MAX_DOWNLOAD_BYTES:
            break
    if search.stopped_at is not None:
        lines.append("# Older messages are left out; `pimex log --raw` prints them all.\n")
    await request.app[API].durable()
    return web.Response(text="".join(reversed(lines)))


def _view(entry: Entry) -> View:
    return {
        "id": str(entry.position),  # too large for a number in JavaScript
        "time": entry.iso_time,
        "direction": entry.direction,
        "type": entry.msg_type,
        "name": entry.type_name,
        "kind": entry.kind,
        "reason": entry.reason,
        "note": entry.note,
        "raw": entry.text[:MAX_RAW_CHARACTERS],
        "fields": entry.fields(recent.MAX_CHARACTERS),
        "truncated": len(entry.text) > recent.MAX_CHARACTERS,
    }


def _remembered(api: Api, member: str) -> list[Entry]:
    """With the log turned off: the session's last messages, newest first, timed by their SendingTime."""
    entries = []
    for position, message in enumerate(api.fix.sessions[member].history):
        outbound = isinstance(message, bytes)
        text = message.decode("latin-1") if isinstance(message, bytes) else mask(message)
        msg_type = value_of(text, tags.MsgType)
        try:
            sent = round(datetime.fromisoformat(value_of(text, tags.SendingTime) + "Z").timestamp() * 1e6)
        except ValueError:
            sent = 0
        kind = kind_of(msg_type, text, outbound)
        entries.append(Entry(sent * 1000, position, member, outbound, msg_type, kind, text, ""))
    return entries[::-1]
