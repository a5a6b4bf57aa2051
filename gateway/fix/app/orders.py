"""Status requests, crosses and mass cancels (H, s, As and q). `Reports` tells what the market then does."""

from typing import Final

from exchange.commands import MassCancel
from exchange.events import MassCancelled
from exchange.terms import Refusal
from gateway.fix.app.broadcasts import news
from gateway.fix.app.instruments import names_class, read_selection, read_symbol
from gateway.fix.app.order_reading import cross_sides, find_target, optional_side, read_cross, unknown_order
from gateway.fix.app.reports import Reports
from gateway.fix.app.requests import NOT_LISTED, Handler, business_reject, submit
from gateway.fix.app.spread_reading import read_spread_cross
from gateway.fix.dialect.base import SPREAD_TYPES
from gateway.fix.dialect.echo import INSTRUMENT_TAGS
from gateway.fix.dialect.values import body, tags_named
from gateway.fix.fields import Fields, Values
from gateway.fix.peer import Peer
from gateway.sequencing.sequencer import Sequencer
from pimex._wire import tags
from pimex._wire.timestamps import format_timestamp

_USE_AN_ID: Final = frozenset((*"DFGsq", *SPREAD_TYPES))
_MASS_CANCEL: Final = tags_named("ClOrdID SecondaryClOrdID MassCancelRequestType Symbol")
_ECHOED: Final = (
    *_MASS_CANCEL,
    *sorted(INSTRUMENT_TAGS),
    *tags_named("UnderlyingSymbol UnderlyingSecurityID Side"),
)
_FOR_SECURITY: Final = "1"
_FOR_UNDERLYING: Final = "2"
_FOR_ALL: Final = "7"


