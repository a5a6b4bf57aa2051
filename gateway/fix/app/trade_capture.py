"""Trade capture (AD), in FIX 4.4: an acknowledgement (AQ), then a report (AE) for each of the day's fills.

A report has only the side that the member may see, so the other party stays unnamed.
"""

from collections.abc import Callable, Mapping
from typing import Final

from exchange.events import AwayFill, DayStarted, Trade
from exchange.order import Order
from exchange.terms import BUY, DROP_COPY, Refusal
from gateway.fix.app.answers import LOOK, SEND, Answers, Steps
from gateway.fix.app.capacity import REPORTED
from gateway.fix.app.fills import Fill, Fills, unpack
from gateway.fix.app.instruments import terms
from gateway.fix.app.memo import read_memo
from gateway.fix.app.parties import party_group
from gateway.fix.app.selection import Selection, visible_members
from gateway.fix.app.subscriptions import SUBSCRIBE, UNSUBSCRIBE, Subscriptions
from gateway.fix.app.values import NO_SYMBOL, body, price_text
from gateway.fix.fields import Fields, Values
from gateway.fix.peer import Peer
from gateway.sequencing.sequencer import Draft, Sequencer
from pimex._wire.timestamps import format_timestamp, is_later

# TradeRequestResult (749)
_SUCCESSFUL: Final = 0
_UNKNOWN_INSTRUMENT: Final = 1
_BAD_TRANSPORT: Final = 4
_BAD_REQUEST_TYPE: Final = 8
_OTHER: Final = 99

# TradeRequestStatus (750)
_ACCEPTED: Final = 0
_COMPLETED: Final = 1
_REJECTED: Final = 2

_ALL_TRADES: Final = None  # the one subject that there is to subscribe to
_TRUE_OF_ALL: Final = {150: "F", 573: "0", 828: "0", 442: "1"}
_NOT_RECORDED: Final = (818, 829, 830, 855, 820, 625, 943, 578, 579)


def _report_id(fill: Fill) -> str:
    """The ExecID of its execution report."""
    return f"{fill.trade}{'B' if fill.side == BUY else 'S'}"


_IDS: Final[dict[int, Callable[[Fill], object]]] = {
    571: _report_id,
    17: _report_id,
    880: lambda fill: fill.trade,
    37: lambda fill: fill.order,
    11: lambda fill: fill.client_id,
}


class TradeCapture:
    def __init__(self, sequencer: Sequencer, peers: Mapping[str, Peer], answers: Answers) -> None:
        self._exchange = sequencer.exchange
        self._fills = Fills(sequencer)
        self._subscriptions = Subscriptions[tuple[Peer, Selection]]("TradeRequestID (568)")
        copies = [peer.member for peer in peers.values() if peer.member.role == DROP_COPY]
        self._viewers = {
            member: [member, *(copy.id for copy in copies if copy.firm == peer.member.firm)]
            for member, peer in peers.items()
        }
        self.handlers = {"AD": answers.handler(self._answer, _refuse)}

    # What the market did

    def traded(self, trade: Trade) -> None:
        self._filled(trade, trade.incoming, trade.mechanism, "")
        self._filled(trade, trade.resting, trade.mechanism, "")

    def filled_away(self, event: AwayFill) -> None:
        self._filled(event, event.order, "linkage", event.market)

    def day_started(self, _: DayStarted) -> None:
        self._fills.begin_day()

    def seal(self, draft: Draft) -> None:
        self._fills.seal(draft)

    def _filled(self, event: Trade | AwayFill, order: Order, mechanism: str, market: str) -> None:
        fill = Fill(
            event.id,
            event.time,
            event.price,
            event.quantity,
            mechanism,
            order.member,
            order.id,
            order.client_id,
            order.series,
            order.side,
            order.capacity,
            order.echoed,
            order.auction,
            market,
        )
        self._fills.add(fill)
        if not self._subscriptions:
            return
        for viewer in self._viewers.get(order.member, ()):
            for request_id, (peer, selection) in self._subscriptions.find(viewer, _ALL_TRADES):
                if selection.takes(fill):
                    peer.send("AE", _report(fill, self._today(), {568: request_id, 325: "Y", 570: "N"}))

    # Requests

    def forget(self, member: str) -> None:
        self._subscriptions.forget(member)

    def _answer(self, peer: Peer, message: Fields) -> Steps:
        request, today = message.values, self._today()
        request_id, kind = request[568], request.get(263)
        if kind == UNSUBSCRIBE:
            self._subscriptions.end(peer.member.id, request_id)
            _acknowledge(peer, request, {749: _SUCCESSFUL, 750: _COMPLETED})
            return
        if unsupported := _unsupported(request):
            result, text = unsupported
            _acknowledge(peer, request, {749: result, 750: _REJECTED, 58: text})
            return
        selection = self._read_selection(message)
        packed = self._fills.so_far(visible_members(self._exchange.directory, peer.member))
        # In the same step as `so_far`, so that no fill is missed or sent twice.
        if kind == SUBSCRIBE:
            self._subscriptions.add(peer.member.id, request_id, _ALL_TRADES, (peer, selection))
        total = number = 0
        for fill in unpack(packed):
            total += selection.takes(fill)
            yield 2 * LOOK
        status = _ACCEPTED if total or kind == SUBSCRIBE else _COMPLETED
        _acknowledge(peer, request, {748: total, 749: _SUCCESSFUL, 750: status, 58: f"trades of {today}"})
        yield SEND
        for fill in unpack(packed):
            if number == total:
                break
            if selection.takes(fill):
                number += 1
                place = {568: request_id, 748: total, 912: "Y" if number == total else "N"}
                peer.send("AE", _report(fill, today, {**place, 325: "N", 570: "Y"}))
                yield 2 * SEND
            yield 2 * LOOK

    def _read_selection(self, message: Fields) -> Selection:
        request, selection = message.values, Selection(self._exchange.directory)
        if request.get(55, NO_SYMBOL) != NO_SYMBOL or 48 in request:
            selection.by_security(request)
        if 460 in request:
            selection.by_product(request[460])
        if 461 in request:
            selection.by_cfi_code(request[461])
        if 167 in request:
            selection.by_security_type(request[167])
        if 336 in request:
            selection.by_class(request[336])
        if underlyings := message.groups.get(711):
            if len(underlyings) > 1:
                raise Refusal("rule", "NoUnderlyings (711) is at most 1")
            selection.by_class(underlyings[0].values[311])
        if 54 in request:
            selection.by_side(request)
        if parties := message.groups.get(453):
            selection.by_parties(parties)
        if ids := [(read, request[tag]) for tag, read in _IDS.items() if tag in request]:
            selection.narrow(
                lambda item: isinstance(item, Fill) and all(str(read(item)) == each for read, each in ids)
            )
        self._narrow_by_time(selection, message)
        return selection

    def _narrow_by_time(self, selection: Selection, message: Fields) -> None:
        """One entry of NoDates (580) is a day, from a time on; two are the ends of a range."""
        dates, today = [entry.values for entry in message.groups.get(580, ())], self._today()
        if len(dates) > 2:
            raise Refusal("rule", "NoDates (580) is at most 2")
        first, last = (dates[0], dates[-1]) if dates else ({}, {})
        covers_today = first.get(75, today) <= today <= last.get(75, today)
        if not covers_today or message.values.get(715, today) != today:
            raise Refusal("rule", f"only the trades of {today} are kept; `pimex report` has earlier days")
        if start := first.get(60):
            selection.narrow(lambda item: not is_later(start, format_timestamp(item.time)))
        if len(dates) == 2 and (end := last.get(60)):
            selection.narrow(lambda item: not is_later(format_timestamp(item.time), end))

    def _today(self) -> str:
        return self._exchange.day.date.replace("-", "")


