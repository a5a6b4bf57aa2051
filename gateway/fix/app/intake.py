"""New orders (D), gathered and taken a stage at a time: all are read, then matched, then reported.

Each stage is a short loop that the processor's caches and branch predictors can hold, which one order's
whole path is not; this alone saves a third of the time. No one can tell, because each keeps the time at which
it came, and all else makes the intake catch up first: another message, whatever the session layer does, any
other command, and the end of a batch.
"""

from typing import Final

import structlog

from exchange.commands import NewOrder
from exchange.events import Event, Refused
from exchange.terms import Refusal
from gateway.fix.app.order_reading import read_order
from gateway.fix.app.reports import Reports
from gateway.fix.app.requests import Handler
from gateway.fix.fields import Fields
from gateway.fix.peer import Peer
from gateway.sequencer import Sequencer

MAX_GATHERED: Final = 125


class Intake:
    def __init__(self, sequencer: Sequencer, reports: Reports) -> None:
        self._sequencer = sequencer
        self._reports = reports
        self._peers: list[Peer] = []
        self._orders: list[Fields] = []
        self._times: list[int] = []
        self._now = sequencer.clock.now
        self.handlers = {"D": Handler(self.add, self._refuse)}

    def add(self, peer: Peer, message: Fields) -> None:
        if not self._peers:
            self._sequencer.defer(self.catch_up)
        self._peers.append(peer)
        self._orders.append(message)
        self._times.append(self._now())
        if len(self._orders) >= MAX_GATHERED:
            self.catch_up()

    def catch_up(self) -> None:
        if not self._orders:
            return
        peers, orders, times, sequencer = self._peers, self._orders, self._times, self._sequencer
        self._peers, self._orders, self._times = [], [], []
        try:
            commands = [self._read(peers[at], order) for at, order in enumerate(orders)]
            outcomes = [
                sequencer.apply(each, times[at]) if isinstance(each, NewOrder) else each
                for at, each in enumerate(commands)
            ]
            for at, outcome in enumerate(outcomes):
                self._report(peers[at], orders[at], times[at], outcome)
        except Exception as error:
            # Their sequence numbers are counted, so none of these may be journaled without its answer.
            sequencer.fail(error)
            raise

    def _refuse(self, peer: Peer, message: Fields, refusal: Refusal) -> None:
        self._reports.refuse(peer, message.values, refusal, self._now())

    def _read(self, peer: Peer, order: Fields) -> NewOrder | Refusal:
        try:
            return read_order(self._sequencer.exchange, peer.member, order)
        except Refusal as refusal:
            return refusal
        except Exception:
            # The market is untouched, so no one else need suffer.
            structlog.get_logger().exception("failed on an order", member=peer.member.id)
            return Refusal("rule", "the exchange failed on this message")

    def _report(self, peer: Peer, order: Fields, time: int, outcome: list[Event] | Refusal) -> None:
        if isinstance(outcome, Refusal):
            self._reports.refuse(peer, order.values, outcome, time)
            return
        self._sequencer.announce(outcome)
        last = outcome[-1]
        if type(last) is Refused:
            self._reports.refuse(peer, order.values, Refusal(last.code, last.text), time)
