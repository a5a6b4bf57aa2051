"""Execution reports (8): one for each thing that happens to an order, and a copy to the firm's drop copies.

A fill's ExecID is its trade's id and B or S. Every other report takes the next of a count that is journaled
with it and starts at the partition's first id. So no two reports share an ExecID, except a copy and its
original.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Final

from exchange.events import Accepted, AwayFill, Cancelled, Replaced, Trade
from exchange.order import Order
from exchange.prices import average_price
from exchange.terms import BUY, DAY, DROP_COPY, FOK, GTC, IOC, MS, QUOTE, Refusal, Side, TimeInForce
from gateway.config.model import Config
from gateway.fix.app.capacity import REPORTED, stated_capacity
from gateway.fix.app.codes import CODES
from gateway.fix.app.memo import AMENDABLE_TAGS, amend_memo, echo, echo_change, echo_request, sayable
from gateway.fix.app.values import NO_ID, body, clean, price_text
from gateway.fix.fields import Fields, Values
from gateway.fix.peer import FIX42, Peer
from gateway.fix.routing import return_route
from gateway.sequencing.sequencer import Draft, Sequencer
from pimex._wire.timestamps import format_timestamp

_ORDER_STATUS: Final = {"new": "0", "partial": "1", "filled": "2", "cancelled": "4", "expired": "C"}
_REJECTED: Final = "8"
_UNDISCLOSED: Final = "7"  # a Side (54)

_COUNTER: Final = "fix-exec-id"
_TIMES_IN_FORCE: Final = {DAY: "0", GTC: "1", IOC: "3", FOK: "4"}
_DECIMAL: Final = re.compile(r"-?[0-9]{1,18}(\.[0-9]{1,18})?")

Heading = tuple[str, str]
"""The fields that say what kind of report it is: in FIX 4.4, and in 4.2."""


def _heading(in_44: dict[int, object], in_42: dict[int, object] | None = None) -> Heading:
    """Of a report that is no fill, where FIX 4.2 still wants LastShares and LastPx."""
    return body(in_44), body({20: 0, **(in_42 or in_44), 32: 0, 31: 0})


def _fill_headings(liquidity: int | None) -> tuple[Heading, Heading]:
    """For an order with something left, and for one with nothing."""
    partial, whole = ((body({150: "F", 39: n, 851: liquidity}), body({20: 0, 150: n, 39: n})) for n in (1, 2))
    return partial, whole


_NEW: Final = _heading({150: 0, 39: 0})
_CANCELLED: Final = _heading({150: 4, 39: 4})
_EXPIRED: Final = _heading({150: "C", 39: "C"})
_REPLACED: Final = _heading({150: 5, 39: 0}, {150: 5, 39: 5})
_REPLACED_PARTIAL: Final = _heading({150: 5, 39: 1})
_REPLACED_FILLED: Final = _heading({150: 5, 39: 2})
_FILL: Final = _fill_headings(None)
_FILL_ADDED: Final = _fill_headings(1)
_FILL_REMOVED: Final = _fill_headings(2)
_FILL_ROUTED: Final = _fill_headings(3)


class Reports:
    def __init__(self, config: Config, sequencer: Sequencer, peers: Mapping[str, Peer]) -> None:
        self.cancel_request: Fields | None = None  # while its events are being told
        # By member and series, a quote's id and memo. Not journaled, since no quote outlives its connection.
        self.quote_memos: dict[str, dict[str, tuple[str, str]]] = {}
        self._clock = sequencer.clock
        self._peers = dict(peers)
        self._saved_id = max(sequencer.state.counters.get(_COUNTER, 0), config.listing.first_id - 1)
        self._last_id = self._saved_id
        self._millisecond, self._millisecond_field = -1, ""
        drop_copies = [member for member in config.members if member.role == DROP_COPY]
        self._copies = {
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
        return f"17={self._last_id}\N{SOH}{self._transact_time(time)}"

    def _transact_time(self, time: int) -> str:
        if time // MS != self._millisecond:
            self._millisecond, self._millisecond_field = time // MS, f"60={format_timestamp(time)}\N{SOH}"
        return self._millisecond_field

    # What the market did

    def accepted(self, event: Accepted) -> None:
        self._publish(event.order, _NEW, self._stamp(event.time))

    def replaced(self, event: Replaced) -> None:
        heading = _REPLACED_PARTIAL if event.order.filled else _REPLACED
        if not event.order.leaves:
            heading = _REPLACED_FILLED
        details = f"{self._stamp(event.time)}41={clean(event.original_id)}\N{SOH}"
        self._publish(event.order, heading, details)

    def cancelled(self, event: Cancelled) -> None:
        order = event.order
        details = f"{self._stamp(event.time)}58={clean(event.reason)}\N{SOH}"
        if event.request_id:
            details += f"41={clean(order.client_id)}\N{SOH}"
            order = order.__copy__()
            order.client_id = event.request_id
            request = self.cancel_request
            if request is not None and not AMENDABLE_TAGS.isdisjoint(request.values):
                with suppress(Refusal):  # too much to echo is no reason to keep an order
                    order.echoed = amend_memo(order.echoed, request)
        self._publish(order, _EXPIRED if order.ended == "expired" else _CANCELLED, details)

    def traded(self, trade: Trade) -> None:
        incoming, resting, mechanism = trade.incoming, trade.resting, trade.mechanism
        if self.quote_memos:
            incoming, resting = self._with_memo(incoming), self._with_memo(resting)
        details = (
            f"31={price_text(trade.price)}\N{SOH}32={trade.quantity}\N{SOH}"
            f"58={mechanism}: {trade.reason}\N{SOH}"
            f"{self._transact_time(trade.time)}17={trade.id}"
        )
        bought, sold = details + "B\N{SOH}", details + "S\N{SOH}"
        taker, maker = (_FILL_REMOVED, _FILL_ADDED) if mechanism == "book" else (_FILL, _FILL)
        self._publish(incoming, taker[not incoming.leaves], bought if incoming.side == BUY else sold)
        self._publish(resting, maker[not resting.leaves], bought if resting.side == BUY else sold)

    def _with_memo(self, order: Order) -> Order:
        if order.kind != QUOTE or order.member not in self.quote_memos:
            return order
        quote_id, memo = self.quote_memos[order.member].get(order.series, ("", ""))
        if quote_id == order.client_id:
            order = order.__copy__()
            order.echoed = memo
        return order

    def filled_away(self, fill: AwayFill) -> None:
        order = fill.order
        details = {
            17: f"{fill.id}{'B' if order.side == BUY else 'S'}",
            31: price_text(fill.price),
            32: fill.quantity,
            60: format_timestamp(fill.time),
            30: fill.market,
            58: f"linkage: filled at {fill.market}",
        }
        self._publish(order, _FILL_ROUTED[not order.leaves], body(details))

    def _publish(self, order: Order, heading: Heading, details: str) -> None:
        member = order.member
        peer = self._peers.get(member)
        if peer is None:
            return
        peer.send("8", _report(order, heading, details, peer.version == FIX42))
        if member in self._copies:
            for copy in self._copies[member]:
                copy.send("8", _report(order, heading, details, copy.version == FIX42, member))

    # Answers. Each has its own routing, so it goes to the member's session and not through `peer`.

    def status(self, peer: Peer, order: Order, request: Values, extra: str = "") -> None:
        """`extra` has more fields for the report. A drop copy may ask about its firm's orders."""
        status = _ORDER_STATUS[order.state]
        heading = _heading({150: "I", 39: status, 790: request.get(790)}, {20: 3, 150: status, 39: status})
        earlier_id = request.get(11) if request.get(11) != order.client_id else None
        details = self._stamp(self._clock.now()) + body({41: earlier_id}) + extra
        owner = "" if order.member == peer.member.id else order.member
        report = _report(order, heading, details, peer.version == FIX42, owner, return_route(request))
        self._peers[peer.member.id].send("8", report)

    def no_status(self, peer: Peer, request: Fields, refusal: Refusal) -> None:
        heading = _heading({150: "I", 790: request.values.get(790)}, {20: 3, 150: _REJECTED})
        fix42 = peer.version == FIX42
        details = heading[fix42] + self._stamp(self._clock.now()) + _reason(refusal, fix42)
        self._peers[peer.member.id].send("8", _rejection(request, details, fix42, ""))

    def refuse(self, peer: Peer, request: Fields, refusal: Refusal, now: int, order: Order | None) -> None:
        """`order` is one that already has the request's ClOrdID. It stands, and the report says how."""
        member, stamp = peer.member.id, self._stamp(now)
        heading = _heading({150: _REJECTED, 39: _ORDER_STATUS[order.state] if order else None})
        if order is not None:
            order.client_id = request.values[11]
        for each in (self._peers[member], *self._copies.get(member, ())):
            fix42, owner = each.version == FIX42, "" if each.member.id == member else member
            details = stamp + _reason(refusal, fix42)
            if order is None:
                each.send("8", _rejection(request, heading[fix42] + details, fix42, owner))
            else:
                route = "" if owner else return_route(request.values)
                each.send("8", _report(order, heading, details, fix42, owner, route))

    def refuse_change(
        self, peer: Peer, request: Fields, refusal: Refusal, now: int, order: Order | None
    ) -> None:
        """An OrderCancelReject (9), for a cancel or replace of this order."""
        values, codes, fix42 = request.values, CODES[refusal.code], peer.version == FIX42
        route, echoed = echo_change(request, order.echoed if order else "", fix42)
        fields = {
            37: order.id if order else NO_ID,
            11: values[11],
            41: values.get(41) or (order.client_id if order else NO_ID),
            39: _ORDER_STATUS[order.state] if order else _REJECTED,
            60: format_timestamp(now),
            434: 1 if values[35] == "F" else 2,
            102: codes.cancel_42 if fix42 else codes.cancel_44,
            58: refusal.text,
        }
        self._peers[peer.member.id].send("9", route + body(fields) + echoed)


