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
from gateway.fix.app.values import NO_ID, NO_SYMBOL, body
from gateway.fix.fields import Fields, Values
from gateway.fix.peer import FIX42, Peer
from gateway.sequencing.sequencer import Sequencer
from pimex._wire.timestamps import format_timestamp

# MassStatusReqType (585)
_SECURITY: Final = 1
_UNDERLYING: Final = 2
_PRODUCT: Final = 3
_CFI_CODE: Final = 4
_SECURITY_TYPE: Final = 5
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
        request_id, selection = message.values[584], self._read_selection(message)
        chosen: list[Order] = []
        for member in visible_members(self._exchange.directory, peer.member):
            for order in list(self._exchange.ledger.accounts[member].live.values()):
                if order.leaves and selection.takes(order):
                    chosen.append(order)
                yield LOOK
        total, fix42 = len(chosen), peer.version == FIX42
        if fix42:
            peer.send("B", news(self._clock.now(), "Mass status", f"{request_id}: {total} live"))
        elif not chosen:
            self._report_none(peer, message.values)
        yield SEND
        for number, order in enumerate(chosen, 1):
            place = {584: request_id, 911: total, 912: "Y" if number == total else "N"}
            self._reports.status(peer, order, message.values, "" if fix42 else body(place))
            yield SEND

    def _read_selection(self, message: Fields) -> Selection:
        request, selection = message.values, Selection(self._exchange.directory)
        scope = int(request[585])
        if scope == _SECURITY:
            selection.by_security(request)
        elif scope == _UNDERLYING:
            selection.by_class(request.get(311) or read_symbol(request))
        elif scope == _PRODUCT:
            selection.by_product(_required(request, 460, "Product"))
        elif scope == _CFI_CODE:
            selection.by_cfi_code(_required(request, 461, "CFICode"))
        elif scope == _SECURITY_TYPE:
            selection.by_security_type(_required(request, 167, "SecurityType"))
        elif scope == _SESSION:
            selection.by_class(_required(request, 336, "TradingSessionID"))
        elif scope == _PARTY:
            if not message.groups.get(453):
                raise Refusal("rule", "MassStatusReqType (585) 8 needs a PartyID (448)")
            selection.by_parties(message.groups[453])
        if 54 in request:
            selection.by_side(request)
        if 1 in request:
            selection.by_account(request[1])
        return selection

    def _report_none(self, peer: Peer, request: Values) -> None:
        """The standard has no empty answer, so this is a report of no order."""
        fields = {
            37: NO_ID,
            584: request[584],
            911: 0,
            912: "Y",
            17: self._reports.next_id(),
            150: "I",
            39: 8,
            55: request.get(55, NO_SYMBOL),
            54: request.get(54, 7),
            151: 0,
            14: 0,
            6: 0,
            60: format_timestamp(self._clock.now()),
            58: "no live order matches",
        }
        peer.send("8", body(fields))


def _required(request: Values, tag: int, name: str) -> str:
    if tag not in request:
        raise Refusal("rule", f"MassStatusReqType (585) {request[585]} needs {name} ({tag})")
    return request[tag]
