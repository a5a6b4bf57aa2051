"""What the routes share: the parts that they act on, lookups, and replies that wait for the journal."""

import asyncio
from typing import Final

from aiohttp import web

from exchange.commands import Command, Continue
from exchange.events import Event, Refused
from exchange.instruments import parse_instrument
from exchange.order import Order
from exchange.rulebook import Rulebook
from exchange.series import Series
from gateway.admin.chain import Chain
from gateway.admin.errors import ApiError, refused
from gateway.admin.guard import json_response
from gateway.admin.inputs import compact, path_name, whole_number
from gateway.admin.partitions import FORWARDED, Partitions
from gateway.admin.tape import Tape
from gateway.config.model import Config, Partition
from gateway.feed.udp import UdpFeed
from gateway.fix.acceptor import Acceptor
from gateway.sequencing.calendar import Calendar
from gateway.sequencing.sequencer import Sequencer

_POLL_SECONDS: Final = 0.01


class Api:
    def __init__(
        self,
        config: Config,
        sequencer: Sequencer,
        calendar: Calendar,
        fix: Acceptor,
        udp: UdpFeed,
        channels: dict[str, UdpFeed],
    ) -> None:
        self.calendar, self.fix, self.udp, self.channels = calendar, fix, udp, channels
        self.config = config
        self.sequencer = sequencer
        self.exchange = sequencer.exchange
        self.partitions = Partitions(config)
        self.tape = Tape(self.exchange.directory)
        self.sequencer.outlets.append(self.tape)
        self._chains: dict[str, Chain] = {}

    def series(self, request: web.Request) -> Series:
        series = self.exchange.directory.find_series(compact(path_name(request, "series")))
        if self.exchange.ledger.backlog.sweeping:  # or it could show a quote that can no longer trade
            self.sequencer.submit(Continue(series=series.symbol))
        return series

    def option_class(self, request: web.Request) -> Rulebook:
        return self.exchange.directory.find_class(path_name(request, "class"))

    def member(self, request: web.Request) -> str:
        member = self.exchange.ledger.account(path_name(request, "member")).id
        if member not in self.fix.sessions:
            raise refused("not-allowed", f"{member} quotes for a recorded market, and has no session")
        return member

    def order(self, request: web.Request) -> Order:
        order_id = whole_number("an order id", request.match_info["order"])
        order = self.exchange.ledger.orders.get(order_id)
        if order is None:
            raise refused("unknown-order", f"there is no live order {order_id}")
        return order

    def chain(self, rules: Rulebook) -> Chain:
        chain, day = self._chains.get(rules.symbol), self.exchange.day
        if chain is None or chain.rules is not rules or chain.expired_count != day.expired_count:
            chain = self._chains[rules.symbol] = Chain(rules, day)
        return chain

    def elsewhere(self, request: web.Request, symbol: str) -> Partition | None:
        """The other partition that trades this class or series, if the request may be passed to it."""
        directory = self.exchange.directory
        if FORWARDED in request.headers or symbol in directory.series or symbol in directory.classes:
            return None
        return self.partitions.others.get(directory.listing.elsewhere.get(parse_instrument(symbol).root, ""))

    async def wait_for_room(self) -> None:
        while self.sequencer.congested:
            await self.durable()

    async def submit(self, command: Command) -> list[Event]:
        """Applies a command, or raises its refusal. The events may leave only through `reply`."""
        await self.wait_for_room()
        return await self.checked(self.sequencer.submit(command))

    async def checked(self, events: list[Event]) -> list[Event]:
        if events and isinstance(last := events[-1], Refused):
            await self.durable()
            raise refused(last.code, last.text)
        return events

    async def wait_for_backlog(self) -> None:
        """Returns once the long jobs that have been asked for so far are done."""
        backlog = self.exchange.ledger.backlog
        jobs = set(backlog.jobs())
        while not jobs.isdisjoint(backlog.jobs()):
            await asyncio.sleep(_POLL_SECONDS)
            await self.durable()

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


API: Final = web.AppKey("api", Api)