class Orders:
    def __init__(self, sequencer: Sequencer, reports: Reports) -> None:
        self._sequencer = sequencer
        self._exchange = sequencer.exchange
        self._reports = reports
        self._mass_cancels: dict[str, tuple[Peer, Fields]] = {}  # by member, until each is answered
        self.handlers = {
            "H": Handler(self._status, self._refuse_status),
            "s": Handler(self._cross, self._refuse_cross),
            "As": Handler(self._spread_cross, self._refuse_cross),
            "q": Handler(self._mass_cancel, self._refuse_mass_cancel),
        }

    def answer_if_seen(self, peer: Peer, msg_type: str, message: Fields) -> bool:
        """A PossResend whose ClOrdID has been used is answered with the order's status alone."""
        if message.values.get(tags.PossResend) != "Y" or msg_type not in _USE_AN_ID:
            return False
        account = self._exchange.ledger.account(peer.member.id)
        requests = [each.values for each in (cross_sides(message) if msg_type in ("s", "As") else [message])]
        ids = [each[tags.ClOrdID] for each in requests]
        if not ids or not all(each in account.live or each in account.used for each in ids):
            return False
        for client_id, request in zip(ids, requests, strict=True):
            order = account.trace(client_id)
            if order is None:
                text = f"ClOrdID {client_id} was received before, and has not been acted on again"
                business_reject(peer, Fields(request, {}), Refusal("duplicate", text))
            else:
                self._reports.status(peer, order, request)
        return True

    def _cross(self, peer: Peer, message: Fields) -> None:
        submit(self._sequencer, read_cross(self._exchange, peer.member, message))

    def _spread_cross(self, peer: Peer, message: Fields) -> None:
        submit(self._sequencer, read_spread_cross(self._exchange, peer.member, message))

    def _refuse_cross(self, peer: Peer, message: Fields, refusal: Refusal) -> None:
        sides = cross_sides(message)
        for side in sides:
            order = find_target(self._exchange, peer.member.id, side.values[tags.ClOrdID], None)
            self._reports.refuse(peer, side, refusal, self._sequencer.clock.now(), order)
        if not sides:
            business_reject(peer, message, refusal)

    def _status(self, peer: Peer, message: Fields) -> None:
        client_id, order_id = message.values.get(tags.ClOrdID), message.values.get(tags.OrderID)
        if client_id is None and order_id is None:
            raise Refusal("rule", "ClOrdID (11) or OrderID (37) is required")
        # An engine that must send a ClOrdID may fill it with an id of the request's own.
        order = find_target(self._exchange, peer.member.id, client_id, order_id)
        request = message.values
        if order is None and order_id is not None:
            order = find_target(self._exchange, peer.member.id, None, order_id)
            request = {tag: value for tag, value in request.items() if tag != tags.ClOrdID}
        if order is None:
            raise unknown_order(client_id, order_id)
        self._reports.status(peer, order, request)

    def _refuse_status(self, peer: Peer, message: Fields, refusal: Refusal) -> None:
        # The report says that the order is rejected, so it is sent only if we looked and found none.
        if refusal.code == "unknown-order":
            self._reports.no_status(peer, message, refusal)
        else:
            business_reject(peer, message, refusal)

    # Mass cancel. FIX 4.2 has no report for it, so there the answer is News or a BusinessMessageReject.

    def _mass_cancel(self, peer: Peer, message: Fields) -> None:
        command = self._read_mass_cancel(peer.member.id, message.values)
        self._mass_cancels[command.member] = peer, message
        try:
            submit(self._sequencer, command)
        except Refusal:
            del self._mass_cancels[command.member]
            raise
        self._reports.sessions[command.member].held = command.member in self._mass_cancels

    def _read_mass_cancel(self, member: str, values: Values) -> MassCancel:
        scope, client_id = values[tags.MassCancelRequestType], values[tags.ClOrdID]
        side = optional_side(values)
        if scope == _FOR_ALL:
            return MassCancel(member, client_id, side=side)
        if scope == _FOR_UNDERLYING:
            security = values.get(tags.UnderlyingSecurityID) if tags.Symbol not in values else None
            symbol = values.get(tags.UnderlyingSymbol) or security or read_symbol(values)
            return MassCancel(member, client_id, symbol, side=side)
        if scope != _FOR_SECURITY:
            raise Refusal("rule", "MassCancelRequestType (530) must be 1 (series), 2 (class) or 7 (all)")
        symbol = read_selection(self._exchange.directory, values)
        if names_class(self._exchange.directory, symbol):
            return MassCancel(member, client_id, symbol, side=side)
        return MassCancel(member, client_id, series=symbol, side=side)

    def mass_cancelled(self, event: MassCancelled) -> None:
        """The request is gone if the exchange has restarted since."""
        peer, request = self._mass_cancels.get(event.member) or (self._reports.sessions[event.member], None)
        if request is not None and request.values[tags.ClOrdID] == event.client_id:
            del self._mass_cancels[event.member]
            self._reports.sessions[event.member].held = False
        else:
            request = None
        if request is None or not peer.dialect.sends("r"):
            peer.send("B", news(event.time, "Mass cancel", f"{event.client_id}: {event.count} cancelled"))
        else:
            scope = request.values[tags.MassCancelRequestType]
            outcome = body(MassCancelResponse=scope, TotalAffectedOrders=event.count)
            self._report_mass_cancel(peer, request, outcome)

    def _refuse_mass_cancel(self, peer: Peer, message: Fields, refusal: Refusal) -> None:
        if not peer.dialect.sends("r"):
            business_reject(peer, message, refusal)
            return
        scope = message.values[tags.MassCancelRequestType]
        # "Other" is 99, which the stock dictionary lists but cannot read, as it makes the field a character.
        reason = scope if refusal.code in NOT_LISTED else "0"
        outcome = body(MassCancelResponse=0, MassCancelRejectReason=reason, Text=refusal.text)
        self._report_mass_cancel(peer, message, outcome)

    def _report_mass_cancel(self, peer: Peer, request: Fields, outcome: str) -> None:
        echoed = body(peer.dialect.allowed("r", request.only(*_ECHOED)))
        now = body(TransactTime=format_timestamp(self._sequencer.clock.now()))
        peer.send("r", body(OrderID=f"M{self._reports.next_id()}") + echoed + outcome + now)
