"""Trading status of a series (f) and of a class (h): on request (e and g), and whenever it changes.

A class is a trading session, and its symbol is the TradingSessionID (336). Every member hears of changes. A
subscriber hears under its request's id, and hears of each series however many move at once.
"""

from collections import Counter
from collections.abc import Mapping
from typing import Final

from exchange.events import ClassStatus, Event, SeriesStatus
from exchange.series import Series
from exchange.terms import CLOSED, HALTED, OPEN, PRE_OPEN, Refusal, Status
from gateway.fix.app.answers import LOOK, SEND, Answers, Steps
from gateway.fix.app.broadcasts import news
from gateway.fix.app.instruments import find_all, read_selection
from gateway.fix.app.requests import NOT_LISTED, business_reject
from gateway.fix.app.subscriptions import SUBSCRIBE, UNSUBSCRIBE, Subscriptions
from gateway.fix.dialect.values import NO_SYMBOL, body
from gateway.fix.fields import Fields
from gateway.fix.peer import Peer
from gateway.sequencing.sequencer import Sequencer
from pimex._wire import tags
from pimex._wire.timestamps import format_timestamp

MAX_SERIES_STATUSES: Final = 100
"""When more series than this move at once, members are told of the class or of the number."""

_CLASS_STATUS: Final = {HALTED: 1, OPEN: 2, CLOSED: 3, PRE_OPEN: 4}
_SERIES_STATUS: Final = {HALTED: 2, OPEN: 17, CLOSED: 18}
_UNKNOWN_SECURITY: Final = 20
_REQUEST_REJECTED: Final = 6
_EVERY_CLASS: Final = None


class Statuses:
    def __init__(self, sequencer: Sequencer, peers: Mapping[str, Peer], answers: Answers) -> None:
        self._exchange = sequencer.exchange
        self._clock = sequencer.clock
        self._peers = peers
        self._answers = answers
        self._to_series = Subscriptions[Peer](tags.SecurityStatusReqID)
        self._to_classes = Subscriptions[Peer](tags.TradSesReqID)
        self.handlers = {
            "e": answers.handler(self._answer_for_series, _refuse_for_series, public=True),
            "g": answers.handler(self._answer_for_classes, _refuse_for_classes),
        }

    def forget(self, member: str) -> None:
        self._to_series.forget(member)
        self._to_classes.forget(member)

    def _answer_for_series(self, peer: Peer, message: Fields) -> Steps:
        member, request = peer.member.id, message.values
        request_id, kind = request[tags.SecurityStatusReqID], request.get(tags.SubscriptionRequestType)
        if kind == UNSUBSCRIBE:
            self._to_series.end(member, request_id)
            return
        symbol = read_selection(self._exchange.directory, request)
        chosen = find_all(self._exchange.directory, symbol)
        if kind == SUBSCRIBE:
            self._to_series.add(member, request_id, symbol, peer)
        for series in chosen:
            _send_series(peer, request_id, series.symbol, series.status, self._clock.now(), asked=True)
            yield SEND

    def _answer_for_classes(self, peer: Peer, message: Fields) -> Steps:
        member, request = peer.member.id, message.values
        request_id, kind = request[tags.TradSesReqID], request.get(tags.SubscriptionRequestType)
        if kind == UNSUBSCRIBE:
            self._to_classes.end(member, request_id)
            return
        directory, symbol = self._exchange.directory, request.get(tags.TradingSessionID, _EVERY_CLASS)
        chosen = [directory.find_class(symbol)] if symbol else list(directory.classes.values())
        if not chosen:
            raise Refusal("unknown-class", "no class is listed")
        if kind == SUBSCRIBE:
            self._to_classes.add(member, request_id, symbol, peer)
        for rules in chosen:
            _send_class(peer, request_id, rules.symbol, directory.class_status(rules), asked=True)
            yield SEND

    def changed(self, events: list[Event]) -> None:
        """Takes all of one command's events, to see how many series it moved."""
        series = [event for event in events if isinstance(event, SeriesStatus)]
        classes = [event for event in events if isinstance(event, ClassStatus)]
        among = max((event.among for event in series), default=0)
        many = max(len(series), among) > MAX_SERIES_STATUSES
        counts = Counter(event.status for event in series) if many and not (classes or among) else {}
        for peer in self._peers.values():
            if not peer.logged_on:
                continue
            if not many:
                self._tell_of_few(peer, series)
            elif self._to_series.has_any(peer.member.id):
                self._answers.add(peer, self._tell_of_many(peer, series))
            for status, count in counts.items():
                peer.send("B", news(series[-1].time, "Trading status", f"{count} series are now {status}"))
            for event in classes:
                self._tell_of_class(peer, event)

    def _tell_of_few(self, peer: Peer, events: list[SeriesStatus]) -> None:
        listed = self._exchange.directory.series
        for event in events:
            for request_id, asker in self._requests_for(peer, listed[event.series]) or [("", peer)]:
                _send_series(asker, request_id, event.series, event.status, event.time)

    def _tell_of_many(self, peer: Peer, events: list[SeriesStatus]) -> Steps:
        """Sends each series' status as it is by then, since a later change may have been sent already."""
        listed = self._exchange.directory.series
        for event in events:
            series = listed[event.series]
            requests = self._requests_for(peer, series)
            for request_id, asker in requests:
                _send_series(asker, request_id, series.symbol, series.status, self._clock.now())
            yield LOOK + SEND * len(requests)

    def _requests_for(self, peer: Peer, series: Series) -> list[tuple[str, Peer]]:
        subjects = dict.fromkeys((series.symbol, series.rules.symbol))  # a share is its own class
        return [each for subject in subjects for each in self._to_series.find(peer.member.id, subject)]

    def _tell_of_class(self, peer: Peer, event: ClassStatus) -> None:
        subjects = (event.option_class, _EVERY_CLASS)
        requests = [each for subject in subjects for each in self._to_classes.find(peer.member.id, subject)]
        for request_id, asker in requests or [("", peer)]:
            _send_class(asker, request_id, event.option_class, event.status)


