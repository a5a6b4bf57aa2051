"""Orders, cancels and replaces (D, F, G, AB and AC): each read, matched, and refused if need be.

Most come in runs of rows. A member's orders differ mostly in their ids, prices and sizes, so the rest of a
row is read in full only the first time that it is seen. Later commands are made from that first one.
"""

from collections.abc import Callable
from functools import partial
from typing import Final

from msgspec.structs import replace

from exchange.commands import Cancel, Command, NewOrder, Replace
from exchange.directory import Directory
from exchange.events import Event, Refused
from exchange.market import Exchange
from exchange.terms import AUCTION, Refusal
from gateway.config.model import MemberConfig
from gateway.fix.app.order_reading import find_target, needs_target, read_cancel, read_order, read_replace
from gateway.fix.app.reports import Reports
from gateway.fix.app.requests import Handler, failure
from gateway.fix.app.spread_reading import read_spread
from gateway.fix.dialect.echo import AMENDABLE_TAGS
from gateway.fix.fields import Fields
from gateway.fix.peer import Peer
from gateway.fix.shapes import Row
from gateway.sequencing.sequencer import Sequencer
from pimex._wire import tags

MAX_REMEMBERED: Final = 65_536
"""Of each type, for all members together. At the limit all are forgotten, and read again as they come."""
_LONGEST_REMEMBERED: Final = 400
_NEW: Final = ("D", "AB")
_READERS: Final[dict[str, Callable[[Exchange, MemberConfig, Fields], Command]]] = {
    "D": read_order,
    "AB": read_spread,
    "F": read_cancel,
    "G": read_replace,
    "AC": read_replace,
}


class Intake:
    def __init__(self, sequencer: Sequencer, reports: Reports) -> None:
        self._sequencer = sequencer
        self._exchange = sequencer.exchange
        self._reports = reports
        # By MsgType, and then by the rest of a row, which names the member and its version.
        self._firsts: dict[str, dict[str, Command]] = {msg_type: {} for msg_type in "DFG"}
        self._listed: Directory | None = None  # what those were read against
        self.handlers = {
            msg_type: Handler(partial(self._take, msg_type), partial(self._refuse, msg_type))
            for msg_type in _READERS
        }

    def take_run(self, peer: Peer, texts: list[str], rows: list[Row]) -> None:
        """They were read together, and so have the same time."""
        sequencer, firsts = self._sequencer, self._firsts
        if self._exchange.directory is not self._listed:
            self._forget()
        now = sequencer.clock.now()
        unheard: list[Event] = []
        for at, (msg_type, client_id, original_id, price, quantity, rest) in enumerate(rows):
            first = firsts[msg_type].get(rest)
            command: Command
            if type(first) is NewOrder and price > 0 and quantity > 0:
                command = replace(first, client_id=client_id, price=price, quantity=quantity)
            elif type(first) is Cancel:
                command = replace(first, client_id=client_id, original_id=original_id)
            elif type(first) is Replace and price > 0 and quantity > 0:
                command = replace(
                    first, client_id=client_id, original_id=original_id, price=price, quantity=quantity
                )
            else:
                sequencer.announce(unheard)
                unheard = []
                self._take_in_full(peer, msg_type, peer.read(msg_type, texts[at]), rest)
                now = sequencer.clock.now()
                continue
            events = sequencer.apply(command, now)
            unheard += events
            if events and type(events[-1]) is Refused:
                sequencer.announce(unheard)
                unheard = []
                self._refuse(
                    msg_type, peer, peer.read(msg_type, texts[at]), self._refusal(command, events[-1])
                )
        sequencer.announce(unheard)

    def _take_in_full(self, peer: Peer, msg_type: str, message: Fields, rest: str) -> None:
        try:
            command = self._read(msg_type, peer, message)
            if len(rest) <= _LONGEST_REMEMBERED and self._stands_for_others(command, message):
                if len(self._firsts[msg_type]) >= MAX_REMEMBERED:
                    self._forget()
                self._firsts[msg_type][rest] = command
            self._match(command, message)
        except Refusal as refusal:
            self._refuse(msg_type, peer, message, refusal)

    def _stands_for_others(self, command: Command, message: Fields) -> bool:
        if isinstance(command, NewOrder | Replace) and command.price is None:
            return False
        if isinstance(command, NewOrder):
            return True
        return AMENDABLE_TAGS.isdisjoint(message.values) and not needs_target(self._exchange, message)

    def _forget(self) -> None:
        self._listed = self._exchange.directory
        for firsts in self._firsts.values():
            firsts.clear()

    def _take(self, msg_type: str, peer: Peer, message: Fields) -> None:
        self._match(self._read(msg_type, peer, message), message)

    def _read(self, msg_type: str, peer: Peer, message: Fields) -> Command:
        try:
            return _READERS[msg_type](self._exchange, peer.member, message)
        except Refusal:
            raise
        except Exception:
            raise failure(peer) from None

    def _match(self, command: Command, message: Fields) -> None:
        if type(command) is Cancel and not AMENDABLE_TAGS.isdisjoint(message.values):
            self._reports.amending_cancel = message
        try:
            events = self._sequencer.submit(command)
        finally:
            self._reports.amending_cancel = None
        if events and type(events[-1]) is Refused:
            raise self._refusal(command, events[-1])

    def _refusal(self, command: Command, refused: Refused) -> Refusal:
        """A response that has lost its auction's id on the way is refused as an order in pennies."""
        text = refused.text
        if type(command) is NewOrder and command.auction is None and text.endswith(" tick"):
            running = self._exchange.directory.series[command.series].parked(AUCTION)
            if running:
                text += (
                    f"; to respond to the auction in this series send {tags.AuctionID}={running[0].auction}, "
                    "and check that your engine's dictionary does not drop that tag"
                )
        return Refusal(refused.code, text)

    def _refuse(self, msg_type: str, peer: Peer, message: Fields, refusal: Refusal) -> None:
        member, values, now = peer.member.id, message.values, self._sequencer.clock.now()
        if msg_type in _NEW:
            order = find_target(self._exchange, member, values[tags.ClOrdID], None)
            self._reports.refuse(peer, message, refusal, now, order)
        else:
            order = find_target(
                self._exchange, member, values.get(tags.OrigClOrdID), values.get(tags.OrderID)
            )
            self._reports.sessions[member].send("9", peer.dialect.cancel_reject(message, refusal, now, order))
