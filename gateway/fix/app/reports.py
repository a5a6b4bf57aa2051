"""Execution reports (8): one for each thing that happens to an order, and a copy to the firm's drop copies.

This decides who hears what, and each reader's dialect spells it. A fill's ExecID is its trade's id and B or
S. Every other report takes the next of a count that is journaled with it and starts at the partition's first
id. So no two reports share an ExecID, except a copy and its original.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Final

from exchange.events import (
    AwayFill,
    Corrected,
    Event,
    Repriced,
    SpreadCorrected,
    SpreadTrade,
    Trade,
)
from exchange.instruments import is_strategy, strategy_of
from exchange.order import Order
from exchange.spreads.terms import leg_side, net_price, own_price
from exchange.terms import BUY, DROP_COPY, LEG, MS, QUOTE, SELL, Refusal
from gateway.config.model import Config
from gateway.fix.app.capacity import stated_capacity
from gateway.fix.codec import pick, write_reports
from gateway.fix.codec.tables import Office, Outcome
from gateway.fix.dialect.base import ORDER_STATUS, REJECTED, USUAL_EXECUTIONS, WORD_CODES, Execution
from gateway.fix.dialect.echo import amend_echoed
from gateway.fix.dialect.values import body, price_text
from gateway.fix.fields import Fields, Values
from gateway.fix.peer import Peer
from gateway.fix.routing import return_route
from gateway.sequencing.sequencer import Draft, Sequencer
from pimex._wire import tags
from pimex._wire.timestamps import format_timestamp

EXEC_ID_ENDS: Final = {BUY: "B", SELL: "S"}

_COUNTER: Final = "fix-exec-id"
_REPRICING: Final = 3  # an ExecRestatementReason
_REQUEST_ID: Final = (tags.SenderCompID, tags.ClOrdID)
# Each is a pair: for an order with something left, and for one with nothing.
_FILL: Final = Execution("F", "1"), Execution("F", "2")
_FILL_ROUTED: Final = Execution("F", "1", 3), Execution("F", "2", 3)


class Reports:
    def __init__(self, config: Config, sequencer: Sequencer, peers: Mapping[str, Peer]) -> None:
        self.amending_cancel: Fields | None = None  # one with fields to echo, while it is being reported
        # By member and series, a quote's id and echoed fields. Not journaled: a quote ends with its session.
        self.quote_echoes: dict[str, dict[str, tuple[str, str]]] = {}
        self._clock = sequencer.clock
        self._exchange = sequencer.exchange
        self.sessions = dict(peers)
        self._saved_id = max(sequencer.state.counters.get(_COUNTER, 0), config.listing.first_id - 1)
        self._last_id = self._saved_id
        self._millisecond, self._millisecond_field = -1, ""
        drop_copies = [member for member in config.members if member.role == DROP_COPY]
        self.copies = {
            member.id: copies
            for member in config.members
            if member.role != DROP_COPY
            and (copies := [peers[copy.id] for copy in drop_copies if copy.firm == member.firm])
        }
        self._alone = {member: peer for member, peer in peers.items() if member not in self.copies}
        self._office = Office(self._alone, WORD_CODES, self._transact_time, self._publish_usual)

    def echoes_of(self, member: str) -> dict[str, tuple[str, str]]:
        """The member's part of `quote_echoes`, to add to."""
        self._alone.pop(member, None)
        return self.quote_echoes.setdefault(member, {})

    def seal(self, draft: Draft) -> None:
        if self._last_id != self._saved_id:
            draft.counters[_COUNTER] = self._saved_id = self._last_id

    def next_id(self) -> int:
        self._last_id += 1
        return self._last_id

    def _stamp(self, time: int) -> str:
        """A new ExecID, and the time."""
        return f"{tags.ExecID}={self.next_id()}\N{SOH}{self._transact_time(time)}"

    def _transact_time(self, time: int) -> str:
        if time // MS != self._millisecond:
            self._millisecond = time // MS
            self._millisecond_field = f"{tags.TransactTime}={format_timestamp(time)}\N{SOH}"
        return self._millisecond_field

    # What the market did

    def write_usual(self, events: list[Event], at: int, stop_at_trade: bool) -> tuple[int, list[Trade]]:
        """See the codec's `write_reports`."""
        office = self._office if self.amending_cancel is None else self._office._replace(readers={})
        at, self._last_id, trades = write_reports(events, at, self._last_id, office, stop_at_trade)
        return at, trades

    def _publish_usual(self, order: Order, outcome: int, details: str) -> None:
        request = self.amending_cancel
        if outcome >= Outcome.FILL:
            order = self._with_echo(order)
        elif request is not None and pick(request.values, _REQUEST_ID) == (order.member, order.client_id):
            order = order.__copy__()
            with suppress(Refusal):  # the cancel stands even if it gave too much to echo
                order.echoed = amend_echoed(order.echoed, request)
        self._publish(order, USUAL_EXECUTIONS[outcome], details)

    def repriced(self, event: Repriced) -> None:
        details = self._stamp(event.time) + body(ExecRestatementReason=_REPRICING, Text=event.reason)
        self._publish(event.order, Execution("D", ORDER_STATUS[event.order.state]), details)

    def corrected(self, event: Corrected) -> None:
        trade, busted = event.trade, event.price is None
        price, why = (
            event.price or trade.price,
            "busted" if busted else f"adjusted from {price_text(trade.price)}",
        )
        for order in [self._with_echo(each) for each in (event.incoming, event.resting) if each.kind != LEG]:
            fill = body(
                ExecRefID=f"{trade.id}{EXEC_ID_ENDS[order.side]}",
                LastPx=price_text(price),
                LastQty=trade.quantity,
            )
            details = (
                self._stamp(event.time) + fill + body(Text=f"trade {trade.id} was {why} by the operator")
            )
            self._publish(order, _correction(order, None if busted else trade.price), details)

    def spread_traded(self, trade: SpreadTrade) -> None:
        text = body(Text=f"{trade.mechanism}: {trade.reason}") + self._transact_time(trade.time)
        for order in filter(None, (trade.incoming, trade.resting)):
            fills = _spread_fills(order, trade, [leg.price for leg in trade.legs])
            whole, *legs = [body(ExecID=exec_id) + fill + text for exec_id, fill in fills]
            self._publish_spread(order, _FILL[not order.leaves], whole, legs)

    def spread_corrected(self, event: SpreadCorrected) -> None:
        trade, busted = event.trade, event.prices is None
        was = [leg.price for leg in trade.legs]
        now = list(event.prices or was)
        adjusted = next((old for old, new in zip(was, now, strict=True) if old != new), None)
        text = body(Text=f"trade {trade.id} was {'busted' if busted else 'adjusted'} by the operator")
        for order in event.orders:
            fills = _spread_fills(order, trade, now)
            whole, *legs = [
                self._stamp(event.time) + body(ExecRefID=ref) + fill + text for ref, fill in fills
            ]
            changed = [
                each if busted or old != new else "" for each, old, new in zip(legs, was, now, strict=True)
            ]
            self._publish_spread(order, _correction(order, adjusted), whole, changed)

    def _publish_spread(self, order: Order, execution: Execution, details: str, legs: list[str]) -> None:
        member = order.member
        for peer in [self.sessions[member], *self.copies.get(member, ())] if member in self.sessions else []:
            self._send(peer, order, execution, details, "" if peer.member.id == member else member, "", legs)

    def _send(
        self,
        peer: Peer,
        order: Order,
        execution: Execution,
        details: str,
        owner: str,
        route: str,
        legs: list[str],
    ) -> None:
        listed, dialect = self._exchange.directory, peer.dialect
        if is_strategy(order.series):
            for report in dialect.spread_reports(order, listed, execution, details, legs, owner, route):
                peer.send("8", report)
        else:
            peer.send("8", dialect.execution_report(order, listed, execution, details, owner, route))

    def _with_echo(self, order: Order) -> Order:
        if order.kind != QUOTE or order.member not in self.quote_echoes:
            return order
        quote_id, echoed = self.quote_echoes[order.member].get(order.series, ("", ""))
        if quote_id == order.client_id:
            order = order.__copy__()
            order.echoed = echoed
        return order

    def filled_away(self, fill: AwayFill) -> None:
        order, exec_id = fill.order, f"{fill.id}{EXEC_ID_ENDS[fill.order.side]}"
        details = body(ExecID=exec_id, LastPx=price_text(fill.price), LastQty=fill.quantity)
        venue = body(LastMkt=fill.market, Text=f"linkage: filled at {fill.market}")
        self._publish(order, _FILL_ROUTED[not order.leaves], details + self._transact_time(fill.time) + venue)

    def _publish(self, order: Order, execution: Execution, details: str) -> None:
        if is_strategy(order.series):
            self._publish_spread(order, execution, details, [])
            return
        member = order.member
        peer = self.sessions.get(member)
        if peer is None:
            return
        listed = self._exchange.directory
        peer.send("8", peer.dialect.execution_report(order, listed, execution, details))
        if member in self.copies:
            for copy in self.copies[member]:
                copy.send("8", copy.dialect.execution_report(order, listed, execution, details, member))

    # Answers. Each has its own routing, so it goes to the member's session and not through `peer`.

    def status(self, peer: Peer, order: Order, request: Values, extra: str = "") -> None:
        """`extra` has more fields for the report. A drop copy may ask about its firm's orders."""
        earlier_id = request.get(tags.ClOrdID) if request.get(tags.ClOrdID) != order.client_id else None
        details = self._stamp(self._clock.now()) + body(OrigClOrdID=earlier_id) + extra
        owner = "" if order.member == peer.member.id else order.member
        status, route = _status(ORDER_STATUS[order.state], request), return_route(request)
        self._send(self.sessions[peer.member.id], order, status, details, owner, route, [])

    def no_status(self, peer: Peer, request: Fields, refusal: Refusal) -> None:
        details = self._stamp(self._clock.now()) + _reason(peer, refusal)
        status = _status(REJECTED, request.values)
        for report in peer.dialect.rejections(request, status, _capacity(request), details):
            self.sessions[peer.member.id].send("8", report)

    def refuse(self, peer: Peer, request: Fields, refusal: Refusal, now: int, order: Order | None) -> None:
        """`order` is one that already has the request's ClOrdID. It stands, and the report says how."""
        member, stamp = peer.member.id, self._stamp(now)
        execution = Execution(REJECTED, ORDER_STATUS[order.state] if order else REJECTED)
        for each in (self.sessions[member], *self.copies.get(member, ())):
            owner, details = "" if each.member.id == member else member, stamp + _reason(each, refusal)
            if order is None:
                for report in each.dialect.rejections(request, execution, _capacity(request), details, owner):
                    each.send("8", report)
            else:
                order.client_id = request.values[tags.ClOrdID]
                route = "" if owner else return_route(request.values)
                self._send(each, order, execution, details, owner, route, [])