def _send_series(
    peer: Peer, request: str, symbol: str, status: Status, time: int, asked: bool = False
) -> None:
    code = peer.dialect.pre_open_status if status == PRE_OPEN else _SERIES_STATUS[status]
    heading = body(SecurityStatusReqID=request, Symbol=symbol, UnsolicitedIndicator=not asked)
    peer.send("f", heading + body(SecurityTradingStatus=code, TransactTime=format_timestamp(time)))


def _send_class(peer: Peer, request_id: str, symbol: str, status: Status, asked: bool = False) -> None:
    heading = body(TradSesReqID=request_id, TradingSessionID=symbol, UnsolicitedIndicator=not asked)
    peer.send("h", heading + body(TradSesStatus=_CLASS_STATUS[status], Text=f"{symbol} is {status}"))


def _refuse_for_series(peer: Peer, message: Fields, refusal: Refusal) -> None:
    if refusal.code != "unknown-series":
        business_reject(peer, message, refusal)
        return
    text = refusal.text if peer.dialect.has("f", tags.Text) else None
    ids = body(message.only(tags.SecurityStatusReqID), Symbol=message.values.get(tags.Symbol, NO_SYMBOL))
    peer.send("f", ids + body(UnsolicitedIndicator="N", SecurityTradingStatus=_UNKNOWN_SECURITY, Text=text))


def _refuse_for_classes(peer: Peer, message: Fields, refusal: Refusal) -> None:
    if not peer.dialect.has("h", tags.TradSesStatusRejReason):
        business_reject(peer, message, refusal)
        return
    symbol = message.values.get(tags.TradingSessionID, NO_SYMBOL)
    reason = 1 if refusal.code in NOT_LISTED else 99
    ids = body(message.only(tags.TradSesReqID), TradingSessionID=symbol)
    status = body(UnsolicitedIndicator="N", TradSesStatus=_REQUEST_REJECTED, TradSesStatusRejReason=reason)
    peer.send("h", ids + status + body(Text=refusal.text))
