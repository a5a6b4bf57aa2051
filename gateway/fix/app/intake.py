"""Orders, cancels and replaces (D, F, G, AB and AC), gathered, then all read, matched and reported.

Three short loops suit the processor's caches better than one long one, and save a third of the time. The
outcome is the same, because each request keeps its arrival time, and the sequencer runs what is gathered
before it does anything else (`Sequencer.defer`).
"""

from functools import partial
from typing import Final

from exchange.commands import Command, NewOrder
from exchange.events import Event, Refused
from exchange.order import Order
from exchange.terms import AUCTION, Refusal
from gateway.fix.app.order_reading import find_target, needs_target, read_cancel, read_order, read_replace
from gateway.fix.app.reports import Reports
from gateway.fix.app.requests import Handler, failure
from gateway.fix.app.spread_reading import read_spread
from gateway.fix.fields import Fields
from gateway.fix.peer import Peer
from gateway.sequencing.sequencer import Sequencer
from pimex._wire import tags

GATHERED_TYPES: Final = frozenset(("D", "F", "G", "AB", "AC"))
_NEW: Final = ("D", "AB")
MAX_GATHERED: Final = 125


class _Request:
    def __init__(self, peer: Peer, msg_type: str, message: Fields, time: int) -> None:
        self.peer = peer
        self.msg_type = msg_type
        self.message = message
        self.time = time
        self.needs_order = False  # to be read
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
        # Reading comes before matching, so a request that must see its order has to be first in its round.
        needs_order = msg_type not in _NEW and needs_target(self._exchange, msg_type, message)
        if needs_order:
            self._run_stages()
        if not self._gathered:
            self._sequencer.defer(self._run_stages)
        request = _Request(peer, msg_type, message, self._now())
        request.needs_order = needs_order
        self._gathered.append(request)
        if len(self._gathered) >= MAX_GATHERED:
            self._run_stages()

    def _run_stages(self) -> None:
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
            elif request.msg_type == "AB":
                request.command = read_spread(self._exchange, member, message)
            elif request.msg_type == "F":
                request.command = read_cancel(self._exchange, member, message, request.needs_order)
            else:
                request.command = read_replace(self._exchange, member, message, request.needs_order)
        except Refusal as refusal:
            request.refusal = refusal.with_traceback(None)  # a traceback would make a reference cycle
        except Exception:
            request.refusal = failure(request.peer)

    def _match(self, request: _Request) -> None:
        if request.command is not None:
            events = request.events = self._sequencer.apply(request.command, request.time)
            last = events[-1] if events else None
            if type(last) is not Refused:
                return
            request.refusal = Refusal(last.code, last.text + self._hint(request.command, last))
        member, values = request.peer.member.id, request.message.values
        if request.msg_type in _NEW:
            request.target = find_target(self._exchange, member, values[tags.ClOrdID], None)
        else:
            original_id, order_id = values.get(tags.OrigClOrdID), values.get(tags.OrderID)
            request.target = find_target(self._exchange, member, original_id, order_id)

    def _hint(self, command: Command, refused: Refused) -> str:
        """A response that has lost its auction's id on the way is refused as an order in pennies."""
        if type(command) is not NewOrder or command.auction is not None or not refused.text.endswith(" tick"):
            return ""
        running = self._exchange.directory.series[command.series].parked(AUCTION)
        if not running:
            return ""
        return (
            f"; to respond to the auction in this series send {tags.AuctionID}={running[0].auction}, "
            "and check that your engine's dictionary does not drop that tag"
        )

    def _report(self, request: _Request) -> None:
        reports, peer, message = self._reports, request.peer, request.message
        if request.events is not None:
            reports.cancel_request = message if request.msg_type == "F" else None
            self._sequencer.announce(request.events)
            reports.cancel_request = None
        if request.refusal is None:
            return
        if request.msg_type in _NEW:
            reports.refuse(peer, message, request.refusal, request.time, request.target)
        else:
            reject = peer.dialect.cancel_reject(message, request.refusal, request.time, request.target)
            reports.sessions[peer.member.id].send("9", reject)