def _correction(order: Order, was: int | None) -> Execution:
    """A bust; or, with the price that it `was`, an adjustment."""
    status = ORDER_STATUS[order.state]
    return Execution("H", status) if was is None else Execution("G", status, was=price_text(was))


def _spread_fills(order: Order, trade: SpreadTrade, prices: list[int]) -> list[tuple[str, str]]:
    """The ExecID, and the price and size: of the spread in the order's own terms, then of each leg."""
    strategy = strategy_of(trade.series)
    fills = [(trade.id, order.side, own_price(order, net_price(strategy, prices)), trade.quantity)]
    for leg, price, (_, ratio) in zip(trade.legs, prices, strategy.legs, strict=True):
        fills.append((leg.id, leg_side(order.side, ratio), price, trade.quantity * abs(ratio)))
    return [
        (f"{trade_id}{EXEC_ID_ENDS[side]}", body(LastPx=price_text(price), LastQty=size))
        for trade_id, side, price, size in fills
    ]


def _status(order_status: str, request: Values) -> Execution:
    return Execution("I", order_status, request_id=request.get(tags.OrdStatusReqID, ""))


def _reason(peer: Peer, refusal: Refusal) -> str:
    return body(OrdRejReason=peer.dialect.reject_reasons(refusal)[0], Text=refusal.text)


def _capacity(request: Fields) -> str:
    with suppress(Refusal):
        return stated_capacity(request.values).capacity or ""
    return ""
