"""Orders, cancels and replaces (D, F and G), gathered and taken in stages: all are read, matched, reported.

Each stage is a short loop that the processor's caches and branch predictors can hold, which one order's
whole path is not; this alone saves a third of the time. No one can tell, because each keeps the time at which
it came, and all else makes the intake catch up first: another message, whatever the session layer does, any
other command, and the end of a batch.
"""

from functools import partial
from typing import Final

import structlog

from exchange.commands import Command, NewOrder
from exchange.events import Event, Refused
from exchange.order import Order
from exchange.terms import AUCTION, Refusal
from gateway.fix.app.order_reading import (
    AUCTION_ID,
    find_target,
    needs_target,
    read_cancel,
    read_order,
    read_replace,
)
from gateway.fix.app.reports import Reports
from gateway.fix.app.requests import Handler
from gateway.fix.fields import Fields
from gateway.fix.peer import Peer
from gateway.sequencing.sequencer import Sequencer

GATHERED_TYPES: Final = frozenset("DFG")
MAX_GATHERED: Final = 125


class _Request:
    __slots__ = ("command", "events", "looks", "message", "msg_type", "peer", "refusal", "target", "time")

    def __init__(self, peer: Peer, msg_type: str, message: Fields, time: int) -> None:
        self.peer = peer
        self.msg_type = msg_type
        self.message = message
        self.time = time
        self.looks = False  # whether reading it takes a look at its order
        self.command: Command | None = None
        self.events: list[Event] | None = None
        self.refusal: Refusal | None = None
        self.target: Order | None = None  # the order that a refused request names, as it then stood


class Intake:
    def __init__(self, sequencer: Sequencer, reports: Reports) -> None:
        self._sequencer = sequencer
        self._exchange = sequencer.exchange
        self._reports = reports
        self._gathered: list[_Request] = []
        self._now = sequencer.clock.now
        self.handlers = {
            msg_type: Handler(partial(self.add, msg_type), partial(self._refuse, msg_type))
            for msg_type in GATHERED_TYPES
        }

    def add(self, msg_type: str, peer: Peer, message: Fields) -> None:
        # Only the first of those gathered is read with the market as it will find it.
        looks = msg_type != "D" and needs_target(self._exchange, msg_type, message)
        if looks:
            self.catch_up()
        if not self._gathered:
            self._sequencer.defer(self.catch_up)
        request = _Request(peer, msg_type, message, self._now())
        request.looks = looks
        self._gathered.append(request)
        if len(self._gathered) >= MAX_GATHERED:
            self.catch_up()

    def catch_up(self) -> None:
        if not self._gathered:
            return
        requests, self._gathered = self._gathered, []
        try:
            for request in requests:
                self._read(request)
            for request in requests:
                self._match(request)
            for request in requests:
                self._report(request)
        except Exception as error:
            # Their sequence numbers are counted, so none of these may be journaled without its answer.
            self._sequencer.fail(error)
            raise

    def _refuse(self, msg_type: str, peer: Peer, message: Fields, refusal: Refusal) -> None:
        request = _Request(peer, msg_type, message, self._now())
        request.refusal = refusal
        self._match(request)
        self._report(request)

    def _read(self, request: _Request) -> None:
        member, message = request.peer.member, request.message
        try:
            if request.msg_type == "D":
                request.command = read_order(self._exchange, member, message)
            elif request.msg_type == "F":
                request.command = read_cancel(self._exchange, member, message, request.looks)
            else:
                request.command = read_replace(self._exchange, member, message, request.looks)
        except Refusal as refusal:
            request.refusal = refusal.with_traceback(None)  # which would lead back here, and make a cycle
        except Exception:
            # The market is untouched, so no one else need suffer.
            structlog.get_logger().exception("failed on an order", member=member.id)
            request.refusal = Refusal("rule", "the exchange failed on this message")

    def _match(self, request: _Request) -> None:
        if request.command is not None:
            events = request.events = self._sequencer.apply(request.command, request.time)
            last = events[-1] if events else None
            if type(last) is not Refused:
                return
            request.refusal = Refusal(last.code, last.text + self._hint(request.command, last))
        member, values = request.peer.member.id, request.message.values
        if request.msg_type == "D":
            request.target = find_target(self._exchange, member, values[11], None)
        else:
            request.target = find_target(self._exchange, member, values.get(41), values.get(37))

    def _hint(self, command: Command, refused: Refused) -> str:
        """A response that has lost its auction's id on the way is refused as an order in pennies."""
        if type(command) is not NewOrder or command.auction is not None or not refused.text.endswith(" tick"):
            return ""
        running = self._exchange.directory.series[command.series].parked(AUCTION)
        if not running:
            return ""
        return (
            f"; to respond to the auction in this series send {AUCTION_ID}={running[0].auction}, "
            "and check that your engine's dictionary does not drop that tag"
        )

    def _report(self, request: _Request) -> None:
        reports, message = self._reports, request.message
        if request.events is not None:
            reports.cancel_request = message if request.msg_type == "F" else None
            self._sequencer.announce(request.events)
            reports.cancel_request = None
        if request.refusal is None:
            return
        if request.msg_type == "D":
            reports.refuse(request.peer, message, request.refusal, request.time, request.target)
        else:
            reports.refuse_change(request.peer, message, request.refusal, request.time, request.target)
