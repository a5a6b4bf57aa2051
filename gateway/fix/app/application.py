"""Hands each message to the part that knows its type, and each of the market's events likewise.

Reports come from events alone, so an order that a timer or the operator moves is reported like any other.
Refusals are answered from the request, which holds what must be echoed.
"""

from collections.abc import Callable, Mapping
from typing import Any

from exchange import events as ev
from exchange.commands import Disconnect
from exchange.terms import Refusal
from gateway.config.model import Config
from gateway.fix.app.answers import Answers
from gateway.fix.app.broadcasts import Broadcasts
from gateway.fix.app.intake import Intake
from gateway.fix.app.market_data import MarketData
from gateway.fix.app.mass_status import MassStatus
from gateway.fix.app.orders import Orders
from gateway.fix.app.quotes import Quoting
from gateway.fix.app.reports import Reports
from gateway.fix.app.requests import Handler
from gateway.fix.app.series_list import SeriesLists
from gateway.fix.app.spread_data import SpreadData
from gateway.fix.app.statuses import Statuses
from gateway.fix.app.trade_capture import TradeCapture
from gateway.fix.fields import Fields
from gateway.fix.peer import Peer, addressee
from gateway.fix.shapes import Row
from gateway.sequencing.sequencer import Draft, Sequencer


class TradingApplication:
    def __init__(self, config: Config, sequencer: Sequencer, peers: Mapping[str, Peer]) -> None:
        self._sequencer = sequencer
        self._reports = reports = Reports(config, sequencer, peers)
        self._orders = Orders(sequencer, reports)
        self._intake = Intake(sequencer, reports)
        self._answers = answers = Answers(sequencer, peers)
        self._spread_data = SpreadData(sequencer)
        self._market_data = MarketData(sequencer, answers, self._spread_data)
        self._statuses = Statuses(sequencer, peers, answers)
        self._capture = TradeCapture(sequencer, reports, answers)
        broadcasts = Broadcasts(peers)
        quoting = Quoting(sequencer, reports)
        self._handlers: dict[str, Handler] = {
            **self._intake.handlers,
            **self._orders.handlers,
            **quoting.handlers,
            **self._market_data.handlers,
            **self._statuses.handlers,
            **self._capture.handlers,
            **SeriesLists(sequencer, reports, answers).handlers,
            **MassStatus(sequencer, reports, answers).handlers,
        }
        self._listeners: dict[type, Callable[[Any], None]] = {
            ev.Repriced: reports.repriced,
            ev.Corrected: self._corrected,
            ev.SpreadTrade: self._spread_traded,
            ev.SpreadCorrected: reports.spread_corrected,
            ev.SpreadTop: self._spread_data.moved,
            ev.StrategyListed: self._spread_data.listed,
            ev.AwayFill: self._filled_away,
            ev.DayStarted: self._capture.fills.day_started,
            ev.MassCancelled: self._orders.mass_cancelled,
            ev.QuotesChecked: quoting.checked,
            ev.AuctionStarted: broadcasts.auction,
            ev.AuctionUpdated: broadcasts.auction,
            ev.AuctionEnded: broadcasts.auction,
            ev.Held: broadcasts.held,
            ev.Notice: broadcasts.notice,
            ev.SeriesStatus: self._note_status,
            ev.ClassStatus: self._note_status,
        }
        self._status_changed = False
        sequencer.listeners.append(self._hear)
        # Ahead of the acceptor, so that what is sent while sealing goes in the same batch.
        sequencer.outlets.insert(0, self)

    # From the session layer

    def on_logout(self, peer: Peer) -> None:
        member, exchange = peer.member, self._sequencer.exchange
        for part in (self._market_data, self._spread_data, self._answers, self._statuses, self._capture):
            part.forget(member.id)
        account = exchange.ledger.accounts.get(member.id)
        cancels = member.cancel_on_disconnect and account is not None and bool(account.live)
        if cancels or any(member.id in rules.quoters() for rules in exchange.directory.classes.values()):
            self._sequencer.submit(Disconnect(member.id, cancels))

    def on_message(self, peer: Peer, msg_type: str, message: Fields) -> None:
        self._answer(peer, msg_type, message, None)

    def on_run(self, peer: Peer, texts: list[str], rows: list[Row]) -> None:
        try:
            self._intake.take_run(peer, texts, rows)
        except Exception as error:
            # Their sequence numbers are counted, so none of them may be journaled without its answer.
            self._sequencer.fail(error)
            raise

    def on_throttled(self, peer: Peer, msg_type: str, message: Fields, text: str) -> None:
        self._answer(peer, msg_type, message, Refusal("not-allowed", text))

    def _answer(self, peer: Peer, msg_type: str, message: Fields, throttled: Refusal | None) -> None:
        peer, handler = addressee(peer, message), self._handlers[msg_type]
        if self._orders.answer_if_seen(peer, msg_type, message):
            return
        try:
            if throttled is not None:
                raise throttled
            handler.act(peer, message)
        except Refusal as refusal:
            handler.refuse(peer, message, refusal)

    # From the sequencer

    def _hear(self, events: list[ev.Event]) -> None:
        at = 0
        while at < len(events):
            # A subscriber hears of a trade before the next is reported.
            watched = self._market_data.is_watched() or self._capture.is_watched()
            at, trades = self._reports.write_usual(events, at, watched)
            if trades:
                self._market_data.traded(trades)
                self._capture.traded(trades)
            if at < len(events) and not (watched and trades):
                listener = self._listeners.get(type(events[at]))
                if listener is not None:
                    listener(events[at])
                at += 1
        if self._status_changed:
            self._status_changed = False
            self._statuses.changed(events)

    def _spread_traded(self, trade: ev.SpreadTrade) -> None:
        self._reports.spread_traded(trade)
        self._spread_data.traded(trade)

    def _corrected(self, event: ev.Corrected) -> None:
        self._reports.corrected(event)
        self._market_data.corrected(event)
        self._capture.corrected(event)

    def _filled_away(self, fill: ev.AwayFill) -> None:
        self._reports.filled_away(fill)
        self._capture.filled_away(fill)

    def _note_status(self, _: ev.Event) -> None:
        self._status_changed = True

    def seal(self, draft: Draft) -> None:
        self._market_data.publish(draft.touched)
        self._answers.resume()
        self._capture.fills.seal(draft)
        self._reports.seal(draft)