def _report(
    order: Order, heading: Heading, details: str, fix42: bool, owner: str = "", route: str = ""
) -> str:
    """`owner` is the member, in a drop copy. `route` is that of a request, in place of the order's own."""
    client_id = order.client_id
    if not client_id.isascii() or "\N{SOH}" in client_id or not client_id:
        client_id = clean(client_id) or NO_ID
    if order.auction:
        details += f"198={order.auction}\N{SOH}"
    if order.echoed or owner:
        own_route, echoed = echo(order.series, order.echoed, order.capacity, fix42, owner)
        route = route or own_route
    else:
        echoed = f"55={order.series}\N{SOH}{REPORTED[fix42][order.capacity]}"
    state = _standing(
        order.side, order.quantity, order.price, order.tif, order.leaves, order.filled, order.value
    )
    return f"{route}37={order.id}\N{SOH}11={client_id}\N{SOH}{heading[fix42]}{echoed}{state}{details}"


@lru_cache(16_384)
def _standing(
    side: Side, quantity: int, price: int, tif: TimeInForce, leaves: int, filled: int, value: int
) -> str:
    """An order's terms, and how far it has got."""
    limit = f"40=2\N{SOH}44={price_text(price)}\N{SOH}" if price else "40=1\N{SOH}"
    return (
        f"54={1 if side == BUY else 2}\N{SOH}38={quantity}\N{SOH}{limit}59={_TIMES_IN_FORCE[tif]}\N{SOH}"
        f"151={leaves}\N{SOH}14={filled}\N{SOH}6={average_price(value, filled)}\N{SOH}"
    )


def _reason(refusal: Refusal, fix42: bool) -> str:
    codes = CODES[refusal.code]
    return body({103: codes.order_42 if fix42 else codes.order_44, 58: refusal.text})


def _rejection(request: Fields, details: str, fix42: bool, owner: str) -> str:
    """Of a request that made no order. A drop copy may speak the other version, which lacks some values."""
    values, capacity = request.values, None
    with suppress(Refusal):
        capacity = stated_capacity(values).capacity
    route, echoed = echo_request(request, capacity or "", fix42, owner)
    terms: Values = {tag: values[tag] for tag in (54, 40, 59, 18) if tag in values}
    numbers = {tag: values[tag] for tag in (38, 44, 99) if _DECIMAL.fullmatch(values.get(tag, ""))}
    fields = {
        37: NO_ID,
        11: values.get(11),
        39: _REJECTED,
        54: _UNDISCLOSED,
        **sayable("8", terms, fix42),
        **numbers,
    }
    return route + body({**fields, 151: 0, 14: 0, 6: 0}) + echoed + details
