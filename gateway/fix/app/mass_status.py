"""The status of many orders (AF): a report for each live order that the request covers, oldest first.

FIX 4.2's report cannot say which request it answers or that it is the last, so there a News gives the count.
"""

from typing import Final

from exchange.order import Order
from exchange.terms import Refusal
from gateway.fix.app.answers import LOOK, SEND, Answers, Steps
from gateway.fix.app.broadcasts import news
from gateway.fix.app.instruments import read_symbol
from gateway.fix.app.reports import Reports
from gateway.fix.app.requests import business_reject
from gateway.fix.app.selection import Selection, visible_members
from gateway.fix.dialect.base import REJECTED, UNDISCLOSED
from gateway.fix.dialect.values import NO_ID, NO_SYMBOL, body, label
from gateway.fix.fields import Fields, Values
from gateway.fix.peer import Peer
from gateway.sequencing.sequencer import Sequencer
from pimex._wire import tags
from pimex._wire.timestamps import format_timestamp

# MassStatusReqType (585)
_SECURITY: Final = 1
_UNDERLYING: Final = 2
_KINDS: Final = dict(enumerate((tags.Product, tags.CFICode, tags.SecurityType), start=3))
_SESSION: Final = 6
_PARTY: Final = 8


class MassStatus:
    def __init__(self, sequencer: Sequencer, reports: Reports, answers: Answers) -> None:
        self._exchange = sequencer.exchange
        self._clock = sequencer.clock
        self._reports = reports
        self.handlers = {"AF": answers.handler(self._answer, business_reject)}

    def _answer(self, peer: Peer, message: Fields) -> Steps:
        """An order that ends before its turn is reported as it ended, so the count holds."""
        request_id, selection = message.values[tags.MassStatusReqID], self._read_selection(message)
        chosen: list[Order] = []
        for member in visible_members(self._exchange.directory, peer.member):
            for order in list(self._exchange.ledger.accounts[member].live.values()):
                if order.leaves and selection.takes(order):
                    chosen.append(order)
                yield LOOK
        total, numbered = len(chosen), peer.dialect.has("8", tags.MassStatusReqID)
        if not numbered:
            peer.send("B", news(self._clock.now(), "Mass status", f"{request_id}: {total} live"))
        elif not chosen:
            self._report_none(peer, message.values)
        yield SEND
        for number, order in enumerate(chosen, 1):
            place = _place(request_id, number, total) if numbered else ""
            self._reports.status(peer, order, message.values, place)
            yield SEND

    def _read_selection(self, message: Fields) -> Selection:
        request, selection = message.values, Selection(self._exchange.directory)
        scope = int(request[tags.MassStatusReqType])
        if scope == _SECURITY:
            selection.by_security(request)
        elif scope == _UNDERLYING:
            selection.by_class(request.get(tags.UnderlyingSymbol) or read_symbol(request))
        elif scope in _KINDS:
            selection.by_kind(_KINDS[scope], _required(request, _KINDS[scope]))
        elif scope == _SESSION:
            selection.by_class(_required(request, tags.TradingSessionID))
        elif scope == _PARTY:
            if not message.group(tags.NoPartyIDs):
                raise Refusal("rule", "MassStatusReqType (585) 8 needs a PartyID (448)")
            selection.by_parties(message.groups[tags.NoPartyIDs])
        if tags.Side in request:
            selection.by_side(request)
        if tags.Account in request:
            selection.by_account(request[tags.Account])
        return selection

    def _report_none(self, peer: Peer, request: Values) -> None:
        """The standard has no empty answer, so this is a report of no order."""
        now, place = format_timestamp(self._clock.now()), _place(request[tags.MassStatusReqID], 0, 0)
        kind = body(ExecID=self._reports.next_id(), ExecType="I", OrdStatus=REJECTED)
        asked = body(Symbol=request.get(tags.Symbol, NO_SYMBOL), Side=request.get(tags.Side, UNDISCLOSED))
        state = body(LeavesQty=0, CumQty=0, AvgPx=0, TransactTime=now, Text="no live order matches")
        peer.send("8", body(OrderID=NO_ID) + place + kind + asked + state)


def _place(request_id: str, number: int, total: int) -> str:
    return body(MassStatusReqID=request_id, TotNumReports=total, LastRptRequested=number == total)


def _required(request: Values, tag: int) -> str:
    if tag not in request:
        raise Refusal("rule", f"MassStatusReqType (585) {request[tags.MassStatusReqType]} needs {label(tag)}")
    return request[tag]