def _unsupported(request: Values) -> tuple[int, str] | None:
    if int(request[569]) > 1:
        return _BAD_REQUEST_TYPE, "TradeRequestType (569) must be 0 or 1: every trade is matched and reported"
    if int(request.get(725, 0)):
        return _BAD_TRANSPORT, "ResponseTransportType (725) must be 0: reports come on this session"
    for tag, value in _TRUE_OF_ALL.items():
        if request.get(tag, value) != value:
            return _OTHER, f"tag {tag} must be {value}, as it is for every trade"
    for tag in _NOT_RECORDED:
        if tag in request:
            return _OTHER, f"trades cannot be chosen by tag {tag}"
    return None


def _report(fill: Fill, date: str, heading: Mapping[int, object]) -> str:
    memo, parties = read_memo(fill.echoed)
    report_id = _report_id(fill)
    ids = {571: report_id, 487: 0, 856: 0, 828: 0, 150: "F", 880: fill.trade, 17: report_id}
    trade = {
        32: fill.quantity,
        31: price_text(fill.price),
        30: fill.market,
        75: date,
        60: format_timestamp(fill.time),
        573: 0,
    }
    side = {
        552: 1,
        54: 1 if fill.side == BUY else 2,
        37: fill.order,
        198: fill.auction or None,
        11: fill.client_id,
        526: memo.get(526),
    }
    capacity = body({528: memo[528], 529: memo.get(529)}) if 528 in memo else REPORTED[False][fill.capacity]
    return (
        body({**ids, **heading, 55: fill.series})
        + terms(fill.series, fix42=False)
        + body(trade | side)
        + party_group(parties, memo, fill.member)
        + body({1: memo.get(1)})
        + capacity
        + body({77: memo.get(77), 58: fill.mechanism})
    )


def _acknowledge(peer: Peer, request: Values, outcome: Mapping[int, object]) -> None:
    echoed = {568: request[568], 569: request[569], 263: request.get(263), 55: request.get(55, NO_SYMBOL)}
    peer.send("AQ", body({**echoed, **outcome}))


def _refuse(peer: Peer, message: Fields, refusal: Refusal) -> None:
    result = _UNKNOWN_INSTRUMENT if refusal.code in ("unknown-series", "unknown-class") else _OTHER
    _acknowledge(peer, message.values, {749: result, 750: _REJECTED, 58: refusal.text})
