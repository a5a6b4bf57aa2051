"""Execution reports (8): one for each thing that happens to an order, and a copy to the firm's drop copies.

This decides who hears what, and each reader's dialect spells it. A fill's ExecID is its trade's id and B or
S. Every other report takes the next of a count that is journaled with it and starts at the partition's first
id. So no two reports share an ExecID, except a copy and its original.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Final

from exchange.events import Accepted, AwayFill, Cancelled, Corrected, Replaced, Repriced, Trade
from exchange.order import Order
from exchange.terms import BUY, DROP_COPY, MS, QUOTE, SELL, Refusal
from gateway.config.model import Config
from gateway.fix.app.capacity import stated_capacity
from gateway.fix.dialect.base import ORDER_STATUS, REJECTED, Execution
from gateway.fix.dialect.echo import AMENDABLE_TAGS, amend_echoed
from gateway.fix.dialect.values import body, clean, prefixes, price_text
from gateway.fix.fields import Fields, Values
from gateway.fix.peer import Peer
from gateway.fix.routing import return_route
from gateway.sequencing.sequencer import Draft, Sequencer
from pimex._wire import tags
from pimex._wire.timestamps import format_timestamp

EXEC_ID_ENDS: Final = {BUY: "B", SELL: "S"}

_EXEC_ID, _LAST_PX, _LAST_QTY, _TEXT = prefixes("ExecID LastPx LastQty Text")
_COUNTER: Final = "fix-exec-id"
_REPRICING: Final = 3  # an ExecRestatementReason
_NEW: Final = Execution("0", "0")
_CANCELLED: Final = Execution("4", "4")
_EXPIRED: Final = Execution("C", "C")
_REPLACED: Final = {state: Execution("5", ORDER_STATUS[state]) for state in ("new", "partial", "filled")}
# Each is a pair: for an order with something left, and for one with nothing.
_FILL: Final = Execution("F", "1"), Execution("F", "2")
_FILL_ADDED: Final = Execution("F", "1", 1), Execution("F", "2", 1)
_FILL_REMOVED: Final = Execution("F", "1", 2), Execution("F", "2", 2)
_FILL_ROUTED: Final = Execution("F", "1", 3), Execution("F", "2", 3)


class Reports:
    def __init__(self, config: Config, sequencer: Sequencer, peers: Mapping[str, Peer]) -> None:
        self.cancel_request: Fields | None = None  # while its events are being reported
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

    def seal(self, draft: Draft) -> None:
        if self._last_id != self._saved_id:
            draft.counters[_COUNTER] = self._saved_id = self._last_id

    def next_id(self) -> int:
        self._last_id += 1
        return self._last_id

    def _stamp(self, time: int) -> str:
        """A new ExecID, and the time."""
        self._last_id += 1
        return f"{_EXEC_ID}{self._last_id}\N{SOH}{self._transact_time(time)}"

    def _transact_time(self, time: int) -> str:
        if time // MS != self._millisecond:
            self._millisecond = time // MS
            self._millisecond_field = f"{tags.TransactTime}={format_timestamp(time)}\N{SOH}"
        return self._millisecond_field

    # What the market did

    def accepted(self, event: Accepted) -> None:
        self._publish(event.order, _NEW, self._stamp(event.time))

    def replaced(self, event: Replaced) -> None:
        order = event.order
        execution = _REPLACED["filled" if not order.leaves else "partial" if order.filled else "new"]
        details = f"{self._stamp(event.time)}{tags.OrigClOrdID}={clean(event.original_id)}\N{SOH}"
        self._publish(order, execution, details)

    def repriced(self, event: Repriced) -> None:
        details = self._stamp(event.time) + body(ExecRestatementReason=_REPRICING, Text=event.reason)
        self._publish(event.order, Execution("D", ORDER_STATUS[event.order.state]), details)

    def corrected(self, event: Corrected) -> None:
        trade, busted = event.trade, event.price is None
        price, why = (
            event.price or trade.price,
            "busted" if busted else f"adjusted from {price_text(trade.price)}",
        )
        for order in (self._with_echo(event.incoming), self._with_echo(event.resting)):
            fill = body(
                ExecRefID=f"{trade.id}{EXEC_ID_ENDS[order.side]}",
                LastPx=price_text(price),
                LastQty=trade.quantity,
            )
            details = (
                self._stamp(event.time) + fill + body(Text=f"trade {trade.id} was {why} by the operator")
            )
            self._publish(order, Execution("H" if busted else "G", ORDER_STATUS[order.state]), details)

    def cancelled(self, event: Cancelled) -> None:
        order = event.order
        details = f"{self._stamp(event.time)}{_TEXT}{clean(event.reason)}\N{SOH}"
        if event.request_id:
            details += f"{tags.OrigClOrdID}={clean(order.client_id)}\N{SOH}"
            order = order.__copy__()
            order.client_id = event.request_id
            request = self.cancel_request
            if request is not None and not AMENDABLE_TAGS.isdisjoint(request.values):
                with suppress(Refusal):  # the cancel stands even if it gave too much to echo
                    order.echoed = amend_echoed(order.echoed, request)
        self._publish(order, _EXPIRED if order.ended == "expired" else _CANCELLED, details)

    def traded(self, trade: Trade) -> None:
        incoming, resting, mechanism = trade.incoming, trade.resting, trade.mechanism
        if self.quote_echoes:
            incoming, resting = self._with_echo(incoming), self._with_echo(resting)
        details = (
            f"{_LAST_PX}{price_text(trade.price)}\N{SOH}{_LAST_QTY}{trade.quantity}\N{SOH}"
            f"{_TEXT}{mechanism}: {trade.reason}\N{SOH}{self._transact_time(trade.time)}{_EXEC_ID}{trade.id}"
        )
        taker, maker = (_FILL_REMOVED, _FILL_ADDED) if mechanism == "book" else (_FILL, _FILL)
        self._publish(incoming, taker[not incoming.leaves], f"{details}{EXEC_ID_ENDS[incoming.side]}\N{SOH}")
        self._publish(resting, maker[not resting.leaves], f"{details}{EXEC_ID_ENDS[resting.side]}\N{SOH}")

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
        report = peer.dialect.execution_report(order, self._exchange.directory, status, details, owner, route)
        self.sessions[peer.member.id].send("8", report)

    def no_status(self, peer: Peer, request: Fields, refusal: Refusal) -> None:
        report = peer.dialect.rejection(request, _status(REJECTED, request.values), _capacity(request))
        details = self._stamp(self._clock.now()) + _reason(peer, refusal)
        self.sessions[peer.member.id].send("8", report + details)

    def refuse(self, peer: Peer, request: Fields, refusal: Refusal, now: int, order: Order | None) -> None:
        """`order` is one that already has the request's ClOrdID. It stands, and the report says how."""
        member, stamp, listed = peer.member.id, self._stamp(now), self._exchange.directory
        execution = Execution(REJECTED, ORDER_STATUS[order.state] if order else REJECTED)
        for each in (self.sessions[member], *self.copies.get(member, ())):
            owner, details = "" if each.member.id == member else member, stamp + _reason(each, refusal)
            if order is None:
                each.send(
                    "8", each.dialect.rejection(request, execution, _capacity(request), owner) + details
                )
            else:
                order.client_id = request.values[tags.ClOrdID]
                route = "" if owner else return_route(request.values)
                each.send("8", each.dialect.execution_report(order, listed, execution, details, owner, route))


def _status(order_status: str, request: Values) -> Execution:
    return Execution("I", order_status, request_id=request.get(tags.OrdStatusReqID, ""))


def _reason(peer: Peer, refusal: Refusal) -> str:
    return body(OrdRejReason=peer.dialect.reject_reasons(refusal)[0], Text=refusal.text)


def _capacity(request: Fields) -> str:
    with suppress(Refusal):
        return stated_capacity(request.values).capacity or ""
    return ""
