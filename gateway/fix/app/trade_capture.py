"""Trade capture (AD), in FIX 4.4: an acknowledgement (AQ), then a report (AE) for each of the day's fills.

A report has only the side that the member may see, so the other party stays unnamed.
"""

from collections.abc import Callable, Iterator
from typing import Final

from msgspec.structs import replace

from exchange.events import AwayFill, Corrected, Trade
from exchange.order import Order
from exchange.terms import Refusal
from gateway.fix.app.answers import LOOK, SEND, Answers, Steps
from gateway.fix.app.fills import Fill, Fills, Packed, unpack
from gateway.fix.app.reports import EXEC_ID_ENDS, Reports
from gateway.fix.app.requests import NOT_LISTED
from gateway.fix.app.selection import Selection, visible_members
from gateway.fix.app.subscriptions import SUBSCRIBE, UNSUBSCRIBE, Subscriptions
from gateway.fix.dialect.echo import party_group, read_echoed
from gateway.fix.dialect.values import NO_SYMBOL, SIDE_CODES, body, price_text, tags_named
from gateway.fix.fields import Fields, Values
from gateway.fix.peer import Peer
from gateway.sequencing.sequencer import Sequencer
from pimex._wire import tags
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
_TRUE_OF_ALL: Final = {
    tags.ExecType: "F",
    tags.MatchStatus: "0",
    tags.TrdType: "0",
    tags.MultiLegReportingType: "1",
}
_ACKNOWLEDGED: Final = tags_named("TradeRequestID TradeRequestType SubscriptionRequestType")
_NOT_RECORDED: Final = tags_named(
    "SecondaryTradeReportID TrdSubType TransferReason SecondaryTrdType TradeLinkID "
    "TradingSessionSubID TimeBracket TradeInputSource TradeInputDevice"
)


