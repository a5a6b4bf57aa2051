"""The operator's desk: what a route needs of the venue, under the rule that nothing leaves undurable."""

from typing import TYPE_CHECKING, Final

from aiohttp import web

from exchange.commands import Command
from exchange.events import Event, Refused
from exchange.rulebooks.base import Rulebook
from exchange.series import Series
from gateway.admin.errors import ApiError, refused
from gateway.admin.guard import json_response
from gateway.admin.inputs import compact, path_name

if TYPE_CHECKING:
    from gateway.venue import Venue


class Desk:
    def __init__(self, venue: "Venue") -> None:
        self.venue = venue
        self.config = venue.config
        self.sequencer = venue.sequencer
        self.exchange = venue.sequencer.exchange

    def series(self, request: web.Request) -> Series:
        return self.exchange.directory.find_series(compact(path_name(request, "series")))

    def option_class(self, request: web.Request) -> Rulebook:
        return self.exchange.directory.find_class(path_name(request, "class"))

    def member(self, request: web.Request) -> str:
        return self.exchange.ledger.account(path_name(request, "member")).listing.id

    async def room(self) -> None:
        """Waits until the sequencer may take another command."""
        while self.sequencer.congested:
            await self.durable()

    async def submit(self, command: Command) -> list[Event]:
        """Applies a command, or raises its refusal. The events may leave only through `reply`."""
        await self.room()
        return await self.checked(self.sequencer.submit(command))

    async def checked(self, events: list[Event]) -> list[Event]:
        if events and isinstance(last := events[-1], Refused):
            await self.durable()
            raise refused(last.code, last.text)
        return events

    async def reply(self, view: object) -> web.Response:
        """Encodes the view as things stand, and answers once all that it shows is durable and sent."""
        response = json_response(view)
        await self.durable()
        return response

    async def durable(self) -> None:
        try:
            await self.sequencer.durable()
        except Exception as error:
            raise ApiError(503, "stopped", "trading has stopped; the log has the cause") from error


DESK: Final = web.AppKey("desk", Desk)
