"""Orders, cancels and replaces (D, F and G), gathered and taken in stages: all are read, matched, reported.

Each stage is a short loop that the processor's caches and branch predictors can hold, which one order's
whole path is not; this alone saves a third of the time. No one can tell, because each keeps the time at which
it came, and all else makes the intake catch up first: another message, whatever the session layer does, any
other command, and the end of a batch.
"""

from functools import partial
from typing import Final

import structlog

from exchange.commands import Command
from exchange.events import Event, Refused
from exchange.order import Order
from exchange.terms import Refusal
from gateway.fix.app.order_reading import needs_target, read_cancel, read_order, read_replace
from gateway.fix.app.reports import Reports
from gateway.fix.app.requests import Handler
from gateway.fix.fields import Fields
from gateway.fix.peer import Peer
from gateway.sequencer import Sequencer

GATHERED_TYPES: Final = frozenset("DFG")
MAX_GATHERED: Final = 125


class _Request:
    __slots__ = ("command", "events", "message", "msg_type", "peer", "refusal", "target", "time")

    def __init__(self, peer: Peer, msg_type: str, message: Fields, time: int) -> None:
        self.peer = peer
        self.msg_type = msg_type
        self.message = message
        self.time = time
        self.command: Command | None = None
        self.events: list[Event] | None = None
        self.refusal: Refusal | None = None
        self.target: Order | None = None  # of a refused cancel or replace, as it then stood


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
        if msg_type != "D" and needs_target(self._exchange, msg_type, message):
            self.catch_up()
        if not self._gathered:
            self._sequencer.defer(self.catch_up)
        self._gathered.append(_Request(peer, msg_type, message, self._now()))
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
                request.command = read_cancel(self._exchange, member, message.values)
            else:
                request.command = read_replace(self._exchange, member, message.values)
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
            if type(last) is Refused:
                request.refusal, request.target = Refusal(last.code, last.text), last.order
        elif request.msg_type != "D":
            request.target = self._exchange.find_order(request.peer.member.id, request.message.values[41])

    def _report(self, request: _Request) -> None:
        if request.events is not None:
            self._sequencer.announce(request.events)
        if request.refusal is None:
            return
        peer, values = request.peer, request.message.values
        if request.msg_type == "D":
            self._reports.refuse(peer, values, request.refusal, request.time)
        else:
            self._reports.refuse_change(peer, values, request.refusal, request.time, request.target)