def _fill(event: Trade | AwayFill, order: Order, mechanism: str, market: str = "") -> Fill:
    return Fill(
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


def _report_id(fill: Fill) -> str:
    """The ExecID of its execution report."""
    return f"{fill.trade}{EXEC_ID_ENDS[fill.side]}"


_IDS: Final[dict[int, Callable[[Fill], object]]] = {
    tags.TradeReportID: _report_id,
    tags.ExecID: _report_id,
    tags.TrdMatchID: lambda fill: fill.trade,
    tags.OrderID: lambda fill: fill.order,
    tags.ClOrdID: lambda fill: fill.client_id,
}


class TradeCapture:
    def __init__(self, sequencer: Sequencer, reports: Reports, answers: Answers) -> None:
        self._exchange = sequencer.exchange
        self.fills = Fills(sequencer)
        self._subscriptions = Subscriptions[tuple[Peer, Selection]](tags.TradeRequestID)
        self._reports = reports
        self.handlers = {"AD": answers.handler(self._answer, _refuse)}

    # What the market did

    def is_watched(self) -> bool:
        return bool(self._subscriptions)

    def traded(self, trades: list[Trade]) -> None:
        self._keep(
            [_fill(each, order, each.mechanism) for each in trades for order in (each.incoming, each.resting)]
        )

    def filled_away(self, event: AwayFill) -> None:
        self._keep([_fill(event, event.order, "linkage", event.market)])

    def corrected(self, event: Corrected) -> None:
        trade = replace(event.trade, price=event.price or event.trade.price)
        for order in (trade.incoming, trade.resting):
            self._tell_subscribers(_fill(trade, order, trade.mechanism), "G" if event.price else "H")

    def _keep(self, fills: list[Fill]) -> None:
        self.fills.add(fills)
        if self._subscriptions:
            for fill in fills:
                self._tell_subscribers(fill)

    def _tell_subscribers(self, fill: Fill, exec_type: str = "F") -> None:
        copies = [copy.member.id for copy in self._reports.copies.get(fill.member, ())]
        for viewer in (fill.member, *copies):
            for request_id, (peer, selection) in self._subscriptions.find(viewer, _ALL_TRADES):
                if selection.takes(fill):
                    self._report(peer, fill, self._today(), body(TradeRequestID=request_id), False, exec_type)

    def _standing(self, packed: Packed) -> Iterator[Fill]:
        """Without those that were busted, and at their adjusted prices."""
        for fill in unpack(packed):
            price = self._exchange.corrections.price_of(fill.trade, fill.price)
            if price is not None:
                fill.price = price
                yield fill

    # Requests

    def forget(self, member: str) -> None:
        self._subscriptions.forget(member)

    def _answer(self, peer: Peer, message: Fields) -> Steps:
        request, today = message.values, self._today()
        request_id, kind = request[tags.TradeRequestID], request.get(tags.SubscriptionRequestType)
        if kind == UNSUBSCRIBE:
            self._subscriptions.end(peer.member.id, request_id)
            _acknowledge(peer, request, _SUCCESSFUL, _COMPLETED)
            return
        if unsupported := _unsupported(request):
            result, text = unsupported
            _acknowledge(peer, request, result, _REJECTED, text)
            return
        selection = self._read_selection(message)
        packed = self.fills.so_far(visible_members(self._exchange.directory, peer.member))
        # In the same step as `so_far`, so that no fill is missed or sent twice.
        if kind == SUBSCRIBE:
            self._subscriptions.add(peer.member.id, request_id, _ALL_TRADES, (peer, selection))
        total = number = 0
        for fill in self._standing(packed):
            total += selection.takes(fill)
            yield 2 * LOOK
        status = _ACCEPTED if total or kind == SUBSCRIBE else _COMPLETED
        _acknowledge(peer, request, _SUCCESSFUL, status, f"trades of {today}", total)
        yield SEND
        for fill in self._standing(packed):
            if number == total:
                break
            if selection.takes(fill):
                number += 1
                place = body(TotNumTradeReports=total, LastRptRequested=number == total)
                self._report(peer, fill, today, body(TradeRequestID=request_id) + place, asked=True)
                yield 2 * SEND
            yield 2 * LOOK

    def _read_selection(self, message: Fields) -> Selection:
        request, selection = message.values, Selection(self._exchange.directory)
        if request.get(tags.Symbol, NO_SYMBOL) != NO_SYMBOL or tags.SecurityID in request:
            selection.by_security(request)
        for tag, value in message.only(tags.Product, tags.CFICode, tags.SecurityType).items():
            selection.by_kind(tag, value)
        if tags.TradingSessionID in request:
            selection.by_class(request[tags.TradingSessionID])
        if underlyings := message.group(tags.NoUnderlyings):
            if len(underlyings) > 1:
                raise Refusal("rule", "NoUnderlyings (711) is at most 1")
            selection.by_class(underlyings[0].values[tags.UnderlyingSymbol])
        if tags.Side in request:
            selection.by_side(request)
        if parties := message.group(tags.NoPartyIDs):
            selection.by_parties(parties)
        if ids := [(read, request[tag]) for tag, read in _IDS.items() if tag in request]:
            selection.narrow(
                lambda item: isinstance(item, Fill) and all(str(read(item)) == each for read, each in ids)
            )
        self._narrow_by_time(selection, message)
        return selection

    def _narrow_by_time(self, selection: Selection, message: Fields) -> None:
        """One entry of NoDates (580) is a day, from a time on; two are the ends of a range."""
        dates, today = [entry.values for entry in message.group(tags.NoDates)], self._today()
        if len(dates) > 2:
            raise Refusal("rule", "NoDates (580) is at most 2")
        first, last = (dates[0], dates[-1]) if dates else ({}, {})
        covers_today = first.get(tags.TradeDate, today) <= today <= last.get(tags.TradeDate, today)
        if not covers_today or message.values.get(tags.ClearingBusinessDate, today) != today:
            raise Refusal("rule", f"only the trades of {today} are kept; `pimex report` has earlier days")
        if start := first.get(tags.TransactTime):
            selection.narrow(lambda item: not is_later(start, format_timestamp(item.time)))
        if len(dates) == 2 and (end := last.get(tags.TransactTime)):
            selection.narrow(lambda item: not is_later(format_timestamp(item.time), end))

    def _report(
        self, peer: Peer, fill: Fill, date: str, place: str, asked: bool, exec_type: str = "F"
    ) -> None:
        (echoed, parties), report_id = read_echoed(fill.echoed), _report_id(fill)
        capacity = peer.dialect.capacities[fill.capacity]
        if stated := echoed.get(tags.OrderCapacity):
            capacity = body(OrderCapacity=stated, OrderRestrictions=echoed.get(tags.OrderRestrictions))
        ids = body(TradeReportID=report_id, TradeReportTransType=0)
        if exec_type != "F":
            change = 1 if exec_type == "H" else 2
            ids = body(
                TradeReportID=self._reports.next_id(), TradeReportTransType=change, TradeReportRefID=report_id
            )
        fields = [
            ids + body(TradeReportType=0, TrdType=0, ExecType=exec_type),
            body(TrdMatchID=fill.trade, ExecID=report_id) + place,
            body(UnsolicitedIndicator=not asked, PreviouslyReported=asked),
            peer.dialect.instrument(self._exchange.directory.instrument(fill.series)),
            body(LastQty=fill.quantity, LastPx=price_text(fill.price), LastMkt=fill.market, TradeDate=date),
            body(TransactTime=format_timestamp(fill.time), MatchStatus=0),
            body(NoSides=1, Side=SIDE_CODES[fill.side], OrderID=fill.order),
            body(SecondaryOrderID=fill.auction or None, ClOrdID=fill.client_id),
            body(SecondaryClOrdID=echoed.get(tags.SecondaryClOrdID)),
            party_group(parties, echoed, fill.member) + body(Account=echoed.get(tags.Account)) + capacity,
            body(PositionEffect=echoed.get(tags.PositionEffect), Text=fill.mechanism),
        ]
        peer.send("AE", "".join(fields))

    def _today(self) -> str:
        return self._exchange.day.date.replace("-", "")


def _unsupported(request: Values) -> tuple[int, str] | None:
    if int(request[tags.TradeRequestType]) > 1:
        return _BAD_REQUEST_TYPE, "TradeRequestType (569) must be 0 or 1: every trade is matched and reported"
    if int(request.get(tags.ResponseTransportType, 0)):
        return _BAD_TRANSPORT, "ResponseTransportType (725) must be 0: reports come on this session"
    for tag, value in _TRUE_OF_ALL.items():
        if request.get(tag, value) != value:
            return _OTHER, f"tag {tag} must be {value}, as it is for every trade"
    for tag in _NOT_RECORDED:
        if tag in request:
            return _OTHER, f"trades cannot be chosen by tag {tag}"
    return None


def _acknowledge(
    peer: Peer, request: Values, result: int, status: int, text: str = "", total: int | None = None
) -> None:
    ids = {tag: request.get(tag) for tag in _ACKNOWLEDGED}
    outcome = body(TotNumTradeReports=total, TradeRequestResult=result, TradeRequestStatus=status, Text=text)
    peer.send("AQ", body(ids, Symbol=request.get(tags.Symbol, NO_SYMBOL)) + outcome)


def _refuse(peer: Peer, message: Fields, refusal: Refusal) -> None:
    result = _UNKNOWN_INSTRUMENT if refusal.code in NOT_LISTED else _OTHER
    _acknowledge(peer, message.values, result, _REJECTED, refusal.text)
